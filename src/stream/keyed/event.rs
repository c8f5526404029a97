//! What a keyed matcher reports.

use std::sync::Arc;

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use super::overlap::Span;
use crate::stream::value::Value;

/// A window of one key that a rule matched.
///
/// Positions count the key's records from 0, skipped ones included, or its bars where the rule
/// has them. It is serialised as a map without the fields that it lacks.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "Flat")]
pub struct KeyedMatch {
    pub(crate) pattern: Arc<str>,
    pub(crate) key: Option<Arc<str>>,
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) distance: usize,
    pub(crate) start_time: Option<Box<str>>,
    pub(crate) end_time: Option<Box<str>>,
    pub(crate) values: Option<Box<[Value]>>,
    pub(crate) outliers: Option<Box<[usize]>>,
    pub(crate) details: Option<Box<Details>>,
}

/// What only a view that lags has to say. It is boxed, so that other matches stay small.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Details {
    pub known_at: u64,
    pub known_time: Option<Box<str>>,
    pub swing_size: Option<Box<str>>,
    /// The fit, and the index of the example.
    pub fit: Option<(f64, usize)>,
    pub positions: Option<Box<[u64]>>,
    pub overlay: Option<Box<[Value]>>,
    pub spikes: Option<Box<[Spike]>>,
}

/// A lone wild sample that was left out of a fit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spike {
    pub(crate) position: u64,
    pub(crate) value: Value,
}

impl Spike {
    /// Its position, counted as a match's start is.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The sample as it came.
    pub fn value(&self) -> Value {
        self.value
    }
}

/// A match as it is serialised.
#[derive(Deserialize)]
struct Flat {
    pattern: Arc<str>,
    key: Option<Arc<str>>,
    start: u64,
    end: u64,
    distance: usize,
    start_time: Option<Box<str>>,
    end_time: Option<Box<str>>,
    values: Option<Box<[Value]>>,
    outliers: Option<Box<[usize]>>,
    #[serde(default)]
    known_at: Option<u64>,
    #[serde(default)]
    known_time: Option<Box<str>>,
    #[serde(default)]
    swing_size: Option<Box<str>>,
    #[serde(default)]
    positions: Option<Box<[u64]>>,
    #[serde(default)]
    fit: Option<f64>,
    #[serde(default)]
    example: usize,
    #[serde(default)]
    overlay: Option<Box<[Value]>>,
    #[serde(default)]
    spikes: Option<Box<[Spike]>>,
}

impl From<Flat> for KeyedMatch {
    fn from(flat: Flat) -> Self {
        let Flat { pattern, key, start, end, distance, start_time, end_time, values, outliers, .. } = flat;
        let Flat { known_at, known_time, swing_size, positions, fit, example, overlay, spikes, .. } = flat;
        let fit = fit.map(|fit| (fit, example));
        let details = known_at.map(|known_at| {
            Box::new(Details { known_at, known_time, swing_size, fit, positions, overlay, spikes })
        });
        Self { pattern, key, start, end, distance, start_time, end_time, values, outliers, details }
    }
}

impl KeyedMatch {
    /// The rule's name.
    pub fn pattern(&self) -> &str {
        &self.pattern
    }

    /// The key, if the records had one.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// The position of the window's first sample.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// One past the position of its last sample.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// The fewest of its samples that must be replaced to give it the rule's shape.
    pub fn distance(&self) -> usize {
        self.distance
    }

    /// The [time text](crate::Record::with_time_text) of its first sample.
    pub fn start_time(&self) -> Option<&str> {
        self.start_time.as_deref()
    }

    /// The time text of its last sample.
    pub fn end_time(&self) -> Option<&str> {
        self.end_time.as_deref()
    }

    /// With swings, the position that confirmed the last one. With examples, the position after
    /// which no better window could replace it. With despiking alone, the last position that was
    /// looked at to judge the window's samples.
    pub fn known_at(&self) -> Option<u64> {
        Some(self.details.as_ref()?.known_at)
    }

    /// The time text at [`Self::known_at`].
    pub fn known_time(&self) -> Option<&str> {
        self.details.as_ref()?.known_time.as_deref()
    }

    /// The size that found it, such as `0.5%`, if its rule has several.
    pub fn swing_size(&self) -> Option<&str> {
        self.details.as_ref()?.swing_size.as_deref()
    }

    /// How closely it follows its example, from 0 to 1, if its rule has examples.
    pub fn fit(&self) -> Option<f64> {
        Some(self.details.as_ref()?.fit?.0)
    }

