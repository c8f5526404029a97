//! `tune`: what each k would have found in history, beside what chance alone gives.

mod advice;
mod shuffle;
mod study;

use std::ops::ControlFlow;
use std::process::ExitCode;

use anyhow::{Context, ensure};
use serde::Serialize;

use super::input::{self, Event, FileArgs, InputArgs};
use super::output::{self, Cell, OutputArgs, OutputFormat, RowWriter, printable};
use super::search::SearchArgs;
use crate::Rule;
use advice::Budget;
use study::{Findings, Row, Study};

const HELP: &str = "\
For each k this counts the matches, and the disjoint ones that --overlap first would report. It counts
them again with the feed's steps shuffled, which keeps its jumps and ties and destroys its shapes.
A good k finds many in the feed and few in the shuffle.

Examples:
  shapestream tune --shape double-bottom --key symbol ticks.csv
  shapestream tune --shape v --length 24 --every 5m --budget 10/day history.csv
  shapestream tune --pattern-file demand.csv --pattern-times 2024-03-05..2024-03-06 demand.csv";

/// The rows searched at a time, which bounds the matches held.
const STRIDE: usize = 8192;

#[derive(Debug, clap::Args)]
#[command(after_help = HELP)]
#[command(mut_arg("max_distance", |arg| arg.help("The largest k to try [default: every useful one, up to 256]")))]
#[command(mut_arg("overlap", |arg| arg.hide(true)), mut_arg("explain", |arg| arg.hide(true)))]
pub(super) struct Args {
    /// Suggest the largest k with at most so many disjoint matches: 10/day, 1/90m, or 5/100000 samples
    #[arg(long, value_name = "ALERTS/STRETCH")]
    budget: Option<Budget>,

    /// The seed of the shuffle
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    search: SearchArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let builder = args.search.builder(&args.input)?;
    let study = |rule: &Rule| {
        let largest_k = args.search.rules.has_max_distance().then(|| rule.max_distance());
        Study::new(rule, &builder, largest_k, args.seed)
    };
    let mut studies: Vec<Study> = builder.current_rules().iter().map(study).collect::<Result<_, _>>()?;
    let needs_time = builder.needs_time()
        || args.search.stream.needs_time()
        || args.budget.as_ref().is_some_and(Budget::needs_time);
    let options = args.input.options(needs_time);
    input::read(&args.files, &options, |event| {
        if let Event::Records { batch, source } = event {
            for study in &mut studies {
                if let Some((_, error)) = study.matcher().first_refused(batch) {
                    return Err(error).context(source.to_owned());
                }
                for from in (0..batch.len()).step_by(STRIDE) {
                    study.push_rows(batch, from..batch.len().min(from + STRIDE))?;
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    if let Some(study) = studies.first() {
        args.search.stream.summarise(&study.matcher().counts());
    }

    let all: Vec<Findings> = studies.into_iter().map(Study::finish).collect::<Result<_, _>>()?;
    let shortest = all.iter().map(|findings| findings.length).min().unwrap_or(0);
    ensure!(
        all.iter().any(|findings| findings.windows > 0),
        "the input has no window of {shortest} samples; give more history, a shorter pattern or finer bars"
    );
    let mut writer = RowWriter::new(&args.output);
    for findings in &all {
        report(findings, args.budget.as_ref(), all.len() > 1, &mut writer)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn report(
    findings: &Findings,
    budget: Option<&Budget>,
    is_one_of_many: bool,
    writer: &mut RowWriter,
) -> anyhow::Result<()> {
    let name = printable(&findings.name);
    if findings.windows == 0 {
        note!("warning: {name}: the input has no window of {} samples", findings.length);
        return Ok(());
    }
    let advice = advice::advise(findings, budget)?;
    for row in &findings.rows {
        writer.write(&Line::new(findings, row, advice.k == Some(row.k), is_one_of_many))?;
    }
    writer.flush()?;
    if findings.is_cut_short {
        note!("{name}: k was tried up to {}; -k sets that limit", findings.rows.len() - 1);
    }
    if let Some(warning) = advice::warn_of_ties(findings) {
        note!("warning: {name}: {warning}");
    }
    note!("{name}: {}", advice.reason);
    Ok(())
}

/// One k of one rule. The rates count disjoint matches, over all keys.
#[derive(Serialize)]
struct Line<'a> {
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
    fn new(findings: &'a Findings, row: &Row, suggested: bool, is_one_of_many: bool) -> Self {
        let &Row { k, matches, disjoint, shuffled_matches, shuffled_disjoint } = row;
        let rate = |count: u64| count as f64 * 1000.0 / findings.samples as f64;
        let per_day = |count: u64| findings.seconds.map(|seconds| count as f64 * 86_400.0 / seconds);
        Self {
            pattern: &findings.name,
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
