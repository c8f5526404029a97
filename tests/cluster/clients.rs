//! Other NATS clients, as publishers and subscribers.

use std::fmt::Write as _;
use std::io::Write as _;
use std::net::TcpStream;

use async_nats::HeaderMap;
use futures::StreamExt as _;
use serde_json::{Value, json};

use crate::deployment::{Deployment, assert_same_by_key};
use crate::nats::{PATIENCE, wait_for};

/// Each key with its token, as the manual defines it.
const KEYS: [(&str, &str); 7] = [
    ("AAPL", "AAPL"),
    ("BTC/USD", "BTC/USD"),
    ("a.b *", "a%2Eb%20%2A"),
    (">", "%3E"),
    ("100%", "100%25"),
    ("Zürich", "Z%C3%BCrich"),
    ("two\r\nlines", "two%0D%0Alines"),
];

#[test]
fn any_client_can_publish_and_subscribe_whatever_the_key() {
    let mapping = r#""shapestream.in.*": "shapestream.samples.{{partition(5,1)}}.{{wildcard(1)}}""#;
    let Some(deployment) = Deployment::start(1, &format!("mappings {{ {mapping} }}")) else { return };
    let notes = deployment.command("init --partitions 5 -p 3,1,2 --name dip").output().unwrap().stderr;
    assert!(String::from_utf8(notes).unwrap().contains(mapping));
    let _worker = deployment.worker("only");
    let client = deployment.client();
    let mut live = deployment.runtime.block_on(client.subscribe("shapestream.matches.>")).unwrap();

    // Each window starts with `publish`, and ends with samples that the server routes.
    let sample = |key: &str, second: u32, value: Value| {
        json!({ "key": key, "time": format!("2024-01-01T00:00:0{second}Z"), "value": value }).to_string()
    };
    let mut all: String = KEYS.iter().map(|(key, _)| sample(key, 0, json!(9)) + "\n").collect();
    deployment.write("first.jsonl", &all);
    deployment.run("publish --key key first.jsonl");
    for (key, token) in KEYS {
        let later = [sample(key, 1, json!(0.5)), sample(key, 2, Value::Null), sample(key, 3, json!(4))];
        for sample in later {
            deployment.send_with(
                &client,
                &format!("shapestream.in.{token}"),
                HeaderMap::new(),
                sample.as_bytes(),
            );
            writeln!(all, "{sample}").unwrap();
        }
    }
    deployment.write("all.jsonl", all);
    let expected = deployment.reference("-p 3,1,2 --name dip --key key all.jsonl");
    assert_same_by_key(&deployment.matches(), &expected, KEYS.len());

    let mut heard = String::new();
    for _ in KEYS {
        let message =
            deployment.runtime.block_on(async { tokio::time::timeout(PATIENCE, live.next()).await });
        let message = message.unwrap().unwrap();
        let found: Value = serde_json::from_slice(&message.payload).unwrap();
        let (_, token) = KEYS.iter().find(|(key, _)| found["key"] == *key).unwrap();
        assert_eq!(*message.subject, format!("shapestream.matches.dip.{token}"));
        writeln!(heard, "{}", str::from_utf8(&message.payload).unwrap()).unwrap();
    }
    assert_same_by_key(&heard, &expected, KEYS.len());
}

