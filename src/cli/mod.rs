//! The command line: flags become validated settings, one file a command.

/// Writes a line for the user to standard error.
macro_rules! note {
    ($($text:tt)*) => {
        $crate::cli::logging::note(format_args!($($text)*))
    };
}

#[cfg(feature = "cluster")]
mod cluster;
mod completions;
mod example;
#[cfg(feature = "serve")]
mod explore;
mod input;
mod inspect;
pub(crate) mod logging;
mod matches;
mod output;
mod report;
mod rules;
mod samples;
mod search;
#[cfg(feature = "serve")]
mod serve;
mod shapes;
mod simulate;
mod stream;
mod tune;
mod view;

use std::io;
use std::process::ExitCode;

use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  shapestream match -p 5,3,1,2,4 -k 1 prices.csv
  tail -f ticks.jsonl | shapestream match --shape double-bottom -k 2 --key symbol --value price
  shapestream tune --shape v --length 24 history.csv

Each command's --help has more.";

/// Find the windows of a feed that have the shape of a pattern, allowing k outliers
#[derive(Debug, Parser)]
#[command(name = "shapestream", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    logging: logging::LogArgs,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Print the windows that have a pattern's shape
    Match(Box<matches::Args>),
    /// Print the samples as they were understood
    Samples(Box<samples::Args>),
    /// Show a pattern: its tree, its periodicity and the search plan
    Inspect(Box<inspect::Args>),
    /// Choose k, a least fit or a swing size from history
    Tune(Box<tune::Args>),
    /// Write a seeded synthetic feed with planted shapes
    Simulate(Box<simulate::Args>),
    /// List the built-in shapes
    Shapes(Box<shapes::Args>),
    /// Write shell completions
    Completions(Box<completions::Args>),
    /// Open a file in the live page, to point at a shape and find more like it
    #[cfg(feature = "serve")]
    Explore(Box<explore::Args>),
    /// Run the daemon: samples in, subscriptions out
    #[cfg(feature = "serve")]
    Serve(Box<serve::Args>),
    /// Match across machines on NATS JetStream
    #[cfg(feature = "cluster")]
    Cluster(Box<cluster::Args>),
}

impl Cli {
    fn run(self) -> anyhow::Result<ExitCode> {
        self.logging.start(match self.command {
            #[cfg(feature = "serve")]
            Command::Serve(_) => "warn,shapestream=info",
            #[cfg(feature = "cluster")]
            Command::Cluster(_) => "warn,shapestream=info",
            #[cfg(feature = "serve")]
            Command::Explore(_) => "warn",
            // These commands speak through notes, but for what only the matcher can name.
            _ => "off,shapestream::input=warn",
        })?;
        match self.command {
            Command::Match(args) => matches::run(*args),
            Command::Samples(args) => samples::run(*args),
            Command::Inspect(args) => inspect::run(*args),
            Command::Tune(args) => tune::run(*args),
            Command::Simulate(args) => simulate::run(*args),
            Command::Shapes(args) => shapes::run(*args),
            Command::Completions(args) => completions::run(*args, <Self as clap::CommandFactory>::command()),
            #[cfg(feature = "serve")]
            Command::Serve(args) => serve::run(*args),
            #[cfg(feature = "serve")]
            Command::Explore(args) => explore::run(*args),
            #[cfg(feature = "cluster")]
            Command::Cluster(args) => cluster::run(*args),
        }
    }
}

/// Runs the command line. An error exits with 2, and a closed output pipe quietly with 0.
pub fn main() -> ExitCode {
    Cli::parse().run().unwrap_or_else(|error| {
        // Only a bare I/O error counts: one from a file or a socket comes with its name.
        let bare = error.chain().next().and_then(|first| first.downcast_ref::<io::Error>());
        if bare.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        note!("{error:#}");
        ExitCode::from(2)
    })
}
