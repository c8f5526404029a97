//! Bars: one sample for each stretch of time or each count of samples.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::points::{Extent, Known, Points};
use super::times::{KeptTime, TimeRef, Times};
use crate::error::Error;
use crate::shape::sample::{Level, Ordered};
use crate::stream::counts::GREATEST_COUNT;
use crate::stream::duration::{nanoseconds, parse_duration, spell_duration};
use crate::stream::latest::{Arrival, Latest};
use crate::stream::value::ValueType;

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
pub(crate) enum Width {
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
    pub(crate) width: Width,
    pub(crate) bar: Bar,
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
    pub(crate) fn value_type(self, samples: ValueType) -> ValueType {
        if self.bar == Bar::Mean { ValueType::F64 } else { samples }
    }

    pub(crate) fn check(self) -> Result<Self, Error> {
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

/// One key's open bar. It is stored by the names of its fields.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OpenBar {
    position: u64,
    /// The number of the stretch of time, from the epoch. It goes back only from a stray time.
    stretch: i64,
    #[serde(default)]
    latest: Latest,
    count: u64,
    sum: f64,
    low: Level,
    high: Level,
    last: Level,
    first_time: KeptTime,
    last_time: KeptTime,
}

/// Bars, and the type of the samples that go into them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BarMaker(pub Bars, pub ValueType);

impl Default for OpenBar {
    fn default() -> Self {
        let (first_time, last_time) = Default::default();
        Self {
            position: 0,
            stretch: i64::MIN,
            latest: Latest::default(),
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
    /// Adds samples, and passes on the bars that they close. A late sample joins the open bar.
    pub fn take(&mut self, maker: BarMaker, samples: &Points, times: &mut Times<'_>, bars: &mut Points) {
        let batch = times.batch;
        for (index, &level) in samples.levels.iter().enumerate() {
            let row = samples.row(index);
            let time = (batch.time(row), batch.time_text(row));
            if let (Some(now), Width::Nanoseconds(width)) = (time.0, maker.0.width) {
                if self.latest.time().is_none() && self.stretch > i64::MIN {
                    // Version 1 stored only the stretch.
                    self.latest = Latest::at(Some(self.stretch.saturating_mul(width)));
                }
                let is_after_stray = matches!(self.latest.take(now), Arrival::AfterStray(_));
                if is_after_stray || now.div_euclid(width) > self.stretch {
                    // Until this row, more could have joined it.
                    self.close(maker, (row, Some(TimeRef::of_row(row))), times, bars);
                    self.stretch = now.div_euclid(width);
                }
            }
            if self.count == 0 {
                (self.sum, self.low, self.high) = (0.0, level, level);
                self.first_time.set(time);
            }
            self.count += 1;
            self.sum += maker.1.value_at(level).to_f64();
            (self.low, self.high, self.last) = (self.low.min(level), self.high.max(level), level);
            self.last_time.set(time);
            if matches!(maker.0.width, Width::Samples(count) if self.count >= count) {
                self.close(maker, (row, None), times, bars);
            }
        }
    }

    /// The end of the open bar, if the clock's reaching `time` closes it.
    #[inline]
    pub fn end_if_over(&self, maker: BarMaker, time: i64) -> Option<i64> {
        let Width::Nanoseconds(width) = maker.0.width else { return None };
        (self.count > 0 && time.div_euclid(width) > self.stretch)
            .then(|| (self.stretch + 1).saturating_mul(width))
    }

    /// Closes a bar that is over. The stretches since stay open, so that a backlog gets its own bars.
    pub fn expire(&mut self, maker: BarMaker, time: i64, times: &mut Times<'_>, bars: &mut Points) {
        if self.end_if_over(maker, time).is_some() {
            self.close(maker, (0, None), times, bars);
            self.stretch += 1;
        }
    }

    /// Ends the open bar at a break: a time bar closes early, and a short count is dropped.
    pub fn interrupt(&mut self, maker: BarMaker, row: usize, times: &mut Times<'_>, bars: &mut Points) {
        if maker.0.needs_time() {
            self.close(maker, (row, None), times, bars);
        }
        self.count = 0;
    }

    fn close(
        &mut self,
        BarMaker(Bars { bar, .. }, value_type): BarMaker,
        (row, known): (usize, Option<TimeRef>),
        times: &mut Times<'_>,
        bars: &mut Points,
    ) {
        if self.count == 0 {
            return;
        }
        let float = |level: Level| value_type.value_at(level).to_f64();
        let level = match bar {
            Bar::Last => Some(self.last),
            Bar::Min => Some(self.low),
            Bar::Max => Some(self.high),
            // Held between the extremes, so that rounding cannot give a flat feed a shape.
            Bar::Mean => Some(self.sum / self.count as f64)
                .filter(|mean| !mean.is_nan())
                .map(|mean| mean.max(float(self.low)).min(float(self.high)).level()),
        };
        if let Some(level) = level {
            let (first_time, last_time) = (times.recall(&self.first_time), times.recall(&self.last_time));
            let extent = Extent { start: self.position, end: self.position + 1, first_time, last_time };
            bars.push(
                level,
                extent,
                Known { position: self.position, time: known.unwrap_or(last_time) },
                row,
            );
        }
        self.position += 1;
        self.count = 0;
    }

    /// Whether stored fields are within their limits.
    pub fn is_sound(&self) -> bool {
        self.position.max(self.count) <= GREATEST_COUNT
            && self.first_time.is_sound()
            && self.last_time.is_sound()
    }
}
