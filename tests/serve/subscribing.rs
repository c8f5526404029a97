//! `/matches` and `/ws`.

use std::net::TcpStream;

use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};

use crate::client::connect;
use crate::daemon::Daemon;
use crate::{EVERY_SAMPLE, RULE_OF_A_RISE, RULE_OF_EVERY_SAMPLE, config, lines, numbers};

pub fn websocket(daemon: &Daemon, query: &str) -> WebSocket<TcpStream> {
    let address = daemon.address();
    tungstenite::client(format!("ws://{address}/ws?{query}"), connect(address).unwrap()).unwrap().0
}

/// The messages up to a clean close.
pub fn messages(mut socket: WebSocket<TcpStream>) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || {
        loop {
            return match socket.read().unwrap() {
                Message::Text(text) => Some(serde_json::from_str(&text).unwrap()),
                Message::Binary(bytes) => Some(rmp_serde::from_slice(&bytes).unwrap()),
                Message::Close(_) => None,
                _ => continue,
            };
        }
    })
}

#[test]
fn replay_starts_where_it_is_asked_to() {
    let daemon = Daemon::start(&EVERY_SAMPLE);
    daemon.post(lines(0..3));
    let (live, from_the_start) = (daemon.subscribe(""), daemon.subscribe("after=0"));
    daemon.post(lines(0..2));
    assert!(live.take(2).map(|event| event.id).eq([4, 5]));
    assert!(from_the_start.take(5).map(|event| event.id).eq(1..=5));
    let ids = |query, headers| Vec::from_iter(daemon.client().events(query, headers).map(|event| event.id));
    assert_eq!(ids("follow=false", &[]), [1, 2, 3, 4, 5]);
    assert_eq!(ids("follow=false&after=3", &[]), [4, 5]);
    assert_eq!(ids("follow=false&after=5", &[]), [0; 0]);
    assert_eq!(ids("follow=false&after=1", &["Last-Event-ID: 4"]), [5]);
}

#[test]
fn both_transports_filter_by_pattern_and_key() {
    let directory = tempfile::tempdir().unwrap();
    let rules = config(directory.path(), &[RULE_OF_EVERY_SAMPLE, RULE_OF_A_RISE].concat());
    let daemon = Daemon::start(&["--config", &rules, "--key", "name"]);
    daemon.post("name,value\nBTC/USD,1\nb,1\nc,1\nBTC/USD,2\nb,2\nBTC/USD,3\nb,3\n");
    for (query, count) in
        [("", 9), ("pattern=rise", 2), ("key=BTC%2FUSD", 4), ("key=b&key=c&pattern=all", 4), ("key=z", 0)]
    {
        let events = daemon.subscribe(&format!("follow=false&{query}"));
        let expected = Vec::from_iter(events.map(|mut event| {
            event.data["id"] = event.id.into();
            event.data
        }));
        assert_eq!(expected.len(), count, "{query}");
        for format in ["json", "msgpack"] {
            let socket = websocket(&daemon, &format!("follow=false&format={format}&{query}"));
            assert_eq!(Vec::from_iter(messages(socket)), expected, "{query} {format}");
        }
    }
}

#[test]
fn a_websocket_follows_in_the_encoding_asked_for() {
    let daemon = Daemon::start(&EVERY_SAMPLE);
    let (mut text, mut binary) = (websocket(&daemon, ""), websocket(&daemon, "format=msgpack"));
    daemon.post("1\n");
    assert!(text.read().unwrap().is_text() && binary.read().unwrap().is_binary());
    drop((text, binary));
    daemon.wait_for_metric("subscribers", 0);
}

#[test]
fn explanations_come_on_request() {
    let daemon = Daemon::start(&["-p", "1,2,3,4", "-k", "1"]);
    daemon.post("1\n9\n3\n4\n");
    let explained = &daemon.matches("explain=true")[0];
    assert_eq!((&explained["values"], &explained["outliers"]), (&json!([1.0, 9.0, 3.0, 4.0]), &json!([1])));
    assert_eq!(daemon.matches("")[0].get("values"), None);
}

#[test]
fn a_subscriber_off_the_log_is_told_of_the_gap() {
    let daemon = Daemon::start(&["-p", "1", "--keep-matches", "3"]);
    daemon.post(lines(0..10));
    for (after, cause) in [(2, "expired"), (99, "reset")] {
        let (query, gap) =
            (format!("follow=false&after={after}"), json!({"gap": cause, "after": after, "next": 8}));
        let events = Vec::from_iter(daemon.subscribe(&query));
        assert!(events[0].is_gap && events[0].data == gap, "{events:?}");
        assert!(events.iter().map(|event| event.id).eq(7..=10));
        assert_eq!(messages(websocket(&daemon, &query)).next(), Some(gap));
    }
    for query in ["after=7", ""] {
        assert_eq!(numbers(&daemon.matches(query), "start"), [7, 8, 9]);
    }
}

#[test]
fn a_stalled_subscriber_delays_nobody() {
    let daemon = Daemon::start(&["-p", "1", "--keep-matches", "2000", "--connection-timeout", "1h"]);
    let (mut stalled, mut prompt) = (daemon.subscribe(""), daemon.subscribe(""));
    // 30 MB of events, far more than the stalled one's socket holds.
    let request = format!("POST /samples?default_key={}", "k".repeat(250));
    for round in 0..100 {
        assert_eq!(daemon.call(&request, &[], lines(0..1000)).status(), 200);
        assert!(prompt.by_ref().take(1000).map(|event| event.id).eq(round * 1000 + 1..=round * 1000 + 1000));
    }
    let mut last_id = 0;
    let gap = stalled.by_ref().find(|event| {
        last_id += u64::from(!event.is_gap);
        event.is_gap || event.id == 100_000
    });
    assert_eq!(gap.unwrap().data, json!({"gap": "expired", "after": last_id, "next": 98_001}));
    assert_eq!(stalled.next().unwrap().id, 98_001);
}

#[test]
fn a_subscriber_that_never_reads_is_dropped_in_the_end() {
    let daemon = Daemon::start(&["-p", "1", "--connection-timeout", "2s"]);
    let _stalled = daemon.subscribe("");
    assert_eq!(daemon.metric("subscribers"), 1);
    daemon.call(&format!("POST /samples?default_key={}", "k".repeat(250)), &[], lines(0..100_000));
    daemon.wait_for_metric("subscribers", 0);
}
