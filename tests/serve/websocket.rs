//! The WebSocket client, against a stand-in for an exchange.

use std::net::TcpListener;

use tempfile::TempDir;
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};

use crate::client::PATIENCE;
use crate::daemon::{Daemon, eventually};
use crate::tls::{Identity, TlsStream};
use crate::{RULE_OF_A_RISE, config, numbers, text};

const SUBSCRIBE: &str = r#"{"op":"subscribe","channel":"ticker"}"#;
const LOSSES: &str = "source_losses_total{source=\"websocket\"}";

type Socket = WebSocket<TlsStream>;

struct Exchange {
    listener: TcpListener,
    identity: Identity,
    trusted: Identity,
    directory: TempDir,
}

impl Exchange {
    fn new() -> Self {
        let (directory, identity) = (tempfile::tempdir().unwrap(), Identity::new());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self { listener, trusted: identity.clone(), identity, directory }
    }

    fn daemon(&self, settings: &str) -> Daemon {
        let (address, directory) = (self.listener.local_addr().unwrap(), self.directory.path());
        let source = format!(
            "[[source]]\ntype = 'websocket'\nurl = 'wss://{address}/feed'\nsubscribe = '{SUBSCRIBE}'\n\
             ca_file = {:?}\ninput = {{ key = 'symbol', value = 'data.price' }}\n{settings}",
            self.trusted.certificate_file()
        );
        let file = config(directory, &format!("{RULE_OF_A_RISE}{source}"));
        Daemon::start(&["--config", &file, "--state", text(directory)])
    }

    fn handshake(&self) -> Option<Socket> {
        let (socket, _) = eventually("a connection", || self.listener.accept().ok());
        socket.set_nonblocking(false).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        tungstenite::accept(self.identity.accept(socket)).ok()
    }

