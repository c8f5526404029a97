//! Runs the commands in the `console` blocks of the guides, and compares what they print.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use crate::BINARY;

const DEFAULT_ADDRESS: &str = "127.0.0.1:7474";

struct Step {
    command: String,
    /// `...` stands for any lines.
    shown: Vec<String>,
}

fn steps(page: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        let mut lines = block.split_once("```").unwrap().0.lines();
        while let Some(line) = lines.next() {
            let Some(command) = line.strip_prefix("$ ") else {
                steps.last_mut().unwrap().shown.push(squeeze(line));
                continue;
            };
            let mut command = command.to_owned();
            while command.ends_with(['\\', '|'])
                || (command.contains("<<'EOF'") && !command.ends_with("\nEOF"))
            {
                command = format!("{command}\n{}", lines.next().unwrap());
            }
            steps.push(Step { command, shown: Vec::new() });
        }
    }
    steps
}

fn squeeze(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn fits(shown: &[String], printed: &[String]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((first, rest)) if first == "..." => (0..=printed.len()).any(|skip| fits(rest, &printed[skip..])),
        Some((first, rest)) => printed.first() == Some(first) && fits(rest, &printed[1..]),
    }
}

/// A command, with its standard output and error as one stream of lines. It is stopped when dropped.
struct Job {
    child: Child,
    lines: mpsc::Receiver<String>,
}

impl Job {
    fn start(command: &str, folder: &Path) -> Self {
        let path =
            format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(folder);
        shell.env("PATH", path).env("no_proxy", "*").stdin(Stdio::null()).stdout(Stdio::piped());
        let mut child = shell.spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { child, lines }
    }

    fn next_line(&self) -> Option<String> {
        match self.lines.recv_timeout(Duration::from_secs(120)) {
            Err(mpsc::RecvTimeoutError::Timeout) => panic!("a command went silent"),
            line => line.ok().map(|line| squeeze(&line)),
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Returns the number of commands run.
fn follow(page: &str) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let mut daemon: Option<(Job, String)> = None;
    let steps = steps(page);
    for Step { command, shown } in &steps {
        if command.starts_with("shapestream serve") {
            let job = Job::start(&format!("exec {command} --listen 127.0.0.1:0"), folder.path());
            let mut log = std::iter::from_fn(|| job.next_line()).inspect(|line| println!("{line}"));
            let port = |line: String| {
                let digits = line.split_once("127.0.0.1:")?.1.split(|letter: char| !letter.is_ascii_digit());
                digits.take(1).find_map(|port| port.parse::<u16>().ok())
            };
            let address = format!("127.0.0.1:{}", log.find_map(port).expect("the daemon names its address"));
            daemon = Some((job, address));
            continue;
        }
        let mut command = command.clone();
        if command.contains(DEFAULT_ADDRESS) {
            command = command.replace(DEFAULT_ADDRESS, &daemon.as_ref().expect("the daemon comes first").1);
        }
        // The page shows what a terminal would.
        let has_table =
            ["shapestream match", "shapestream tune"].iter().any(|start| command.starts_with(start));
        if has_table && !command.contains(['|', '>']) {
            command += " --output table";
        }

        // A subscription never ends, so only the lines shown are awaited.
        let subscribes = command.starts_with("curl -sN");
        let mut job =
            Job::start(&format!("{}{command}", if subscribes { "exec " } else { "" }), folder.path());
        let mut printed: Vec<String> = Vec::new();
        while let Some(line) = job.next_line() {
            // An event stream may open with a comment or a retry time.
            if !subscribes || line.starts_with("id:") || line.starts_with("data:") {
                printed.push(line);
            }
            if subscribes && printed.len() == shown.len() {
                break;
            }
        }
        assert!(fits(shown, &printed), "$ {command}\n{}", printed.join("\n"));
        assert!(subscribes || job.child.wait().unwrap().success(), "$ {command}");
    }
    steps.len()
}

#[test]
fn the_tutorial_does_what_it_says() {
    assert!(follow(include_str!("../../docs/tutorial.md")) >= 8);
}

#[test]
fn the_page_on_patterns_does_what_it_says() {
    assert!(follow(include_str!("../../docs/patterns.md")) >= 3);
}

#[test]
fn the_page_on_swings_does_what_it_says() {
    assert!(follow(include_str!("../../docs/swings.md")) >= 3);
}
