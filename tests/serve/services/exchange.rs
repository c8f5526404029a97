//! What the mocks of exchanges share, and the checks that each example must pass.

use std::marker::PhantomData;
use std::net::{TcpListener, TcpStream};

use serde_json::Value;
use tokio_tungstenite::tungstenite::handshake::server::Request;
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};

use super::{Example, Sample, assert_no_warning, by_key, samples};
use crate::client::PATIENCE;
use crate::daemon::{Daemon, eventually};

#[derive(Clone, Copy)]
pub struct Trade {
    pub symbol: &'static str,
    pub id: u32,
    pub millisecond: u32,
    pub price: f64,
}

/// The topics that a request subscribes to, and its acknowledgements.
pub struct Accepted {
    pub topics: Vec<String>,
    pub replies: Vec<Value>,
}

/// One exchange's protocol.
pub trait Exchange: Sized {
    const NAME: &str;
    const HOST: &str;
    const PATH: &str;
    /// As trades spell them.
    const SYMBOLS: [&str; 2];
    /// What the example has to subscribe to.
    const TOPICS: &[&str];

    /// The error is the exchange's refusal.
    fn subscribe(request: &Value) -> Result<Accepted, Value>;

    /// Heartbeats and whatever else comes unasked and is no trade.
    fn notices() -> Vec<Value>;

    /// The messages for trades of one symbol, which are given oldest first.
    fn update(trades: &[Trade]) -> Vec<Value>;

    fn snapshot(trades: &[Trade]) -> Vec<Value> {
        Self::update(trades)
    }

    /// A trade's time as the exchange spells it.
    fn time(millisecond: u32) -> String;
}

/// The items of an array, if they are all texts and there is one at least.
pub fn texts(array: &Value) -> Option<Vec<String>> {
    serde_json::from_value(array.clone()).ok().filter(|texts: &Vec<String>| !texts.is_empty())
}

pub struct Mock<E> {
    listener: TcpListener,
    example: Example,
    exchange: PhantomData<E>,
}

impl<E: Exchange> Mock<E> {
    pub fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let mut example = Example::load(E::NAME);
        example.replace(&format!("wss://{}", E::HOST), &format!("ws://{}", listener.local_addr().unwrap()));
        Self { listener, example, exchange: PhantomData }
    }

    pub fn daemon(&self) -> Daemon {
        self.example.start()
    }

    fn accept(&self) -> Connection {
        let (socket, _) = eventually("a connection", || self.listener.accept().ok());
        socket.set_nonblocking(false).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        #[allow(clippy::result_large_err, reason = "the library chooses the type")]
        let check_path = |request: &Request, response| {
            assert_eq!(request.uri(), E::PATH);
            Ok(response)
        };
        Connection(tungstenite::accept_hdr(socket, check_path).unwrap())
    }

    /// Accepts a connection and its subscriptions.
    pub fn subscriber(&self) -> Connection {
        let (mut connection, mut topics) = (self.accept(), Vec::new());
        connection.send(E::notices());
        while topics.len() < E::TOPICS.len() {
            let accepted = E::subscribe(&connection.request()).unwrap();
            connection.send(accepted.replies);
            topics.extend(accepted.topics);
        }
        assert_eq!(topics, E::TOPICS);
        connection
    }

    /// Checks that the daemon still reads the connection, and has taken nothing from it so far.
    pub fn assert_next_trade_is_the_first(&self, daemon: &Daemon, connection: &mut Connection) {
        let trades = trades(E::SYMBOLS[0], &[(1, 70.5)]);
        connection.send(E::update(&trades));
        daemon.wait_for_samples(1);
        assert_eq!(samples(daemon), expected::<E>(&trades));
        assert_no_warning(daemon);
    }
}

pub struct Connection(pub WebSocket<TcpStream>);

impl Connection {
    fn send(&mut self, messages: impl IntoIterator<Item = impl ToString>) {
        messages.into_iter().for_each(|message| self.0.send(Message::text(message.to_string())).unwrap());
    }

    fn text(&mut self) -> String {
        eventually("a text message", || match self.0.read().unwrap() {
            Message::Text(text) => Some(text.to_string()),
            _ => None,
        })
    }

    fn request(&mut self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }
}

