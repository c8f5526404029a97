//! SIGKILL under load.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::io::Write as _;
use std::time::Instant;

use serde_json::Value;

use crate::client::Message;
use crate::daemon::Daemon;
use crate::{config, matches_of_the_command, text};

const KILLS: usize = 20;
const BATCHES: usize = 120;
const HEADER: &str = "time,name,value\n";

/// Held matches and open bars are the state that is easiest to lose.
const RULES: &str = "
[[rule]]
name = 'dip'
pattern = [6, 4, 1, 2, 3, 5]
k = 1

[[rule]]
name = 'best'
pattern = [1, 5, 2, 6, 3, 7, 4, 8]
k = 2
overlap = 'best'

[[rule]]
name = 'bars'
pattern = [3, 1, 2]
every = 4
bar = 'mean'
overlap = 'first'
";

/// A synthetic feed. It ends in a long fall of every key, so that no match is still held back.
fn batches(random: &mut fastrand::Rng) -> Vec<String> {
    let mut time = 1_700_000_000;
    let mut row = |batch: &mut String, key: u32, value: i32| {
        time += 1;
        writeln!(batch, "{time},k{key},{value}").unwrap();
    };
    let mut batches = vec![String::new(); BATCHES];
    for batch in &mut batches[..BATCHES - 1] {
        (0..random.usize(1..300)).for_each(|_| row(batch, random.u32(..7), random.i32(..100).rem_euclid(50)));
    }
    (0..7 * 40).for_each(|step| row(&mut batches[BATCHES - 1], step % 7, -(step as i32)));
    batches
}

fn kill_points(random: &mut fastrand::Rng) -> BTreeSet<usize> {
    random.choose_multiple(1..BATCHES, KILLS).into_iter().collect()
}

fn assert_equals_match(daemon: &Daemon, rules: &str, batches: &[String]) -> Vec<Value> {
    let input = HEADER.to_owned() + &batches.concat();
    let expected = matches_of_the_command(&["--rules", rules, "--key", "name"], &input);
    assert!(expected.len() > 1000);
    let events = Vec::from_iter(daemon.subscribe("after=0&follow=false"));
    assert!(events.iter().map(|event| event.id).eq(1..=expected.len() as u64));
    for (event, expected) in events.iter().zip(&expected) {
        assert_eq!(&event.data, expected, "match {}", event.id);
    }
    expected
}

#[test]
fn a_retrying_client_loses_nothing_and_repeats_nothing() {
    let mut random = fastrand::Rng::with_seed(20);
    let (batches, kill_points) = (batches(&mut random), kill_points(&mut random));
    let directory = tempfile::tempdir().unwrap();
    let (rules, state) = (config(directory.path(), RULES), directory.path().join("state"));
    let start = || Daemon::start(&["--rules", &rules, "--key", "name", "--state", text(&state)]);

    let mut daemon = start();
    let mut seen_before_a_kill = Vec::new();
    let mut usual_time = Default::default();
    for (number, batch) in batches.iter().enumerate() {
        let (key, body) = (format!("Idempotency-Key: {number}"), format!("{HEADER}{batch}"));
        let mut was_answered = false;
        if kill_points.contains(&number) {
            seen_before_a_kill.extend(daemon.subscribe("after=0&follow=false").last());
            let mut client = daemon.client();
            client.send("POST /samples", &[&key], body.as_bytes()).unwrap();
            // Anywhere from before the request is read until after it is answered.
            std::thread::sleep(std::time::Duration::mul_f64(usual_time, random.f64() * 1.5));
            drop(daemon);
            was_answered = Message::read(&mut client.0).is_ok();
            daemon = start();
        }
        let (mut client, started) = (daemon.client(), Instant::now());
        let reply = client.call("POST /samples", &[&key], body.as_bytes()).unwrap();
        usual_time = started.elapsed();
        assert_eq!(reply.status(), 200, "{reply:?}");
        assert!(!was_answered || reply.json()["duplicate"] == true, "batch {number} was answered, then lost");
    }

    let expected = assert_equals_match(&daemon, &rules, &batches);
    for event in seen_before_a_kill {
        assert_eq!(event.data, expected[event.id as usize - 1], "an id changed its meaning");
    }
}

#[test]
fn a_followed_file_is_counted_once() {
    let mut random = fastrand::Rng::with_seed(21);
    let (batches, kill_points) = (batches(&mut random), kill_points(&mut random));
    let directory = tempfile::tempdir().unwrap();
    let (rules, state) = (config(directory.path(), RULES), directory.path().join("state"));
    let path = directory.path().join("feed.csv");
    let mut file = std::fs::File::create(&path).unwrap();
    let start = || {
        Daemon::start(&["--rules", &rules, "--key", "name", "--state", text(&state), "--follow", text(&path)])
    };

    // Cut without regard to lines.
    let input = HEADER.to_owned() + &batches.concat();
    let mut daemon = start();
    for (number, piece) in input.as_bytes().chunks(input.len().div_ceil(BATCHES)).enumerate() {
        file.write_all(piece).unwrap();
        if kill_points.contains(&number) {
            std::thread::sleep(std::time::Duration::from_millis(random.u64(..60)));
            drop(daemon);
            daemon = start();
        }
    }
    daemon.wait_for_samples(input.lines().count() as u64 - 1);
    assert_equals_match(&daemon, &rules, &batches);
}
