//! This binary goes on from the state directory of the last release's.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use tempfile::TempDir;

use crate::daemon::{BINARY, Daemon};
use crate::released::{self, Feed, NEW_RULES, RULES, assert_state_was_carried};
use crate::ticks::HEADER;
use crate::{config, matches_of_the_command, text};

/// A followed file and a state directory, for any binary to run on.
struct Site {
    directory: TempDir,
    flags: Vec<String>,
    file: File,
}

impl Site {
    fn new(rules: &str, missing: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let rules = config(directory.path(), rules);
        let flags = ["--rules", &rules, "--key", "key", "--missing", missing].map(String::from).into();
        Self { file: File::create(directory.path().join("feed.csv")).unwrap(), flags, directory }
    }

    /// The flags that `match` has too.
    fn flags(&self) -> Vec<&str> {
        self.flags.iter().map(String::as_str).collect()
    }

    fn append(&mut self, rows: &str) {
        self.file.write_all(rows.as_bytes()).unwrap();
    }

    fn daemon(&self, binary: impl AsRef<Path>) -> Daemon {
        let [state, feed] = ["state", "feed.csv"].map(|name| self.directory.path().join(name));
        let arguments = [self.flags(), vec!["--state", text(&state), "--follow", text(&feed)]].concat();
        Daemon::start_binary(binary.as_ref(), &arguments)
    }
}

fn samples_in(rows: &str) -> u64 {
    rows.lines().filter(|row| !row.ends_with(',')).count() as u64
}

fn upgrade(missing: &str, end: impl FnOnce(Daemon)) {
    let Some(released) = released::binary() else { return };
    let (Feed { before, after }, mut site) = (Feed::seeded(), Site::new(RULES, missing));
    let (half_a_line, rest) = after.split_at(7);

    site.append(&format!("{HEADER}{before}{half_a_line}"));
    let old = site.daemon(released);
    old.wait_for_samples(samples_in(&before));
    let at_the_switch = old.matches("after=0");
    end(old);

    site.append(rest);
    let new = site.daemon(BINARY);
    new.wait_for_samples(samples_in(&before) + samples_in(&after));
    let events = Vec::from_iter(new.subscribe("after=0&follow=false"));

    let expected = matches_of_the_command(&site.flags(), &format!("{HEADER}{before}{after}"));
    assert!(at_the_switch.len() > 300 && expected.len() > at_the_switch.len() + 300);
    for (event, expected) in events.iter().zip(&expected) {
        assert_eq!(&event.data, expected, "match {}", event.id);
    }
    assert!(events.iter().map(|event| event.id).eq(1..=expected.len() as u64));
    assert!(expected.starts_with(&at_the_switch), "an id changed its meaning");
    assert_state_was_carried(&at_the_switch, &expected);
}

#[test]
fn a_stopped_release_is_carried_on() {
    upgrade("skip", Daemon::stop);
}

#[test]
fn a_killed_release_is_carried_on() {
    upgrade("break", drop);
}

#[test]
fn the_release_refuses_this_binary_s_state_and_rules() {
    let Some(released) = released::binary() else { return };
    let refusal = |arguments: &[&str]| {
        let mut daemon =
            Daemon::spawn(&mut Daemon::command(std::process::Command::new(&released), arguments));
        assert_eq!(daemon.exit_code(), Some(2));
        daemon.log()
    };
    let site = Site::new(RULES, "skip");
    site.daemon(&released).stop();
    site.daemon(BINARY).stop();
    let state = site.directory.path().join("state");
    assert!(refusal(&["-p", "1", "--state", text(&state)]).contains("run the release that wrote it"));
    assert!(refusal(&Site::new(NEW_RULES, "skip").flags()).contains("unknown field"));
}

#[test]
fn swings_and_examples_go_on_through_kills_and_reloads() {
    let (Feed { before, after }, mut site) = (Feed::seeded(), Site::new(NEW_RULES, "skip"));
    let (rows, mut samples) = (before + &after, 0);
    site.append(HEADER);
    for part in Vec::from_iter(rows.split_inclusive('\n')).chunks(1000).map(<[&str]>::concat) {
        let daemon = site.daemon(BINARY);
        daemon.signal(rustix::process::Signal::HUP);
        daemon.logged("reloaded the rules");
        site.append(&part);
        samples += samples_in(&part);
        daemon.wait_for_samples(samples);
    }
    let found = site.daemon(BINARY).matches("after=0");
    let expected = matches_of_the_command(&site.flags(), &format!("{HEADER}{rows}"));
    // Each key may still hold matches of the last two rules, which the end of input releases.
    assert!(found.len() > 300 && expected.starts_with(&found) && expected.len() <= found.len() + 24);
    assert!(found.iter().filter(|found| found["fit"].is_number()).count() > 30);
}
