//! Cuts a stretch out of a feed, to serve as an example.

use std::ops::{Bound, ControlFlow, RangeBounds};

use crate::stream::sampler::{Point, Sampler};
use crate::stream::settings::Settings;
use crate::stream::value::pattern_of;
use crate::stream::view::spec::{Reduction, View};
use crate::{Bars, Batch, Error, KeyedMatcherBuilder, MAX_PATTERN_LENGTH, Pattern, SwingSize, Tree, Value};

type Bounds<T> = (Bound<T>, Bound<T>);

/// Why no example could be cut.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CutError {
    /// The feed has no sample at all.
    #[error("it has no sample to make a pattern of")]
    NoSample,
    /// The feed has several keys, and none was chosen.
    #[error("it has keys {one:?} and {other:?}")]
    #[non_exhaustive]
    SeveralKeys {
        /// The first key.
        one: String,
        /// The second.
        other: String,
    },
    /// The chosen key never came.
    #[error("it has no key {key:?}")]
    #[non_exhaustive]
    NoSuchKey {
        /// The key that was chosen.
        key: String,
        /// One that came, which is empty if the feed has no keys.
        other: String,
    },
    /// The chosen rows run past the feed's end.
    #[error("the rows run past the end, at {rows}")]
    #[non_exhaustive]
    PastEnd {
        /// The rows, or bars, that the key has.
        rows: u64,
    },
    /// No sample has one of the chosen times.
    #[error("no sample lies within those times; they run from {first:?} to {last:?}")]
    #[non_exhaustive]
    OutsideTimes {
        /// The key's first time, as it was spelled.
        first: String,
        /// Its last.
        last: String,
    },
    /// The stretch has nothing in it.
    #[error("the stretch has no sample; its end must come after its start")]
    Empty,
    /// The stretch has samples, but no swing of the size.
    #[error("the stretch has no swing; choose a longer one, or a smaller size")]
    NoSwing,
    /// The stretch has more than [`MAX_PATTERN_LENGTH`] samples.
    #[error("a pattern may have {MAX_PATTERN_LENGTH} samples")]
    TooLong,
    /// The stretch's last time is before its first.
    #[error("the stretch ends before it starts, so it seems to be newest first; sort it by time")]
    NewestFirst,
}

/// Chooses the stretch that a [`Cutter`] takes, and how the feed is viewed. The default is all of it.
#[derive(Clone, Debug)]
#[must_use]
pub struct CutterBuilder {
    settings: Settings,
    pub(crate) view: View,
    rows: Option<Bounds<u64>>,
    times: Option<Bounds<i64>>,
    key: Option<String>,
}

impl CutterBuilder {
    /// Takes these positions, counted as a match's start and end are.
    pub fn rows(self, rows: impl RangeBounds<u64>) -> Self {
        Self { rows: Some((rows.start_bound().cloned(), rows.end_bound().cloned())), ..self }
    }

    /// Takes these times, in nanoseconds from the Unix epoch. A bar has that of its last sample.
    pub fn times(self, times: impl RangeBounds<i64>) -> Self {
        Self { times: Some((times.start_bound().cloned(), times.end_bound().cloned())), ..self }
    }

    /// Takes this key, which must be named if the feed has several.
    pub fn key(self, key: impl Into<String>) -> Self {
        Self { key: Some(key.into()), ..self }
    }

    /// As [`RuleBuilder::bars`](crate::RuleBuilder::bars).
    pub fn bars(mut self, bars: impl Into<Option<Bars>>) -> Self {
        self.view.preparation.bars = bars.into();
        self
    }

    /// As [`RuleBuilder::despike`](crate::RuleBuilder::despike).
    pub fn despike(mut self, despike: bool) -> Self {
        self.view.preparation.despike = despike;
        self
    }

    /// Takes the swings of this size that lie in the stretch.
    pub fn swings(mut self, size: SwingSize) -> Self {
        self.view.reduction = Some(Reduction::Swings(size));
        self
    }

