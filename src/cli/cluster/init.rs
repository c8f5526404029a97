//! `cluster init`.

use std::process::ExitCode;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::value_parser;

use crate::cli::input::InputArgs;
use crate::cli::search::SearchArgs;
use crate::cluster::capture;
use crate::cluster::connection::Connection;
use crate::cluster::setup::{Change, Setup};
use crate::stream::duration::parse_duration;

const MAX_PARTITIONS: i64 = 1024;

/// The server counts in nanoseconds, in 63 bits.
const MAX_SECONDS: u64 = 100 * 365 * 24 * 60 * 60;

const EXAMPLES: &str = "\
Examples:
  shapestream cluster init --partitions 16 --replicas 3 --rules rules.toml
  shapestream cluster init -p 5,3,1,2,4 -k 1    # later: new rules for what is published from now on

A second run replaces the rules and the flags that `match` has. Stream flags left out keep their values.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Streams")]
pub(super) struct Args {
    /// How many partitions the keys are spread over: the most workers that can share them, for good
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_PARTITIONS))]
    partitions: Option<u32>,

    /// How many nodes keep each stream [default: 3 on a NATS cluster, else 1]
    #[arg(long, value_name = "R", value_parser = RangedU64ValueParser::<usize>::new().range(1..=5))]
    replicas: Option<usize>,

    /// Remove samples after this long, read or not [default: 7d]
    #[arg(long, value_name = "DURATION", value_parser = at_least::<1>)]
    keep_samples: Option<Duration>,

    /// Remove a partition's oldest samples, read or not, beyond this size [default: no limit]
    #[arg(long, value_name = "BYTES", value_parser = value_parser!(i64).range(1 << 20..))]
    max_partition_bytes: Option<i64>,

    /// Remove matches and rejected messages after this long [default: 30d]
    #[arg(long, value_name = "DURATION", value_parser = at_least::<1>)]
    keep_matches: Option<Duration>,

    /// Take over from a worker that has been silent this long [default: 6s]
    #[arg(long, value_name = "DURATION", value_parser = at_least::<2>)]
    lease: Option<Duration>,

    #[command(flatten)]
    search: SearchArgs,

    #[command(flatten)]
    input: InputArgs,
}

fn at_least<const SECONDS: u64>(text: &str) -> Result<Duration, String> {
    let duration = parse_duration(text)?;
    let is_allowed = (SECONDS..=MAX_SECONDS).contains(&duration.as_secs());
    if is_allowed { Ok(duration) } else { Err(format!("give from {SECONDS}s to 100 years")) }
}

pub(super) async fn run(args: Args, connection: &Connection) -> anyhow::Result<ExitCode> {
    let Args { partitions, replicas, keep_samples, max_partition_bytes, keep_matches, lease, .. } = args;
    let matcher = args.search.builder(&args.input)?;
    // Rules that no worker could build must not be stored.
    matcher.clone().build()?;
    let setup =
        Setup { partitions, replicas, keep_samples, max_partition_bytes, keep_matches, lease, matcher };
    let outcome = setup.apply(connection).await?;
    let names = &connection.names;
    let change = match outcome.change {
        Change::Created => "created",
        Change::Updated => "the new rules apply to what is published from now on",
        Change::Unchanged => "the rules are unchanged",
    };
    note!(
        "{}: {change} (partitions: {}, replicas: {})",
        names.namespace,
        outcome.partitions,
        outcome.replicas
    );
    if outcome.change == Change::Created {
        note!(
            "for clients that do not compute partitions, add to the servers' configuration:\n  mappings {{ {} }}",
            names.mapping(outcome.partitions)
        );
    }
    capture::warn_of_streams(connection).await;
    Ok(ExitCode::SUCCESS)
}
