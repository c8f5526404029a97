//! Matches as rows.

use std::io;

use serde::Serialize;

use super::{Cell, OutputArgs, OutputFormat, Row, RowWriter};
use crate::analysis::sparkline::{sparkline_of_match, sparkline_of_points};
use crate::stream::view::spec::View;
use crate::{KeyedMatch, Rule, Spike};

/// A table lists no more of a match's outliers than this.
const MOST_LISTED: usize = 12;

pub(crate) struct MatchWriter {
    rows: RowWriter,
    columns: Columns,
}

/// The columns that only some rules have. CSV must know them before its first row.
#[derive(Clone, Copy)]
struct Columns {
    fit: bool,
    known: bool,
    swing_size: bool,
    positions: bool,
}

impl MatchWriter {
    pub fn new(args: &OutputArgs, rules: &[Rule]) -> Self {
        let columns = Columns {
            fit: rules.iter().any(|rule| rule.like.is_some()),
            known: rules.iter().flat_map(Rule::views).any(View::lags),
            swing_size: rules.iter().any(|rule| rule.swings().len() > 1),
            positions: rules.iter().flat_map(Rule::views).any(|view| view.reduction.is_some()),
        };
        Self { rows: RowWriter::new(args), columns }
    }

    pub fn write(&mut self, found: &KeyedMatch) -> io::Result<()> {
        self.rows.write(&MatchRow { found, columns: self.columns })
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.rows.flush()
    }
}

#[derive(Serialize)]
#[serde(transparent)]
struct MatchRow<'a> {
    found: &'a KeyedMatch,
    #[serde(skip)]
    columns: Columns,
}

fn list(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<String>>().join(" ")
}

impl Row for MatchRow<'_> {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let &Self { found, columns } = self;
        let mut cells = vec![
            ("pattern", Cell::text(Some(found.pattern()))),
            ("key", Cell::text(found.key())),
            ("start", Cell::number(found.start())),
            ("end", Cell::number(found.end())),
            ("distance", Cell::number(found.distance())),
        ];
        if columns.fit {
            let decimals = if format == OutputFormat::Table { 3 } else { 6 };
            cells.push((
                "fit",
                found.fit().map_or(Cell::Absent, |fit| Cell::number(format!("{fit:.decimals$}"))),
            ));
            cells.push(("example", found.example().map_or(Cell::Absent, Cell::number)));
        }
        cells.extend([
            ("start_time", Cell::text(found.start_time())),
            ("end_time", Cell::text(found.end_time())),
        ]);
        if columns.known {
            cells.push(("known_at", found.known_at().map_or(Cell::Absent, Cell::number)));
            cells.push(("known_time", Cell::text(found.known_time())));
        }
        if columns.swing_size {
            cells.push(("swing_size", Cell::text(found.swing_size())));
        }
        match (found.values().zip(found.outliers()), format) {
            (Some((_, outliers)), OutputFormat::Table) => {
                let more = if outliers.len() > MOST_LISTED { " …" } else { "" };
                let listed = list(&outliers[..outliers.len().min(MOST_LISTED)]) + more;
                let listed = if found.fit().is_some() { Cell::Absent } else { Cell::Text(listed.into()) };
                cells.push(("window", Cell::Text(sparkline_of_match(found).unwrap_or_default().into())));
                cells.push(("outliers", listed));
            }
            // In brackets, so that a list that starts with a minus is no formula.
            (Some((values, outliers)), _) => {
                cells.push(("values", Cell::Text(format!("[{}]", list(values)).into())));
                cells.push(("outliers", Cell::Text(format!("[{}]", list(outliers)).into())));
                if columns.positions {
                    let positions = found.positions().map(|positions| format!("[{}]", list(positions)));
                    cells.push(("positions", positions.map_or(Cell::Absent, |text| Cell::Text(text.into()))));
                }
            }
            (None, OutputFormat::Table) => {
                cells.extend([("window", Cell::Absent), ("outliers", Cell::Absent)])
            }
            (None, _) => {}
        }
        if columns.fit && format == OutputFormat::Table {
            let overlay = found.overlay().map(|overlay| sparkline_of_points(overlay, &[]));
            cells.push(("overlay", overlay.map_or(Cell::Absent, |line| Cell::Text(line.into()))));
        } else if columns.fit && found.values().is_some() {
            let bracketed = |list: Option<String>| {
                list.map_or(Cell::Absent, |list| Cell::Text(format!("[{list}]").into()))
            };
            let spikes = found.spikes().map(|spikes| Vec::from_iter(spikes.iter().map(Spike::position)));
            cells.push(("overlay", bracketed(found.overlay().map(list))));
            cells.push(("spikes", bracketed(spikes.as_deref().map(list))));
        }
        cells
    }
}
