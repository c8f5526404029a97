//! Bars: one sample for each stretch of time or each count of samples.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::duration::{nanoseconds, parse_duration, spell_duration};
use super::value::ValueType;
use crate::error::Error;
use crate::shape::sample::{Level, Ordered};

/// The value that stands for a bar's samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bar {
    /// The last to arrive.
    #[default]
    Last,
    /// Their mean, as an `f64`. It damps jitter.
    Mean,
    /// The lowest.
    Min,
    /// The highest.
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Width {
    Samples(u64),
    Nanoseconds(i64),
}

/// How samples are gathered into bars. It parses from a duration (`5m`) or a count (`20`).
///
/// ```
/// use shapestream::{Bar, Bars};
/// use std::time::Duration;
///
/// let minutes = Bars::of_duration(Duration::from_secs(60)).with(Bar::Mean);
/// assert_eq!("1m".parse::<Bars>()?.with(Bar::Mean), minutes);
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bars {
    pub(super) width: Width,
    pub(super) bar: Bar,
}

impl Bars {
    /// Bars that start at multiples of `duration` from the Unix epoch. A stretch without samples
    /// has no bar.
    pub fn of_duration(duration: Duration) -> Self {
        Self { width: Width::Nanoseconds(nanoseconds(duration)), bar: Bar::default() }
    }

    /// Bars of `count` samples. One left unfinished by a break or the end is dropped.
    pub fn of_count(count: u64) -> Self {
        Self { width: Width::Samples(count), bar: Bar::default() }
    }

    /// Chooses each bar's value.
    #[must_use]
    pub fn with(self, bar: Bar) -> Self {
        Self { bar, ..self }
    }

    pub(crate) fn needs_time(self) -> bool {
        matches!(self.width, Width::Nanoseconds(_))
    }

    /// The type of bars over samples of this type.
    pub(super) fn value_type(self, samples: ValueType) -> ValueType {
        if self.bar == Bar::Mean { ValueType::F64 } else { samples }
    }

    pub(super) fn check(self) -> Result<Self, Error> {
        match self.width {
            Width::Samples(1..) | Width::Nanoseconds(1..) => Ok(self),
            _ => {
                Err(Error::Invalid("a bar cannot be empty; give it a duration or a count above zero".into()))
            }
        }
    }
}

impl FromStr for Bars {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let by_duration = |_| parse_duration(text).map(Self::of_duration);
        text.trim().parse().map(Self::of_count).or_else(by_duration).map_err(Error::Invalid)?.check()
    }
}

impl fmt::Display for Bars {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bar = format!("{:?}", self.bar).to_lowercase();
        match self.width {
            Width::Samples(count) => write!(formatter, "the {bar} of every {count} samples"),
            Width::Nanoseconds(width) => {
                write!(formatter, "the {bar} of every {}", spell_duration(Duration::from_nanos(width as u64)))
            }
        }
    }
}

/// A finished bar.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClosedBar<'a> {
    pub position: u64,
    pub level: Level,
    pub first_time: &'a str,
    pub last_time: &'a str,
}

/// One key's open bar. It is stored as an array, so its fields keep their order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct OpenBar {
    position: u64,
    /// The number of the stretch of time, from the epoch. It never goes back.
    stretch: i64,
    count: u64,
    sum: f64,
    low: Level,
    high: Level,
    last: Level,
    first_time: String,
    last_time: String,
}

/// Bars, and the type of the samples that go into them.
#[derive(Clone, Copy, Debug)]
pub(super) struct BarMaker(pub Bars, pub ValueType);

impl Default for OpenBar {
    fn default() -> Self {
        let (first_time, last_time) = Default::default();
        Self {
            position: 0,
            stretch: i64::MIN,
            count: 0,
            sum: 0.0,
            low: 0,
            high: 0,
            last: 0,
            first_time,
            last_time,
        }
    }
}

impl OpenBar {
    /// Adds a sample, and passes on the bar that it closes. A late sample joins the open bar.
    #[inline]
    pub fn add(
        &mut self,
        maker: BarMaker,
        level: Level,
        (time, time_text): (Option<i64>, &str),
        mut closed: impl FnMut(ClosedBar<'_>),
    ) {
        if let Some(time) = time {
            self.advance(maker, time, &mut closed);
        }
        if self.count == 0 {
            (self.sum, self.low, self.high) = (0.0, level, level);
            time_text.clone_into(&mut self.first_time);
        }
        self.count += 1;
        self.sum += maker.1.value_at(level).to_f64();
        (self.low, self.high, self.last) = (self.low.min(level), self.high.max(level), level);
        time_text.clone_into(&mut self.last_time);
        if matches!(maker.0.width, Width::Samples(count) if self.count >= count) {
            self.close(maker, closed);
        }
    }

    /// Whether the clock's reaching `time` closes a bar.
    #[inline]
    pub fn is_over(&self, maker: BarMaker, time: i64) -> bool {
        self.count > 0
            && matches!(maker.0.width, Width::Nanoseconds(width) if time.div_euclid(width) > self.stretch)
    }

    /// Closes a time bar that ends by `time`.
    #[inline]
    pub fn advance(&mut self, maker: BarMaker, time: i64, closed: impl FnMut(ClosedBar<'_>)) {
        if let Width::Nanoseconds(width) = maker.0.width
            && time.div_euclid(width) > self.stretch
        {
            self.close(maker, closed);
            self.stretch = time.div_euclid(width);
        }
    }

    /// Ends the open bar at a break: a time bar closes early, and a short count is dropped.
    pub fn interrupt(&mut self, maker: BarMaker, closed: impl FnMut(ClosedBar<'_>)) {
        if maker.0.needs_time() {
            self.close(maker, closed);
        }
        self.count = 0;
    }

    fn close(&mut self, BarMaker(bars, value_type): BarMaker, mut closed: impl FnMut(ClosedBar<'_>)) {
        if self.count == 0 {
            return;
        }
        let float = |level: Level| value_type.value_at(level).to_f64();
        let level = match bars.bar {
            Bar::Last => Some(self.last),
            Bar::Min => Some(self.low),
            Bar::Max => Some(self.high),
            // Held between the extremes, so that rounding cannot give a flat feed a shape.
            Bar::Mean => Some(self.sum / self.count as f64)
                .filter(|mean| !mean.is_nan())
                .map(|mean| mean.max(float(self.low)).min(float(self.high)).level()),
        };
        if let Some(level) = level {
            let (first_time, last_time) = (&self.first_time[..], &self.last_time[..]);
            closed(ClosedBar { position: self.position, level, first_time, last_time });
        }
        self.position += 1;
        self.count = 0;
    }

    /// Whether stored fields are within `limit` and the limit on times.
    pub fn is_sound(&self, limit: u64) -> bool {
        self.position.max(self.count) <= limit
            && self.first_time.len().max(self.last_time.len()) <= super::batch::MAX_TIME_BYTES
    }
}
