//! The real daemon, over real sockets on loopback.
#![cfg(all(unix, feature = "cli", feature = "serve"))]

mod access;
mod alerts;
mod checking;
mod client;
mod clocks;
mod crashes;
mod daemon;
mod editing;
mod files;
mod library;
mod mosquitto;
mod mqtt;
mod openapi;
mod operation;
mod posting;
mod precedence;
#[path = "../cluster/released.rs"]
mod released;
mod services;
mod silence;
mod soak;
mod state;
mod streams;
mod subscribing;
#[allow(dead_code, reason = "the cluster's tests use the rest")]
#[path = "../cluster/ticks.rs"]
mod ticks;
mod tls;
mod upgrade;
mod webhook;
mod websocket;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

/// Every sample is a match, so the log shows exactly which samples were counted.
const EVERY_SAMPLE: [&str; 2] = ["-p", "1"];

const RULE_OF_EVERY_SAMPLE: &str = "[[rule]]\nname = 'all'\npattern = [1]\n";
const RULE_OF_A_RISE: &str = "[[rule]]\nname = 'rise'\npattern = [1, 2, 3]\n";

/// The program that this variable names, or else it says which test is left out.
fn tool(variable: &str) -> Option<std::path::PathBuf> {
    let program = std::env::var_os(variable).map(Into::into);
    if program.is_none() {
        assert!(std::env::var_os("SHAPESTREAM_REQUIRE_TOOLS").is_none(), "{variable} is not set");
        // Not `eprintln!`, which the harness would hide.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let _ = writeln!(std::io::stderr(), "left out {test}, which needs {variable}; scripts/test sets it");
    }
    program
}

fn lines(numbers: impl IntoIterator<Item = u64>) -> String {
    numbers.into_iter().map(|number| format!("{number}\n")).collect()
}

fn numbers(matches: &[Value], field: &str) -> Vec<u64> {
    matches.iter().map(|found| found[field].as_u64().unwrap()).collect()
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// Writes `daemon.toml` and gives its path.
fn config(directory: &Path, content: &str) -> String {
    let path = directory.join("daemon.toml");
    std::fs::write(&path, content).unwrap();
    text(&path).into()
}

/// What `shapestream match` finds in the input.
fn matches_of_the_command(arguments: &[&str], input: &str) -> Vec<Value> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(input.as_bytes()).unwrap();
    let mut command = Command::new(daemon::BINARY);
    let output = command.arg("match").args(arguments).arg(file.path()).stdin(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect()
}
