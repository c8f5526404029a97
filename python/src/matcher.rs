//! The keyed matcher, for live feeds.

use std::sync::{Mutex, MutexGuard, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyList};
use shapestream::{Batch, KeyedMatch, KeyedMatcher, Record};

use crate::columns::{Columns, Table};
use crate::errors::{at_row, invalid, of_record};
use crate::fields;
use crate::pace::Pace;
use crate::setup::{Rules, Setup};
use crate::source::{Arrays, Spelling};

/// An `extend` of up to this many rows, or so many for each key held, is one batch, which the library
/// takes or refuses whole. A longer one runs on a copy of the matcher, which then costs little beside it.
const ROWS_IN_ONE_BATCH: usize = 1 << 12;
const ROWS_A_KEY: usize = 16;

#[pyclass(frozen)]
pub struct Stream {
    matcher: Mutex<KeyedMatcher>,
    match_class: Py<PyAny>,
}

impl Stream {
    /// Waiting could deadlock, since the holder needs the GIL to finish.
    fn lock(&self) -> PyResult<MutexGuard<'_, KeyedMatcher>> {
        self.matcher.try_lock().map_err(|error| {
            PyRuntimeError::new_err(match error {
                TryLockError::WouldBlock => {
                    "the matcher is in use; give each thread its own, or share a lock"
                }
                TryLockError::Poisoned(_) => "the matcher failed earlier; restore it from a snapshot",
            })
        })
    }

    fn list<'py>(&self, py: Python<'py>, matches: &[KeyedMatch]) -> PyResult<Bound<'py, PyList>> {
        let list = PyList::empty(py);
        matches
            .iter()
            .try_for_each(|found| list.append(fields::instance(self.match_class.bind(py), found)?))?;
        Ok(list)
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(setup: &Setup, match_class: Py<PyAny>) -> PyResult<Self> {
        Ok(Self { matcher: setup.builder.clone().build().map_err(invalid)?.into(), match_class })
    }

    #[staticmethod]
    fn restore(py: Python<'_>, snapshot: &[u8], match_class: Py<PyAny>) -> PyResult<Self> {
        Ok(Self {
            matcher: py.detach(|| KeyedMatcher::restore(snapshot)).map_err(invalid)?.into(),
            match_class,
        })
    }

    fn snapshot<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let matcher = &mut *self.lock()?;
        Ok(PyBytes::new(py, &py.detach(move || matcher.snapshot())))
    }

    /// `value` is a float, an int that fits 64 bits, or None.
    fn push<'py>(
        &self,
        value: &Bound<'py, PyAny>,
        key: Option<&str>,
        time: Option<(i64, Spelling)>,
    ) -> PyResult<Bound<'py, PyList>> {
        let mut record = match value.cast::<PyFloat>() {
            Ok(float) => Record::new(float.value()),
            Err(_) => value.extract::<Option<i64>>()?.map_or(Record::missing(), Record::new),
        };
        let mut text = String::new();
        if let Some((time, spelling)) = time {
            spelling.write(&mut text, 0, Some(time));
            record = record.with_time(time).with_time_text(&text);
        }
        let mut matcher = self.lock()?;
        let found = matcher.push(record.with_key(key.unwrap_or_default()));
        self.list(value.py(), found.map_err(|error| invalid(of_record(error)))?)
    }

    /// After an error or an interruption, no row has been taken.
    fn extend<'py>(&self, py: Python<'py>, arrays: Arrays<'py>, rows: usize) -> PyResult<Table<'py>> {
        let matcher = &mut *self.lock()?;
        let mut columns = Columns::new(matcher.rules(), false);
        let mut take = |matcher: &mut KeyedMatcher, batch: &Batch| {
            columns.expect_fields_of(batch);
            matcher.push_batch(batch).map(|found| columns.extend(found))
        };
        if rows <= ROWS_IN_ONE_BATCH.max(ROWS_A_KEY * matcher.counts().keys() as usize) {
            let mut batch = Batch::new(matcher.value_type());
            arrays.each_chunk(|rows| rows.append_to(&mut batch, 0..rows.len()))?;
            py.detach(|| take(matcher, &batch)).map_err(|error| at_row(0, error))?;
            return columns.into_python(py);
        }
        let mut copy = matcher.clone();
        let pace = Pace::new(matcher.rules(), false);
        arrays.each_batch(matcher.value_type(), pace, |batch| take(&mut copy, batch))?;
        columns.into_python(py).inspect(|_| *matcher = copy)
    }

    fn set_rules<'py>(&self, py: Python<'py>, rules: &Rules) -> PyResult<Bound<'py, PyList>> {
        let matcher = &mut *self.lock()?;
        self.list(py, py.detach(|| matcher.set_rules(rules.0.clone())).map_err(invalid)?)
    }

    fn advance_clock<'py>(&self, py: Python<'py>, time: i64) -> PyResult<Bound<'py, PyList>> {
        self.list(py, self.lock()?.advance_clock(time))
    }

    fn finish<'py>(&self, py: Python<'py>, key: Option<&str>) -> PyResult<Bound<'py, PyList>> {
        let matcher = &mut *self.lock()?;
        self.list(py, py.detach(|| matcher.break_windows(|own| key.is_none_or(|key| key == own))))
    }

    fn rule_names(&self) -> PyResult<Vec<String>> {
        Ok(self.lock()?.rules().iter().map(|rule| rule.name().to_owned()).collect())
    }

    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        fields::counts(py, self.lock()?.counts())
    }
}
