//! Arrays and files as batches, read without the GIL.

use std::fmt::Write;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use shapestream::feed::Options;
use shapestream::feed::file::{Event, Reader};
use shapestream::{Batch, Error, Record, Value, ValueType};

use crate::errors::{at_row, in_keywords, invalid, of_file};
use crate::pace::Pace;
use crate::setup::{Setup, from_json};

/// numpy's NaT.
const NO_TIME: i64 = i64::MIN;

const MOST_NOTES: usize = 20;

#[derive(FromPyObject)]
pub enum Source<'py> {
    Arrays(Arrays<'py>),
    File(File),
}

#[derive(FromPyObject)]
pub struct Arrays<'py> {
    /// An iterator of [`Chunk`]s.
    chunks: Bound<'py, PyAny>,
    /// What the chunks' keys index. Chunks without keys have the first.
    keys: Vec<String>,
    spelling: Option<Spelling>,
}

#[derive(FromPyObject)]
pub struct File {
    path: PathBuf,
    options: String,
    reverse: bool,
}

/// Values, which of them are missing, keys, and times in nanoseconds.
type Chunk<'py> = (
    Values<'py>,
    Option<PyReadonlyArray1<'py, bool>>,
    Option<PyReadonlyArray1<'py, i64>>,
    Option<PyReadonlyArray1<'py, i64>>,
);

#[derive(FromPyObject)]
pub enum Values<'py> {
    Floats(PyReadonlyArray1<'py, f64>),
    Integers(PyReadonlyArray1<'py, i64>),
}

#[derive(Clone, Copy)]
pub enum Samples<'a> {
    Floats(&'a [f64]),
    Integers(&'a [i64]),
}

impl Values<'_> {
    pub fn samples(&self) -> PyResult<Samples<'_>> {
        Ok(match self {
            Self::Floats(floats) => Samples::Floats(floats.as_slice()?),
            Self::Integers(integers) => Samples::Integers(integers.as_slice()?),
        })
    }
}

/// The text that a match repeats for a time.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    /// The row's number, by which the package finds the data's own time.
    Row,
    Utc,
    Naive,
}

impl FromPyObject<'_, '_> for Spelling {
    type Error = PyErr;

    fn extract(name: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match name.extract::<&str>()? {
            "row" => Ok(Self::Row),
            "utc" => Ok(Self::Utc),
            "naive" => Ok(Self::Naive),
            other => Err(invalid(format!("{other:?} is no spelling of times"))),
        }
    }
}

impl Spelling {
    pub fn write(self, text: &mut String, row: usize, time: Option<i64>) {
        text.clear();
        let instant = || jiff::Timestamp::from_nanosecond(time?.into()).ok();
        // Writing to a string cannot fail.
        let _ = match self {
            Self::Row => write!(text, "{row}"),
            _ => instant().map_or(Ok(()), |instant| write!(text, "{instant}")),
        };
        if self == Self::Naive {
            text.pop();
        }
    }
}

/// One chunk, borrowed.
pub struct Rows<'a> {
    first_row: usize,
    pub samples: Samples<'a>,
    missing: Option<&'a [bool]>,
    codes: Option<&'a [i64]>,
    times: Option<&'a [i64]>,
    keys: &'a [String],
    spelling: Option<Spelling>,
}

impl Rows<'_> {
    pub fn len(&self) -> usize {
        match self.samples {
            Samples::Floats(floats) => floats.len(),
            Samples::Integers(integers) => integers.len(),
        }
    }

    pub fn append_to(&self, batch: &mut Batch, rows: Range<usize>) -> PyResult<()> {
        match self.samples {
            Samples::Floats(floats) => self.append_values(batch, floats, rows),
            Samples::Integers(integers) => self.append_values(batch, integers, rows),
        }
    }

    fn append_values<T: Copy + Into<Value>>(
        &self,
        batch: &mut Batch,
        values: &[T],
        rows: Range<usize>,
    ) -> PyResult<()> {
        if self.missing.is_none() && self.codes.is_none() && self.spelling.is_none() {
            let times = self.times.map(|times| &times[rows.clone()]);
            // After an error the rows go one by one, to learn which is at fault.
            if batch.extend_series(&self.keys[0], &values[rows.clone()], times).is_ok() {
                return Ok(());
            }
        }
        let mut text = String::new();
        for row in rows {
            let is_missing = self.missing.is_some_and(|missing| missing[row]);
            let record = if is_missing { Record::missing() } else { Record::new(values[row]) };
            let key = &self.keys[self.codes.map_or(0, |codes| codes[row] as usize)];
            let time = self.times.map(|times| times[row]).filter(|&time| time != NO_TIME);
            if let Some(spelling) = self.spelling {
                spelling.write(&mut text, self.first_row + row, time);
            }
            let record = time.into_iter().fold(record.with_key(key).with_time_text(&text), Record::with_time);
            batch.push(record).map_err(|error| at_row(self.first_row + row, error))?;
        }
        Ok(())
    }
}

