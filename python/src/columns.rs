//! Many matches as one array a field, which numpy takes over without a copy.

use std::collections::HashMap;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use shapestream::{Batch, KeyedMatch, Match, Rule};

use crate::fields;

const ABSENT: i64 = -1;

/// Each field's array and what its numbers index, if anything; then each match's explanation.
pub type Table<'py> = (Bound<'py, PyDict>, Vec<Bound<'py, PyDict>>);

/// A field that a match may lack. It takes no room until one has it.
#[derive(Default)]
struct Sparse {
    numbers: Vec<i64>,
    /// Whether it is a column even if no match has it.
    is_expected: bool,
}

impl Sparse {
    fn set(&mut self, index: usize, number: Option<i64>) {
        if let Some(number) = number {
            self.numbers.resize(index, ABSENT);
            self.numbers.push(number);
        }
    }

    fn filled(mut self, count: usize) -> Option<Vec<i64>> {
        (self.is_expected || !self.numbers.is_empty()).then(|| {
            self.numbers.resize(count, ABSENT);
            self.numbers
        })
    }
}

/// Text, as indexes into a list of the distinct ones.
#[derive(Default)]
struct Texts {
    codes: Sparse,
    distinct: HashMap<Box<str>, i64>,
}

impl Texts {
    fn set(&mut self, index: usize, text: Option<&str>) {
        let next = self.distinct.len() as i64;
        let code = text.map(|text| {
            self.distinct
                .get(text)
                .copied()
                .unwrap_or_else(|| *self.distinct.entry(text.into()).or_insert(next))
        });
        self.codes.set(index, code);
    }
}

#[derive(Default)]
pub struct Columns {
    start: Vec<i64>,
    end: Vec<i64>,
    distance: Vec<i64>,
    pattern: Texts,
    key: Texts,
    swing_size: Texts,
    /// The bits of each. A fit is never negative, so they are never [`ABSENT`].
    fit: Sparse,
    example: Sparse,
    known_at: Sparse,
    /// Those of the start, the end and `known_at`.
    times: [Texts; 3],
    /// The times' texts are numbers of rows, which are their own codes.
    times_are_rows: bool,
    explained: Vec<KeyedMatch>,
}

impl Columns {
    /// The columns depend on the rules and the data, so that an empty result has them too.
    pub fn new(rules: &[Rule], times_are_rows: bool) -> Self {
        let mut columns = Self { times_are_rows, ..Self::default() };
        columns.pattern.codes.is_expected = true;
        for rule in rules {
            let has_examples = !rule.examples().is_empty();
            columns.fit.is_expected |= has_examples;
            columns.example.is_expected |= has_examples;
            columns.known_at.is_expected |= has_examples || rule.despikes() || !rule.swings().is_empty();
            columns.swing_size.codes.is_expected |= rule.swings().len() > 1;
        }
        columns
    }

    pub fn expect_fields_of(&mut self, batch: &Batch) {
        let Some(record) = batch.iter().next() else { return };
        self.key.codes.is_expected |= record.key().is_some();
        for (times, is_wanted) in self.times.iter_mut().zip([true, true, self.known_at.is_expected]) {
            times.codes.is_expected |= is_wanted && record.time_text().is_some();
        }
    }

    /// Adds matches that have nothing but their place and distance.
    pub fn extend_plain(&mut self, matches: &[Match]) {
        self.start.extend(matches.iter().map(|found| found.start() as i64));
        self.end.extend(matches.iter().map(|found| found.end() as i64));
        self.distance.extend(matches.iter().map(|found| found.distance() as i64));
    }

    /// Adds only a match's place and distance.
    pub fn push_place(&mut self, found: &KeyedMatch) {
        self.start.push(found.start() as i64);
        self.end.push(found.end() as i64);
        self.distance.push(found.distance() as i64);
    }

    pub fn extend(&mut self, matches: &[KeyedMatch]) {
        for found in matches {
            let index = self.start.len();
            self.push_place(found);
            self.pattern.set(index, Some(found.pattern()));
            self.key.set(index, found.key());
            self.swing_size.set(index, found.swing_size());
            self.fit.set(index, found.fit().map(|fit| fit.to_bits() as i64));
            self.example.set(index, found.example().map(|example| example as i64));
            self.known_at.set(index, found.known_at().map(|position| position as i64));
            let texts = [found.start_time(), found.end_time(), found.known_time()];
            for (times, text) in self.times.iter_mut().zip(texts) {
                match self.times_are_rows {
                    true => times.codes.set(index, text.and_then(|row| row.parse().ok())),
                    false => times.set(index, text),
                }
            }
            self.explained.extend(found.values().map(|_| found.clone()));
        }
    }

    pub fn into_python(self, py: Python<'_>) -> PyResult<Table<'_>> {
        let (count, arrays) = (self.start.len(), PyDict::new(py));
        let numbers = [
            ("start", Some(self.start)),
            ("end", Some(self.end)),
            ("distance", Some(self.distance)),
            ("example", self.example.filled(count)),
            ("known_at", self.known_at.filled(count)),
        ];
        for (name, numbers) in numbers.into_iter().filter_map(|(name, numbers)| Some((name, numbers?))) {
            arrays.set_item(name, (numbers.into_pyarray(py), py.None()))?;
        }
        if let Some(bits) = self.fit.filled(count) {
            let fit = |bits: i64| if bits == ABSENT { f64::NAN } else { f64::from_bits(bits as u64) };
            let fits: Vec<f64> = bits.into_iter().map(fit).collect();
            arrays.set_item("fit", (fits.into_pyarray(py), py.None()))?;
        }
        let texts = [("pattern", self.pattern), ("key", self.key), ("swing_size", self.swing_size)];
        for (name, texts) in
            texts.into_iter().chain(["start_time", "end_time", "known_time"].into_iter().zip(self.times))
        {
            let mut labels = vec![""; texts.distinct.len()];
            texts.distinct.iter().for_each(|(text, &code)| labels[code as usize] = text);
            if let Some(codes) = texts.codes.filled(count) {
                arrays.set_item(name, (codes.into_pyarray(py), labels))?;
            }
        }
        let explanation = |found: KeyedMatch| {
            let fields = PyDict::new(py);
            py.check_signals().and_then(|()| fields::explain(&fields, &found)).map(|()| fields)
        };
        Ok((arrays, self.explained.into_iter().map(explanation).collect::<PyResult<_>>()?))
    }
}
