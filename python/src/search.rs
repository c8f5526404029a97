//! Searches of a whole history.

use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use shapestream::analysis::Nearest;
use shapestream::report::Report;
use shapestream::{Batch, Error, KeyedCounts, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Searcher};

use crate::columns::{Columns, Table};
use crate::errors::invalid;
use crate::fields;
use crate::pace::Pace;
use crate::setup::Setup;
use crate::source::{Arrays, Samples, Source};

enum Finder {
    Every(Box<KeyedMatcher>),
    Nearest(Box<Nearest>),
}

impl Finder {
    fn new(builder: &KeyedMatcherBuilder, top: Option<usize>) -> PyResult<Self> {
        Ok(match top {
            Some(count) => Self::Nearest(Nearest::new(builder, count).map_err(invalid)?.into()),
            None => Self::Every(builder.clone().build().map_err(invalid)?.into()),
        })
    }

    fn push_batch(&mut self, batch: &Batch) -> Result<&[KeyedMatch], Error> {
        match self {
            Self::Every(matcher) => matcher.push_batch(batch),
            Self::Nearest(nearest) => nearest.push_batch(batch).map(|()| &[][..]),
        }
    }

    fn finish(&mut self) -> (Vec<KeyedMatch>, KeyedCounts) {
        match self {
            Self::Every(matcher) => (matcher.finish().to_vec(), matcher.counts()),
            Self::Nearest(nearest) => (nearest.finish(), nearest.matcher().counts()),
        }
    }
}

/// The matches, the counts, and notes on the input. `is_bare` says that the arrays have nothing but
/// values; a plain rule then searches them in place, and only `records` is counted.
#[pyfunction]
pub fn search<'py>(
    py: Python<'py>,
    setup: &Setup,
    source: Source<'py>,
    top: Option<usize>,
    is_bare: bool,
) -> PyResult<(Table<'py>, Bound<'py, PyDict>, Vec<String>)> {
    if let (Source::Arrays(arrays), None, true) = (&source, top, is_bare)
        && let Some(searcher) = setup.builder.searcher()
    {
        let (columns, rows) = search_in_place(&searcher, arrays, Pace::new(&setup.rules, false))?;
        let (table, counts) = (columns.into_python(py)?, PyDict::new(py));
        table.0.set_item("pattern", (py.None(), [setup.rules[0].name()]))?;
        counts.set_item("records", rows)?;
        return Ok((table, counts, Vec::new()));
    }
    let mut finder = Finder::new(&setup.builder, top)?;
    let mut columns =
        Columns::new(&setup.rules, matches!(&source, Source::Arrays(arrays) if arrays.spells_rows()));
    let notes = source.each_batch(py, setup, Pace::new(&setup.rules, top.is_some()), |batch| {
        columns.expect_fields_of(batch);
        finder.push_batch(batch).map(|found| columns.extend(found))
    })?;
    let (last, counts) = py.detach(|| finder.finish());
    columns.extend(&last);
    Ok((columns.into_python(py)?, fields::counts(py, counts)?, notes))
}

fn search_in_place(searcher: &Searcher, arrays: &Arrays<'_>, mut pace: Pace) -> PyResult<(Columns, usize)> {
    let mut columns = Columns::default();
    // All chunks are of one type, so one of the two stays empty.
    let (mut of_floats, mut of_integers) = (searcher.matcher(), searcher.matcher());
    let rows = arrays.each_chunk(|rows| {
        pace.run(rows.len(), |part| {
            columns.extend_plain(match rows.samples {
                Samples::Floats(floats) => of_floats.extend(&floats[part]),
                Samples::Integers(integers) => of_integers.extend(&integers[part]),
            });
            Ok(())
        })
    })?;
    Ok((columns, rows))
}

/// Searches again, with explanations, and makes the report of the matches whose numbers are in
/// the range `chosen`. Returns it with the start, end and distance of those matches.
#[pyfunction]
pub fn draw<'py>(
    py: Python<'py>,
    setup: &Setup,
    source: Source<'py>,
    top: Option<usize>,
    chosen: (usize, usize, usize),
) -> PyResult<(String, Table<'py>)> {
    let (first, end, step) = chosen;
    let builder = setup.builder.clone().explain(true);
    let mut finder = Finder::new(&builder, top)?;
    let mut drawing = Drawing {
        report: Report::new(&builder),
        drawn: Columns::default(),
        seen: 0,
        chosen: first..end,
        step,
    };
    source.each_batch(py, setup, Pace::new(&setup.rules, top.is_some()), |batch| {
        drawing.report.push_batch(batch);
        finder.push_batch(batch).map(|found| drawing.take(found))
    })?;
    py.detach(|| drawing.take(&finder.finish().0));
    Ok((drawing.report.into_html(), drawing.drawn.into_python(py)?))
}

struct Drawing {
    report: Report,
    drawn: Columns,
    seen: usize,
    chosen: Range<usize>,
    step: usize,
}

impl Drawing {
    fn take(&mut self, matches: &[KeyedMatch]) {
        for (found, number) in matches.iter().zip(self.seen..) {
            if self.chosen.contains(&number) && (number - self.chosen.start).is_multiple_of(self.step) {
                self.report.push_matches(std::slice::from_ref(found));
                self.drawn.push_place(found);
            }
        }
        self.seen += matches.len();
    }
}
