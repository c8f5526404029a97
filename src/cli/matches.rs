//! `match`: the main job.

use std::io::{self, Write};
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, ensure};

use super::input::{self, Event, FileArgs, InputArgs};
use super::output::{MatchWriter, OutputArgs, OutputFormat};
use super::report::ReportFile;
use super::search::{SearchArgs, in_flags};
use crate::analysis::Nearest;
use crate::{Batch, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Rule};

const EXAMPLES: &str = "\
Examples:
  shapestream match -p 5,3,1,2,4 -k 1 prices.csv
  shapestream match --shape double-bottom -k 1 --overlap best --key symbol ticks.csv
  shapestream match --shape head-and-shoulders --swings 2% --value close prices.csv
  shapestream match --like day.csv --top 5 --report days.html year.csv
  shapestream match --like-rows 1200..1416 --min-fit 0.8 ecg.csv
  tail -f plant.jsonl | shapestream match --rules rules.toml --key sensor --value reading.celsius

Exit status: 0 with a match, 1 with none, 2 on an error.";

/// The most matches, or samples in explained ones, that may wait to be printed.
const MOST_WAITING: usize = 1 << 19;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    search: SearchArgs,

    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    output: OutputArgs,

    /// Print only the number of matches
    #[arg(short, long, help_heading = "Output")]
    count: bool,

    /// Stop after this many matches
    #[arg(short, long, value_name = "N", help_heading = "Output")]
    max_count: Option<NonZeroU64>,

    /// Print each rule's N nearest disjoint windows, nearest first, when the input ends
    #[arg(long, value_name = "N", help_heading = "Output", conflicts_with = "overlap")]
    top: Option<NonZeroUsize>,

    /// Also draw the feed and its matches in one HTML page
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,

    /// Say at the end how many windows were filtered, verified and trimmed, and how many the paper's algorithm took
    #[arg(long, help_heading = "Output")]
    stats: bool,
}

enum Finder {
    Every(Box<KeyedMatcher>),
    Nearest(Box<Nearest>),
}

impl Finder {
    fn matcher(&self) -> &KeyedMatcher {
        match self {
            Self::Every(matcher) => matcher,
            Self::Nearest(top) => top.matcher(),
        }
    }
}

/// Where matches go.
struct Sink {
    writer: Option<MatchWriter>,
    prints_explanations: bool,
    report: Option<ReportFile>,
    count: u64,
    max_count: u64,
}

