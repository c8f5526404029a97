//! Matches as rows.

use std::io;

use super::{Cell, OutputArgs, OutputFormat, Row, RowWriter};
use crate::KeyedMatch;
use crate::cli::sparkline::sparkline_with_outliers;

/// A table lists no more of a match's outliers than this.
const MOST_LISTED: usize = 12;

pub(crate) struct MatchWriter(RowWriter);

impl MatchWriter {
    pub fn new(args: &OutputArgs) -> Self {
        Self(RowWriter::new(args))
    }

    pub fn write(&mut self, found: &KeyedMatch) -> io::Result<()> {
        self.0.write(found)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn list(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<String>>().join(" ")
}

impl Row for KeyedMatch {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let mut cells = vec![
            ("pattern", Cell::text(Some(self.pattern()))),
            ("key", Cell::text(self.key())),
            ("start", Cell::number(self.start())),
            ("end", Cell::number(self.end())),
            ("distance", Cell::number(self.distance())),
            ("start_time", Cell::text(self.start_time())),
            ("end_time", Cell::text(self.end_time())),
        ];
        match (self.values().zip(self.outliers()), format) {
            (Some((values, outliers)), OutputFormat::Table) => {
                let floats: Vec<f64> = values.iter().map(|value| value.to_f64()).collect();
                let more = if outliers.len() > MOST_LISTED { " …" } else { "" };
                let listed = list(&outliers[..outliers.len().min(MOST_LISTED)]) + more;
                cells.push(("window", Cell::Text(sparkline_with_outliers(&floats, outliers).into())));
                cells.push(("outliers", Cell::Text(listed.into())));
            }
            // In brackets, so that a list that starts with a minus is no formula.
            (Some((values, outliers)), _) => {
                cells.push(("values", Cell::Text(format!("[{}]", list(values)).into())));
                cells.push(("outliers", Cell::Text(format!("[{}]", list(outliers)).into())));
            }
            (None, OutputFormat::Table) => {
                cells.extend([("window", Cell::Absent), ("outliers", Cell::Absent)])
            }
            (None, _) => {}
        }
        cells
    }
}
