//! A followed file.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::daemon::Daemon;
use crate::{RULE_OF_A_RISE, RULE_OF_EVERY_SAMPLE, config, numbers, text};

const LOSSES: &str = "source_losses_total{source=\"feed\"}";

struct Feed {
    directory: TempDir,
    config: String,
}

impl Feed {
    fn new(rule: &str, settings: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("feed.csv");
        let source = format!("[[source]]\ntype = 'file'\nname = 'feed'\npath = {path:?}\n{settings}");
        Self { config: config(directory.path(), &format!("{rule}{source}")), directory }
    }

    fn path(&self, suffix: &str) -> PathBuf {
        self.directory.path().join(format!("feed.csv{suffix}"))
    }

    fn append(&self, suffix: &str, lines: &str) {
        let mut file = File::options().create(true).append(true).open(self.path(suffix)).unwrap();
        file.write_all(lines.as_bytes()).unwrap();
    }

    fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    fn daemon(&self) -> Daemon {
        Daemon::start(&["--config", &self.config, "--state", text(&self.directory.path().join("state"))])
    }
}

#[test]
fn a_rotation_loses_nothing() {
    let feed = Feed::new(RULE_OF_EVERY_SAMPLE, "");
    let daemon = feed.daemon();
    daemon.logged("trying again");
    feed.append("", "note,value\na,1\nb,2");
    daemon.wait_for_samples(1);
    feed.append("", "2\n");

    feed.rename("", ".1");
    feed.append("", "");
    // The writer has not been told yet.
    feed.append(".1", "c,3\n");
    daemon.wait_for_samples(3);
    feed.append(".1", "d,4");
    feed.append("", "value,note\n5,e\n");
    daemon.wait_for_samples(5);
    assert_eq!((daemon.samples(), daemon.metric(LOSSES)), (vec![1, 22, 3, 4, 5], 0));
}

#[test]
fn a_rotation_while_the_daemon_is_down_loses_nothing() {
    let feed = Feed::new(RULE_OF_EVERY_SAMPLE, "");
    feed.append("", "note,value\na,1\nb,2");
    feed.daemon().wait_for_samples(1);
    feed.append("", "2\nc,3\n");
    feed.rename("", ".1");
    feed.append("", "note,value\nd,4\n");
    let daemon = feed.daemon();
    daemon.wait_for_samples(4);
    assert_eq!((daemon.samples(), daemon.metric(LOSSES)), (vec![1, 22, 3, 4], 0));
}

#[test]
fn a_rotation_that_was_never_read_is_reported() {
    let feed = Feed::new(RULE_OF_EVERY_SAMPLE, "");
    feed.append("", "1\n");
    feed.daemon().wait_for_samples(1);
    feed.rename("", ".2");
    File::open(feed.path(".2")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    feed.append(".1", "2\n");
    feed.append("", "3\n");
    let daemon = feed.daemon();
    daemon.wait_for_samples(2);
    assert_eq!(daemon.metric(LOSSES), 1);
}

#[test]
fn a_truncation_is_reported_and_breaks_only_this_source_s_windows() {
    for (on_loss, ends) in [("keep", &[3, 4, 5][..]), ("break", &[5])] {
        let feed = Feed::new(RULE_OF_A_RISE, &format!("on_loss = '{on_loss}'"));
        feed.append("", "1\n2\n");
        let daemon = feed.daemon();
        daemon.call("POST /samples?default_key=other", &[], "1\n2\n");
        daemon.wait_for_samples(4);
        // Longer than before, so the length alone does not show it.
        fs::write(feed.path(""), "3\n4\n5\n").unwrap();
        daemon.wait_for_samples(7);
        daemon.call("POST /samples?default_key=other", &[], "3\n");
        assert_eq!(numbers(&daemon.matches("key="), "end"), ends);
        assert_eq!((daemon.matches("key=other").len(), daemon.metric(LOSSES)), (1, 1));
    }
}

#[test]
fn line_numbers_carry_on_after_a_restart() {
    let feed = Feed::new(RULE_OF_EVERY_SAMPLE, "");
    feed.append("", "value\n1\n2\n");
    feed.daemon().wait_for_samples(2);
    feed.append("", "oops\n3\n");
    let daemon = feed.daemon();
    daemon.wait_for_samples(3);
    daemon.logged("line 4");
}
