//! The files in `examples/sources`, each against a mock written from its service's documentation.

mod binance;
mod bybit;
mod coinbase;
mod exchange;
mod kraken;
mod okx;
mod zigbee2mqtt;

use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::daemon::Daemon;
use crate::{RULE_OF_EVERY_SAMPLE, config};

/// A key, a time as the service spells it, and a value.
type Sample = (String, Option<String>, f64);

struct Example {
    text: String,
    directory: TempDir,
}

impl Example {
    fn load(name: &str) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/sources/{name}.toml"));
        Self { text: std::fs::read_to_string(path).unwrap(), directory: tempfile::tempdir().unwrap() }
    }

    #[track_caller]
    fn replace(&mut self, old: &str, new: &str) {
        assert!(self.text.contains(old), "no {old} in {}", self.text);
        self.text = self.text.replace(old, new);
    }

    fn source(&self) -> toml::Value {
        let file: toml::Table = self.text.parse().unwrap();
        let [source] = &file["source"].as_array().unwrap()[..] else { panic!("not one source") };
        source.clone()
    }

    /// Runs it with one more rule, which shows every sample.
    fn start(&self) -> Daemon {
        // No test may reach the real service.
        let source = self.source();
        let url = source["url"].as_str().unwrap();
        let host = url.split('/').nth(2).and_then(|authority| authority.rsplit('@').next());
        assert!(host.is_some_and(|host| host.starts_with("127.0.0.1:")), "{url} is not a mock");
        let file = config(self.directory.path(), &format!("{}\n{RULE_OF_EVERY_SAMPLE}", self.text));
        Daemon::start(&["--config", &file])
    }
}

/// The samples so far, by key and then in the order in which they were matched.
fn samples(daemon: &Daemon) -> Vec<Sample> {
    let text = |field: &Value| field.as_str().map(String::from);
    let sample = |found: &Value| {
        (text(&found["key"]).unwrap(), text(&found["start_time"]), found["values"][0].as_f64().unwrap())
    };
    by_key(daemon.matches("pattern=all&explain=true").iter().map(sample).collect())
}

fn by_key(mut samples: Vec<Sample>) -> Vec<Sample> {
    samples.sort_by(|one, other| one.0.cmp(&other.0));
    samples
}

#[track_caller]
fn assert_no_warning(daemon: &Daemon) {
    let log = daemon.log();
    // A busy machine can keep a mock from sending for some seconds.
    let mut lines = log.lines().filter(|line| !line.contains("a source is silent"));
    assert!(
        log.contains("INFO") && !lines.any(|line| line.contains("WARN") || line.contains("ERROR")),
        "{log}"
    );
}

/// Milliseconds after the start of 2030, as RFC 3339 with this many decimals.
fn rfc3339(millisecond: u32, decimals: usize) -> String {
    assert!(millisecond < 60_000);
    format!(
        "2030-01-01T00:00:{:02}.{:0<decimals$}Z",
        millisecond / 1000,
        format!("{:03}", millisecond % 1000)
    )
}

/// The same instant, in milliseconds since the Unix epoch.
fn epoch(millisecond: u32) -> u64 {
    1_893_456_000_000 + u64::from(millisecond)
}
