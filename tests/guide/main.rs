//! A newcomer's path: shapes, synthetic feeds, patterns by example, choosing k, and the tutorial.
#![cfg(feature = "cli")]

mod example;
mod like;
#[path = "../support/oracle.rs"]
mod oracle;
mod shapes;
mod simulate;
mod swings;
mod top;
mod tune;
#[cfg(all(unix, feature = "serve"))]
mod tutorial;

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

const BINARY: &str = env!("CARGO_BIN_EXE_shapestream");

struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    #[track_caller]
    fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    fn assert_error(&self, words: &str) {
        assert_eq!(self.code, Some(2), "{}", self.stderr);
        assert!(self.stderr.contains(words), "{words:?} is not in {:?}", self.stderr);
    }
}

fn run(args: &[&str], input: &str) -> Outcome {
    let mut command = Command::new(BINARY);
    command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A command that fails early closes its input.
        scope.spawn(move || stdin.write_all(input.as_bytes()));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs a command line whose arguments hold no spaces.
fn sh(line: &str, input: &str) -> Outcome {
    run(&line.split_whitespace().collect::<Vec<_>>(), input)
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The start, end and distance of each match.
fn spans(text: &str) -> Vec<[u64; 3]> {
    let span = |found: &Value| ["start", "end", "distance"].map(|field| found[field].as_u64().unwrap());
    json_lines(text).iter().map(span).collect()
}

fn join<T: ToString>(values: &[T], separator: &str) -> String {
    values.iter().map(T::to_string).collect::<Vec<_>>().join(separator)
}

fn walk(rng: &mut fastrand::Rng, length: usize, largest_step: i64) -> Vec<i64> {
    let step = |level: &mut i64, _| {
        *level += rng.i64(-largest_step..=largest_step);
        Some(*level)
    };
    (0..length).scan(0, step).collect()
}
