//! The `cluster` commands and a plain NATS client, pointed at a test's own servers.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Read as _, Write as _};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use async_nats::jetstream::message::StreamMessage;
use async_nats::{Client, HeaderMap, jetstream};
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use crate::nats::{Nats, Process, wait_for};

pub const BINARY: &str = env!("CARGO_BIN_EXE_shapestream");

pub fn shapestream() -> Command {
    isolated(BINARY.as_ref())
}

/// A binary, deaf to the NATS settings of whoever runs the tests.
fn isolated(binary: &Path) -> Command {
    let mut command = Command::new(binary);
    command.env_clear().stdin(Stdio::null());
    command
}

pub fn stdout_of(output: Output) -> String {
    assert!(matches!(output.status.code(), Some(0 | 1)), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The message of a command that must fail.
pub fn error_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{message}");
    message
}

/// Fails unless each key has the same lines in the same order, and there are at least so many.
pub fn assert_same_by_key(actual: &str, expected: &str, at_least: usize) {
    let by_key = |text: &str| {
        let mut keys = BTreeMap::<String, Vec<String>>::new();
        for line in text.lines() {
            let key = serde_json::from_str::<Value>(line).unwrap()["key"].to_string();
            keys.entry(key).or_default().push(line.to_owned());
        }
        keys
    };
    assert!(expected.lines().count() >= at_least, "only {} matches", expected.lines().count());
    let (actual, expected) = (by_key(actual), by_key(expected));
    assert!(actual.keys().eq(expected.keys()), "{} keys, not {}", actual.len(), expected.len());
    for (key, expected) in &expected {
        for index in 0..expected.len().max(actual[key].len()) {
            assert_eq!(actual[key].get(index), expected.get(index), "match {index} of the key {key}");
        }
    }
}

pub struct Deployment {
    pub runtime: Runtime,
    pub nats: Nats,
    /// What the `cluster` commands run.
    pub binary: PathBuf,
}

pub struct Worker {
    pub process: Process,
    address: String,
}

impl Deployment {
    pub fn start(nodes: usize, server_config: &str) -> Option<Self> {
        Some(Self {
            nats: Nats::start(nodes, server_config)?,
            runtime: Runtime::new().unwrap(),
            binary: BINARY.into(),
        })
    }

    /// Arguments are split at spaces, and files are those of [`Self::write`].
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = isolated(&self.binary);
        command.current_dir(self.nats.path("")).arg("cluster").args(arguments.split_whitespace());
        command.args(["--server", &self.nats.urls()]);
        command
    }

    pub fn run(&self, arguments: &str) -> String {
        stdout_of(self.command(arguments).output().unwrap())
    }

    /// What `match` prints.
    pub fn reference(&self, arguments: &str) -> String {
        let mut command = shapestream();
        command.current_dir(self.nats.path("")).arg("match").args(arguments.split_whitespace());
        stdout_of(command.output().unwrap())
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.nats.path(name), contents).unwrap();
    }

    pub fn worker(&self, name: &str) -> Worker {
        let log = self.nats.path(&format!("{name}.log"));
        let process = Process::spawn(&mut self.command(&format!("worker --name {name}")), log);
        let address = wait_for("a worker listens", || {
            Some(process.log().split_once("http://")?.1.split_once('\n')?.0.to_owned())
        });
        Worker { process, address }
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.run("status --json")).unwrap()
    }

    pub fn partitions(&self) -> Vec<Value> {
        self.status()["partitions"].as_array().unwrap().clone()
    }

    /// One of the partitions' counts, summed.
    pub fn total(&self, field: &str) -> u64 {
        self.partitions().iter().map(|partition| partition[field].as_u64().unwrap()).sum()
    }

    pub fn catch_up(&self) {
        self.run("status --wait --timeout 2m");
    }

    /// The matches of everything published so far.
    pub fn matches(&self) -> String {
        self.catch_up();
        self.run("matches")
    }

    /// Waits until these workers, and no others, have even shares of all the partitions.
    pub fn wait_for_owners(&self, names: &[&str]) {
        wait_for(&format!("{names:?} share the partitions"), || {
            let partitions = self.partitions();
            let share = |name: &&str| {
                let prefix = format!("{name}-");
                partitions
                    .iter()
                    .filter(|one| one["owner"].as_str().is_some_and(|id| id.starts_with(&prefix)))
                    .count()
            };
            let shares: Vec<_> = names.iter().map(share).collect();
            let is_even = shares.iter().max().unwrap() - shares.iter().min().unwrap() <= 1;
            (is_even && shares.iter().sum::<usize>() == partitions.len()).then_some(())
        });
    }

    pub fn client(&self) -> Client {
        self.runtime.block_on(async_nats::connect(self.nats.urls().split(',').collect::<Vec<_>>())).unwrap()
    }

    /// Publishes as any client would, and waits for each message to be stored.
    pub fn send<S: AsRef<str>, P: AsRef<[u8]>>(&self, messages: impl IntoIterator<Item = (S, P)>) {
        let client = self.client();
        for (subject, payload) in messages {
            self.send_with(&client, subject.as_ref(), HeaderMap::new(), payload.as_ref());
        }
    }

    pub fn send_with(&self, client: &Client, subject: &str, headers: HeaderMap, payload: &[u8]) {
        let request = client.request_with_headers(subject.to_owned(), headers, payload.to_vec().into());
        let receipt: Value =
            serde_json::from_slice(&self.runtime.block_on(request).unwrap().payload).unwrap();
        assert!(receipt["seq"].as_u64() > Some(0), "{receipt}");
    }

    /// Calls the JetStream API until it succeeds.
    pub fn api(&self, subject: &str, body: &Value) -> Value {
        let client = self.client();
        wait_for(subject, || {
            let reply =
                self.runtime.block_on(client.request(format!("$JS.API.{subject}"), body.to_string().into()));
            let reply: Value = serde_json::from_slice(&reply.ok()?.payload).unwrap();
            reply.get("error").is_none().then_some(reply)
        })
    }

    pub fn stream_info(&self, stream: &str) -> Value {
        self.api(&format!("STREAM.INFO.shapestream-{stream}"), &json!({}))
    }

    /// Every message of a stream on these subjects.
    pub fn stored(&self, stream: &str, subjects: &str) -> Vec<StreamMessage> {
        let client = self.client();
        self.runtime.block_on(async {
            let stream = jetstream::new(client).get_stream(format!("shapestream-{stream}")).await.unwrap();
            let mut messages = Vec::<StreamMessage>::new();
            let next = |messages: &[StreamMessage]| messages.last().map_or(1, |last| last.sequence + 1);
            while let Ok(message) = stream.get_first_raw_message_by_subject(subjects, next(&messages)).await {
                messages.push(message);
            }
            messages
        })
    }
}

impl Worker {
    /// The whole HTTP response.
    pub fn get(&self, path: &str) -> String {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        write!(socket, "GET {path} HTTP/1.1\r\nhost: {}\r\nconnection: close\r\n\r\n", self.address).unwrap();
        let mut response = String::new();
        socket.read_to_string(&mut response).unwrap();
        response
    }

    /// Waits until the answer of `/healthz` has this text.
    pub fn wait_for_health(&self, text: &str) {
        wait_for(text, || self.get("/healthz").contains(text).then_some(()));
    }

    pub fn metric(&self, name: &str) -> u64 {
        let (metrics, prefix) = (self.get("/metrics"), format!("shapestream_{name} "));
        let value = metrics.lines().find_map(|line| line.strip_prefix(&prefix));
        value.unwrap_or_else(|| panic!("no {name} in {metrics}")).parse().unwrap()
    }
}
