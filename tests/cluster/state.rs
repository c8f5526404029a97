//! Large state, large output, and retention.

use futures::StreamExt as _;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::deployment::{Deployment, assert_same_by_key};
use crate::nats::{PATIENCE, wait_for};
use crate::ticks::{HEADER, Ticks};

#[test]
fn state_of_many_messages_survives_and_costs_only_what_changes() {
    let Some(deployment) = Deployment::start(1, "max_payload: 64KB") else { return };
    deployment.run("init --partitions 1 --lease 2s -p 5,3,1,2,4");
    let mut ticks = Ticks::new(30_000);
    let mut all = HEADER.to_owned();
    let mut publish = |rows: usize| {
        let rows = ticks.rows(rows);
        deployment.write("part.csv", format!("{HEADER}{rows}"));
        deployment.run(&format!("publish --key key --id part-{} part.csv", all.len()));
        all += &rows;
    };
    publish(120_000);
    let first = deployment.worker("first");
    deployment.catch_up();
    let written = first.metric("cluster_state_bytes_total");
    assert!(written > 2 << 20, "{written} bytes fit one atomic batch");

    drop(first);
    let second = deployment.worker("second");
    // The first worker may have left a rewrite due, but two never follow each other.
    let [once, twice] = [(); 2].map(|()| {
        publish(10);
        deployment.catch_up();
        second.metric("cluster_state_bytes_total")
    });
    assert!(once.min(twice - once) < written / 100, "{once}, then {twice} of {written} bytes");

    // Rewriting every key, again and again, must not make the store grow without end.
    let chunks = || {
        let info = deployment
            .api("STREAM.INFO.shapestream-store", &json!({ "subjects_filter": "shapestream.store.state.>" }));
        info["state"]["subjects"].clone()
    };
    wait_for("the first state is discarded", || {
        publish(40_000);
        deployment.catch_up();
        chunks().get("shapestream.store.state.0.0").is_none().then_some(())
    });
    drop(second);
    let _third = deployment.worker("third");
    publish(40_000);
    deployment.write("all.csv", &all);
    assert_same_by_key(&deployment.matches(), &deployment.reference("-p 5,3,1,2,4 --key key all.csv"), 1000);
}

#[test]
fn matches_beyond_one_batch_survive_a_worker_that_stalls_among_them() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 --lease 2s -p 1,2");
    let values: Vec<_> = (0..60_000).collect();
    deployment.send([(
        "shapestream.samples.0",
        rmp_serde::to_vec(&json!({ "version": 1, "values": values })).unwrap(),
    )]);

    let client = deployment.client();
    let mut live = deployment.runtime.block_on(client.subscribe("shapestream.matches.>")).unwrap();
    let first = deployment.worker("first");
    deployment.runtime.block_on(async { tokio::time::timeout(PATIENCE, live.next()).await }).unwrap();
    first.process.signal(Signal::STOP);
    deployment.runtime.block_on(live.unsubscribe()).unwrap();
    assert!(deployment.total("unsent") > 0, "the worker was stopped too late");

    let _second = deployment.worker("second");
    deployment.catch_up();
    first.process.signal(Signal::CONT);
    wait_for("its next batch is refused", || (first.metric("cluster_fenced_total") == 1).then_some(()));
    deployment.write("rise.txt", values.iter().map(|value| format!("{value}\n")).collect::<String>());
    assert_same_by_key(&deployment.matches(), &deployment.reference("-p 1,2 rise.txt"), 59_999);
}

#[test]
fn samples_removed_unread_are_reported_and_break_the_windows() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    let send = |values: &[i32]| {
        deployment
            .send(values.iter().map(|value| ("shapestream.samples.0.a", format!(r#"{{"value":{value}}}"#))));
    };
    let ends = || -> Vec<_> {
        let end = |line: &str| serde_json::from_str::<Value>(line).unwrap()["end"].as_u64().unwrap();
        deployment.matches().lines().map(end).collect()
    };
    deployment.run("init --partitions 1 --lease 2s -p 1,2,3");
    send(&[1, 2, 3]);
    let first = deployment.worker("first");
    assert_eq!(ends(), [3]);

    // Two samples grow old while no worker runs, with none after them.
    drop(first);
    send(&[4, 5]);
    deployment.run("init -p 1,2,3 --keep-samples 1s");
    wait_for("status shows the loss", || (deployment.total("lost") == 2).then_some(()));
    deployment.run("init -p 1,2,3 --keep-samples 1h");
    let second = deployment.worker("second");
    deployment.catch_up();
    assert!(second.process.log().contains("retention removed 2 unread messages"));
    send(&[6, 7, 8]);
    assert_eq!(ends(), [3, 6]);

    // One goes from the middle.
    drop(second);
    send(&[9, 10, 11, 12, 13]);
    deployment.api("STREAM.MSG.DELETE.shapestream-samples-0", &json!({ "seq": 10 }));
    let third = deployment.worker("third");
    assert_eq!(ends(), [3, 6, 7, 10]);
    assert_eq!(deployment.total("lost"), 3);
    wait_for("it is counted", || (third.metric("cluster_lost_messages_total") == 1).then_some(()));
}

#[test]
fn matches_expire_and_state_does_not() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 --lease 2s -p 1,2 --keep-matches 1s");
    let first = deployment.worker("first");
    deployment.send([("shapestream.samples.0.a", r#"{"value":1} {"value":2}"#)]);
    wait_for("the match expires", || deployment.matches().is_empty().then_some(()));
    assert_eq!(deployment.total("matches"), 1);

    drop(first);
    deployment.run("init -p 1,2 --keep-matches 1h");
    deployment.send([("shapestream.samples.0.a", r#"{"value":3}"#)]);
    let _second = deployment.worker("second");
    assert!(deployment.matches().contains(r#""start":1,"end":3"#));
}

#[test]
fn a_deleted_samples_stream_is_reported_and_init_replaces_it() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2");
    let worker = deployment.worker("only");
    deployment.send([("shapestream.samples.0.a", r#"{"value":1}"#)]);
    deployment.catch_up();
    let delete = || deployment.api("STREAM.DELETE.shapestream-samples-0", &json!({}));
    delete();
    deployment.api("STREAM.CREATE.shapestream-samples-0", &json!({ "name": "shapestream-samples-0" }));
    wait_for("it is logged", || worker.process.log().contains("deleted or rolled back").then_some(()));

    delete();
    deployment.run("init -p 1,2");
    deployment.send([("shapestream.samples.0.a", r#"{"value":2} {"value":3}"#)]);
    assert_eq!(deployment.matches().lines().count(), 1, "no window spans the hole");
    assert_eq!(deployment.total("lost"), 1);
    deployment.run("init -p 1,2 --keep-samples 1h");
}
