//! Rows that are refused, missing or rolled back: each is reported, and costs no others.

use std::fs::{self, File};
use std::process::Command;

use serde_json::{Value, json};

use crate::deployment::{Deployment, assert_same_by_key};
use crate::nats::{Process, wait_for};
use crate::ticks::{HEADER, Ticks};

const SUBJECT: &str = "shapestream.samples.0.a";

fn send_values(deployment: &Deployment, values: impl IntoIterator<Item = i64>) {
    deployment.send(values.into_iter().map(|value| (SUBJECT, format!(r#"{{"value":{value}}}"#))));
}

fn send_at(deployment: &Deployment, offset: u64, values: &[i64]) {
    let batch = json!({ "version": 1, "publisher": "p", "offset": offset, "values": values });
    deployment.send([(SUBJECT, rmp_serde::to_vec(&batch).unwrap())]);
}

fn ends(matches: &str) -> Vec<u64> {
    matches
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["end"].as_u64().unwrap())
        .collect()
}

/// Replaces one directory with a copy of another, while the server is down.
fn copy_offline(deployment: &mut Deployment, from: &str, to: &str) {
    deployment.nats.kill_node(0);
    let (from, to) = (deployment.nats.path(from), deployment.nats.path(to));
    if to.exists() {
        fs::remove_dir_all(&to).unwrap();
    }
    assert!(Command::new("cp").arg("-R").args([from, to]).status().unwrap().success());
    deployment.nats.start_node(0);
}

fn back_up(deployment: &mut Deployment, stream: &str) {
    copy_offline(deployment, &format!("0/jetstream/$G/streams/shapestream-{stream}"), "backup");
}

fn restore(deployment: &mut Deployment, stream: &str) {
    copy_offline(deployment, "backup", &format!("0/jetstream/$G/streams/shapestream-{stream}"));
}

#[test]
fn a_late_row_of_a_later_file_is_refused_alone() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 5,3,1,2,4 --late error");
    let mut ticks = Ticks::new(4);
    let (first, second) = (ticks.rows(1000), ticks.rows(4000));
    deployment.write("first.csv", format!("{HEADER}{first}"));
    deployment.write("second.csv", format!("{HEADER}1700000001,k0,7.5\n{second}"));
    deployment.write("good.csv", format!("{HEADER}{first}{second}"));
    deployment.run("publish --key key first.csv");
    deployment.run("publish --key key second.csv");
    let worker = deployment.worker("only");

    assert_same_by_key(&deployment.matches(), &deployment.reference("-p 5,3,1,2,4 --key key good.csv"), 50);
    let totals =
        ["records", "refused_records", "rejected", "lost_records"].map(|field| deployment.total(field));
    assert_eq!(totals, [5000, 1, 1, 0]);
    assert!(deployment.run("status").contains("partition 0: 1 rows were refused"));
    wait_for("it is counted", || (worker.metric("cluster_refused_records_total") == 1).then_some(()));
    let [copy] = &deployment.stored("store", "shapestream.store.rejected.0")[..] else {
        panic!("not one copy")
    };
    let row: Value = serde_json::from_slice(&copy.payload).unwrap();
    assert_eq!(row, json!({ "key": "k0", "time": "1700000001", "value": 7.5 }));
    assert!(copy.headers.get("Shapestream-Reason").unwrap().as_str().contains("steps back"));
}

#[test]
fn missing_and_non_positive_values_are_refused_alone() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 2,1,3 --swings 1% --missing error");
    let _worker = deployment.worker("only");
    let values = json!([5, 8, null, 4, 0, 9, 2, 6]);
    deployment.send([(SUBJECT, rmp_serde::to_vec(&json!({ "version": 1, "values": values })).unwrap())]);
    deployment.write("good.csv", "key,value\na,5\na,8\na,4\na,9\na,2\na,6\n");
    let expected = deployment.reference("-p 2,1,3 --swings 1% --key key good.csv");
    assert_same_by_key(&deployment.matches(), &expected, 1);
    assert_eq!(["records", "refused_records", "rejected"].map(|field| deployment.total(field)), [6, 2, 1]);
}

#[test]
fn a_gap_in_offsets_is_counted_and_breaks_the_windows() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 --lease 2s -p 5,3,1,2,4");
    let first = deployment.worker("first");
    send_at(&deployment, 0, &[5, 3, 1]);
    send_at(&deployment, 6, &[2, 4, 5]);
    assert_eq!(deployment.matches(), "");
    assert!(first.process.log().contains("passes over 3 rows"));
    wait_for("it is counted", || (first.metric("cluster_lost_records_total") == 3).then_some(()));

    drop(first);
    let _second = deployment.worker("second");
    send_at(&deployment, 3, &[9, 9, 9]);
    send_at(&deployment, 6, &[2, 4, 5, 3, 1, 2, 4]);
    assert_eq!(ends(&deployment.matches()), [10]);
    let totals = ["records", "lost_records", "duplicates", "rejected"].map(|field| deployment.total(field));
    assert_eq!(totals, [10, 3, 3, 1]);
    assert!(deployment.run("status").contains("3 rows were missing"));
}