#[test]
fn a_stream_on_the_live_matches_is_warned_of_and_one_with_a_source_gets_them_all() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    let create = |config: Value| {
        deployment.api(&format!("STREAM.CREATE.{}", config["name"].as_str().unwrap()), &config)
    };
    let init = || {
        String::from_utf8(deployment.command("init --partitions 1 -p 1,2").output().unwrap().stderr).unwrap()
    };
    let advice = "give it the source shapestream-store with the filter shapestream.store.match.>";
    assert!(!init().contains(advice));
    create(json!({ "name": "shapestream-listening", "subjects": ["shapestream.matches.>"] }));
    assert!(init().contains(advice));
    let worker = deployment.worker("only");
    wait_for("the worker warns", || worker.process.log().contains(advice).then_some(()));

    let manual = include_str!("../../docs/cluster.md");
    let (_, example) = manual.split_once("```json\n").unwrap();
    let mut config: Value = serde_json::from_str(example.split_once("```").unwrap().0).unwrap();
    config["name"] = json!("shapestream-sourcing");
    create(config);
    deployment.send([("shapestream.samples.0.a", r#"{"value":1} {"value":2} {"value":3}"#)]);
    let expected = deployment.matches();
    let copies =
        wait_for("both are copied", || Some(deployment.stored("sourcing", ">")).filter(|all| all.len() == 2));
    assert!(copies.iter().map(|copy| str::from_utf8(&copy.payload).unwrap()).eq(expected.lines()));
    assert_eq!(deployment.stream_info("listening")["state"]["messages"], 0, "the warning is out of date");
}

#[test]
fn a_malformed_message_is_set_aside_and_blocks_nothing() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 2 -p 1,2,3 --missing error");
    let worker = deployment.worker("only");
    let batch = |batch: Value| rmp_serde::to_vec(&batch).unwrap();
    let text = |text: &str| text.as_bytes().to_vec();
    // The key `a` belongs to partition 0, and `b` to partition 1.
    let bad = [
        (Vec::new(), "send JSON"),
        (vec![0xc1; 1 << 20], "send JSON"),
        (text(r#"{"value":"#), "not a JSON sample"),
        (text(r#"{"value":0} and more"#), "not a JSON sample"),
        (text(r#"{"value":"high"}"#), "not a JSON sample"),
        (text(r#"{"price":0}"#), "no `value`"),
        (text(r#"{"value":9007199254740993}"#), "not exact as f64"),
        (text(r#"{"value":null}"#), "missing"),
        (text(r#"{"key":"b","value":0}"#), "belongs to partition 1"),
        (batch(json!({ "version": 1, "values": [0, 0] }))[..10].to_vec(), "not a batch"),
        (batch(json!({ "version": 1, "values": [0], "line\r\nbreak": 0 })), "unknown field"),
        (
            batch(json!({ "version": 1, "Nats-Batch-Id: Nats-Batch-Sequence: Nats-TTL: ": 0 })),
            "unknown field",
        ),
        (batch(json!({ "version": 2, "values": [0] })), "version 2"),
        (batch(json!({ "version": 1, "values": [0, 0], "times": [1] })), "times has 1 entries for 2"),
        (batch(json!({ "version": 1, "values": [0], "keys": ["a"], "key_indexes": [1] })), "no key 1"),
        (batch(json!({ "version": 1, "values": [0], "offset": u64::MAX })), "offset"),
        (batch(json!({ "version": 1, "values": vec![0; 70_000] })), "over the limit"),
    ];
    let subject = "shapestream.samples.0.a";
    deployment.send([(subject, r#"{"value":1}"#)]);
    let client = deployment.client();
    for (payload, _) in &bad {
        deployment.runtime.block_on(client.request(subject, payload.clone().into())).unwrap();
    }
    let mut headers = HeaderMap::new();
    headers.insert("Shapestream-Revision", "999999");
    deployment.send_with(&client, subject, headers, b"");
    deployment.send([(subject, batch(json!({ "version": 1, "values": [2, 3.5] })))]);

    let found: Value = serde_json::from_str(&deployment.matches()).unwrap();
    assert_eq!((&found["start"], &found["end"]), (&json!(0), &json!(3)));
    let count = bad.len() as u64 + 1;
    assert_eq!(deployment.total("rejected"), count);
    wait_for("they are counted", || {
        (worker.metric("cluster_rejected_messages_total") == count).then_some(())
    });
    let rejected = deployment.stored("store", "shapestream.store.rejected.0");
    assert_eq!(rejected.len() as u64, count);
    for (sequence, (message, (payload, reason))) in (2..).zip(rejected.iter().zip(&bad)) {
        let header = |name: &str| message.headers.get(format!("Shapestream-{name}")).unwrap().as_str();
        assert!(header("Reason").contains(reason), "{}", header("Reason"));
        assert_eq!((header("Sequence"), header("Subject")), (&*sequence.to_string(), subject));
        assert!(payload.starts_with(&message.payload) && message.payload.len() >= payload.len().min(8192));
    }
}

#[test]
fn subjects_and_headers_that_the_client_library_cannot_parse_block_nothing() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 -p 1,2,3,4,5,6");
    let mut socket = TcpStream::connect(("127.0.0.1", deployment.nats.ports[0])).unwrap();
    socket.write_all(b"CONNECT {\"headers\":true,\"verbose\":false}\r\n").unwrap();
    let messages: [(&[u8], &[u8], u32); 8] = [
        (b"a", b"NATS/1.0", 1),
        (b"a", b"NATS/1.0 408 Request Timeout", 2),
        (b"a", b"NATS/1.0\r\nCity: Z\xfcrich", 3),
        (b"Z\xfcrich", b"NATS/1.0", 0),
        (b"a", b"NATS/1.0\r\nno colon", 4),
        ("no\u{a0}break".as_bytes(), b"NATS/1.0", 0),
        (b"a", b"NATS/1.0\r\ntwo words: x", 5),
        (b"a", b"NATS/1.0", 6),
    ];
    for (key, headers, value) in messages {
        let payload = format!(r#"{{"value":{value}}}"#);
        let sizes = format!(" {} {}\r\n", headers.len() + 4, headers.len() + 4 + payload.len());
        let subject = [b"HPUB shapestream.samples.0.", key].concat();
        let parts = [&subject, sizes.as_bytes(), headers, b"\r\n\r\n", payload.as_bytes(), b"\r\n"];
        socket.write_all(&parts.concat()).unwrap();
    }
    wait_for("all are stored", || (deployment.total("lag") == 8).then_some(()));
    let _worker = deployment.worker("only");
    assert_eq!(deployment.matches().lines().count(), 1);
    assert_eq!(["records", "rejected", "lost"].map(|field| deployment.total(field)), [6, 2, 0]);

    // While it fetches messages one by one, a worker still follows the rules.
    deployment.run("init -p 2,1");
    deployment.send([("shapestream.samples.0.a", r#"{"value":0}"#)]);
    assert_eq!(deployment.matches().lines().count(), 2);
}
