//! `match`, `samples` and `inspect`, through the real binary.
#![cfg(feature = "cli")]

mod live;
mod outputs;
mod searching;

use std::io::Write;
use std::process::{Child, Command, Stdio};

struct Outcome {
    code: i32,
    bytes: Vec<u8>,
    out: String,
    err: String,
}

fn spawn(args: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shapestream"));
    command.args(args.split_whitespace()).env_remove("SHAPESTREAM_LOG");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn run(args: &str, input: impl AsRef<[u8]>) -> Outcome {
    let (mut child, input) = (spawn(args), input.as_ref());
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The program may rightly stop before it has read everything.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let [out, err] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
    Outcome { code: output.status.code().unwrap(), bytes: output.stdout, out, err }
}

impl Outcome {
    /// Each match as `start..end~distance`, with spaces between.
    fn spans(&self) -> String {
        let span = |line: &str| {
            let found: shapestream::KeyedMatch = serde_json::from_str(line).unwrap();
            format!("{}..{}~{}", found.start(), found.end(), found.distance())
        };
        self.out.lines().map(span).collect::<Vec<_>>().join(" ")
    }
}
