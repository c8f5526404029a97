//! What a keyed matcher reports.

use std::sync::Arc;

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use crate::stream::value::Value;

/// A window of one key that a rule matched.
///
/// Positions count the key's records from 0, skipped ones included, or its bars where the rule
/// has them. It is serialised as a map without the fields that it lacks.
#[derive(Clone, Debug, PartialEq, Deserialize)]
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

    /// The window, if the matcher [explains](crate::KeyedMatcherBuilder::explain).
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
        Self { pattern, key, start_time, end_time, values: None, outliers: None, ..*self }
    }
}

/// A map even in formats that would make a struct an array, where absent fields would shift the rest.
impl Serialize for KeyedMatch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn entry<M: SerializeMap>(
            map: &mut M,
            name: &str,
            value: Option<impl Serialize>,
        ) -> Result<(), M::Error> {
            value.map_or(Ok(()), |value| map.serialize_entry(name, &value))
        }
        let texts = [self.key(), self.start_time(), self.end_time()].into_iter().flatten().count();
        let lists = usize::from(self.values.is_some()) + usize::from(self.outliers.is_some());
        let mut map = serializer.serialize_map(Some(4 + texts + lists))?;
        map.serialize_entry("pattern", self.pattern())?;
        entry(&mut map, "key", self.key())?;
        map.serialize_entry("start", &self.start)?;
        map.serialize_entry("end", &self.end)?;
        map.serialize_entry("distance", &self.distance)?;
        entry(&mut map, "start_time", self.start_time())?;
        entry(&mut map, "end_time", self.end_time())?;
        entry(&mut map, "values", self.values())?;
        entry(&mut map, "outliers", self.outliers())?;
        map.end()
    }
}
