//! `tune`: what each k would have found in history, beside what chance alone gives.

mod lines;

use std::ops::ControlFlow;
use std::process::ExitCode;

use anyhow::{bail, ensure};

use super::input::{self, Event, FileArgs, InputArgs};
use super::output::{OutputArgs, RowWriter, printable};
use super::search::{SearchArgs, in_flags};
use super::view::SizeArg;
use crate::analysis::{Budget, Findings, SizeTrial, SizeTuner, Tuner};
use crate::{Batch, Error, KeyedMatcherBuilder};
use lines::{Line, SizeLine};

const HELP: &str = "\
For each k this counts the matches, and the disjoint ones that --overlap first would report. It counts
them again with the feed's steps shuffled, which keeps its jumps and ties and destroys its shapes.
A good k finds many in the feed and few in the shuffle. With --swings and no size, it does the
same for a range of sizes at one k.

Examples:
  shapestream tune --shape double-bottom --key symbol ticks.csv
  shapestream tune --shape head-and-shoulders --value close prices.csv --swings
  shapestream tune --shape v --length 24 --every 5m --budget 10/day history.csv
  shapestream tune --pattern-file demand.csv --pattern-times 2024-03-05..2024-03-06 demand.csv";

#[derive(Debug, clap::Args)]
#[command(after_help = HELP)]
#[command(mut_arg("max_distance", |arg| arg.help("The largest k to try [default: every useful one, up to 256]")))]
#[command(mut_arg("overlap", |arg| arg.hide(true)), mut_arg("explain", |arg| arg.hide(true)))]
#[command(mut_arg("swings", |arg| {
    let arg = arg.num_args(0..=1).default_missing_value("auto").value_parser(SizeArg::parse_or_open);
    arg.help("Use the turning points that moves of this size confirm; without a size, try a range of them")
}))]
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

pub(super) fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    let is_open = match &args.search.rules.view.swings[..] {
        [SizeArg::Open(first_file)] => {
            args.files.prepend(first_file.clone());
            true
        }
        sizes if sizes.iter().all(|size| matches!(size, SizeArg::Size(_))) => false,
        _ => bail!("--swings is given both with a size and without; keep one"),
    };
    let builder = args.search.builder(&args.input)?;
    if is_open { tune_size(&args, &builder) } else { tune_k(&args, &builder) }?;
    Ok(ExitCode::SUCCESS)
}

impl Args {
    fn read(
        &self,
        builder: &KeyedMatcherBuilder,
        mut take: impl FnMut(&Batch) -> Result<(), Error>,
    ) -> anyhow::Result<()> {
        let needs_time = builder.needs_time()
            || self.search.stream.needs_time()
            || self.budget.as_ref().is_some_and(Budget::needs_time);
        input::read(&self.files, &self.input.options(needs_time), |event| {
            if let Event::Records { batch, source } = event {
                take(batch).map_err(|error| match error {
                    Error::Refused { .. } => anyhow::Error::new(error).context(source.to_owned()),
                    error => in_flags(error, "tune"),
                })?;
            }
            Ok(ControlFlow::Continue(()))
        })
        .map(drop)
    }
}

fn tune_k(args: &Args, builder: &KeyedMatcherBuilder) -> anyhow::Result<()> {
    let tuner = Tuner::builder(builder).seed(args.seed);
    let mut tuner =
        args.search.rules.max_distance().into_iter().fold(tuner, |tuner, k| tuner.largest_k(k)).build()?;
    args.read(builder, |batch| tuner.push_batch(batch))?;
    args.search.stream.summarise(&tuner.counts());

    let all: Vec<Findings> = tuner.finish();
    if let Some(shortest) = all.iter().min_by_key(|findings| findings.length) {
        let finer = if shortest.is_on_swings { "a smaller size" } else { "finer bars" };
        ensure!(
            all.iter().any(|findings| findings.windows() > 0),
            "{}; give more history, a shorter pattern or {finer}",
            no_window(shortest)
        );
    }
    let mut writer = RowWriter::new(&args.output);
    all.iter().try_for_each(|findings| report(findings, args.budget.as_ref(), all.len() > 1, &mut writer))
}

fn no_window(findings: &Findings) -> String {
    let points = if findings.is_on_swings { "swings" } else { "samples" };
    format!("the input has no window of {} {points}", findings.length)
}

fn report(
    findings: &Findings,
    budget: Option<&Budget>,
    is_one_of_many: bool,
    writer: &mut RowWriter,
) -> anyhow::Result<()> {
    let name = printable(findings.name());
    if findings.windows() == 0 {
        note!("warning: {name}: {}", no_window(findings));
        return Ok(());
    }
    let advice = findings.advise(budget)?;
    for trial in findings.trials() {
        let is_suggested = advice.max_distance() == Some(trial.max_distance());
        writer.write(&Line::new(findings, trial, is_suggested, is_one_of_many))?;
    }
    writer.flush()?;
    if findings.is_cut_short() {
        note!("{name}: k was tried up to {}; -k sets that limit", findings.trials().len() - 1);
    }
    let (ties, samples) = (findings.history.ties, findings.samples());
    if 3 * ties > samples && !findings.is_on_swings {
        note!(
            "warning: {name}: {}% of the steps are ties, and a flat stretch passes for a rise or a fall; drop \
             repeats with --skip-repeats, match on bars with --every, or ignore flat windows with --min-range",
            100 * ties / samples
        );
    }
    note!("{name}: {advice}");
    Ok(())
}

fn tune_size(args: &Args, builder: &KeyedMatcherBuilder) -> anyhow::Result<()> {
    ensure!(args.budget.is_none(), "--budget chooses k for one size; give --swings a size, or leave it out");
    let rules = builder.current_rules();
    let tuners = rules.iter().map(|rule| SizeTuner::new(builder, rule, args.seed));
    let mut tuners: Vec<SizeTuner> = tuners.collect::<Result<_, _>>()?;
    args.read(builder, |batch| tuners.iter_mut().try_for_each(|tuner| tuner.push_batch(batch)))?;
    let mut writer = RowWriter::new(&args.output);
    for (rule, tuner) in rules.iter().zip(tuners) {
        let sizes: Vec<SizeTrial> = tuner.finish().map_err(|error| in_flags(error, "tune"))?;
        ensure!(!sizes.is_empty(), "the input has no swing of any size that was tried; give more history");
        sizes.iter().try_for_each(|size| writer.write(&SizeLine::new(rule.name(), size)))?;
        writer.flush()?;
        let name = printable(rule.name());
        let beating = sizes.iter().filter(|size| size.trial().beats_the_shuffle());
        match beating.map(|size| size.size().to_string()).collect::<Vec<String>>().join(", ") {
            sizes if sizes.is_empty() => {
                note!(
                    "{name}: no size finds clearly more than the shuffle; choose one by the moves that matter to you"
                )
            }
            sizes => note!("{name}: the feed has clearly more matches than its shuffle at {sizes}"),
        }
    }
    Ok(())
}
