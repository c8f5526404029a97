//! The rows that `tune` prints.

use serde::Serialize;

use crate::analysis::{Findings, SizeTrial, Trial};
use crate::cli::output::{self, Cell, OutputFormat};

/// One k or least fit of one rule. The rates count disjoint matches, over all keys.
#[derive(Serialize)]
pub(super) struct Line<'a> {
    pattern: &'a str,
    k: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_fit: Option<f64>,
    matches: u64,
    disjoint: u64,
    shuffled_matches: u64,
    shuffled_disjoint: u64,
    /// For each 1,000 samples.
    rate: f64,
    shuffled_rate: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    per_day: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shuffled_per_day: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    precision: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    recall: Option<f64>,
    suggested: bool,
    #[serde(skip)]
    columns: Columns,
}

/// The columns that only some runs have. CSV must know them before its first row.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub pattern: bool,
    pub min_fit: bool,
    pub events: bool,
}

impl<'a> Line<'a> {
    pub fn new(findings: &'a Findings, trial: &Trial, suggested: bool, columns: Columns) -> Self {
        let &Trial { k, matches, disjoint, shuffled_matches, shuffled_disjoint, .. } = trial;
        let rate = |count: u64| count as f64 * 1000.0 / findings.samples() as f64;
        let per_day = |count: u64| findings.seconds().map(|seconds| count as f64 * 86_400.0 / seconds);
        Self {
            pattern: findings.name(),
            k,
            min_fit: trial.min_fit(),
            matches,
            disjoint,
            shuffled_matches,
            shuffled_disjoint,
            rate: rate(disjoint),
            shuffled_rate: rate(shuffled_disjoint),
            per_day: per_day(disjoint),
            shuffled_per_day: per_day(shuffled_disjoint),
            found: trial.found(),
            precision: trial.precision(),
            recall: trial.recall(),
            suggested,
            columns,
        }
    }
}

impl output::Row for Line<'_> {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let number = |number: Option<f64>| number.map_or(Cell::Absent, Cell::number);
        if format == OutputFormat::Table {
            return self.table_cells();
        }
        let mut cells = vec![("pattern", Cell::text(Some(self.pattern))), ("k", Cell::number(self.k))];
        cells.extend(self.columns.min_fit.then(|| ("min_fit", number(self.min_fit))));
        cells.extend([
            ("matches", Cell::number(self.matches)),
            ("disjoint", Cell::number(self.disjoint)),
            ("shuffled_matches", Cell::number(self.shuffled_matches)),
            ("shuffled_disjoint", Cell::number(self.shuffled_disjoint)),
            ("rate", Cell::number(self.rate)),
            ("shuffled_rate", Cell::number(self.shuffled_rate)),
            ("per_day", number(self.per_day)),
            ("shuffled_per_day", number(self.shuffled_per_day)),
        ]);
        if self.columns.events {
            cells.push(("found", self.found.map_or(Cell::Absent, Cell::number)));
            cells.extend([("precision", number(self.precision)), ("recall", number(self.recall))]);
        }
        cells.push(("suggested", Cell::number(self.suggested)));
        cells
    }
}

impl Line<'_> {
    /// A table shows one kind of rate, or else the known events, so that it fits in 80 columns.
    fn table_cells(&self) -> Vec<(&'static str, Cell<'_>)> {
        let mut cells = vec![("pattern", Cell::text(self.columns.pattern.then_some(self.pattern)))];
        let matches = ("matches", Cell::number(self.matches));
        cells.extend(match (self.columns.min_fit, self.min_fit) {
            (_, Some(fit)) => vec![("setting", Cell::number(format!("fit {fit:.3}")))],
            (true, None) => vec![("setting", Cell::number(format!("k {}", self.k)))],
            (false, None) => vec![("k", Cell::number(self.k)), matches],
        });
        cells.push((if self.columns.min_fit { "alerts" } else { "disjoint" }, Cell::number(self.disjoint)));
        cells.push(("shuffled", Cell::number(self.shuffled_disjoint)));
        if self.columns.events {
            let share =
                |share: Option<f64>| Cell::number(share.map_or("-".into(), |share| format!("{share:.3}")));
            cells.push(("found", Cell::number(self.found.unwrap_or(0))));
            cells.extend([("precision", share(self.precision)), ("recall", share(self.recall))]);
        } else {
            let rates = match self.per_day.zip(self.shuffled_per_day) {
                Some((real, chance)) => [("per day", real), ("shuffled per day", chance)],
                None => [("per 1000", self.rate), ("shuffled per 1000", self.shuffled_rate)],
            };
            cells.extend(rates.map(|(name, rate)| (name, Cell::number(three_digits(rate)))));
        }
        cells.push(("", Cell::text(Some(if self.suggested { "<- try" } else { " " }))));
        cells
    }
}

/// At least three significant digits, and no exponent.
fn three_digits(rate: f64) -> String {
    let decimals = if rate > 0.0 { (2.0 - rate.log10().floor()) as usize } else { 0 };
    format!("{rate:.decimals$}")
}

/// One swing size of one rule.
#[derive(Serialize)]
pub(super) struct SizeLine<'a> {
    pattern: &'a str,
    size: String,
    swings: u64,
    matches: u64,
    disjoint: u64,
    shuffled_swings: u64,
    shuffled_matches: u64,
    shuffled_disjoint: u64,
}

impl<'a> SizeLine<'a> {
    pub fn new(pattern: &'a str, size: &SizeTrial) -> Self {
        let &Trial { matches, disjoint, shuffled_matches, shuffled_disjoint, .. } = size.trial();
        let (swings, shuffled_swings, size) =
            (size.swings(), size.shuffled_swings(), size.size().to_string());
        Self {
            pattern,
            size,
            swings,
            matches,
            disjoint,
            shuffled_swings,
            shuffled_matches,
            shuffled_disjoint,
        }
    }
}

impl output::Row for SizeLine<'_> {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let unless_table =
            |cell: Cell<'static>| if format == OutputFormat::Table { Cell::Absent } else { cell };
        vec![
            ("pattern", Cell::text(Some(self.pattern))),
            ("size", Cell::number(&self.size)),
            ("swings", Cell::number(self.swings)),
            ("matches", Cell::number(self.matches)),
            ("disjoint", unless_table(Cell::number(self.disjoint))),
            ("shuffled_swings", Cell::number(self.shuffled_swings)),
            ("shuffled_matches", Cell::number(self.shuffled_matches)),
            ("shuffled_disjoint", unless_table(Cell::number(self.shuffled_disjoint))),
        ]
    }
}
