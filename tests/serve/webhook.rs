//! The webhook.

use std::io::{BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc;

use serde_json::json;

use crate::client::{Message, PATIENCE};
use crate::daemon::{Daemon, eventually};
use crate::tls::Identity;
use crate::{RULE_OF_EVERY_SAMPLE, config, lines, text};

pub struct Receiver {
    pub url: String,
    requests: mpsc::Receiver<Message>,
}

impl Receiver {
    /// Answers each request, by its number from 0, with a status. Status 0 hangs up instead.
    pub fn start(status_of: fn(usize) -> u16) -> Self {
        Self::answering(move |number, _| (status_of(number), String::new(), String::new()))
    }

    /// Answers with a status, header lines and a body.
    pub fn answering(
        mut answer: impl FnMut(usize, &Message) -> (u16, String, String) + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/hook?secret=sesame", listener.local_addr().unwrap());
        let (sender, requests) = mpsc::channel();
        std::thread::spawn(move || {
            for (number, socket) in listener.incoming().enumerate() {
                let mut socket = BufReader::new(socket.unwrap());
                let Ok(request) = Message::read(&mut socket) else { continue };
                if let (status @ 1.., headers, body) = answer(number, &request) {
                    let reply = format!(
                        "HTTP/1.1 {status} X\r\nconnection: close\r\n{headers}content-length: {}\r\n\r\n{body}",
                        body.len()
                    );
                    let _ = socket.get_mut().write_all(reply.as_bytes());
                }
                let _ = sender.send(request);
            }
        });
        Self { url, requests }
    }

    pub fn next(&self) -> Message {
        self.requests.recv_timeout(PATIENCE).unwrap()
    }

    pub fn ids(&self, count: usize) -> Vec<u64> {
        (0..count).map(|_| self.next().json()["id"].as_u64().unwrap()).collect()
    }
}

#[test]
fn failures_are_retried_in_order_and_a_final_refusal_is_counted() {
    let receiver = Receiver::start(|number| *[500, 0, 200, 400, 429].get(number).unwrap_or(&204));
    let daemon = Daemon::start(&["-p", "1", "--webhook", &receiver.url]);
    daemon.post(lines(0..4));
    assert_eq!(receiver.ids(7), [1, 1, 1, 2, 3, 3, 4]);
    daemon.wait_for_metric("output_delivered_total{output=\"webhook\"}", 3);
    assert_eq!(daemon.metric("output_dropped_total{output=\"webhook\"}"), 1);
    assert!(!daemon.log().contains("sesame"));
}

#[test]
fn it_has_headers_and_filters() {
    let (directory, receiver) = (tempfile::tempdir().unwrap(), Receiver::start(|_| 200));
    let output = format!(
        "[[output]]\ntype = 'webhook'\nurl = '{}'\nkey = 'b'\nexplain = true\nheaders = {{ X-Team = 'ops' }}",
        receiver.url
    );
    let file = config(directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}{output}"));
    let daemon = Daemon::start(&["--config", &file, "--key", "name"]);
    daemon.post("name,value\na,1\nb,2\n");
    let request = receiver.next();
    assert_eq!(
        [request.header("x-team"), request.header("content-type")],
        [Some("ops"), Some("application/json")]
    );
    assert_eq!(
        request.json(),
        json!({"id": 2, "pattern": "all", "key": "b", "start": 0, "end": 1, "distance": 0, "values": [2.0], "outliers": []})
    );
}

#[test]
fn delivery_resumes_after_a_crash_and_does_not_repeat_after_a_stop() {
    let directory = tempfile::tempdir().unwrap();
    let start =
        |to: &Receiver| Daemon::start(&["-p", "1", "--state", text(directory.path()), "--webhook", &to.url]);
    let (down, up) = (Receiver::start(|_| 503), Receiver::start(|_| 200));
    start(&down).post(lines(0..3));

    let daemon = start(&up);
    assert_eq!(up.ids(3), [1, 2, 3]);
    daemon.stop();

    let daemon = start(&up);
    daemon.post("3\n");
    assert_eq!(up.ids(1), [4]);
}

#[test]
fn matches_that_expire_undelivered_are_counted() {
    let receiver = Receiver::start(|_| 200);
    let daemon = Daemon::start(&["-p", "1", "--keep-matches", "2", "--webhook", &receiver.url]);
    daemon.post(lines(0..5));
    assert_eq!(receiver.ids(2), [4, 5]);
    assert_eq!(daemon.metric("output_dropped_total{output=\"webhook\"}"), 3);
}

#[test]
fn it_speaks_tls() {
    let (directory, identity) = (tempfile::tempdir().unwrap(), Identity::new());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let (address, ca_file) = (listener.local_addr().unwrap(), identity.certificate_file());
    let output = format!("[[output]]\ntype = 'webhook'\nurl = 'https://{address}/'\nca_file = {ca_file:?}");
    let daemon =
        Daemon::start(&["--config", &config(directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}{output}"))]);
    daemon.post("1\n");
    let (socket, _) = eventually("a connection", || listener.accept().ok());
    socket.set_nonblocking(false).unwrap();
    assert_eq!(Message::read(&mut BufReader::new(identity.accept(socket))).unwrap().json()["id"], 1);
}

#[test]
fn the_pause_is_what_the_receiver_asks_and_does_not_grow() {
    let receiver = Receiver::answering(|number, _| match number {
        0 => (
            503,
            "date: Tue, 05 Mar 2024 10:00:00 GMT\r\nretry-after: Tue, 05 Mar 2024 10:00:02 GMT\r\n".into(),
            "".into(),
        ),
        _ if number % 2 == 0 => (429, "retry-after: 0.05\r\n".into(), "".into()),
        _ => (200, "".into(), "".into()),
    });
    let daemon = Daemon::start(&["-p", "1", "--webhook", &receiver.url]);
    daemon.post(lines(0..12));
    daemon.wait_for_metric("output_delivered_total{output=\"webhook\"}", 12);
    let log = daemon.log();
    assert_eq!(
        (log.matches("again in 2.0s").count(), log.matches("again in 50.0ms").count()),
        (1, 11),
        "{log}"
    );
}

#[test]
fn a_delivery_ends_the_growth_of_the_pause() {
    let receiver = Receiver::start(|number| if number % 2 == 0 { 500 } else { 200 });
    let daemon = Daemon::start(&["-p", "1", "--webhook", &receiver.url]);
    daemon.post(lines(0..6));
    daemon.wait_for_metric("output_delivered_total{output=\"webhook\"}", 6);
    assert_eq!(
        daemon.log().matches("again in 1").count() + daemon.log().matches("again in 200.0ms").count(),
        6
    );
}

#[test]
fn unwanted_matches_are_not_counted_as_lost_after_a_kill() {
    let (directory, receiver) = (tempfile::tempdir().unwrap(), Receiver::start(|_| 200));
    let output = format!("[[output]]\ntype = 'webhook'\nurl = '{}'\nkey = 'b'", receiver.url);
    let file = config(directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}{output}"));
    let arguments = ["--config", &file, "--keep-matches", "20", "--state", text(directory.path())];
    let daemon = Daemon::start(&arguments);
    for _ in 0..10 {
        daemon.call("POST /samples?default_key=a", &[], lines(0..5));
        eventually("the output", || (daemon.status()["outputs"][0]["behind"] == 0).then_some(()));
    }
    drop(daemon);
    let daemon = Daemon::start(&arguments);
    daemon.call("POST /samples?default_key=b", &[], "1\n");
    assert_eq!((receiver.ids(1), daemon.metric("output_dropped_total{output=\"webhook\"}")), (vec![51], 0));
}
