//! `cluster publish`.

use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context as _, anyhow, ensure};
use tokio::runtime::Handle;

use super::publisher_id::default_id;
use crate::cli::input::{self, Event, FileArgs, InputArgs};
use crate::cluster::config::Config;
use crate::cluster::connection::Connection;
use crate::cluster::names::Name;
use crate::cluster::publisher::Publisher;
use crate::stream::duration::parse_duration;
use crate::stream::view::spec::Sign;
use crate::{Late, Missing, Overlap, Rule, ValueType};

const EXAMPLES: &str = "\
Examples:
  shapestream cluster publish --key symbol --value price --finish ticks.csv
  tail -n +1 -f ticks.jsonl | shapestream cluster publish --key symbol --id ticks-monday

Samples are matched as the --type that `cluster init` was given.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Publishing")]
pub(super) struct Args {
    /// Names this feed: of a feed sent again from its start, only the new rows count
    /// [default: made from the input flags and the files' paths, sizes and times; random for a pipe]
    #[arg(long, value_name = "NAME")]
    id: Option<Name>,

    /// End every key's feed afterwards, as the end of input does in `match`
    #[arg(long)]
    finish: bool,

    /// Give up when NATS has not taken a message for this long
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "2m")]
    timeout: Duration,

    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: &Args, connection: &Connection, runtime: &Handle) -> anyhow::Result<ExitCode> {
    let config = runtime.block_on(Config::latest(connection))?;
    let matcher = config.builder()?;
    let (stored, given) = (matcher.settings.value_type, args.input.value_type());
    ensure!(
        given == stored || given == ValueType::default(),
        "this deployment holds {stored} samples; for {given}, set up another --namespace with --type {given}"
    );
    let options = args.input.options(matcher.needs_time()).value_type(stored);
    // A worker would set a forbidden row aside and go on. Here it stops the feed, as in `match`.
    let forbids = matcher.settings.missing == Missing::Error || matcher.settings.late == Late::Error;
    let by_percentage = matcher.current_rules().iter().filter(|rule| rule.sign() != Sign::Any);
    let by_percentage: Vec<Rule> = by_percentage.cloned().collect();
    let needs_checker = forbids || !by_percentage.is_empty();
    let mut checker = needs_checker.then(|| matcher.clone().rules(by_percentage).build()).transpose()?;
    let id = match &args.id {
        Some(id) => id.clone(),
        None => {
            default_id(args.files.paths(), &args.input.options(false)).parse().map_err(anyhow::Error::msg)?
        }
    };
    let advice =
        || format!("not all was published; sending the same input with --id {id} adds only the rest");

    let mut publisher = Publisher::new(runtime.clone(), connection, config.partitions, &id, args.timeout);
    let mut records = 0;
    let mut sent = Ok(());
    let read = input::read(&args.files, &options, |event| {
        match event {
            Event::Records { batch, source } => {
                let refused = checker.as_ref().and_then(|checker| checker.first_refused(batch));
                let rows = refused.as_ref().map_or(batch.len(), |(row, _)| *row);
                sent = publisher.push(batch.iter().take(rows));
                records += rows;
                if let Some((_, error)) = refused {
                    return Err(anyhow!("{source}: {error}"));
                }
                if let Some(checker) = &mut checker {
                    let _ = checker.push_rows(batch, 0..rows);
                }
            }
            Event::Idle => sent = publisher.flush(),
        }
        Ok(if sent.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    // What came before a bad record is still published, as `match` would have searched it.
    sent.and_then(|()| publisher.close(args.finish && read.is_ok())).with_context(advice)?;
    if records > 0 && read.is_err() {
        note!("{}", advice());
    }
    read?;

    note!(
        "published {records} records as {id}; the same rows count once, however often they are sent as that"
    );
    let holds_back = |rule: &Rule| rule.overlap() == Overlap::Best || !rule.preparation.is_plain();
    if !args.finish && matcher.current_rules().iter().any(holds_back) {
        note!("open bars and held matches wait for more samples; if the feed has ended, add --finish");
    }
    Ok(ExitCode::SUCCESS)
}
