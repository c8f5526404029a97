//! The time from writing a line over TCP until a subscriber has read its match.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use tokio::io::AsyncReadExt;
use tokio::sync::mpsc;

use crate::client::connect;
use crate::daemon::Daemon;

const LINES: usize = 2000;
const READERS: usize = 199;

/// Between lines, so that each finds the daemon's threads asleep, as on a real feed.
const PAUSE: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, PartialEq)]
enum Audience {
    One,
    /// Each reader has a key of its own, and one more subscriber never reads.
    ByKey,
    /// Each reader gets every match, and one more subscriber never reads.
    Everyone,
}

impl Audience {
    fn name(self) -> &'static str {
        match self {
            Self::One => "1 subscriber",
            Self::ByKey => "200, 1 stalled, a key each",
            Self::Everyone => "200, 1 stalled, every match to all",
        }
    }
}

/// Sends lines one at a time, and prints the delay of every delivery. One thread does all the reading.
fn measure(name: &str, mut feed: TcpStream, readers: Vec<TcpStream>, keys: usize) {
    let deliveries_a_line = readers.len() / keys;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let mut delays: Vec<Duration> = runtime.block_on(async {
        let (sender, mut arrivals) = mpsc::channel::<Instant>(readers.len());
        for reader in readers {
            reader.set_nonblocking(true).unwrap();
            let (mut reader, sender) = (tokio::net::TcpStream::from_std(reader).unwrap(), sender.clone());
            tokio::spawn(async move {
                let mut buffer = [0; 1024];
                while let Ok(length @ 1..) = reader.read(&mut buffer).await {
                    // Anything else is a heartbeat.
                    if buffer[..length].contains(&b'}') {
                        sender.send(Instant::now()).await.unwrap();
                    }
                }
            });
        }
        drop(sender);
        let mut delays = Vec::new();
        for number in 0..LINES {
            std::thread::sleep(PAUSE);
            let line = format!("k{},{}\n", number % keys, number + 3);
            let sent = Instant::now();
            feed.write_all(line.as_bytes()).unwrap();
            for _ in 0..deliveries_a_line {
                delays.push(arrivals.recv().await.expect("the subscriptions ended") - sent);
            }
        }
        delays
    });
    delays.sort();
    let [median, p99, most] =
        [50, 99, 100].map(|percent| delays[(delays.len() - 1) * percent / 100].as_secs_f64() * 1e3);
    println!("{name:<48} {median:>8.3} {p99:>8.3} {most:>8.3}");
}

fn subscribe(daemon: &Daemon, query: &str) -> TcpStream {
    let mut client = daemon.client();
    assert_eq!(client.call(&format!("GET /matches?{query}"), &[], b"").unwrap().status(), 200);
    client.0.into_inner()
}

/// A subscriber whose socket is full, and stays so.
fn stall(daemon: &Daemon) -> TcpStream {
    let stalled = subscribe(daemon, "");
    let (key, rows) = ("x".repeat(250), 0..30_000);
    daemon.post(rows.fold("name,value\n".to_owned(), |body, row| body + &format!("{key},{row}\n")));
    stalled
}

fn through_the_daemon(audience: Audience, has_state: bool) {
    let directory = crate::state_directory();
    let mut arguments = vec!["-p", "1,2,3", "--key", "name", "--tcp", "127.0.0.1:0"];
    if has_state {
        arguments.extend(["--state", directory.path().to_str().unwrap()]);
    }
    let daemon = Daemon::start(&arguments);
    let _stalled = (audience != Audience::One).then(|| stall(&daemon));
    let keys = if audience == Audience::ByKey { READERS } else { 1 };
    // Every key has risen once, so each further line is a match.
    daemon
        .post((0..keys).fold("name,value\n".to_owned(), |body, key| body + &format!("k{key},1\nk{key},2\n")));
    let readers = match audience {
        Audience::One => vec![subscribe(&daemon, "")],
        Audience::ByKey => (0..READERS).map(|key| subscribe(&daemon, &format!("key=k{key}"))).collect(),
        Audience::Everyone => (0..READERS).map(|_| subscribe(&daemon, "")).collect(),
    };
    let mut feed = connect(daemon.tcp_address()).unwrap();
    feed.write_all(b"name,value\n").unwrap();
    measure(&format!("{}{}", audience.name(), if has_state { ", --state" } else { "" }), feed, readers, keys);
}

/// What the kernel alone takes: a thread that answers each line with one write to every reader.
fn through_a_bare_relay() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let pair = || (connect(listener.local_addr().unwrap()).unwrap(), listener.accept().unwrap().0);
    let (feed, mut lines) = pair();
    let (readers, mut writers): (Vec<TcpStream>, Vec<TcpStream>) = (0..READERS).map(|_| pair()).unzip();
    writers.iter().for_each(|writer| writer.set_nodelay(true).unwrap());
    std::thread::spawn(move || {
        while lines.read(&mut [0; 64]).is_ok_and(|length| length > 0) {
            writers.iter_mut().for_each(|writer| writer.write_all(&[b'}'; 90]).unwrap());
        }
    });
    measure("no daemon: a bare relay to 199 sockets", feed, readers, 1);
}

pub fn run() {
    println!(
        "{:<48} {:>8} {:>8} {:>8}",
        format!("TCP line to SSE event, {LINES} lines, ms"),
        "median",
        "p99",
        "most"
    );
    for has_state in [false, true] {
        for audience in [Audience::One, Audience::ByKey, Audience::Everyone] {
            through_the_daemon(audience, has_state);
        }
    }
    through_a_bare_relay();
}
