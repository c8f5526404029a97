//! `tune`: what each k or least fit would have found in history, beside what chance alone gives.

mod events;
mod lines;

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail, ensure};

use super::input::{self, Event, FileArgs, InputArgs};
use super::output::{OutputArgs, RowWriter, printable};
use super::search::{SearchArgs, in_flags};
use super::view::SizeArg;
use crate::analysis::{Budget, Findings, SizeTrial, SizeTuner, Trial, Tuner};
use crate::stream::rule::spec::RuleSpec;
use crate::{Batch, Error, KeyedMatcherBuilder, Overlap};
use events::EventArgs;
use lines::{Columns, Line, SizeLine};

const HELP: &str = "\
For each k this counts the matches, and the disjoint ones that --overlap first would report. It counts
them again with the feed's steps shuffled, which keeps its jumps and ties and destroys its shapes.
Many in the feed and few in the shuffle shows structure; only --events shows whether they are the
events that you want. With --like it tries each --min-fit in place of each k. With --swings and no
size, it tries a range of sizes at one k.

Examples:
  shapestream tune --shape double-bottom --key symbol ticks.csv
  shapestream tune --shape head-and-shoulders --value close prices.csv --swings
  shapestream tune --shape v --length 24 --every 5m --budget 10/day history.csv
  shapestream tune --like beat.csv --events beats.csv --write-rules beat.toml ecg.csv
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
    /// Suggest the loosest setting with at most so many disjoint matches: 10/day, 1/90m, or 5/100000 samples
    #[arg(long, value_name = "ALERTS/STRETCH")]
    budget: Option<Budget>,

    #[command(flatten)]
    events: EventArgs,

    /// Write the rules with the suggested settings, examples included, to this new file
    #[arg(long, value_name = "FILE")]
    write_rules: Option<PathBuf>,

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
    args.search.rules.like.searched = Some(args.files.clone());
    let (specs, rules) = args.search.rules.specs_and_rules(&args.input, &args.search.stream)?;
    let builder = args.search.builder_with(rules, &args.input);
    if let Some(path) = &args.write_rules {
        // Now, and not after a long search.
        ensure!(!path.exists(), "{} exists; give --write-rules another name, or remove it", path.display());
    }
    if is_open { tune_size(&args, &builder) } else { tune_setting(&args, &builder, specs) }?;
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

fn tune_setting(args: &Args, builder: &KeyedMatcherBuilder, specs: Vec<RuleSpec>) -> anyhow::Result<()> {
    let events = args.events.read(args.input.options(false).key.as_deref())?;
    let tuner = events
        .into_iter()
        .fold(Tuner::builder(builder).seed(args.seed), |tuner, (key, span)| tuner.event(&key, span));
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
    let min_fit = specs.iter().any(|spec| spec.like.is_some());
    let columns = Columns { pattern: all.len() > 1, min_fit, events: args.events.is_given() };
    let advised = all.iter().map(|findings| report(findings, args.budget.as_ref(), columns, &mut writer));
    let advised = advised.collect::<anyhow::Result<Vec<Option<Trial>>>>()?;
    args.write_rules.as_deref().map_or(Ok(()), |path| write_rules(path, specs, &advised))
}

fn write_rules(path: &Path, specs: Vec<RuleSpec>, advised: &[Option<Trial>]) -> anyhow::Result<()> {
    let mut tables: Vec<String> = Vec::new();
    for (mut spec, trial) in specs.into_iter().zip(advised) {
        let trial =
            trial.with_context(|| format!("no setting suits {:?}, so no rules were written", spec.name))?;
        let counted_as = if trial.min_fit().is_some() { Overlap::Best } else { Overlap::First };
        if spec.overlap.is_some_and(|overlap| overlap != counted_as) {
            note!(
                "{:?} is written with the overlap {}, under which it was counted",
                spec.name,
                format!("{counted_as:?}").to_lowercase()
            );
        }
        match trial.min_fit() {
            Some(fit) => (spec.min_fit, spec.overlap) = (Some(fit), None),
            None => (spec.max_distance, spec.overlap) = (Some(trial.max_distance()), Some(Overlap::First)),
        }
        tables.push(spec.to_string());
    }
    let written = File::create_new(path).and_then(|mut file| file.write_all(tables.join("\n").as_bytes()));
    written.with_context(|| format!("cannot write the rules to {}", path.display()))?;
    note!("wrote {}; run it with --rules and the same input flags", path.display());
    Ok(())
}

fn no_window(findings: &Findings) -> String {
    let points = if findings.is_on_swings { "swings" } else { "samples" };
    format!("the input has no window of {} {points}", findings.length)
}

fn report(
    findings: &Findings,
    budget: Option<&Budget>,
    columns: Columns,
    writer: &mut RowWriter,
) -> anyhow::Result<Option<Trial>> {
    let name = printable(findings.name());
    if findings.windows() == 0 {
        note!("warning: {name}: {}", no_window(findings));
        return Ok(None);
    }
    let advice = findings.advise(budget)?;
    for trial in findings.trials() {
        let is_suggested = advice.trial() == Some(trial);
        if is_suggested
            || trial.min_fit.is_none_or(|fit| fit.is_multiple_of(50) || [980, 990, 999].contains(&fit))
        {
            writer.write(&Line::new(findings, trial, is_suggested, columns))?;
        }
    }
    writer.flush()?;
    if findings.is_cut_short() {
        note!("{name}: k was tried up to {}; -k sets that limit", findings.trials().len() - 1);
    }
    let (ties, samples) = (findings.history.ties, findings.samples());
    if 3 * ties > samples && !findings.is_on_swings && findings.trials()[0].min_fit.is_none() {
        note!(
            "warning: {name}: {}% of the steps are ties, and a flat stretch passes for a rise or a fall; drop \
             repeats with --skip-repeats, match on bars with --every, or ignore flat windows with --min-range",
            100 * ties / samples
        );
    }
    note!("{name}: {advice}");
    Ok(advice.trial().copied())
}

fn tune_size(args: &Args, builder: &KeyedMatcherBuilder) -> anyhow::Result<()> {
    ensure!(
        args.budget.is_none() && !args.events.is_given() && args.write_rules.is_none(),
        "--budget, --events and --write-rules choose k for one size; give --swings a size, or leave them out"
    );
    let rules = builder.current_rules();
    ensure!(
        rules.iter().all(|rule| rule.like.is_none()),
        "a rule with examples has no swings; leave out --swings"
    );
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
