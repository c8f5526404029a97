//! Signals, metrics, logs and the configuration file.

use std::io::Write;
use std::time::UNIX_EPOCH;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::client::{Message, connect};
use crate::daemon::Daemon;
use crate::subscribing::{messages, websocket};
use crate::{RULE_OF_A_RISE, RULE_OF_EVERY_SAMPLE, config, lines, text};

#[test]
fn sighup_takes_good_rules_and_keeps_the_old_over_bad() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["--rules", &config(directory.path(), RULE_OF_A_RISE), "--state", text(directory.path())];
    let daemon = Daemon::start(&arguments);
    daemon.post("1\n2\n");

    config(directory.path(), "[[rule]]\nname = 'broken'\npattern = []\n");
    daemon.signal(Signal::HUP);
    assert!(daemon.logged("keeping the old rules").contains("line 3"));
    daemon.post("3\n");

    config(directory.path(), "[[rule]]\nname = 'peak'\npattern = [2, 3, 1]\n");
    daemon.signal(Signal::HUP);
    daemon.wait_for_metric("reloads_total", 1);
    let rule = json!({"name": "peak", "max_distance": 0, "tree": "troughs", "length": 3, "samples": [2.0, 3.0, 1.0]});
    assert_eq!(daemon.status()["rules"], json!([rule]));

    drop(daemon);
    let daemon = Daemon::start(&arguments);
    daemon.post("0\n");
    assert_eq!(Vec::from_iter(daemon.matches("").iter().map(|found| &found["pattern"])), ["rise", "peak"]);
}

#[test]
fn sigterm_drains_and_commits() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["-p", "1", "--tcp", "127.0.0.1:0", "--state", text(directory.path())];
    let mut daemon = Daemon::start(&arguments);
    let (events, socket) = (daemon.subscribe(""), websocket(&daemon, ""));
    let mut feed = connect(daemon.tcp_address()).unwrap();
    feed.write_all(b"0\n").unwrap();
    daemon.wait_for_samples(1);

    // The daemon asks for the body, so it has begun on this request.
    let mut poster = daemon.client();
    let asked = poster.call("POST /samples", &["Content-Length: 4", "Expect: 100-continue"], b"").unwrap();
    assert_eq!(asked.status(), 100);
    feed.write_all(format!("{}99", lines(1..1000)).as_bytes()).unwrap();
    daemon.signal(Signal::TERM);
    daemon.logged("stopping");
    poster.0.get_mut().write_all(b"1000").unwrap();
    assert_eq!(Message::read(&mut poster.0).unwrap().status(), 200);

    assert_eq!((messages(socket).count(), events.count()), (1001, 1001));
    assert_eq!(daemon.exit_code(), Some(0));
    let mut samples = Daemon::start(&arguments).samples();
    samples.sort();
    assert_eq!(samples, Vec::from_iter(0..=1000), "all of it, and not the half line");
}

#[test]
fn a_held_match_is_released_at_the_end_unless_there_is_a_next_run() {
    let directory = tempfile::tempdir().unwrap();
    for (state, released) in [(&[][..], 1), (&["--state", text(directory.path())], 0)] {
        let daemon = Daemon::start(&[&["-p", "1,2,3,4", "-k", "1", "--overlap", "best"], state].concat());
        let events = daemon.subscribe("");
        assert_eq!(daemon.post("1\n9\n3\n4\n")["last_id"], 0);
        daemon.stop();
        assert_eq!(events.count(), released);
    }
}

#[test]
fn the_wall_clock_closes_the_bar_of_a_quiet_key() {
    let daemon = Daemon::start(&["-p", "1", "--every", "1s", "--wall-clock", "0s"]);
    let mut events = daemon.subscribe("explain=true");
    daemon.post(format!("time,value\n{},7\n", UNIX_EPOCH.elapsed().unwrap().as_secs() + 1));
    assert_eq!(events.next().unwrap().data["values"], json!([7.0]));
}

#[test]
fn an_idle_key_is_evicted_though_its_samples_have_no_times() {
    let daemon = Daemon::start(&["-p", "1,2", "--idle-timeout", "1s"]);
    daemon.post("1\n");
    daemon.wait_for_metric("evicted_keys_total", 1);
    assert_eq!(daemon.post("2\n")["last_id"], 0);
}

#[test]
fn metrics_count_and_have_no_label_from_the_data() {
    let daemon = Daemon::start(&["-p", "1,2", "--key", "name"]);
    daemon.post("name,value\nzebra,1\nzebra,2\nyak,\nyak,1\n");
    for (name, value) in [
        ("records_total", 4),
        ("samples_total", 3),
        ("missing_total", 1),
        ("matches_total", 1),
        ("keys", 2),
        ("source_records_total{source=\"http\"}", 4),
    ] {
        assert_eq!(daemon.metric(name), value, "{name}");
    }
    assert!(!daemon.call("GET /metrics", &[], "").body.contains("zebra"));
    assert_eq!(daemon.call("GET /healthz", &[], "").body, "ok\n");
}

#[test]
fn logs_can_be_json() {
    let log = Daemon::start(&["-p", "1,2", "--log-format", "json"]).log();
    assert!(
        log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok_and(|line| line["level"] == "INFO"))
    );
}

#[test]
fn flags_win_over_the_file_which_wins_over_the_defaults() {
    let directory = tempfile::tempdir().unwrap();
    let tables = "[server]\nkeep_matches = 2\nexplain = true\n\
        [input]\nkey = 'name'\nvalue = 'a'\ntype = 'i64'\nskip_repeats = true\n";
    let file = config(directory.path(), &[RULE_OF_EVERY_SAMPLE, tables].concat());
    let daemon = Daemon::start(&["--config", &file, "--value", "b"]);
    daemon.post("name,a,b\nx,0,1\nx,0,2\nx,0,2\nx,0,9007199254740993\n");
    let seen = daemon.matches("key=x").into_iter().map(|found| found["values"][0].clone());
    assert_eq!(Vec::from_iter(seen), [json!(2), json!(9_007_199_254_740_993_i64)]);
}

#[test]
fn mistakes_in_the_file_are_named() {
    let directory = tempfile::tempdir().unwrap();
    for (tables, named) in [
        ("[server]\nlisten = 7\n", "line 5"),
        ("[server]\nport = 7\n", "port"),
        ("[server]\nmax_body = 'large'\n", "16MiB"),
        ("[input]\ncolumn = 'a'\n", "column"),
        ("[[source]]\ntype = 'kafka'\n", "websocket"),
        ("[[source]]\ntype = 'file'\npath = 'a'\nurl = 'b'\n", "url"),
        ("[[source]]\ntype = 'stdin'\n[[source]]\ntype = 'stdin'\n", "`name`"),
        ("[[source]]\ntype = 'websocket'\nurl = 'http://127.0.0.1/'\n", "wss://"),
        ("[[source]]\ntype = 'mqtt'\nurl = 'mqtt://127.0.0.1'\ntopic = 'a/#/b'\n", "filter"),
        ("[[output]]\ntype = 'mqtt'\nurl = 'mqtt://127.0.0.1'\ntopic = 'a/{symbol}'\n", "{key}"),
        ("[[output]]\ntype = 'webhook'\n", "url"),
    ] {
        let refusal =
            Daemon::refusal(&["--config", &config(directory.path(), &[RULE_OF_A_RISE, tables].concat())]);
        assert!(refusal.contains(named), "{tables}: {refusal}");
    }
}
