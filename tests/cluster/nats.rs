//! NATS servers on loopback, and the processes around them.

use std::fs::{self, File};
use std::io::Write as _;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub const PATIENCE: Duration = Duration::from_secs(120);

pub fn wait_for<T>(what: &str, mut condition: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = condition() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        sleep(Duration::from_millis(100));
    }
}

/// A child that is killed when dropped. A failing test shows the end of its standard error.
pub struct Process {
    pub child: Child,
    log: PathBuf,
}

impl Process {
    pub fn spawn(command: &mut Command, log: PathBuf) -> Self {
        Self { child: command.stderr(File::create(&log).unwrap()).spawn().unwrap(), log }
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_for("a process ends", || self.child.try_wait().unwrap()).code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!("--- {}\n{}", self.log.display(), lines[lines.len().saturating_sub(30)..].join("\n"));
        }
    }
}

pub struct Nats {
    nodes: Vec<Option<Process>>,
    binary: PathBuf,
    pub ports: Vec<u16>,
    directory: TempDir,
}

impl Nats {
    /// Starts nodes with `extra` in their configuration, or says that there is no server to start.
    pub fn start(count: usize, extra: &str) -> Option<Self> {
        let binary = find_server()?;
        let directory = TempDir::new().unwrap();
        let reserved: Vec<_> = (0..2 * count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
        let mut ports: Vec<_> = reserved.iter().map(|socket| socket.local_addr().unwrap().port()).collect();
        let cluster_ports = ports.split_off(count);
        let routes: Vec<_> = cluster_ports.iter().map(|port| format!("nats://127.0.0.1:{port}")).collect();
        for (node, (port, cluster_port)) in ports.iter().zip(&cluster_ports).enumerate() {
            let store = directory.path().join(node.to_string());
            let mut config = format!(
                "server_name: node-{node}\nlisten: 127.0.0.1:{port}\njetstream {{ store_dir: {store:?} }}\n{extra}\n"
            );
            if count > 1 {
                let routes = routes.join(", ");
                config += &format!(
                    "cluster {{ name: test, listen: 127.0.0.1:{cluster_port}, routes: [{routes}] }}"
                );
            }
            fs::write(store.with_extension("conf"), config).unwrap();
        }
        drop(reserved);
        let mut nats = Self { nodes: (0..count).map(|_| None).collect(), binary, ports, directory };
        (0..count).for_each(|node| nats.start_node(node));
        Some(nats)
    }

    pub fn start_node(&mut self, node: usize) {
        let base = self.path(&node.to_string());
        let mut command = Command::new(&self.binary);
        command.arg("--config").arg(base.with_extension("conf")).stdout(Stdio::null());
        let mut process = Process::spawn(&mut command, base.with_extension("log"));
        wait_for("a server is ready", || {
            assert_eq!(process.child.try_wait().unwrap(), None, "the server has stopped");
            process.log().contains("Server is ready").then_some(())
        });
        self.nodes[node] = Some(process);
    }

    pub fn kill_node(&mut self, node: usize) {
        self.nodes[node] = None;
    }

    pub fn urls(&self) -> String {
        self.ports.iter().map(|port| format!("nats://127.0.0.1:{port}")).collect::<Vec<_>>().join(",")
    }

    /// A file that is removed with the servers' data.
    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// The nodes that are running.
    #[allow(dead_code, reason = "the benchmark calls it")]
    pub fn processes(&self) -> impl Iterator<Item = &Process> {
        self.nodes.iter().flatten()
    }
}

fn find_server() -> Option<PathBuf> {
    let binary = std::env::var_os("NATS_SERVER").map(|path| Path::new(&path).to_owned());
    if binary.is_none() {
        let advice = "set NATS_SERVER=$(scripts/install-nats), or run scripts/test";
        assert!(std::env::var_os("SHAPESTREAM_REQUIRE_TOOLS").is_none(), "{advice}");
        let name = std::thread::current().name().unwrap_or_default().to_owned();
        let _ = writeln!(std::io::stderr(), "left out {name}, which needs a NATS server; {advice}");
    }
    binary
}
