//! Tokens, browsers and limits.

use std::io::{Read, Write};
use std::net::Shutdown;
use std::process::Command;

use crate::client::{Message, connect};
use crate::daemon::{BINARY, Daemon, eventually};
use crate::subscribing::websocket;
use crate::{EVERY_SAMPLE, text};

const UPGRADE: [&str; 4] = [
    "Connection: Upgrade",
    "Upgrade: websocket",
    "Sec-WebSocket-Version: 13",
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
];

#[test]
fn an_address_beyond_loopback_needs_a_token_or_a_waiver() {
    // Both are refused before they are bound.
    for flag in ["--listen", "--tcp"] {
        let refusal = Daemon::refusal(&["-p", "1", flag, "0.0.0.0:0"]);
        assert!(refusal.contains("--token-file") && refusal.contains("--no-auth"), "{refusal}");
    }
}

#[test]
fn the_token_guards_all_that_holds_data() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("token");
    std::fs::write(&file, "sesame\n").unwrap();
    let daemon = Daemon::start(&["-p", "1", "--token-file", text(&file), "--log", "trace"]);
    for request in ["POST /samples", "GET /matches", "GET /status", "GET /metrics", "GET /ws"] {
        let status = |query: &str, header: &str| {
            let upgrade = if request == "GET /ws" { &UPGRADE[..] } else { &[] };
            daemon.call(&format!("{request}{query}"), &[upgrade, &[header]].concat(), "").status()
        };
        for header in ["Accept: */*", "Authorization: Bearer sesam", "Authorization: Basic sesame"] {
            assert_eq!(status("", header), 401, "{request} {header}");
        }
        assert_eq!(status("?access_token=", "Accept: */*"), 401);
        assert!(status("", "Authorization: Bearer sesame") <= 200, "{request}");
        assert!(status("?access_token=sesame", "Accept: */*") <= 200, "{request}");
    }
    for request in ["GET /", "GET /healthz"] {
        assert_eq!(daemon.call(request, &[], "").status(), 200);
    }
    assert!(!daemon.log().contains("sesame"));
}

#[test]
fn tcp_asks_for_the_token_too() {
    let mut command = Daemon::command(Command::new(BINARY), &["-p", "1", "--tcp", "127.0.0.1:0"]);
    let daemon = Daemon::spawn(command.env("SHAPESTREAM_TOKEN", "sesame"));
    for (lines, is_taken) in [("1\n2\n", false), ("Bearer other\n3\n", false), ("Bearer sesame\n4\n", true)] {
        let mut socket = connect(daemon.tcp_address()).unwrap();
        socket.write_all(lines.as_bytes()).unwrap();
        socket.shutdown(Shutdown::Write).unwrap();
        assert_eq!(std::io::read_to_string(socket).unwrap().is_empty(), is_taken);
    }
    assert_eq!(daemon.call("GET /status?access_token=sesame", &[], "").json()["samples"], 1);
}

#[test]
fn other_sites_are_refused() {
    let daemon = Daemon::start(&["-p", "1", "--tcp", "127.0.0.1:0"]);
    let own = format!("Origin: http://{}", daemon.address());
    let cases: [(&[&str], bool); 9] = [
        (&[&own], true),
        (&["Host: localhost:7474", "Origin: http://localhost:7474"], true),
        (&["Host: [::1]:7474"], true),
        (&["Origin: https://other.example"], false),
        (&["Origin: http://127.0.0.1:1"], false),
        (&["Origin: null"], false),
        (&["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: script"], false),
        (&["Host: rebound.example", "Origin: http://rebound.example"], false),
        (&["Host: localhost.rebound.example"], false),
    ];
    for (headers, is_ours) in cases {
        let posted = daemon.call("POST /samples", headers, "1\n").status();
        let subscribed = daemon.call("GET /matches", headers, "").status();
        let upgraded = daemon.call("GET /ws", &[headers, &UPGRADE].concat(), "").status();
        assert_eq!(
            [posted, subscribed, upgraded],
            if is_ours { [200, 200, 101] } else { [403; 3] },
            "{headers:?}"
        );
    }

    let mut socket = connect(daemon.tcp_address()).unwrap();
    socket.write_all(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\n1\n2\n").unwrap();
    assert!(std::io::read_to_string(socket).unwrap().starts_with("error: "));
    assert_eq!(daemon.status()["samples"], 3);
}

#[test]
fn chosen_origins_and_hosts_are_let_in() {
    let origin = "https://dash.example";
    let daemon = Daemon::start(&["-p", "1", "--allow-origin", origin, "--allow-host", "shapes.example"]);
    let headers = [&format!("Origin: {origin}"), "Host: shapes.example:8443"];
    for (request, status) in [("OPTIONS /samples", 204), ("POST /samples", 200)] {
        let reply = daemon.call(request, &headers, "");
        assert_eq!((reply.status(), reply.header("access-control-allow-origin")), (status, Some(origin)));
    }
    assert!(Daemon::refusal(&["-p", "1", "--allow-origin", "dash.example"]).contains("https://"));
}

#[test]
fn the_page_may_load_nothing_from_elsewhere() {
    let page = Daemon::start(&EVERY_SAMPLE).call("GET /", &[], "");
    assert!(page.header("content-security-policy").unwrap().starts_with("default-src 'none'"));
    assert!(page.body.starts_with("<!doctype html>"), "{}", page.body);
    for reference in ["src=\"http", "href=\"http", "@import"] {
        assert!(!page.body.contains(reference), "the page has {reference}");
    }
}

#[test]
fn connections_are_capped_and_websockets_count() {
    let daemon = Daemon::start(&["-p", "1", "--max-connections", "2"]);
    let held = (daemon.subscribe(""), websocket(&daemon, ""));
    assert_eq!(daemon.call("GET /healthz", &[], "").status(), 503);
    drop(held.1);
    eventually("a free place", || (daemon.call("GET /healthz", &[], "").status() == 200).then_some(()));
}

#[test]
fn idle_connections_are_closed_but_quiet_subscriptions_are_not() {
    let daemon = Daemon::start(&["-p", "1", "--connection-timeout", "2s"]);
    let mut subscription = daemon.subscribe("");
    let (silent, mut half_a_head, mut kept_alive, mut half_a_body) =
        (daemon.client(), daemon.client(), daemon.client(), daemon.client());
    half_a_head.0.get_mut().write_all(b"GET /hea").unwrap();
    kept_alive.call("GET /healthz", &[], b"").unwrap();
    half_a_body.send("POST /samples", &["Content-Length: 100"], b"1\n2\n").unwrap();

    assert_eq!(Message::read(&mut half_a_body.0).unwrap().status(), 408);
    for mut client in [silent, half_a_head, kept_alive] {
        client.0.read_to_end(&mut Vec::new()).expect("the daemon closes it");
    }
    assert_eq!(daemon.post("3\n")["last_id"], 1);
    assert_eq!(subscription.next().unwrap().id, 1);
}
