//! A plain HTTP/1.1 client, which sends exactly what it is told to.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use serde_json::Value;

pub const PATIENCE: Duration = Duration::from_secs(60);

pub fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let socket = TcpStream::connect(address)?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(PATIENCE))?;
    Ok(socket)
}

/// A request or a reply.
#[derive(Debug, Default)]
pub struct Message {
    pub head: String,
    pub body: String,
}

impl Message {
    /// Reads the head, and the body if its length is given.
    pub fn read(socket: &mut impl BufRead) -> io::Result<Self> {
        let mut message = Self::default();
        while !message.head.ends_with("\r\n\r\n") {
            if socket.read_line(&mut message.head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let mut body = vec![0; message.header("content-length").map_or(0, |length| length.parse().unwrap())];
        socket.read_exact(&mut body)?;
        Ok(Self { body: String::from_utf8(body).unwrap(), ..message })
    }

    pub fn status(&self) -> u16 {
        self.head[9..12].parse().unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

#[derive(Debug)]
pub struct Event {
    pub id: u64,
    pub is_gap: bool,
    pub data: Value,
}

pub struct Client(pub BufReader<TcpStream>);

impl Client {
    pub fn new(address: SocketAddr) -> Self {
        Self(BufReader::new(connect(address).unwrap()))
    }

    /// `request` is such as `GET /status`.
    pub fn send(&mut self, request: &str, headers: &[&str], body: &[u8]) -> io::Result<()> {
        let mut head = format!("{request} HTTP/1.1\r\n");
        let defaults =
            [("Host", self.0.get_ref().peer_addr()?.to_string()), ("Content-Length", body.len().to_string())];
        for (name, value) in defaults {
            if !headers.iter().any(|header| header.starts_with(name)) {
                head += &format!("{name}: {value}\r\n");
            }
        }
        head.extend(headers.iter().map(|header| format!("{header}\r\n")));
        self.0.get_mut().write_all(&[head.as_bytes(), b"\r\n", body].concat())
    }

    pub fn call(&mut self, request: &str, headers: &[&str], body: &[u8]) -> io::Result<Message> {
        self.send(request, headers, body)?;
        Message::read(&mut self.0)
    }

    /// The server-sent events of `/matches`. It panics unless the reply ends cleanly.
    pub fn events(mut self, query: &str, headers: &[&str]) -> impl Iterator<Item = Event> + use<> {
        let reply = self.call(&format!("GET /matches?{query}"), headers, b"").unwrap();
        assert_eq!(reply.header("content-type"), Some("text/event-stream"), "{reply:?}");
        std::iter::from_fn(move || self.next_event())
    }

    fn next_event(&mut self) -> Option<Event> {
        let mut event = Event { id: 0, is_gap: false, data: Value::Null };
        loop {
            let mut line = String::new();
            assert!(self.0.by_ref().read_line(&mut line).unwrap() > 0, "the events broke off");
            // Chunks hold whole events, so their sizes come as lines that no event has.
            match line.split_once(": ") {
                Some(("id", id)) => event.id = id.trim().parse().unwrap(),
                Some(("event", name)) => event.is_gap = name == "gap\n",
                Some(("data", data)) => event.data = serde_json::from_str(data).unwrap(),
                _ if line == "0\r\n" => return None,
                _ if line == "\n" && !event.data.is_null() => return Some(event),
                _ => {}
            }
        }
    }
}
