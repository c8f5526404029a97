//! Standard input and TCP.

use std::io::Write;
use std::net::Shutdown;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::client::connect;
use crate::daemon::{BINARY, Daemon};
use crate::{EVERY_SAMPLE, RULE_OF_EVERY_SAMPLE, config, lines};

/// Sends a whole stream, and gives the daemon's answer.
fn send(daemon: &Daemon, lines: &str) -> String {
    let mut socket = connect(daemon.tcp_address()).unwrap();
    socket.write_all(lines.as_bytes()).unwrap();
    socket.shutdown(Shutdown::Write).unwrap();
    std::io::read_to_string(socket).unwrap()
}

#[test]
fn a_pipe_is_read_as_it_comes_and_its_end_is_not_the_daemon_s() {
    let mut daemon =
        Daemon::spawn(Daemon::command(Command::new(BINARY), &EVERY_SAMPLE).stdin(Stdio::piped()));
    let mut pipe = daemon.child.stdin.take().unwrap();
    pipe.write_all(b"1\n2").unwrap();
    daemon.wait_for_samples(1);
    assert_eq!(daemon.status()["sources"][1]["connected"], true);
    drop(pipe);
    daemon.logged("standard input has ended");
    daemon.post("3\n");
    assert_eq!(daemon.samples(), [1, 2, 3]);
}

#[test]
fn an_open_pipe_does_not_hold_up_the_exit() {
    let daemon = Daemon::spawn(Daemon::command(Command::new(BINARY), &EVERY_SAMPLE).stdin(Stdio::piped()));
    daemon.address();
    daemon.stop();
}

#[test]
fn each_connection_has_its_own_layout() {
    let daemon = Daemon::start(&["-p", "1", "--tcp", "127.0.0.1:0"]);
    let mut matches = daemon.subscribe("explain=true");
    let mut open = connect(daemon.tcp_address()).unwrap();
    open.write_all(b"note,price\na,1\nb,").unwrap();
    assert_eq!(matches.next().unwrap().data["values"], json!([1.0]));
    // The daemon closes its side after the commit.
    assert_eq!(send(&daemon, "{\"value\": 2}\n{\"value\": 3}"), "");
    assert_eq!(daemon.samples(), [1, 2, 3]);
    open.write_all(b"4\n").unwrap();
    assert_eq!(matches.nth(2).unwrap().data["values"], json!([4.0]));
}

#[test]
fn a_flood_is_slowed_and_not_dropped() {
    let daemon = Daemon::start(&["-p", "2,1", "--tcp", "127.0.0.1:0"]);
    assert_eq!(send(&daemon, &lines(0..1_000_000)), "");
    let status = daemon.status();
    assert_eq!((&status["samples"], &status["matches"]), (&json!(1_000_000), &json!(0)));
}

#[test]
fn bad_records_are_reported_and_the_rest_counts() {
    let daemon = Daemon::start(&["-p", "1", "--tcp", "127.0.0.1:0", "--late", "error"]);
    assert_eq!(send(&daemon, "time,value\n5,1\n6,oops\n4,2\n7,3\n3,4\n8,5\n"), "");
    assert_eq!(daemon.samples(), [1, 3, 5]);
    assert_eq!(daemon.metric("source_refused_total{source=\"tcp\"}"), 2);
    for line in ["line 3", "line 4", "line 6"] {
        daemon.logged(line);
    }
}

#[test]
fn a_strict_or_silent_connection_is_told_why_it_is_closed() {
    let directory = tempfile::tempdir().unwrap();
    let source =
        "[[source]]\ntype = 'tcp'\nlisten = '127.0.0.1:0'\ntimeout = '2s'\ninput = { strict = true }";
    let daemon =
        Daemon::start(&["--config", &config(directory.path(), &[RULE_OF_EVERY_SAMPLE, source].concat())]);
    let answer = send(&daemon, "1\n2\noops\n3\n");
    assert!(answer.starts_with("error: ") && answer.contains("line 3"), "{answer}");
    assert!(std::io::read_to_string(connect(daemon.tcp_address()).unwrap()).unwrap().contains("timeout"));
    daemon.wait_for_samples(2);
}

#[test]
fn a_source_that_yields_nothing_is_warned_of() {
    let daemon = Daemon::start(&["-p", "1", "--tcp", "127.0.0.1:0", "--value", "price"]);
    send(&daemon, &"{\"cost\": 1}\n".repeat(30));
    daemon.logged("no sample so far");
}