    /// Takes a subscription, and sends it these prices.
    fn serve(&self, prices: &[u32]) -> Socket {
        let mut socket = self.handshake().unwrap();
        assert_eq!(socket.read().unwrap(), Message::text(SUBSCRIBE));
        socket.send(Message::text(r#"{"event":"subscribed"}"#)).unwrap();
        for price in prices {
            socket
                .send(Message::text(format!(r#"{{"symbol":"BTC","data":{{"price":"{price}"}}}}"#)))
                .unwrap();
            socket.send(Message::text(r#"{"event":"heartbeat"}"#)).unwrap();
        }
        socket
    }
}

#[test]
fn it_subscribes_again_after_a_break_and_reports_the_loss() {
    for (on_loss, ends) in [("keep", &[3, 4, 5][..]), ("break", &[5])] {
        let exchange = Exchange::new();
        let daemon = exchange.daemon(&format!("on_loss = '{on_loss}'"));
        let first = exchange.serve(&[1, 2]);
        daemon.wait_for_samples(2);
        assert_eq!(daemon.metric(LOSSES), 0);
        drop(first);
        let _second = exchange.serve(&[3, 4, 5]);
        daemon.wait_for_samples(5);
        assert_eq!(numbers(&daemon.matches("key=BTC"), "end"), ends);
        assert_eq!(daemon.metric(LOSSES), 1);
    }
}

#[test]
fn a_restart_is_a_loss_too() {
    let exchange = Exchange::new();
    let daemon = exchange.daemon("on_loss = 'break'");
    let _first = exchange.serve(&[1, 2]);
    daemon.wait_for_samples(2);
    daemon.stop();
    let daemon = exchange.daemon("on_loss = 'break'");
    let _second = exchange.serve(&[3, 4, 5]);
    daemon.wait_for_samples(5);
    assert_eq!(numbers(&daemon.matches(""), "end"), [5]);
}

#[test]
fn a_server_that_answers_no_ping_is_left() {
    let exchange = Exchange::new();
    let daemon = exchange.daemon("timeout = '3s'");
    let _silent = exchange.serve(&[1]);
    daemon.logged("answers no ping");
    let _second = exchange.serve(&[2]);
    daemon.wait_for_samples(2);
}

#[test]
fn an_untrusted_certificate_is_refused() {
    let exchange = Exchange { identity: Identity::new(), ..Exchange::new() };
    let daemon = exchange.daemon("");
    assert!(exchange.handshake().is_none());
    daemon.logged("certificate");
    assert_eq!(daemon.status()["sources"][1]["connected"], false);
}

/// A daemon on a plain server, whose address has a user and a password.
fn plain(settings: &str) -> (Daemon, TcpListener, TempDir) {
    let (listener, directory) = (TcpListener::bind("127.0.0.1:0").unwrap(), tempfile::tempdir().unwrap());
    let url = format!("ws://ada:opensesame@{}/", listener.local_addr().unwrap());
    let source =
        format!("[[source]]\ntype = 'websocket'\nurl = '{url}'\ninput = {{ value = 'p' }}\n{settings}");
    (
        Daemon::start(&["--config", &config(directory.path(), &format!("{RULE_OF_A_RISE}{source}"))]),
        listener,
        directory,
    )
}

fn accept(listener: &TcpListener) -> WebSocket<std::net::TcpStream> {
    let (socket, _) = listener.accept().unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    tungstenite::accept(socket).unwrap()
}

#[test]
fn a_refused_subscription_is_logged_and_shown_without_the_secret() {
    let (daemon, listener, _directory) = plain(r#"subscribe = '{"apiKey":"k3y0123456789abcdef"}'"#);
    let mut socket = accept(&listener);
    let echo = socket.read().unwrap();
    socket
        .send(Message::text(format!(r#"{{"event":"error","msg":"no such channel","request":{echo}}}"#)))
        .unwrap();
    daemon.logged("no such channel");
    let reason = crate::silence::reason(&daemon, "/sources/1", "no_value").to_string();
    assert!(reason.contains("no such channel") && !(reason + &daemon.log()).contains("k3y"));
}

#[test]
fn subscriptions_are_paced_and_pings_are_text() {
    let (daemon, listener, _directory) =
        plain("subscribe = ['a', 'b']\nsubscribe_every = '1h'\nping = 'ping'\nping_every = '50ms'");
    let mut socket = accept(&listener);
    assert_eq!([(); 3].map(|()| socket.read().unwrap()), ["a", "ping", "ping"].map(Message::text));
    ["pong", r#"{"p":1}"#].into_iter().for_each(|text| socket.send(Message::text(text)).unwrap());
    daemon.wait_for_samples(1);
    assert_eq!(daemon.metric("records_total"), 1);

    let (_daemon, listener, _directory) =
        plain("subscribe = ['a', 'b', 'c']\nping = 'ping'\nping_every = '20ms'");
    let mut socket = accept(&listener);
    let sent: Vec<Message> = std::iter::repeat_with(|| socket.read().unwrap())
        .take_while(|one| *one != Message::text("c"))
        .collect();
    assert!(sent.len() > 3 && sent.contains(&Message::text("b")), "{sent:?}");
}

#[test]
fn the_handshake_has_the_password_and_heeds_retry_after_and_a_goodbye_is_returned() {
    let (daemon, listener, _directory) = plain("");
    let mut first = std::io::BufReader::new(listener.accept().unwrap().0);
    let request = crate::client::Message::read(&mut first).unwrap();
    assert!(request.head.contains("Basic YWRhOm9wZW5zZXNhbWU="), "{request:?}");
    let reply = b"HTTP/1.1 429 Too Many\r\nretry-after: 1\r\ncontent-length: 0\r\n\r\n";
    std::io::Write::write_all(first.get_mut(), reply).unwrap();
    daemon.logged("trying again in 1.0s");
    let mut second = accept(&listener);
    second.close(None).unwrap();
    assert_eq!(second.read().unwrap(), Message::Close(None));
}