/// Trades from their times and prices. Each symbol counts its ids from the same start.
fn trades(symbol: &'static str, rows: &[(u32, f64)]) -> Vec<Trade> {
    rows.iter()
        .zip(7001..)
        .map(|(&(millisecond, price), id)| Trade { symbol, id, millisecond, price })
        .collect()
}

fn expected<E: Exchange>(trades: &[Trade]) -> Vec<Sample> {
    let sample = |trade: &Trade| (trade.symbol.into(), Some(E::time(trade.millisecond)), trade.price);
    by_key(trades.iter().map(sample).collect())
}

/// One symbol draws the shape of the example's rule, and the other only falls.
pub fn check_trades<E: Exchange>() {
    let prices = [100.0, 104.25, 102.0, 108.5, 102.125, 104.0, 99.0];
    let shape = trades(E::SYMBOLS[0], &Vec::from_iter((1000..).step_by(1500).zip(prices)));
    let fall = trades(E::SYMBOLS[1], &[(1200, 9.75), (1300, 9.5), (1300, 9.25), (4000, 9.0)]);
    let mock = Mock::<E>::new();
    let daemon = mock.daemon();
    let mut connection = mock.subscriber();
    connection.send(E::snapshot(&shape[..3]));
    for trades in [&fall[..], &shape[3..4], &shape[4..]] {
        connection.send(E::notices());
        connection.send(E::update(trades));
    }
    daemon.wait_for_samples(11);
    assert_eq!(samples(&daemon), expected::<E>(&[shape.clone(), fall].concat()));
    let [found] = &daemon.matches("pattern=head-and-shoulders")[..] else { panic!("not one match") };
    assert_eq!(found["key"], E::SYMBOLS[0]);
    assert_eq!(found["start_time"], E::time(shape[1].millisecond));
    assert_eq!(found["end_time"], E::time(shape[5].millisecond));
    assert_no_warning(&daemon);
}

/// Only the ids tell the second, third and fourth trades apart, and the two symbols share their ids.
pub fn check_replay<E: Exchange>() {
    let rows = [(10, 50.5), (20, 51.5), (20, 51.5), (20, 51.5), (30, 52.5), (40, 53.5)];
    let symbols = E::SYMBOLS.map(|symbol| trades(symbol, &rows));
    let mock = Mock::<E>::new();
    let daemon = mock.daemon();
    let mut first = mock.subscriber();
    for trades in &symbols {
        first.send(E::snapshot(&trades[..2]));
        first.send(E::update(&trades[2..3]));
    }
    daemon.wait_for_samples(6);
    drop(first);
    let mut second = mock.subscriber();
    for trades in &symbols {
        second.send(E::snapshot(&trades[..5]));
        second.send(E::update(&trades[5..]));
    }
    daemon.wait_for_samples(12);
    assert_eq!(samples(&daemon), expected::<E>(&symbols.concat()));
}

/// Puts a mistake in the subscription, and looks for the exchange's reason in the log.
pub fn check_refusal<E: Exchange>(right: &str, wrong: &str, reason: &str) {
    let mut mock = Mock::<E>::new();
    mock.example.replace(right, wrong);
    let daemon = mock.daemon();
    let mut connection = mock.accept();
    let refusal = E::subscribe(&connection.request()).err().expect("a refusal");
    connection.send([refusal]);
    daemon.logged(reason);
    assert_eq!(daemon.status()["samples"], 0);
}

/// `pong` gives the reply to a ping that the exchange accepts.
pub fn check_ping<E: Exchange>(longest_seconds: u32, pong: impl Fn(&str) -> Option<String>) {
    let mut mock = Mock::<E>::new();
    let every = mock.example.source()["ping_every"].as_str().unwrap().to_owned();
    assert!(every.strip_suffix('s').unwrap().parse::<u32>().unwrap() <= longest_seconds);
    mock.example.replace(&format!("ping_every = {every:?}"), "ping_every = '1s'");
    let daemon = mock.daemon();
    let mut connection = mock.subscriber();
    for _ in 0..2 {
        let ping = connection.text();
        connection.send([pong(&ping).unwrap_or_else(|| panic!("{ping} is not a ping"))]);
    }
    mock.assert_next_trade_is_the_first(&daemon, &mut connection);
}