    /// Makes a cutter that has seen nothing.
    ///
    /// # Errors
    /// If the bars are empty or the swing size is out of range.
    pub fn build(self) -> Result<Cutter, Error> {
        let Self { settings, view, rows, times, key } = self;
        view.check()?;
        Ok(Cutter {
            samples: Sampler::new(&settings, View { reduction: None, ..view }),
            swings: view.reduction.map(|_| Sampler::new(&settings, view)),
            seen: Seen { is_key_chosen: key.is_some(), key, ..Seen::default() },
            stretch: Stretch { rows, times, ..Stretch::default() },
        })
    }
}

/// Gathers a stretch of a feed as it goes by, cleaned as a search of it would be.
///
/// ```
/// use shapestream::{Batch, KeyedMatcher, Value, analysis::Cutter};
///
/// let mut cutter = Cutter::builder(&KeyedMatcher::builder()).rows(1..4).build()?;
/// let mut batch = Batch::default();
/// batch.extend_from_slice(&[9.0, 7.0, f64::NAN, 8.0, 9.0])?;
/// assert!(cutter.push_batch(&batch)?.is_break());
/// assert_eq!(cutter.finish()?.values(), [7.0, 8.0].map(Value::Float));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Cutter {
    samples: Sampler,
    swings: Option<Sampler>,
    seen: Seen,
    stretch: Stretch,
}

/// What the feed has shown of itself, for saying why a stretch is not there.
#[derive(Debug, Default)]
struct Seen {
    /// The key asked for, or else the first one.
    key: Option<String>,
    is_key_chosen: bool,
    other_key: Option<String>,
    /// One past the key's latest position.
    rows: u64,
    /// The key's first and latest times, as they were spelled.
    times: (String, String),
}

#[derive(Debug, Default)]
struct Stretch {
    rows: Option<Bounds<u64>>,
    times: Option<Bounds<i64>>,
    example: Example,
    /// The times of the first and last values.
    taken_times: Option<(i64, i64)>,
    is_past_end: bool,
}

impl Cutter {
    /// Starts choosing a stretch. The matcher's settings say how rows are cleaned; its rules are ignored.
    pub fn builder(matcher: &KeyedMatcherBuilder) -> CutterBuilder {
        let settings = Settings { idle_timeout: None, ..matcher.settings.clone() };
        CutterBuilder { settings, view: View::default(), rows: None, times: None, key: None }
    }

    /// Takes the next records, and breaks once no more could change anything.
    ///
    /// # Errors
    /// As for [`KeyedMatcher::push_batch`](crate::KeyedMatcher::push_batch), unless the stretch has
    /// ended before the record at fault.
    pub fn push_batch(&mut self, batch: &Batch) -> Result<ControlFlow<()>, Error> {
        let refused = self.swings.as_ref().unwrap_or(&self.samples).first_refused(batch);
        let end = refused.as_ref().map_or(batch.len(), |&(row, _)| row);
        self.sample(|sampler, each| sampler.push_rows(batch, 0..end, each));
        let is_ambiguous = !self.seen.is_key_chosen && self.seen.other_key.is_some();
        if self.stretch.is_past_end || self.stretch.example.values.len() > MAX_PATTERN_LENGTH || is_ambiguous
        {
            return Ok(ControlFlow::Break(()));
        }
        refused.map_or(Ok(ControlFlow::Continue(())), |(_, error)| Err(error))
    }

    /// Ends the input, and gives the stretch.
    ///
    /// # Errors
    /// If the feed does not have it, or does not say which key's it is.
    pub fn finish(mut self) -> Result<Example, CutError> {
        self.sample(|sampler, each| sampler.finish(each));
        let (Seen { key, is_key_chosen, other_key, rows, times: (first, last) }, stretch) =
            (self.seen, self.stretch);
        let is_empty = stretch.example.values.is_empty();
        match key.zip(other_key) {
            Some((one, other)) if !is_key_chosen => Err(CutError::SeveralKeys { one, other }),
            Some((key, other)) if rows == 0 => Err(CutError::NoSuchKey { key, other }),
            _ if rows == 0 => Err(CutError::NoSample),
            _ if stretch.example.values.len() > MAX_PATTERN_LENGTH => Err(CutError::TooLong),
            _ if stretch.rows.is_some_and(|(_, end)| end != Bound::Unbounded && !ends_before(end, rows)) => {
                Err(CutError::PastEnd { rows })
            }
            _ if is_empty && self.swings.is_some() => Err(CutError::NoSwing),
            _ if is_empty && stretch.times.is_some() => Err(CutError::OutsideTimes { first, last }),
            _ if is_empty => Err(CutError::Empty),
            _ if stretch.taken_times.is_some_and(|(first, last)| last < first) => Err(CutError::NewestFirst),
            _ => Ok(stretch.example),
        }
    }

