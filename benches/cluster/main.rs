//! Samples a second through `shapestream cluster`, with the servers on the same machine.
//!
//! Needs `NATS_SERVER=$(scripts/install-nats)`. The feed is synthetic. Processor time is Linux's.

#![allow(dead_code, reason = "the benchmark uses a part of the tests' support code")]

#[path = "../../tests/cluster/deployment.rs"]
mod deployment;
#[path = "../../tests/cluster/nats.rs"]
mod nats;
#[path = "../../tests/cluster/ticks.rs"]
mod ticks;

use std::fs;
use std::process::ExitCode;
use std::time::Instant;

use rustix::process::Signal;

use deployment::Deployment;
use nats::Process;
use ticks::Ticks;

const KEYS: usize = 1000;
const PARTITIONS: usize = 4;

/// About one window in 25,000 of the feed matches.
const RARE: &str = "-p 16,12,8,4,2,6,10,14,13,9,5,1,3,7,11,15 -k 1";

/// About one in 16.
const COMMON: &str = "-p 5,3,1,2,4";

struct Case {
    nodes: usize,
    workers: usize,
    rule: &'static str,
    rows: usize,
}

const CASES: [Case; 5] = [
    Case { nodes: 1, workers: 1, rule: RARE, rows: 4_000_000 },
    Case { nodes: 1, workers: 2, rule: RARE, rows: 4_000_000 },
    Case { nodes: 3, workers: 1, rule: RARE, rows: 4_000_000 },
    Case { nodes: 3, workers: 2, rule: RARE, rows: 4_000_000 },
    Case { nodes: 3, workers: 1, rule: COMMON, rows: 500_000 },
];

fn main() -> ExitCode {
    println!(
        "{KEYS} keys with times, {PARTITIONS} partitions, as many replicas as nodes. Millions of samples a second."
    );
    println!("backlog: the workers alone, on stored samples. end to end: `publish` and the workers at once.");
    println!("The last two columns are processor nanoseconds a sample, end to end.\n");
    println!("nodes  workers  samples a match  publish  backlog  end to end  workers ns  servers ns");
    for case in &CASES {
        let Some(deployment) = Deployment::start(case.nodes, "") else { return ExitCode::FAILURE };
        measure(&deployment, case);
    }
    ExitCode::SUCCESS
}

fn measure(deployment: &Deployment, &Case { nodes, workers, rule, rows }: &Case) {
    let mut ticks = Ticks::new(KEYS);
    deployment.write("first.csv", ticks.file(rows));
    deployment.write("second.csv", ticks.file(rows));
    deployment.run(&format!("init --partitions {PARTITIONS} --replicas {nodes} --lease 2m {rule}"));
    let names = &["one", "two"][..workers];
    let running: Vec<Process> = names.iter().map(|name| deployment.worker(name).process).collect();
    deployment.wait_for_owners(names);
    let rate = |work: &dyn Fn()| {
        let started = Instant::now();
        work();
        rows as f64 / started.elapsed().as_secs_f64() / 1e6
    };
    let signal = |signal: Signal| running.iter().for_each(|worker| worker.signal(signal));

    signal(Signal::STOP);
    let publish = rate(&|| drop(deployment.run("publish --key key first.csv")));
    signal(Signal::CONT);
    let backlog = rate(&|| deployment.catch_up());

    let spent = || [processor_seconds(running.iter()), processor_seconds(deployment.nats.processes())];
    let before = spent();
    let end_to_end = rate(&|| {
        deployment.run("publish --key key second.csv");
        deployment.catch_up();
    });
    let after = spent();
    let [in_workers, in_servers] = [0, 1].map(|who| (after[who] - before[who]) * 1e9 / rows as f64);

    let matches = deployment.total("matches");
    assert_eq!(deployment.total("records"), 2 * rows as u64);
    assert_eq!(
        deployment.reference(&format!("{rule} --key key --count first.csv second.csv")),
        format!("{matches}\n")
    );
    let spacing = 2 * rows as u64 / matches;
    println!(
        "{nodes:5}  {workers:7}  {spacing:15}  {publish:7.2}  {backlog:7.2}  {end_to_end:10.2}  {in_workers:10.0}  \
         {in_servers:10.0}"
    );
}

/// User and system time together, or NaN where `/proc` does not give it.
fn processor_seconds<'a>(processes: impl Iterator<Item = &'a Process>) -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let ticks = |process: &Process| -> Option<f64> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", process.child.id())).ok()?;
        stat.rsplit_once(") ")?.1.split(' ').skip(11).take(2).map(|field| field.parse::<f64>().ok()).sum()
    };
    processes.map(|process| ticks(process).unwrap_or(f64::NAN)).sum::<f64>() / TICKS_A_SECOND
}
