//! Silence is a state: in the log, the status and the metrics.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::client::connect;
use crate::daemon::{Daemon, eventually};
use crate::webhook::Receiver;
use crate::{RULE_OF_A_RISE, config, numbers, text, tool};

/// The status's reason, once the entry at this path has this state.
#[track_caller]
pub fn reason(daemon: &Daemon, path: &str, state: &str) -> Value {
    eventually(state, || {
        daemon
            .status()
            .pointer(path)
            .filter(|entry| entry["state"] == state)
            .map(|entry| entry["reason"].clone())
    })
}

#[test]
fn a_source_and_a_key_that_stop_are_shown_until_they_return() {
    let daemon = Daemon::start(&["-p", "1", "--key", "key", "--tcp", "127.0.0.1:0", "--silent-after", "2s"]);
    let mut feed = connect(daemon.tcp_address()).unwrap();
    feed.write_all(b"key,value\npump,1\n").unwrap();
    daemon.wait_for_samples(1);
    daemon.wait_for_metric("silent_keys", 1);
    assert!(reason(&daemon, "/sources/1", "quiet").as_str().unwrap().starts_with("no sample for"));
    assert_eq!(daemon.metric("source_trouble{source=\"tcp\",reason=\"quiet\"}"), 1);
    assert_eq!(daemon.status()["silent_keys"]["latest"][0]["key"], "pump");
    assert!(
        daemon.logged("keys have stopped").contains("pump")
            && daemon.logged("a source is silent").contains("tcp")
    );
    assert_eq!(daemon.status()["sources"][0]["state"], "ok", "nobody has ever posted");

    eventually("the feed's return", || {
        feed.write_all(b"pump,2\n").unwrap();
        let status = daemon.status();
        (status["silent_keys"]["count"] == 0 && status["sources"][1]["state"] == "ok").then_some(())
    });
    daemon.logged("keys are back");
}

#[test]
fn an_output_that_cannot_deliver_is_shown_until_it_can() {
    let (mend, mended) = std::sync::mpsc::channel::<()>();
    let receiver = Receiver::answering(move |_, _| match mended.try_recv() {
        Err(std::sync::mpsc::TryRecvError::Empty) => (404, String::new(), "no_service".into()),
        _ => (200, String::new(), String::new()),
    });
    let daemon = Daemon::start(&["-p", "1", "--webhook", &receiver.url]);
    daemon.post("1\n2\n");
    assert_eq!(reason(&daemon, "/outputs/0", "refused"), "404 Not Found no_service");
    assert_eq!(daemon.metric("output_trouble{output=\"webhook\",reason=\"refused\"}"), 1);
    daemon.wait_for_metric("output_behind{output=\"webhook\"}", 2);
    drop(mend);
    assert_eq!(reason(&daemon, "/outputs/0", "ok"), Value::Null);
    daemon.wait_for_metric("output_behind{output=\"webhook\"}", 0);
}

#[test]
fn a_restart_is_a_possible_loss_for_lines_over_tcp() {
    let directory = tempfile::tempdir().unwrap();
    let source = "[[source]]\ntype = 'tcp'\nlisten = '127.0.0.1:0'\non_loss = 'break'";
    let file = config(directory.path(), &format!("{RULE_OF_A_RISE}{source}"));
    let run = |lines: &str, samples: u64| {
        let daemon = Daemon::start(&["--config", &file, "--state", text(directory.path())]);
        connect(daemon.tcp_address()).unwrap().write_all(lines.as_bytes()).unwrap();
        daemon.wait_for_samples(samples);
        (numbers(&daemon.matches(""), "end"), daemon.metric("source_losses_total{source=\"tcp\"}"))
    };
    assert_eq!([run("1\n2\n", 2), run("3\n4\n5\n", 5)], [(vec![], 0), (vec![5], 1)]);
}

#[test]
fn a_subscriber_learns_its_place_before_any_match() {
    let daemon = Daemon::start(&["-p", "1"]);
    daemon.post("1\n2\n");
    let mut client = daemon.client();
    client.call("GET /matches", &[], b"").unwrap();
    let mut lines = std::io::BufRead::lines(client.0).map(Result::unwrap);
    assert_eq!(lines.nth(1).unwrap(), "id: 2");
}

#[test]
fn promtool_accepts_the_metrics_and_the_alert_rules_which_name_only_real_metrics() {
    let Some(promtool) = tool("PROMTOOL") else { return };
    let receiver = Receiver::start(|_| 200);
    let metrics = Daemon::start(&["-p", "1", "--webhook", &receiver.url]).call("GET /metrics", &[], "").body;
    let run = |arguments: &[&str], input: &str| {
        let mut command = Command::new(&promtool);
        command.args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    run(&["check", "metrics"], &metrics);
    run(&["check", "rules", "examples/prometheus-alerts.yml"], "");
    let rules = include_str!("../../examples/prometheus-alerts.yml")
        .split("- name: shapestream-cluster")
        .next()
        .unwrap();
    let words = rules.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let names: Vec<&str> = words.filter(|word| word.starts_with("shapestream_")).collect();
    assert!(
        names.len() > 6 && names.iter().all(|name| metrics.contains(&format!("# HELP {name} "))),
        "{names:?}"
    );
}