impl Sink {
    fn take(&mut self, found: &[KeyedMatch]) -> io::Result<()> {
        let found = &found[..(found.len() as u64).min(self.max_count - self.count) as usize];
        self.count += found.len() as u64;
        if let Some(report) = &mut self.report {
            report.page.push_matches(found);
        }
        let Some(writer) = &mut self.writer else { return Ok(()) };
        found.iter().try_for_each(|found| match found.values() {
            Some(_) if !self.prints_explanations => writer.write(&found.without_explanation()),
            _ => writer.write(found),
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.as_mut().map_or(Ok(()), MatchWriter::flush)
    }
}

struct Search<'a> {
    args: &'a Args,
    finder: Finder,
    sink: Sink,
    rows_a_call: usize,
}

pub(super) fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    let rules = &mut args.search.rules;
    ensure!(
        args.top.is_none() || rules.max_distance().is_none() || rules.like.is_given(),
        "--top cannot be used with --max-distance, as it finds the nearest at any distance; remove one"
    );
    rules.like.searched = Some(args.files.clone());
    let builder = args.search.builder(&args.input)?;
    let options = args.input.options(builder.needs_time() || args.search.stream.needs_time());
    let mut search = Search::new(&args, builder)?;
    let read = input::read(&args.files, &options, |event| match event {
        Event::Records { batch, source } => search.take(batch, source),
        Event::Idle => Ok(search.sink.flush().map(ControlFlow::Continue)?),
    });
    // What came before an error is still reported.
    let finished = search.finish(read.is_ok());
    read?;
    Ok(if finished? > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl<'a> Search<'a> {
    fn new(args: &'a Args, builder: KeyedMatcherBuilder) -> anyhow::Result<Self> {
        // A table draws each match.
        let wants_explanations = builder.settings.explain || args.output.format() == OutputFormat::Table;
        let prints_explanations = wants_explanations && !args.count;
        let explains = prints_explanations || args.report.is_some();
        let builder = builder.explain(explains);
        let weight = |rule: &Rule| rule.views().len() * if explains { 1 + rule.points() / 4 } else { 1 };
        let rows_a_call =
            (MOST_WAITING / builder.current_rules().iter().map(weight).sum::<usize>().max(1)).max(1);
        let sink = Sink {
            writer: (!args.count).then(|| MatchWriter::new(&args.output, builder.current_rules())),
            prints_explanations,
            report: args.report.as_ref().map(|path| ReportFile::new(path, &builder)).transpose()?,
            count: 0,
            max_count: args.max_count.map_or(u64::MAX, NonZeroU64::get),
        };
        let finder = match args.top {
            Some(count) => Finder::Nearest(Box::new(Nearest::new(&builder, count.get())?)),
            None => Finder::Every(Box::new(builder.build()?)),
        };
        Ok(Self { args, finder, sink, rows_a_call })
    }

    fn take(&mut self, batch: &Batch, source: &str) -> anyhow::Result<ControlFlow<()>> {
        let (before, refused) = (self.finder.matcher().counts(), self.finder.matcher().first_refused(batch));
        let end = refused.as_ref().map_or(batch.len(), |(row, _)| *row);
        for first in (0..end).step_by(self.rows_a_call) {
            self.take_rows(batch, first..end.min(first + self.rows_a_call))?;
            if self.sink.count == self.sink.max_count {
                return Ok(ControlFlow::Break(()));
            }
        }
        self.args.search.stream.warn_of_news(&before, &self.finder.matcher().counts());
        refused
            .map_or(Ok(ControlFlow::Continue(())), |(_, error)| Err(error).with_context(|| source.to_owned()))
    }

    fn take_rows(&mut self, batch: &Batch, rows: Range<usize>) -> anyhow::Result<()> {
        if let Some(report) = &mut self.sink.report {
            report.page.push_rows(batch, rows.clone());
        }
        match &mut self.finder {
            Finder::Every(matcher) => Ok(self.sink.take(matcher.push_rows(batch, rows))?),
            Finder::Nearest(top) => top.push_rows(batch, rows).map_err(|error| in_flags(error, "--top")),
        }
    }

    /// Returns the number of matches. Totals are printed only for an input that was read whole.
    fn finish(self, is_whole: bool) -> anyhow::Result<u64> {
        let Self { args, mut finder, mut sink, .. } = self;
        match &mut finder {
            Finder::Every(matcher) => sink.take(matcher.finish())?,
            Finder::Nearest(top) if is_whole => sink.take(&top.finish())?,
            Finder::Nearest(_) => {}
        }
        sink.flush()?;
        if is_whole {
            summarise(args, finder.matcher());
            sink.report.map(ReportFile::write).transpose()?;
            if args.count {
                writeln!(io::stdout(), "{}", sink.count)?;
            }
        }
        Ok(sink.count)
    }
}

fn summarise(args: &Args, matcher: &KeyedMatcher) {
    let (counts, stats) = (matcher.counts(), matcher.stats());
    args.search.stream.summarise(&counts);
    if counts.samples() > 0 && stats.windows() == 0 {
        if matcher.rules().iter().all(|rule| !rule.swings().is_empty()) {
            note!(
                "no window was filled: no key has enough swings of this size; `tune --swings` tries others"
            );
        } else {
            note!("no window was filled: the pattern is longer than any key's run of samples or bars");
        }
    }
    if args.stats {
        let vectors = stats.instruction_set().map_or(String::new(), |set| format!(" with {set}"));
        note!(
            "{} windows: {} filtered{vectors}, {} verified ({} in lanes), {} trimmed; the paper's algorithm took {}",
            stats.windows(),
            stats.filtered(),
            stats.verified(),
            stats.verified_in_lanes(),
            stats.trimmed(),
            stats.handed_over()
        );
        if let Some(set) = stats.fit_instruction_set() {
            note!("{} came through the tree, and were fitted with {set}", stats.fitted());
        }
    }
}