    fn sample(&mut self, mut run: impl FnMut(&mut Sampler, &mut dyn FnMut(Point<'_>))) {
        let Self { samples, swings, seen, stretch } = self;
        run(samples, &mut |point| {
            if seen.note(&point) && swings.is_none() {
                stretch.offer(&point);
            }
        });
        if let Some(swings) = swings {
            run(swings, &mut |point| {
                if seen.key.as_deref() == Some(point.key) {
                    stretch.offer(&point);
                }
            });
        }
    }
}

fn ends_before(end: Bound<u64>, position: u64) -> bool {
    !(Bound::Unbounded, end).contains(&position)
}

impl Seen {
    /// Says whether the point is of the key that is wanted.
    fn note(&mut self, point: &Point<'_>) -> bool {
        if self.key.get_or_insert_with(|| point.key.to_owned()) != point.key {
            self.other_key.get_or_insert_with(|| point.key.to_owned());
            return false;
        }
        if self.rows == 0 {
            point.time_text.clone_into(&mut self.times.0);
        }
        point.time_text.clone_into(&mut self.times.1);
        self.rows = point.position + 1;
        true
    }
}

impl Stretch {
    fn offer(&mut self, point: &Point<'_>) {
        // Times may step back, so they never show that the end has passed.
        self.is_past_end = self.rows.is_some_and(|(_, end)| ends_before(end, point.position + 1));
        let is_inside = self.rows.is_none_or(|rows| rows.contains(&point.position))
            && self.times.is_none_or(|times| point.time.is_some_and(|time| times.contains(&time)));
        let Example { values, spans_a_break } = &mut self.example;
        if is_inside && values.len() <= MAX_PATTERN_LENGTH {
            *spans_a_break |= point.after_break && !values.is_empty();
            values.push(point.value);
            if let Some(time) = point.time {
                self.taken_times.get_or_insert((time, time)).1 = time;
            }
        }
    }
}

/// Some samples to look for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Example {
    values: Vec<Value>,
    spans_a_break: bool,
}

impl From<Vec<Value>> for Example {
    fn from(values: Vec<Value>) -> Self {
        Self { values, spans_a_break: false }
    }
}

impl Example {
    /// The samples.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// Whether it spans a hole or a gap that no window may, so that its own stretch will not match.
    pub fn spans_a_break(&self) -> bool {
        self.spans_a_break
    }

    /// The median of each of `length` equal parts. Unlike a mean it depends on order alone, as a
    /// shape does, and a glitch cannot drag it.
    ///
    /// # Errors
    /// If the length is 0, or more than it has.
    pub fn shrunk(mut self, length: usize) -> Result<Self, Error> {
        let count = self.values.len();
        if !(1..=count).contains(&length) {
            let remedy = format!("give a length from 1 to {count}");
            return Err(Error::Invalid(format!("its {count} samples cannot shrink to {length}; {remedy}")));
        }
        let edge = |part: usize| (part as u64 * count as u64 / length as u64) as usize;
        let order = |left: &Value, right: &Value| {
            let exact = |value: &Value| if let Value::Integer(integer) = *value { integer } else { 0 };
            left.to_f64().total_cmp(&right.to_f64()).then(exact(left).cmp(&exact(right)))
        };
        let median = |part: usize| {
            let part = &mut self.values[edge(part)..edge(part + 1)];
            *part.select_nth_unstable_by((part.len() - 1) / 2, order).1
        };
        Ok(Self { values: (0..length).map(median).collect(), ..self })
    }

    /// Its pattern, in which integers stay exact.
    ///
    /// # Errors
    /// As for [`Pattern::with_tree`], and if an integer would be rounded beside floats.
    pub fn pattern(&self, tree: Tree) -> Result<Pattern, Error> {
        pattern_of(&self.values, tree)
    }
}