impl Arrays<'_> {
    pub fn spells_rows(&self) -> bool {
        self.spelling == Some(Spelling::Row)
    }

    /// Lends each chunk to `take`, without the GIL. Returns the number of rows.
    pub fn each_chunk(&self, mut take: impl FnMut(&Rows<'_>) -> PyResult<()> + Send) -> PyResult<usize> {
        let mut first_row = 0;
        for chunk in self.chunks.try_iter()? {
            let (values, missing, codes, times): Chunk<'_> = chunk?.extract()?;
            let rows = Rows {
                first_row,
                samples: values.samples()?,
                missing: missing.as_ref().map(|array| array.as_slice()).transpose()?,
                codes: codes.as_ref().map(|array| array.as_slice()).transpose()?,
                times: times.as_ref().map(|array| array.as_slice()).transpose()?,
                keys: &self.keys,
                spelling: self.spelling,
            };
            self.chunks.py().detach(|| take(&rows))?;
            first_row += rows.len();
        }
        Ok(first_row)
    }

    pub fn each_batch(
        &self,
        value_type: ValueType,
        mut pace: Pace,
        mut take: impl FnMut(&Batch) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        let mut batch = Batch::new(value_type);
        let read = self.each_chunk(|rows| {
            pace.run(rows.len(), |part| {
                let first_row = rows.first_row + part.start;
                batch.clear();
                rows.append_to(&mut batch, part)?;
                take(&batch).map_err(|error| at_row(first_row, error))
            })
        });
        read.map(drop)
    }
}

impl File {
    fn each_batch(
        &self,
        options: Options,
        mut pace: Pace,
        mut take: impl FnMut(&Batch) -> Result<(), Error>,
    ) -> PyResult<Vec<String>> {
        let (mut notes, mut outcome) = (Vec::new(), Ok(()));
        let read = Reader::new(options).reverse(self.reverse).read([&self.path], |event| {
            match event {
                Event::Records { batch, source, .. } => {
                    outcome = take(batch).map_err(|error| invalid(format!("{source}: {error}")));
                }
                Event::Note { note, source, .. } if notes.len() < MOST_NOTES => {
                    notes.push(format!("{source}: {}", in_keywords(&note.to_string())));
                }
                _ => {}
            }
            if outcome.is_ok() {
                outcome = pace.check();
            }
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome?;
        let counts = read.map_err(of_file)?;
        if counts.unreadable() + counts.without_value() + counts.other_lines() > 0 {
            notes.push(format!("{}: read {counts}", self.path.display()));
        }
        Ok(notes)
    }
}

impl Source<'_> {
    /// Hands all the rows to `take`, and returns what the user should be told of them.
    pub fn each_batch(
        &self,
        py: Python<'_>,
        setup: &Setup,
        pace: Pace,
        take: impl FnMut(&Batch) -> Result<(), Error> + Send,
    ) -> PyResult<Vec<String>> {
        match self {
            Self::Arrays(arrays) => arrays.each_batch(setup.value_type, pace, take).map(|()| Vec::new()),
            Self::File(file) => {
                let options: Options = from_json(&file.options)?;
                let options = options.value_type(setup.value_type).needs_time(setup.needs_time);
                py.detach(|| file.each_batch(options, pace, take))
            }
        }
    }
}
