//! The rows that `tune` prints.

use serde::Serialize;

use crate::analysis::{Findings, SizeTrial, Trial};
use crate::cli::output::{self, Cell, OutputFormat};

/// One k of one rule. The rates count disjoint matches, over all keys.
#[derive(Serialize)]
pub(super) struct Line<'a> {
    pattern: &'a str,
    k: usize,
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
    suggested: bool,
    #[serde(skip)]
    is_one_of_many: bool,
}

impl<'a> Line<'a> {
    pub fn new(findings: &'a Findings, trial: &Trial, suggested: bool, is_one_of_many: bool) -> Self {
        let &Trial { k, matches, disjoint, shuffled_matches, shuffled_disjoint } = trial;
        let rate = |count: u64| count as f64 * 1000.0 / findings.samples() as f64;
        let per_day = |count: u64| findings.seconds().map(|seconds| count as f64 * 86_400.0 / seconds);
        Self {
            pattern: findings.name(),
            k,
            matches,
            disjoint,
            shuffled_matches,
            shuffled_disjoint,
            rate: rate(disjoint),
            shuffled_rate: rate(shuffled_disjoint),
            per_day: per_day(disjoint),
            shuffled_per_day: per_day(shuffled_disjoint),
            suggested,
            is_one_of_many,
        }
    }
}

impl output::Row for Line<'_> {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let counts = [
            ("k", Cell::number(self.k)),
            ("matches", Cell::number(self.matches)),
            ("disjoint", Cell::number(self.disjoint)),
        ];
        if format != OutputFormat::Table {
            let rest = [
                ("shuffled_matches", Cell::number(self.shuffled_matches)),
                ("shuffled_disjoint", Cell::number(self.shuffled_disjoint)),
                ("rate", Cell::number(self.rate)),
                ("shuffled_rate", Cell::number(self.shuffled_rate)),
                ("per_day", self.per_day.map_or(Cell::Absent, Cell::number)),
                ("shuffled_per_day", self.shuffled_per_day.map_or(Cell::Absent, Cell::number)),
                ("suggested", Cell::number(self.suggested)),
            ];
            return [("pattern", Cell::text(Some(self.pattern)))]
                .into_iter()
                .chain(counts)
                .chain(rest)
                .collect();
        }
        // A table shows one kind of rate, so that it fits in 80 columns.
        let rates = match self.per_day.zip(self.shuffled_per_day) {
            Some((real, chance)) => [("per day", real), ("shuffled per day", chance)],
            None => [("per 1000", self.rate), ("shuffled per 1000", self.shuffled_rate)],
        };
        let mut cells = vec![("pattern", Cell::text(self.is_one_of_many.then_some(self.pattern)))];
        cells.extend(counts);
        cells.push(("shuffled", Cell::number(self.shuffled_disjoint)));
        cells.extend(rates.map(|(name, rate)| (name, Cell::number(three_digits(rate)))));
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