    /// Which of its rule's [examples](crate::Rule::examples) it fits best, from 0.
    pub fn example(&self) -> Option<usize> {
        Some(self.details.as_ref()?.fit?.1)
    }

    /// If explained, the example's coarse points at the level and size of [`Self::values`].
    pub fn overlay(&self) -> Option<&[Value]> {
        self.details.as_ref()?.overlay.as_deref()
    }

    /// If explained, the spikes that the fit ignored: the last 32, if there were more.
    pub fn spikes(&self) -> Option<&[Spike]> {
        self.details.as_ref()?.spikes.as_deref()
    }

    /// Says that it was not final before this position, which has this time text.
    pub(super) fn settle(&mut self, (position, time): (u64, &str)) {
        if let Some(details) = self.details.as_mut().filter(|details| details.known_at < position) {
            (details.known_at, details.known_time) = (position, (!time.is_empty()).then(|| time.into()));
        }
    }

    /// The position of each of [`Self::values`] if they are swings, and where each starts if they are
    /// coarse points.
    pub fn positions(&self) -> Option<&[u64]> {
        self.details.as_ref()?.positions.as_deref()
    }

    /// What matches of one rule are ranked by. The lower the better.
    pub(crate) fn cost(&self) -> u64 {
        self.fit().map_or(self.distance as u64, |fit| ((1.0 - fit) * 1e6 + 0.5) as u64)
    }

    pub(crate) fn span(&self) -> Span {
        Span { start: self.start, end: self.end }
    }

    /// The window, if the matcher [explains](crate::KeyedMatcherBuilder::explain). With examples, its
    /// coarse points.
    pub fn values(&self) -> Option<&[Value]> {
        self.values.as_deref()
    }

    /// The offsets in [`Self::values`] of a smallest set of samples whose replacement gives the shape.
    pub fn outliers(&self) -> Option<&[usize]> {
        self.outliers.as_deref()
    }

    /// A copy without the window and the outliers.
    #[cfg(any(feature = "cli", feature = "serve"))]
    pub(crate) fn without_explanation(&self) -> Self {
        let (pattern, key) = (Arc::clone(&self.pattern), self.key.clone());
        let (start_time, end_time) = (self.start_time.clone(), self.end_time.clone());
        let plain =
            |details: Details| Box::new(Details { positions: None, overlay: None, spikes: None, ..details });
        let details = self.details.as_deref().cloned().map(plain);
        Self { pattern, key, start_time, end_time, values: None, outliers: None, details, ..*self }
    }
}

/// A map even in formats that would make a struct an array, where absent fields would shift the rest.
impl Serialize for KeyedMatch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = Count(0);
        let Ok(()) = self.write_fields(&mut fields);
        let mut map = Entries(serializer.serialize_map(Some(fields.0))?);
        self.write_fields(&mut map)?;
        map.0.end()
    }
}

impl KeyedMatch {
    #[inline]
    fn write_fields<F: Fields>(&self, out: &mut F) -> Result<(), F::Error> {
        out.field("pattern", Some(self.pattern()))?;
        out.field("key", self.key())?;
        out.field("start", Some(self.start))?;
        out.field("end", Some(self.end))?;
        out.field("distance", Some(self.distance))?;
        out.field("fit", self.fit())?;
        out.field("example", self.example())?;
        out.field("start_time", self.start_time())?;
        out.field("end_time", self.end_time())?;
        out.field("known_at", self.known_at())?;
        out.field("known_time", self.known_time())?;
        out.field("swing_size", self.swing_size())?;
        out.field("values", self.values())?;
        out.field("outliers", self.outliers())?;
        out.field("positions", self.positions())?;
        out.field("overlay", self.overlay())?;
        out.field("spikes", self.spikes())
    }
}

/// MessagePack needs a map's length first, so the fields are listed once and gone through twice.
trait Fields {
    type Error;

    fn field(&mut self, name: &str, value: Option<impl Serialize>) -> Result<(), Self::Error>;
}

struct Count(usize);

impl Fields for Count {
    type Error = std::convert::Infallible;

    #[inline]
    fn field(&mut self, _: &str, value: Option<impl Serialize>) -> Result<(), Self::Error> {
        self.0 += usize::from(value.is_some());
        Ok(())
    }
}

struct Entries<M>(M);

impl<M: SerializeMap> Fields for Entries<M> {
    type Error = M::Error;

    #[inline]
    fn field(&mut self, name: &str, value: Option<impl Serialize>) -> Result<(), M::Error> {
        value.map_or(Ok(()), |value| self.0.serialize_entry(name, &value))
    }
}
