//! The binary under test, as a child process.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::client::{Client, Event, Message, PATIENCE};

pub const BINARY: &str = env!("CARGO_BIN_EXE_shapestream");

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub struct Daemon {
    pub child: Child,
    log: Arc<Mutex<String>>,
    log_reader: Option<JoinHandle<()>>,
}

impl Daemon {
    /// `serve` on a free port. The program may be one that runs the binary in its turn.
    pub fn command(mut program: Command, arguments: &[&str]) -> Command {
        program.arg("serve").args(arguments).stdin(Stdio::null()).stderr(Stdio::piped());
        if !arguments.contains(&"--listen") {
            program.args(["--listen", "127.0.0.1:0"]);
        }
        program.env_remove("SHAPESTREAM_TOKEN").env_remove("SHAPESTREAM_LOG").env("NO_PROXY", "*");
        program
    }

    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let log = Arc::new(Mutex::new(String::new()));
        let (lines, shared) = (BufReader::new(child.stderr.take().unwrap()).lines(), Arc::clone(&log));
        let reader = move || lines.for_each(|line| *shared.lock().unwrap() += &(line.unwrap() + "\n"));
        Self { child, log, log_reader: Some(thread::spawn(reader)) }
    }

    /// Returns once it listens.
    pub fn start(arguments: &[&str]) -> Self {
        Self::start_binary(BINARY.as_ref(), arguments)
    }

    pub fn start_binary(binary: &Path, arguments: &[&str]) -> Self {
        let daemon = Self::spawn(&mut Self::command(Command::new(binary), arguments));
        daemon.address();
        daemon
    }

    /// No file of this daemon's can grow past the limit, as on a full disk.
    pub fn start_with_room_for(bytes: u64, arguments: &[&str]) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit -f {} && exec \"$0\" \"$@\"", bytes / 512), BINARY]);
        Self::spawn(&mut Self::command(shell, arguments))
    }

    /// What a daemon says that refuses to start.
    pub fn refusal(arguments: &[&str]) -> String {
        let mut daemon = Self::spawn(&mut Self::command(Command::new(BINARY), arguments));
        assert_eq!(daemon.exit_code(), Some(2));
        daemon.log()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Waits for the text in the log, and gives the rest of its line.
    #[track_caller]
    pub fn logged(&self, text: &str) -> String {
        eventually(text, || {
            let has_ended = self.log_reader.as_ref().is_none_or(JoinHandle::is_finished);
            let rest = self.log().split_once(text).map(|(_, rest)| rest.lines().next().unwrap().to_owned());
            assert!(rest.is_some() || !has_ended, "the daemon ended without saying {text:?}");
            rest
        })
    }

    fn logged_address(&self, scheme: &str) -> SocketAddr {
        self.logged(&format!(" on {scheme}://")).split([' ', '"']).next().unwrap().parse().unwrap()
    }

    pub fn address(&self) -> SocketAddr {
        self.logged_address("http")
    }

    pub fn tcp_address(&self) -> SocketAddr {
        self.logged_address("tcp")
    }

    pub fn client(&self) -> Client {
        Client::new(self.address())
    }

    pub fn call(&self, request: &str, headers: &[&str], body: impl AsRef<[u8]>) -> Message {
        self.client().call(request, headers, body.as_ref()).unwrap()
    }

    #[track_caller]
    pub fn post(&self, body: impl AsRef<[u8]>) -> Value {
        let reply = self.call("POST /samples", &[], body);
        assert_eq!(reply.status(), 200, "{reply:?}");
        reply.json()
    }

    pub fn status(&self) -> Value {
        self.call("GET /status", &[], "").json()
    }

    pub fn subscribe(&self, query: &str) -> impl Iterator<Item = Event> + use<> {
        self.client().events(query, &[])
    }

    /// The matches in the log.
    pub fn matches(&self, query: &str) -> Vec<Value> {
        self.subscribe(&format!("follow=false&{query}")).map(|event| event.data).collect()
    }

    /// The first sample of each match in the log.
    pub fn samples(&self) -> Vec<u64> {
        self.matches("explain=true").iter().map(|found| found["values"][0].as_f64().unwrap() as u64).collect()
    }

    pub fn metric(&self, name: &str) -> u64 {
        let metrics = self.call("GET /metrics", &[], "").body;
        let value = metrics.lines().find_map(|line| line.strip_prefix(&format!("shapestream_{name} ")));
        value.unwrap_or_else(|| panic!("no {name} in {metrics}")).parse().unwrap()
    }

    #[track_caller]
    pub fn wait_for_metric(&self, name: &str, value: u64) {
        eventually(&format!("{name} = {value}"), || (self.metric(name) == value).then_some(()));
    }

    /// Waits until this many samples, those of earlier runs included, are committed and published.
    #[track_caller]
    pub fn wait_for_samples(&self, count: u64) {
        let status = eventually(&format!("{count} samples"), || {
            let status = self.status();
            (status["samples"].as_u64() >= Some(count) && status["last_id"] == status["matches"])
                .then_some(status)
        });
        assert_eq!(status["samples"], count);
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        let status = eventually("the daemon to exit", || self.child.try_wait().unwrap());
        if let Some(reader) = self.log_reader.take() {
            reader.join().unwrap();
        }
        status.code()
    }

    pub fn stop(mut self) {
        self.signal(Signal::TERM);
        assert_eq!(self.exit_code(), Some(0));
    }
}

/// Dropping a daemon is SIGKILL.
impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("the daemon's log:\n{}", self.log());
        }
    }
}