#[test]
fn a_restored_stream_that_has_grown_past_the_checkpoint_is_read_from_its_first_new_message() {
    let Some(mut deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 --lease 2s -p 1,2,3");
    send_values(&deployment, 0..30);
    back_up(&mut deployment, "samples-0");
    send_values(&deployment, 30..60);
    let first = deployment.worker("first");
    deployment.catch_up();
    drop(first);
    restore(&mut deployment, "samples-0");
    send_values(&deployment, 60..120);
    assert_eq!(["lag", "lost"].map(|field| deployment.total(field)), [60, 1]);
    assert!(deployment.run("status").contains("rolled back"));

    let second = deployment.worker("second");
    assert_eq!(ends(&deployment.matches()), (3..=60).chain(63..=120).collect::<Vec<_>>());
    assert_eq!(["records", "lost"].map(|field| deployment.total(field)), [120, 1]);
    assert!(second.process.log().contains("has new ones from sequence 31"));
}

#[test]
fn messages_that_were_read_and_have_left_a_restored_stream_are_not_counted_lost() {
    let Some(mut deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 --lease 2s -p 1,2,3");
    send_values(&deployment, 0..30);
    back_up(&mut deployment, "samples-0");
    send_values(&deployment, 30..60);
    let first = deployment.worker("first");
    deployment.catch_up();
    drop(first);
    restore(&mut deployment, "samples-0");
    deployment.api("STREAM.PURGE.shapestream-samples-0", &json!({}));
    send_values(&deployment, 60..120);
    assert_eq!(["lag", "lost"].map(|field| deployment.total(field)), [60, 1]);
}

#[test]
fn a_stream_restored_under_a_worker_is_unhealthy_until_it_has_new_messages() {
    let Some(mut deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2,3");
    send_values(&deployment, 0..3);
    back_up(&mut deployment, "samples-0");
    send_values(&deployment, 3..10);
    let worker = deployment.worker("only");
    deployment.catch_up();
    restore(&mut deployment, "samples-0");
    worker.wait_for_health("partition 0 cannot read its samples");
    wait_for("it is logged", || worker.process.log().contains("ends at message 3 though 10").then_some(()));

    send_values(&deployment, 10..13);
    assert_eq!(ends(&deployment.matches()), (3..=10).chain([13]).collect::<Vec<_>>());
    assert_eq!(deployment.total("lost"), 1);
    worker.wait_for_health("200 OK");
}

#[test]
fn a_restored_store_is_filled_again_and_its_follower_is_told() {
    let Some(mut deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2");
    let worker = deployment.worker("only");
    let path = deployment.nats.path("followed.jsonl");
    let mut follow = deployment.command("matches --follow");
    let follower = Process::spawn(follow.stdout(File::create(&path).unwrap()), path.with_extension("log"));
    let wait_for_end = |end: u64| {
        let end = format!(r#""end":{end},"#);
        wait_for("a match is followed", || fs::read_to_string(&path).unwrap().contains(&end).then_some(()));
    };
    send_values(&deployment, 0..2);
    wait_for_end(2);
    back_up(&mut deployment, "store");
    // A commit each takes more of the store's sequences than doing it again in one will.
    for value in 2..6 {
        send_values(&deployment, [value]);
        wait_for_end(value as u64 + 1);
    }
    restore(&mut deployment, "store");

    send_values(&deployment, [6]);
    assert_eq!(ends(&deployment.matches()), [2, 3, 4, 5, 6, 7]);
    assert!(worker.process.log().contains("store was purged or rolled back"));
    wait_for_end(7);
    assert!(follower.log().contains("come a second time"));
}
