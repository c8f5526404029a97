//! Each command, on one server.

use std::fs::{self, File};
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::json;

use crate::deployment::{Deployment, assert_same_by_key, error_of, stdout_of};
use crate::nats::{Process, wait_for};
use crate::ticks::{HEADER, Ticks};

#[test]
fn the_output_is_that_of_match_under_its_flags() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.write("ticks.csv", Ticks::new(9).file(5000));
    for (namespace, flags) in [
        ("plain", "-p 5,3,1,2,4"),
        ("best", "-p 5,3,1,2,4 -k 1 --overlap best --explain"),
        ("holes", "-p 1,3,2 --missing break --skip-repeats --max-gap 30s --min-range 2"),
        ("bars", "-p 1,3,2 --every 2m --bar mean"),
        ("blocks", "-p 5,3,1,2,4 --emit blocks --tree peaks"),
    ] {
        let run = |arguments: &str| deployment.run(&format!("{arguments} --namespace {namespace}"));
        run(&format!("init --partitions 3 {flags}"));
        let mut worker = deployment.command(&format!("worker --namespace {namespace}"));
        let _worker = Process::spawn(&mut worker, deployment.nats.path("worker.log"));
        run("publish --key key --finish ticks.csv");
        run("status --wait --timeout 2m");
        assert_same_by_key(
            &run("matches"),
            &deployment.reference(&format!("{flags} --key key ticks.csv")),
            20,
        );
    }
}

#[test]
fn unkeyed_integers_stay_exact() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.write("counter.txt", "9007199254740994\n9007199254740993\n9007199254740992\n");
    deployment.run("init --partitions 2 -p 3,2,1 --type i64 --explain");
    let _worker = deployment.worker("only");
    assert_eq!(deployment.command("matches").output().unwrap().status.code(), Some(1));
    deployment.run("publish counter.txt");
    assert_same_by_key(
        &deployment.matches(),
        &deployment.reference("-p 3,2,1 --type i64 --explain counter.txt"),
        1,
    );
    assert_eq!(deployment.command("matches").output().unwrap().status.code(), Some(0));
}

