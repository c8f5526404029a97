//! `explore`: a file in the live page.

use std::io::{self, IsTerminal, Write};
use std::net::TcpListener;
use std::ops::ControlFlow;
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;

use anyhow::Context;
use tokio::sync::{mpsc, oneshot};

use super::input::{self, Event, FileArgs, InputArgs};
use super::serve::DEFAULT_ADDRESS;
use crate::serve::{self, Config, parse_size};
use crate::stream::given::GivenSettings;
use crate::{Batch, KeyedMatcher, http};

const EXAMPLES: &str = "\
Examples:
  shapestream explore ecg.csv
  shapestream explore --key symbol --value close prices.csv

Drag over a stretch to find others like it, and copy the rule as TOML. Nothing is stored. Ctrl-C ends it.";

/// What a row takes in the history, with the slack that it leaves.
const BYTES_A_ROW: u64 = 19;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The loopback address to serve on [default: 127.0.0.1:7474, or a free port if that is taken]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    /// Only print the address; a browser is otherwise opened if this is a terminal
    #[arg(long)]
    no_open: bool,

    /// The memory for samples; of a longer file, the end is kept
    #[arg(long, value_name = "SIZE", value_parser = parse_size, default_value = "1GiB")]
    history: std::num::NonZeroU32,

    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten, next_help_heading = "Samples")]
    cleaning: GivenSettings,
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut matcher = KeyedMatcher::builder().value_type(args.input.value_type());
    matcher.settings = matcher.settings.overridden_by(&args.cleaning);
    let options = args.input.options(matcher.needs_time());
    let (batches, preload) = mpsc::channel(2);
    let config = Config {
        edits_rules: true,
        history_bytes: args.history.get() as usize,
        // A file has ended, which is no cause for alarm.
        silent_after: Some(Duration::from_secs(u32::MAX.into())),
        preload: Some(("file".into(), preload)),
        ..Config::new(matcher).input(options.clone())
    };
    let listener = match &args.listen {
        Some(address) => TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?,
        None => TcpListener::bind(DEFAULT_ADDRESS).or_else(|_| TcpListener::bind("127.0.0.1:0"))?,
    };
    let url = format!("http://{}/", listener.local_addr()?);
    anyhow::ensure!(
        listener.local_addr()?.ip().is_loopback(),
        "explore is for this machine alone; `serve --edit-rules` takes a token"
    );

    let (fail, failure) = oneshot::channel();
    std::thread::spawn(move || {
        read(&args, &options, &batches, &url).map_err(|error| fail.send(error).is_ok())
    });
    let (runtime, mut outcome) =
        (tokio::runtime::Runtime::new().context("cannot start threads")?, Ok(ExitCode::SUCCESS));
    runtime.block_on(async {
        let interrupted = http::termination()?;
        let shutdown = async {
            tokio::select! {
                () = interrupted => {}
                Ok(error) = failure => outcome = Err(error),
            }
        };
        anyhow::Ok(serve::run(listener, config, shutdown).await?)
    })?;
    runtime.shutdown_background();
    outcome
}

/// The page is announced with the first rows, so that a pipe which never ends can be watched too.
fn read(
    args: &Args,
    options: &crate::feed::Options,
    batches: &mpsc::Sender<Batch>,
    url: &str,
) -> anyhow::Result<()> {
    let mut is_announced = false;
    let counts = input::read(&args.files, options, |event| {
        let Event::Records { batch, .. } = event else { return Ok(ControlFlow::Continue(())) };
        if batches.blocking_send(batch.clone()).is_err() {
            return Ok(ControlFlow::Break(()));
        }
        if !std::mem::replace(&mut is_announced, true) {
            writeln!(io::stdout(), "{url}")?;
            if !args.no_open && io::stdout().is_terminal() {
                open_browser(url);
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    anyhow::ensure!(is_announced, "the input has no sample to explore");
    if counts.records() * BYTES_A_ROW > u64::from(args.history.get()) {
        note!(
            "warning: {} rows may not all fit, and the earliest then go; raise --history",
            counts.records()
        );
    }
    Ok(())
}

fn open_browser(url: &str) {
    let opener = if cfg!(target_os = "macos") {
        "open"
    } else if cfg!(windows) {
        "explorer"
    } else {
        "xdg-open"
    };
    let mut command = Command::new(opener);
    match command.arg(url).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn() {
        Ok(mut child) => drop(std::thread::spawn(move || child.wait())),
        Err(_) => note!("open that address in a browser"),
    }
}
