//! The real daemon, for a page to talk to.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Stdio;

use tempfile::NamedTempFile;

use crate::browser::{Browser, PATIENCE, Process, eventually};
use crate::shapestream;

pub const ANY_PORT: &str = "127.0.0.1:0";

pub struct Daemon {
    pub address: String,
    token: Option<&'static str>,
    _process: Process,
}

impl Daemon {
    pub fn start(listen: &str, token: Option<&'static str>, flags: &[&[&str]]) -> Self {
        let log = NamedTempFile::new().unwrap();
        let mut command = shapestream();
        command.args(["serve", "--listen", listen, "--key", "key"]).args(flags.concat());
        command.envs(token.map(|token| ("SHAPESTREAM_TOKEN", token)));
        let mut process =
            Process(command.stdin(Stdio::null()).stderr(log.reopen().unwrap()).spawn().unwrap());
        let address = eventually(|| {
            let text = fs::read_to_string(log.path()).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "the daemon stopped: {text}");
            let rest = text.split_once("127.0.0.1:").map(|(_, rest)| rest);
            let port = rest.and_then(|rest| rest.split_once(|next: char| !next.is_ascii_digit()));
            port.map(|(port, _)| format!("127.0.0.1:{port}")).ok_or(format!("no address in: {text}"))
        });
        Self { address, token, _process: process }
    }

    pub fn url(&self) -> String {
        format!("http://{}/", self.address)
    }

    /// Opens the page and waits until it is following.
    pub fn show(&self, page: &mut Browser) {
        page.open(&self.url());
        page.wait_for_texts("#state", &["Live"]);
    }

    pub fn post(&self, body: &str) {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let bearer = self.token.map(|token| format!("Authorization: Bearer {token}\r\n")).unwrap_or_default();
        let head =
            format!("POST /samples HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n{bearer}", self.address);
        let content = format!("Content-Type: application/x-ndjson\r\nContent-Length: {}\r\n", body.len());
        stream.write_all(format!("{head}{content}\r\n{body}").as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.1 2"), "{reply}");
    }
}
