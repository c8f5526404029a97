//! The published and stored formats, as releases wrote them.

use std::fs;
use std::path::Path;

use crate::deployment::{Deployment, assert_same_by_key};
use crate::second_formats::{self, ALL, BEFORE};

fn golden(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(format!("cluster-{name}")))
        .unwrap()
}

/// The rows of the golden batch.
const ROWS: &str = "time,key,value
2024-01-01T00:00:00Z,a,9
2024-01-01T00:00:00Z,BTC/USD,7.5
2024-01-01T00:00:01Z,a,
2024-01-01T00:00:02Z,a,1
2024-01-01T00:00:02Z,BTC/USD,-2
";

#[test]
fn publish_writes_the_golden_batch() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2");
    deployment.write("rows.csv", ROWS);
    deployment.run("publish --key key --id golden rows.csv");
    assert_eq!(deployment.stored("samples-0", ">")[0].payload, golden("batch.msgpack"));
}

/// The golden store is that of a worker that was killed after the golden batch, under the second
/// revision of the rules: `--name dip -p 3,1,2`.
fn restore(checkpoint: Vec<u8>, state: Vec<u8>) -> Option<Deployment> {
    let deployment = Deployment::start(1, "")?;
    deployment.run("init --partitions 1 -p 1,2");
    deployment.send([
        ("shapestream.store.config", golden("config.msgpack")),
        ("shapestream.store.state.0.0", state),
        ("shapestream.store.checkpoint.0", checkpoint),
        ("shapestream.samples.0", b"stands for the change of the rules".to_vec()),
        ("shapestream.samples.0", golden("batch.msgpack")),
    ]);
    Some(deployment)
}

#[test]
fn a_worker_goes_on_from_the_golden_store() {
    let Some(deployment) = restore(golden("checkpoint.msgpack"), golden("state.msgpack")) else { return };
    let _worker = deployment.worker("later");
    deployment.send(
        [golden("batch.msgpack"), golden("samples.jsonl")].map(|bytes| ("shapestream.samples.0", bytes)),
    );
    deployment.catch_up();
    let stored = deployment.stored("store", "shapestream.store.match.>");
    let lines =
        stored.iter().map(|one| format!("{} {}\n", one.subject, str::from_utf8(&one.payload).unwrap()));
    assert_eq!(lines.collect::<String>(), String::from_utf8(golden("matches.txt")).unwrap());
    assert_eq!(["records", "duplicates", "rejected"].map(|field| deployment.total(field)), [7, 5, 0]);
}

/// The golden store is that of a worker that was stopped after the first rows, sent as one message.
#[test]
fn a_worker_goes_on_from_the_golden_store_of_version_2() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.write("rules.toml", second_formats::RULES);
    deployment.run("init --partitions 1 --rules rules.toml");
    deployment.send([
        ("shapestream.store.config", golden("config-2.msgpack")),
        ("shapestream.store.state.0.0", golden("state-2.msgpack")),
        ("shapestream.store.checkpoint.0", golden("checkpoint-2.msgpack")),
        ("shapestream.samples.0", second_formats::lines(BEFORE).into()),
        ("shapestream.samples.0", second_formats::lines(BEFORE.end..ALL.end).into()),
    ]);
    // As retention would. A message with another time would show the stream to have been replaced.
    deployment.api("STREAM.MSG.DELETE.shapestream-samples-0", &serde_json::json!({ "seq": 1 }));
    let _worker = deployment.worker("later");
    let found = deployment.matches();
    let parsed: Vec<_> = found.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    second_formats::assert_each_rule_straddles(&parsed);

    let unstopped = Deployment::start(1, "").unwrap();
    unstopped.write("rules.toml", second_formats::RULES);
    unstopped.run("init --partitions 1 --rules rules.toml");
    let _worker = unstopped.worker("only");
    let [before, all] = [BEFORE, BEFORE.end..ALL.end].map(|rows| {
        unstopped.send([("shapestream.samples.0", second_formats::lines(rows))]);
        unstopped.matches()
    });
    assert_same_by_key(&found, &all[before.len()..], 20);
}

#[test]
fn damaged_state_stalls_its_partition_and_says_so() {
    let mut state = golden("state.msgpack");
    *state.last_mut().unwrap() ^= 1;
    let Some(deployment) = restore(golden("checkpoint.msgpack"), state) else { return };
    let worker = deployment.worker("later");
    crate::nats::wait_for("it is logged", || worker.process.log().contains("checksum").then_some(()));
    assert!(worker.get("/healthz").ends_with("partition 0 is stalled; see the log\n"));
}

#[test]
fn a_later_format_is_refused() {
    let later = rmp_serde::to_vec(&serde_json::json!({ "version": 2 })).unwrap();
    let Some(deployment) = restore(later, Vec::new()) else { return };
    assert!(crate::deployment::error_of(&mut deployment.command("status")).contains("format version 2"));
}
