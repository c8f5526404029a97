//! `cluster status`.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::cluster::config::Config;
use crate::cluster::connection::Connection;
use crate::cluster::status::{PartitionStatus, Status};
use crate::stream::duration::parse_duration;

const POLL: Duration = Duration::from_millis(100);

const EXAMPLES: &str = "\
Examples:
  shapestream cluster status
  shapestream cluster status --wait --json

Lag, rejected and lost count messages. Records, matches and duplicates count rows.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Status")]
pub(super) struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// First wait until everything published so far is matched
    #[arg(long)]
    wait: bool,

    /// Fail if that takes longer than this
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, requires = "wait")]
    timeout: Option<Duration>,
}

pub(super) async fn run(args: Args, connection: &Connection) -> anyhow::Result<ExitCode> {
    let config = Config::latest(connection).await?;
    let started = Instant::now();
    let first = Status::fetch(connection, &config, None).await?;
    let mut status = first.clone();
    let is_waiting = |status: &Status| args.wait && !status.has_caught_up_with(&first);
    if status.workers.is_empty() {
        note!("no worker is running; start `shapestream cluster worker`");
    }
    while is_waiting(&status) && args.timeout.is_none_or(|timeout| started.elapsed() < timeout) {
        sleep(POLL).await;
        status = Status::fetch(connection, &config, Some(&status)).await?;
    }
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&status)?)?;
    } else {
        write_table(&mut out, &status)?;
    }
    anyhow::ensure!(!is_waiting(&status), "the workers have not caught up; add some, or raise --timeout");
    Ok(ExitCode::SUCCESS)
}

fn write_table(out: &mut impl Write, status: &Status) -> io::Result<()> {
    let list = |names: &[String]| match names {
        [] => "none".to_owned(),
        _ => names.join(", ").replace(char::is_control, " "),
    };
    writeln!(out, "rules: {}\nworkers: {}\n", list(&status.rules), list(&status.workers))?;
    let headings = ["partition", "owner", "lag", "records", "matches", "duplicates", "rejected", "lost"];
    let mut rows = vec![headings.map(str::to_owned)];
    rows.extend(status.partitions.iter().map(cells));
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths: Vec<_> = (0..headings.len()).map(width).collect();
    for row in &rows {
        let padded: Vec<_> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
        writeln!(out, "{}", padded.join("  "))?;
    }
    for PartitionStatus { partition, rolled_back, totals, .. } in &status.partitions {
        if *rolled_back {
            writeln!(out, "partition {partition}: its stream was rolled back")?;
        }
        if totals.refused_records > 0 {
            writeln!(out, "partition {partition}: {} rows were refused", totals.refused_records)?;
        }
        if totals.lost_records > 0 {
            writeln!(
                out,
                "partition {partition}: {} rows were missing from their publishers' offsets",
                totals.lost_records
            )?;
        }
    }
    Ok(())
}

fn cells(PartitionStatus { partition, owner, lag, totals, .. }: &PartitionStatus) -> [String; 8] {
    [
        partition.to_string(),
        owner.clone().unwrap_or_else(|| "-".to_owned()),
        lag.to_string(),
        totals.records.to_string(),
        totals.matches.to_string(),
        totals.duplicates.to_string(),
        totals.rejected.to_string(),
        totals.lost.to_string(),
    ]
}