#[test]
fn matches_are_selected_counted_formatted_and_followed() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.write("old.csv", "key,value\na,1\nb.*,1\na,2\nb.*,2\n");
    deployment.run("init --partitions 1 -p 1,2 --name up");
    let _worker = deployment.worker("only");
    deployment.run("publish --key key old.csv");
    deployment.catch_up();
    let reference = deployment.reference("-p 1,2 --name up --key key --output csv old.csv");
    assert_eq!(deployment.run("matches --output csv"), reference);
    assert_eq!(deployment.run("matches --count --rule up"), "2\n");
    assert_eq!(deployment.run("matches --count --key b.*"), "1\n");
    assert_eq!(deployment.run("matches --count --key *"), "0\n");

    let path = deployment.nats.path("new.jsonl");
    let consumers = || deployment.stream_info("store")["state"]["consumer_count"].as_u64();
    wait_for("the earlier readers are gone", || (consumers() == Some(0)).then_some(()));
    let mut follow = deployment.command("matches --follow --new");
    let _follower = Process::spawn(follow.stdout(File::create(&path).unwrap()), path.with_extension("log"));
    wait_for("the follower reads", || (consumers() == Some(1)).then_some(()));
    deployment.send([("shapestream.samples.0.a", r#"{"value":3}"#)]);
    let new =
        wait_for("a match is printed", || fs::read_to_string(&path).ok().filter(|new| new.ends_with('\n')));
    assert_eq!(new, "{\"pattern\":\"up\",\"key\":\"a\",\"start\":1,\"end\":3,\"distance\":0}\n");
}

#[test]
fn init_refuses_what_cannot_change_and_keeps_what_it_is_not_given() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    for command in ["worker", "status", "matches", "publish"] {
        assert!(error_of(&mut deployment.command(command)).contains("run `shapestream cluster init` first"));
    }
    assert!(error_of(&mut deployment.command("init -p 1,2")).contains("--partitions"));
    assert!(
        error_of(&mut deployment.command("init -p 1,2 --partitions 2 --replicas 3")).contains("--replicas 3")
    );
    deployment.run("init -p 1,2 --partitions 2 --keep-samples 1h");

    let message = error_of(&mut deployment.command("init -p 2,1 --partitions 3"));
    assert!(message.contains("has 2 partitions") && message.contains("keys would move"), "{message}");
    assert!(error_of(&mut deployment.command("init -p 2,1 --type i64")).contains("holds f64 samples"));
    assert_eq!(deployment.stored("store", "shapestream.store.config").len(), 1);

    deployment.run("init -p 2,1 --name down");
    assert_eq!(deployment.status()["rules"], json!(["down"]));
    assert_eq!(deployment.stream_info("samples-1")["config"]["max_age"], 3_600_000_000_000_u64);
}

#[test]
fn new_rules_start_where_init_ran_whenever_a_worker_gets_there() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    let send = |values: &[i32]| {
        deployment
            .send(values.iter().map(|value| ("shapestream.samples.0.a", format!(r#"{{"value":{value}}}"#))));
    };
    deployment.run("init --partitions 1 --name up -p 1,2,3");
    send(&[1, 2, 3, 2, 1, 5]);
    deployment.run("init --name down -p 3,2,1 --explain");
    send(&[4, 3]);
    let mut first = deployment.worker("first");
    deployment.catch_up();
    first.process.signal(Signal::TERM);
    assert_eq!(first.process.exit_code(), Some(0));
    assert_eq!(deployment.status()["workers"], json!([]), "a worker that stops gives up its lease");

    send(&[2, 3, 4]);
    let _second = deployment.worker("second");
    let expected = r#"{"pattern":"up","key":"a","start":0,"end":3,"distance":0}
{"pattern":"down","key":"a","start":5,"end":8,"distance":0,"values":[5.0,4.0,3.0],"outliers":[]}
{"pattern":"down","key":"a","start":6,"end":9,"distance":0,"values":[4.0,3.0,2.0],"outliers":[]}
"#;
    assert_eq!(deployment.matches(), expected);
}

#[test]
fn publishing_again_adds_only_what_is_new() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 2 -p 5,3,1,2,4 --overlap best");
    let _worker = deployment.worker("only");
    let mut ticks = Ticks::new(5);
    let (start, rest, other) = (ticks.rows(3000), ticks.rows(1000), ticks.rows(500));

    // A run that stops at a bad row, and then the mended feed through a pipe, cut into other messages.
    deployment.write("bad.csv", format!("{HEADER}{start}1800000000,k0,oops\n"));
    let message = error_of(&mut deployment.command("publish --key key --strict --id monday bad.csv"));
    assert!(message.contains("3002") && message.contains("--id monday"), "{message}");
    deployment.write("mended.csv", format!("{HEADER}{start}{rest}"));
    let mended = Stdio::from(File::open(deployment.nats.path("mended.csv")).unwrap());
    stdout_of(deployment.command("publish --key key --id monday").stdin(mended).output().unwrap());

    // A file needs no id, and other flags make it another feed.
    deployment.write("other.csv", format!("{HEADER}{other}"));
    for key in 0..5 {
        deployment.run(&format!("publish --key key --where key=k{key} other.csv"));
    }
    deployment.run("publish --key key --where key=k0 --finish other.csv");

    deployment.write("all.csv", format!("{HEADER}{start}{rest}{other}"));
    let expected = deployment.reference("-p 5,3,1,2,4 --overlap best --key key all.csv");
    assert_same_by_key(&deployment.matches(), &expected, 50);
    assert_eq!(deployment.total("records"), 4500);
    assert!(deployment.total("duplicates") > 0);
}

#[test]
fn status_health_and_metrics_follow_the_work() {
    let Some(mut deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2");
    deployment.send([1, 2, 3].map(|value| ("shapestream.samples.0.a", format!(r#"{{"value":{value}}}"#))));
    let row = |table: String| table.lines().last().unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(row(deployment.run("status")), "0 - 3 0 0 0 0 0");
    assert!(error_of(&mut deployment.command("status --wait --timeout 1s")).contains("no worker is running"));

    let worker = deployment.worker("only");
    deployment.catch_up();
    let shown = row(deployment.run("status"));
    assert!(shown.starts_with("0 only-") && shown.ends_with(" 0 3 2 0 0 0"), "{shown}");
    wait_for("the commit is counted", || (worker.metric("matches_total") == 2).then_some(()));
    assert_eq!(["records_total", "keys", "cluster_partitions"].map(|name| worker.metric(name)), [3, 1, 1]);
    worker.wait_for_health("HTTP/1.1 200");

    deployment.nats.kill_node(0);
    worker.wait_for_health("HTTP/1.1 503");
    deployment.nats.start_node(0);
    worker.wait_for_health("HTTP/1.1 200");
    deployment.send([("shapestream.samples.0.a", r#"{"value":4}"#)]);
    assert_eq!(deployment.matches().lines().count(), 3);
}

#[test]
fn publish_stops_at_a_row_that_the_rules_forbid() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2 --late error");
    deployment.write("late.csv", "time,value\n1700000001,1\n1700000002,2\n1700000000,3\n1700000003,4\n");
    assert!(error_of(&mut deployment.command("publish --type i64 late.csv")).contains("holds f64 samples"));
    let message = error_of(&mut deployment.command("publish late.csv"));
    assert!(message.contains("late.csv") && message.contains("line 4"), "{message}");
    let _worker = deployment.worker("only");
    assert_eq!(deployment.matches().lines().count(), 1);
    assert_eq!(["records", "rejected"].map(|field| deployment.total(field)), [2, 0]);
}
