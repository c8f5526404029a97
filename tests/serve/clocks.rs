//! Times that are wrong, and the system's clock.

use std::time::UNIX_EPOCH;

use crate::daemon::{Daemon, eventually};
use crate::mosquitto::Broker;
use crate::{matches_of_the_command, numbers, text};

const START: u64 = 1_700_000_000;

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap().as_secs()
}

fn rows(key: &str, seconds: impl IntoIterator<Item = u64>) -> String {
    seconds.into_iter().map(|second| format!("{key},{second},{}\n", second % 1000)).collect()
}

fn post(daemon: &Daemon, rows: &str) {
    daemon.post(format!("key,time,value\n{rows}"));
}

#[test]
fn a_key_recovers_from_a_date_years_ahead_also_across_a_restart() {
    for policy in [&["--every", "1s"][..], &["--late", "drop"], &["--every", "1s", "--late", "drop"]] {
        let directory = tempfile::tempdir().unwrap();
        let flags = [&["-p", "1", "--key", "key"], policy].concat();
        let arguments = [&flags[..], &["--state", text(directory.path())]].concat();
        let before = rows("meter", (START..START + 10).chain([2_015_000_000, START + 10, START + 11]));
        post(&Daemon::start(&arguments), &before);
        let (daemon, after) = (Daemon::start(&arguments), rows("meter", START + 12..START + 40));
        post(&daemon, &after);
        let found = daemon.matches("");
        let times: Vec<u64> =
            found.iter().map(|one| one["start_time"].as_str().unwrap().parse().unwrap()).collect();
        assert!((START + 22..START + 39).all(|second| times.contains(&second)), "{policy:?}: {times:?}");
        let warning = daemon.logged("a sample dated 2033-11-07");
        assert!(warning.contains("meter") && daemon.metric("stray_times_total") == 1, "{warning}");
        assert!(
            matches_of_the_command(&flags, &format!("key,time,value\n{before}{after}")).starts_with(&found)
        );
    }
}

#[test]
fn idleness_goes_by_the_systems_clock_alone() {
    let daemon = Daemon::start(&["-p", "1", "--key", "key", "--idle-timeout", "1h"]);
    post(&daemon, &(rows("right", [now()]) + &rows("fast", [now() + 7200]) + &rows("right", [now()])));
    assert_eq!(numbers(&daemon.matches("key=right"), "end"), [1, 2]);

    let daemon = Daemon::start(&["-p", "1", "--key", "key", "--idle-timeout", "1s"]);
    post(&daemon, &rows("fast", [now() + 7200]));
    daemon.wait_for_metric("evicted_keys_total", 1);
}

#[test]
fn a_backlog_gets_its_own_bars_and_what_belongs_in_a_closed_one_is_late() {
    let daemon = Daemon::start(&["-p", "1", "--key", "key", "--every", "10s", "--wall-clock", "1s"]);
    post(&daemon, &rows("a", [START]));
    daemon.wait_for_metric("matches_total", 1);
    post(&daemon, &rows("a", [START + 1, START + 10, START + 20, START + 30]));
    daemon.wait_for_metric("matches_total", 4);
    assert_eq!(daemon.metric("late_total"), 1);
}

#[test]
fn the_clock_waits_for_a_source_that_is_away() {
    let Some(mut broker) = Broker::new() else { return };
    let rule = "[server]\nwall_clock = '1s'\nsilent_after = '2s'\n[[rule]]\nname = 'all'\npattern = [1]\nevery = '10s'\n";
    let source = "[[source]]\ntype = 'mqtt'\ntopic = 'a'\nclient_id = 'daemon'";
    let sample = |second: u64| format!(r#"{{"time":{second},"value":{}}}"#, second % 1000);
    let daemon = broker.daemon(rule, source);
    daemon.wait_for_metric("source_connected{source=\"mqtt\"}", 1);
    daemon.stop();
    broker.peer().publish("a", (START + 5..START + 30).map(sample));
    broker.stop();

    let daemon = broker.daemon(rule, source);
    daemon.post(sample(START));
    // By then the clock has ticked several times.
    eventually("time to pass", || (daemon.status()["silent_keys"]["count"] == 1).then_some(()));
    assert_eq!(daemon.metric("matches_total"), 0);
    broker.start("first", "");
    daemon.wait_for_metric("matches_total", 3);
    assert_eq!((daemon.samples(), daemon.metric("late_total")), (vec![9, 19, 29], 0));
}
