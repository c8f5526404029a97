//! `cluster`: the NATS worker and the commands around it.

mod connect;
mod init;
mod matches;
mod publish;
mod publisher_id;
mod servers;
mod status;
mod worker;

use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  shapestream cluster init --partitions 16 --shape double-bottom -k 2
  shapestream cluster worker
  shapestream cluster publish --key symbol --value price ticks.csv
  shapestream cluster matches --follow

Needs NATS 2.12.1 or later, with JetStream.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    connect: connect::ConnectArgs,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Create the streams and store the rules, or change the rules
    Init(Box<init::Args>),
    /// Send samples to the partitions of their keys
    Publish(Box<publish::Args>),
    /// Match a share of the partitions, until stopped
    Worker(worker::Args),
    /// Print the stored matches
    Matches(matches::Args),
    /// Show each partition's owner and lag
    Status(status::Args),
}

pub(super) fn run(Args { command, connect }: Args) -> anyhow::Result<ExitCode> {
    let runtime = tokio::runtime::Runtime::new()?;
    let connection = runtime.block_on(connect.open())?;
    let outcome = match command {
        Command::Init(args) => runtime.block_on(init::run(*args, &connection)),
        Command::Publish(args) => publish::run(&args, &connection, runtime.handle()),
        Command::Worker(args) => runtime.block_on(worker::run(args, connection)),
        Command::Matches(args) => runtime.block_on(matches::run(args, connection)),
        Command::Status(args) => runtime.block_on(status::run(args, &connection)),
    };
    runtime.shutdown_background();
    outcome
}
