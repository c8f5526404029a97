//! A real Mosquitto on loopback, and a client of it.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use rumqttc::{Client, Connection, Event, MqttOptions, Packet, QoS};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::client::PATIENCE;
use crate::daemon::{Daemon, eventually};
use crate::{config, text, tool};

pub struct Broker {
    process: Option<Child>,
    pub port: u16,
    pub directory: TempDir,
}

impl Broker {
    /// Gives nothing, and says so, if there is no Mosquitto. Its one user is `ada`, with the password `p@ss`.
    pub fn new() -> Option<Self> {
        let program = tool("MOSQUITTO")?;
        let (port, directory) = (
            TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port(),
            tempfile::tempdir().unwrap(),
        );
        let beside = program.with_file_name("mosquitto_passwd");
        let mut passwords = Command::new(if beside.exists() { beside } else { "mosquitto_passwd".into() });
        passwords.args(["-c", "-b", text(&directory.path().join("passwords")), "ada", "p@ss"]);
        assert!(passwords.output().unwrap().status.success());
        let mut broker = Self { process: None, port, directory };
        broker.start("first", "");
        Some(broker)
    }

    /// A store that it has not had before holds no sessions.
    pub fn start(&mut self, store: &str, settings: &str) {
        let (path, folder) = (self.directory.path().join("mosquitto.conf"), text(self.directory.path()));
        // Started by root, it would otherwise become a user who cannot read the folder.
        let settings = format!(
            "user root\nlistener {} 127.0.0.1\npassword_file {folder}/passwords\npersistence true\n\
             persistence_location {folder}/\npersistence_file {store}.db\nset_tcp_nodelay true\n{settings}\n",
            self.port
        );
        std::fs::write(&path, settings).unwrap();
        let mut command = Command::new(tool("MOSQUITTO").unwrap());
        self.process = Some(command.arg("-c").arg(path).stderr(Stdio::null()).spawn().unwrap());
        eventually("the broker", || TcpStream::connect(("127.0.0.1", self.port)).ok());
    }

    /// It forgets all that it had not saved.
    pub fn kill(&mut self) {
        self.end(Signal::KILL);
    }

    /// It saves its sessions first.
    pub fn stop(&mut self) {
        self.end(Signal::TERM);
    }

    fn end(&mut self, signal: Signal) {
        if let Some(mut process) = self.process.take() {
            kill_process(Pid::from_child(&process), signal).unwrap();
            process.wait().unwrap();
        }
    }

    pub fn url(&self) -> String {
        format!("mqtt://ada:p%40ss@127.0.0.1:{}", self.port)
    }

    /// The arguments for a daemon with state, whose last table gets the broker's URL.
    pub fn arguments(&self, rule: &str, table: &str) -> [String; 4] {
        let file = config(self.directory.path(), &format!("{rule}{table}\nurl = '{}'", self.url()));
        ["--config".into(), file, "--state".into(), text(self.directory.path()).into()]
    }

    pub fn daemon(&self, rule: &str, table: &str) -> Daemon {
        Daemon::start(&self.arguments(rule, table).each_ref().map(String::as_str))
    }

    pub fn peer(&self) -> Peer {
        let mut options = MqttOptions::new(format!("peer{}", fastrand::u32(..)), "127.0.0.1", self.port);
        options.set_credentials("ada", "p@ss").set_max_packet_size(1 << 20, 1 << 20);
        let (client, mut connection) = Client::new(options, 16);
        connection.eventloop.network_options.set_connection_timeout(PATIENCE.as_secs());
        Peer { client, connection }
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.kill();
    }
}

pub struct Peer {
    pub client: Client,
    connection: Connection,
}

impl Peer {
    pub fn wait_for(&mut self, is_wanted: impl Fn(&Packet) -> bool) -> Packet {
        loop {
            match self.connection.recv_timeout(PATIENCE).unwrap().unwrap() {
                Event::Incoming(packet) if is_wanted(&packet) => return packet,
                _ => {}
            }
        }
    }

    pub fn send(&mut self, topic: &str, retain: bool, payload: impl ToString) {
        self.client.publish(topic, QoS::AtLeastOnce, retain, payload.to_string()).unwrap();
        self.wait_for(|packet| matches!(packet, Packet::PubAck(_)));
    }

    pub fn publish(&mut self, topic: &str, payloads: impl IntoIterator<Item = impl ToString>) {
        payloads.into_iter().for_each(|payload| self.send(topic, false, payload));
    }
}
