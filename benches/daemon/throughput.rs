//! Samples a second through `POST /samples` with `--state`, and memory along the way.

use std::fmt::Write;
use std::ops::Range;
use std::time::Instant;

use crate::daemon::Daemon;

const KEYS: usize = 1000;
const BATCH: usize = 10_000;
const CLIENTS: usize = 4;

/// The batches that are made, and then posted over and over.
const DISTINCT_BATCHES: usize = 200;

const STAGES: usize = 5;
const BATCHES_A_STAGE: usize = 1000;

const SEARCH: [&str; 8] = ["--shape", "double-bottom", "--length", "16", "-k", "3", "--overlap", "best"];

/// Random walks in CSV. Every batch touches every key, which is the dearest case for a commit.
fn bodies() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut prices = [100.0_f64; KEYS];
    let body = |_| {
        (0..BATCH).map(|row| row % KEYS).fold("symbol,price\n".to_owned(), |mut body, key| {
            prices[key] += random.f64() - 0.5;
            writeln!(body, "S{key},{:.3}", prices[key]).unwrap();
            body
        })
    };
    (0..DISTINCT_BATCHES).map(body).collect()
}

/// Gives millions of samples a second. Each client waits for one answer before it posts again.
fn post(daemon: &Daemon, bodies: &[String], batches: Range<usize>, clients: usize) -> f64 {
    let started = Instant::now();
    std::thread::scope(|scope| {
        for first in 0..clients {
            let (mut client, numbers) = (daemon.client(), batches.clone().skip(first).step_by(clients));
            scope.spawn(move || {
                for number in numbers {
                    let (key, body) = (format!("Idempotency-Key: {number}"), &bodies[number % bodies.len()]);
                    assert_eq!(client.call("POST /samples", &[&key], body.as_bytes()).unwrap().status(), 200);
                }
            });
        }
    });
    (batches.len() * BATCH) as f64 / started.elapsed().as_secs_f64() / 1e6
}

fn resident_mebibytes(daemon: &Daemon) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", daemon.child.id())).ok()?;
    let kibibytes: f64 = status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes / 1024.0)
}

pub fn run() {
    let (bodies, directory) = (bodies(), crate::state_directory());
    let state = directory.path().to_str().unwrap();
    let daemon = Daemon::start(&[&SEARCH[..], &["--key", "symbol", "--state", state]].concat());
    println!("POST /samples with --state: {KEYS} keys, CSV batches of {BATCH}, {}", SEARCH.join(" "));
    println!(
        "{:>8} {:>12} {:>10} {:>12} {:>12} {:>10}",
        "clients", "samples", "matches", "M samples/s", "memory MiB", "disk MiB"
    );
    let mut posted = 0;
    for (clients, batches) in
        [(CLIENTS, BATCHES_A_STAGE); STAGES].into_iter().chain([(1, BATCHES_A_STAGE / 2)])
    {
        let rate = post(&daemon, &bodies, posted..posted + batches, clients);
        posted += batches;
        let (samples, matches) = (daemon.metric("samples_total"), daemon.metric("matches_total"));
        assert_eq!(samples as usize, posted * BATCH);
        let memory = resident_mebibytes(&daemon).unwrap_or(f64::NAN);
        let disk = directory.path().join("state.redb").metadata().unwrap().len() >> 20;
        println!("{clients:>8} {samples:>12} {matches:>10} {rate:>12.2} {memory:>12.1} {disk:>10}");
    }
    println!();
}
