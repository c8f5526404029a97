//! Workers and servers are killed at random under a running feed, and the matches stay those of `match`.
//!
//! `SHAPESTREAM_SOAK_KILLS` sets the length, `SHAPESTREAM_SOAK_SEED` the feed and the order of the
//! kills, and `SHAPESTREAM_SOAK_NODES` the number of servers.

use std::io::Write;
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, sleep};
use std::time::Duration;

use crate::deployment::{Deployment, assert_same_by_key};
use crate::nats::{Process, wait_for};
use crate::released::{NEW_RULES, RULES};
use crate::ticks::{HEADER, Ticks};

const WORKERS: usize = 2;
const BURST_ROWS: usize = 50;
const BURST_PAUSE: Duration = Duration::from_millis(50);

/// Bounds the feed to half a minute a kill.
const MAX_BURSTS_A_KILL: u64 = 600;

/// One kill in every round is a server's, and the round ends when the workers have moved on.
const KILLS_A_ROUND: u64 = 3;

fn setting(name: &str, default: u64) -> u64 {
    let name = format!("SHAPESTREAM_SOAK_{name}");
    std::env::var(&name)
        .map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("set {name} to a number")))
}

/// Writes rows until `stopped`, and returns them.
fn feed(mut pipe: impl Write, mut ticks: Ticks, bursts: u64, stopped: &Receiver<()>) -> String {
    let mut sent = ticks.file(2000);
    pipe.write_all(sent.as_bytes()).unwrap();
    for _ in 0..bursts {
        if stopped.recv_timeout(BURST_PAUSE) != Err(RecvTimeoutError::Timeout) {
            break;
        }
        let rows = ticks.rows(BURST_ROWS);
        pipe.write_all(rows.as_bytes()).unwrap();
        sent += &rows;
    }
    sent
}

#[test]
fn the_matches_are_exact_through_random_kills() {
    let (kills, seed, nodes) = (setting("KILLS", 4), setting("SEED", 1), setting("NODES", 1) as usize);
    let Some(mut deployment) = Deployment::start(nodes, "") else { return };
    println!("seed {seed}");
    let mut random = fastrand::Rng::with_seed(seed);
    deployment.write("rules.toml", format!("{RULES}{NEW_RULES}"));
    deployment.run("init --partitions 4 --lease 2s --rules rules.toml");
    let mut workers: Vec<_> = (0..WORKERS).map(|number| deployment.worker(&format!("w{number}"))).collect();

    let mut publish = deployment.command("publish --key key --finish");
    let mut publisher = Process::spawn(publish.stdin(Stdio::piped()), deployment.nats.path("publish.log"));
    let pipe = publisher.child.stdin.take().unwrap();
    let (stop, stopped) = mpsc::channel();
    let ticks = Ticks::seeded(12, seed);
    let feeder = thread::spawn(move || feed(pipe, ticks, kills * MAX_BURSTS_A_KILL, &stopped));

    let (mut server_kills, mut servers_turn) = (0, 0);
    for kill in 0..kills {
        if kill % KILLS_A_ROUND == 0 {
            let before = deployment.total("records");
            wait_for("the workers move on", || (deployment.total("records") > before).then_some(()));
            servers_turn = kill + random.u64(..KILLS_A_ROUND);
        }
        sleep(Duration::from_millis(random.u64(..800)));
        let downtime = Duration::from_millis(random.u64(..400));
        if kill == servers_turn {
            let node = random.usize(..nodes);
            deployment.nats.kill_node(node);
            sleep(downtime);
            deployment.nats.start_node(node);
            server_kills += 1;
        } else {
            let mut victim = workers.swap_remove(random.usize(..WORKERS));
            assert_eq!(victim.process.child.try_wait().unwrap(), None, "a worker stopped by itself");
            drop(victim);
            sleep(downtime);
            workers.push(deployment.worker(&format!("w{}", WORKERS as u64 + kill)));
        }
    }

    drop(stop);
    let sent = feeder.join().unwrap();
    assert_eq!(publisher.exit_code(), Some(0));
    deployment.write("sent.csv", &sent);
    let expected = deployment.reference("--rules rules.toml --key key sent.csv");
    assert_same_by_key(&deployment.matches(), &expected, 100);
    let rows = sent.strip_prefix(HEADER).unwrap().lines().count() as u64;
    let totals = ["records", "lost", "lost_records", "rejected"].map(|field| deployment.total(field));
    assert_eq!(totals, [rows, 0, 0, 0]);
    println!("{kills} kills, {server_kills} of a server; {rows} rows, {} matches", expected.lines().count());
    for rule in ["all", "bars", "swings", "like"] {
        let count = expected.matches(&format!(r#""pattern":"{rule}""#)).count();
        assert!(count > 0, "the rule {rule} was not tried");
        println!("{rule}: {count}");
    }
}
