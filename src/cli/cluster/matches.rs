//! `cluster matches`.

use std::io::{self, Write as _};
use std::process::ExitCode;

use crate::cli::output::{MatchWriter, OutputArgs};
use crate::cluster::config::Config;
use crate::cluster::connection::Connection;
use crate::cluster::matches::{Selection, StoredMatches};

const EXAMPLES: &str = "\
Examples:
  shapestream cluster status --wait && shapestream cluster matches --output csv
  shapestream cluster matches --follow --new --key BTC/USD

Exits with 0 if there was a match, and 1 if there was none.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Selection")]
pub(super) struct Args {
    /// Go on printing matches as they are committed
    #[arg(short, long)]
    follow: bool,

    /// With --follow, leave out the matches that are stored already
    #[arg(long, requires = "follow")]
    new: bool,

    /// Only the matches of the rule with this name
    #[arg(long, value_name = "NAME")]
    rule: Option<String>,

    /// Only the matches of this key
    #[arg(long, value_name = "KEY")]
    key: Option<String>,

    /// Print only the number of matches
    #[arg(short, long, conflicts_with = "follow")]
    count: bool,

    #[command(flatten)]
    output: OutputArgs,
}

pub(super) async fn run(args: Args, connection: Connection) -> anyhow::Result<ExitCode> {
    let matcher = Config::latest(&connection).await?.builder()?;
    let (rule, key) = (args.rule.as_deref(), args.key.as_deref());
    let selection = Selection { rule, key, follow: args.follow, only_new: args.new };
    let mut stored = StoredMatches::open(connection, selection).await?;
    let mut writer = (!args.count).then(|| MatchWriter::new(&args.output, matcher.current_rules()));
    let mut count = 0;
    while let Some(matches) = stored.next().await? {
        count += matches.len();
        if let Some(writer) = &mut writer {
            matches.iter().try_for_each(|found| writer.write(found))?;
            writer.flush()?;
        }
    }
    if args.count {
        writeln!(io::stdout(), "{count}")?;
    }
    Ok(if count > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
