//! `POST /samples`.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::client::Message;
use crate::daemon::Daemon;
use crate::{EVERY_SAMPLE, lines, numbers};

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_format_is_taken() {
    let daemon = Daemon::start(&EVERY_SAMPLE);
    let msgpack = [9, 10].map(|value| rmp_serde::to_vec(&json!({ "value": value })).unwrap()).concat();
    let bodies: [(&str, &str, Vec<u8>); 9] = [
        ("", "Content-Type: text/csv", "1\n2".into()),
        ("", "Content-Type: text/csv; charset=utf-8", "name,price\na,3\nb,4\n".into()),
        ("", "Content-Type: application/x-ndjson", "{\"value\":5}\n{\"value\":6}\n".into()),
        ("?value=b", "Content-Type: application/x-www-form-urlencoded", "a;b\n0;7\n0;8\n".into()),
        ("", "Content-Type: application/msgpack", msgpack),
        ("?format=influx", "Content-Type: text/plain", "cpu value=11\ncpu value=12\n".into()),
        (
            "?format=f64le",
            "Content-Type: application/octet-stream",
            [13f64, 14.0].map(f64::to_le_bytes).concat(),
        ),
        ("", "Content-Encoding: gzip", gzip("15\n16\n")),
        ("", "Content-Type: text/plain", "{\"price\":17}\n{\"price\":18}".into()),
    ];
    for (query, header, body) in bodies {
        let reply = daemon.call(&format!("POST /samples{query}"), &[header], body);
        assert_eq!(
            (reply.status(), &reply.json()["records"]),
            (200, &json!(2)),
            "{query} {header}: {reply:?}"
        );
    }
    assert_eq!(daemon.samples(), Vec::from_iter(1..=18));
}

#[test]
fn windows_span_requests_and_keys_stay_apart() {
    let daemon = Daemon::start(&["-p", "3,1,2", "--name", "dip"]);
    for (key, body) in [("a", "9\n"), ("b", "0\n1\n"), ("a", "4\n5\n")] {
        assert_eq!(daemon.call(&format!("POST /samples?default_key={key}"), &[], body).status(), 200);
    }
    assert_eq!(
        daemon.matches(""),
        [json!({"pattern": "dip", "key": "a", "start": 0, "end": 3, "distance": 0})]
    );
}

#[test]
fn a_bad_batch_is_refused_whole_with_its_line() {
    let daemon = Daemon::start(&["-p", "1", "--late", "error"]);
    for body in ["time,value\n1,1\n2,oops\n3,3\n", "time,value\n5,1\n4,2\n6,3\n"] {
        let reply = daemon.call("POST /samples", &["Idempotency-Key: a"], body);
        assert!(reply.status() == 400 && reply.body.contains("line 3"), "{reply:?}");
        assert!(!reply.body.contains("--strict"), "{reply:?}");
    }
    for barren in ["oops\n", "{\"note\": \"hello\"}"] {
        assert_eq!(daemon.call("POST /samples", &[], barren).status(), 400, "{barren}");
    }
    assert_eq!(daemon.status()["samples"], 0);
    // A refused request does not use up its key.
    let reply = daemon.call("POST /samples", &["Idempotency-Key: a"], "time,value\n1,7\n");
    assert_eq!(reply.json(), json!({"records": 1, "skipped": 0, "duplicate": false, "last_id": 1}));
}

#[test]
fn a_repeated_key_counts_once_and_a_reused_one_is_refused() {
    let daemon = Daemon::start(&EVERY_SAMPLE);
    let post = |body| daemon.call("POST /samples", &["Idempotency-Key: a"], body);
    assert_eq!(post("1\n2\n").json()["duplicate"], false);
    assert_eq!(post("1\n2\n").json()["duplicate"], true);
    assert_eq!(post("3\n").status(), 422);
    assert_eq!(daemon.samples(), [1, 2]);
}

#[test]
fn mistaken_requests_are_told_why() {
    let daemon = Daemon::start(&EVERY_SAMPLE);
    let long_key = format!("Idempotency-Key: {}", "k".repeat(256));
    for (request, header, status, advice) in [
        ("POST /samples?colour=red", "Accept: */*", 400, "default_key"),
        ("POST /samples?format=xml", "Accept: */*", 400, "csv"),
        ("POST /samples", "Content-Encoding: br", 415, "gzip"),
        ("POST /samples", &long_key, 400, "255"),
        ("GET /matches?after=-1", "Accept: */*", 400, "id"),
        ("GET /matches?keys=a", "Accept: */*", 400, "key"),
        ("GET /matches", "Last-Event-ID: x", 400, "Last-Event-ID"),
        ("GET /sample", "Accept: */*", 404, "/samples"),
    ] {
        let reply = daemon.call(request, &[header], "1\n");
        assert!(reply.status() == status && reply.body.contains(advice), "{request}: {reply:?}");
    }
    assert_eq!(daemon.status()["samples"], 0);
}

#[test]
fn bodies_are_limited_however_they_come() {
    let daemon = Daemon::start(&["-p", "1", "--max-body", "1KiB"]);
    let large = "1\n".repeat(513);
    for body in [&large, &large.repeat(8000)] {
        assert_eq!(daemon.call("POST /samples", &[], body).status(), 413);
    }
    assert_eq!(daemon.call("POST /samples", &[], gzip(&large.repeat(100))).status(), 413);

    let mut client = daemon.client();
    let head = "POST /samples HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n";
    client
        .0
        .get_mut()
        .write_all(format!("{head}{:x}\r\n{large}\r\n0\r\n\r\n", large.len()).as_bytes())
        .unwrap();
    assert_eq!(Message::read(&mut client.0).unwrap().status(), 413);

    assert_eq!(daemon.post(&large[2..])["last_id"], 512);
}

#[test]
fn concurrent_clients_each_keep_their_order() {
    let daemon = Daemon::start(&EVERY_SAMPLE);
    std::thread::scope(|scope| {
        for key in 0..8 {
            let mut client = daemon.client();
            scope.spawn(move || {
                for first in (0..200).step_by(10) {
                    let request = format!("POST /samples?default_key=k{key}");
                    assert_eq!(
                        client.call(&request, &[], lines(first..first + 10).as_bytes()).unwrap().status(),
                        200
                    );
                }
            });
        }
    });
    for key in 0..8 {
        let matches = daemon.matches(&format!("key=k{key}&explain=true"));
        assert_eq!(numbers(&matches, "start"), Vec::from_iter(0..200));
        assert!(matches.iter().all(|found| found["values"][0].as_f64() == found["start"].as_f64()));
    }
}
