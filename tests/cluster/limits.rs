//! What a worker holds and stores is bounded, and a server's limits never stop it in silence.

use std::fs;

use futures::StreamExt as _;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::deployment::{Deployment, assert_same_by_key};
use crate::nats::{PATIENCE, wait_for};

const SUBJECT: &str = "shapestream.samples.0";
const REJECTED: &str = "shapestream.store.rejected.0";

fn rise(length: usize, separator: &str) -> String {
    (0..length).map(|value| value.to_string()).collect::<Vec<_>>().join(separator)
}

fn rising_batch(length: usize) -> Vec<u8> {
    let values: Vec<_> = (0..length).collect();
    rmp_serde::to_vec(&json!({ "version": 1, "publisher": "p", "values": values })).unwrap()
}

fn restart_with(deployment: &mut Deployment, old: &str, new: &str) {
    deployment.nats.kill_node(0);
    let config = fs::read_to_string(deployment.nats.path("0.conf")).unwrap();
    assert!(config.contains(old));
    deployment.write("0.conf", config.replace(old, new));
    deployment.nats.start_node(0);
}

#[test]
fn copies_of_rejected_messages_are_capped_in_number_and_size() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2");
    // As the first release would have left them.
    deployment.send((0..150).map(|_| (REJECTED, "old")));
    let worker = deployment.worker("only");
    deployment.wait_for_owners(&["only"]);
    assert_eq!(deployment.stored("store", REJECTED).len(), 100);

    for _ in 0..5 {
        deployment.send((0..110).map(|_| (SUBJECT, vec![b'x'; 20_000])));
        deployment.catch_up();
    }
    deployment.send([(SUBJECT, r#"{"value":1} {"value":2}"#)]);
    assert_eq!(deployment.matches().lines().count(), 1);
    assert_eq!(deployment.total("rejected"), 550);
    let copies = deployment.stored("store", REJECTED);
    assert!((100..200).contains(&copies.len()), "{}", copies.len());
    assert!(copies.iter().all(|copy| copy.payload.len() == 8192));
    assert!(worker.process.log().lines().count() < 50);
}

#[test]
fn a_partition_that_cannot_commit_is_unhealthy_and_shows_its_lag() {
    let Some(mut deployment) = Deployment::start(1, "") else { return };
    restart_with(&mut deployment, "jetstream {", "jetstream { limits { batch { max_msgs: 100 } },");
    deployment.run("init --partitions 1 -p 1,2");
    let worker = deployment.worker("only");
    deployment.send([(SUBJECT, rising_batch(500))]);
    worker.wait_for_health("partition 0 cannot commit");
    assert!(worker.process.log().contains("set jetstream.limits.batch.max_msgs to 1000"));
    assert_eq!(worker.metric("cluster_healthy"), 0);
    let lag = || worker.metric(r#"cluster_lag_messages{partition="0"}"#);
    assert_eq!(lag(), 1);
    deployment.send((0..9).map(|_| (SUBJECT, r#"{"value":null}"#)));
    wait_for("the lag grows", || (lag() == 10).then_some(()));

    restart_with(&mut deployment, "max_msgs: 100", "max_msgs: 1000");
    assert_eq!(deployment.matches().lines().count(), 499);
    wait_for("all is well", || (lag() == 0 && worker.metric("cluster_healthy") == 1).then_some(()));
}

#[test]
fn a_message_of_many_matches_is_committed_in_slices_and_taken_over_among_them() {
    const ROWS: usize = 20_000;
    let Some(deployment) = Deployment::start(1, "") else { return };
    let flags = format!("--name rise -p {} --explain", rise(256, ","));
    deployment.run(&format!("init --partitions 1 --lease 2s {flags}"));
    // The second repeats the first's rows before it goes on.
    deployment.send([(SUBJECT, rising_batch(100)), (SUBJECT, rising_batch(ROWS))]);

    let client = deployment.client();
    let mut live = deployment.runtime.block_on(client.subscribe("shapestream.matches.>")).unwrap();
    let first = deployment.worker("first");
    deployment.runtime.block_on(async { tokio::time::timeout(PATIENCE, live.next()).await }).unwrap();
    drop(first);
    deployment.runtime.block_on(live.unsubscribe()).unwrap();
    let records = deployment.total("records");
    assert!((256..ROWS as u64).contains(&records), "{records} rows were committed");
    assert_eq!(deployment.total("lag"), 1);

    let mut second = deployment.worker("second");
    wait_for("it goes on", || (deployment.total("records") > records).then_some(()));
    second.process.signal(Signal::TERM);
    assert_eq!(second.process.exit_code(), Some(0));
    let _third = deployment.worker("third");
    deployment.write("rise.txt", rise(ROWS, "\n"));
    assert_same_by_key(
        &deployment.matches(),
        &deployment.reference(&format!("{flags} rise.txt")),
        ROWS - 255,
    );
    assert_eq!(["records", "duplicates"].map(|field| deployment.total(field)), [ROWS as u64, 100]);
}

#[test]
fn a_match_over_the_servers_limit_loses_its_explanation_and_blocks_nothing() {
    let Some(mut deployment) = Deployment::start(1, "max_payload: 1MB") else { return };
    deployment.run(&format!("init --partitions 1 --name rise -p {} --explain", rise(1000, ",")));
    restart_with(&mut deployment, "max_payload: 1MB", "max_payload: 16KB");
    let worker = deployment.worker("only");
    let sample = |value: u32| format!(r#"{{"value":{}}}"#, 1e9 + f64::from(value) / 3.0);
    deployment.send((0..1000).map(|value| (SUBJECT, sample(value))));
    let found: Value = serde_json::from_str(&deployment.matches()).unwrap();
    assert_eq!(found, json!({ "pattern": "rise", "start": 0, "end": 1000, "distance": 0 }));
    assert!(worker.process.log().contains("without its explanation"));
}
