//! This binary goes on from a deployment of the last release's.

use rustix::process::Signal;
use serde_json::Value;

use crate::deployment::{BINARY, Deployment, Worker, assert_same_by_key};
use crate::released::{self, Feed, RULES, assert_state_was_carried};
use crate::ticks::HEADER;

/// Its commands run the last release's binary, until `binary` is set to another.
fn released_deployment() -> Option<Deployment> {
    Some(Deployment { binary: released::binary()?, ..Deployment::start(1, "")? })
}

fn parse(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn upgrade(missing: &str, end: impl FnOnce(Worker)) {
    let Some(mut deployment) = released_deployment() else { return };
    let Feed { before, after } = Feed::seeded();
    let (unread, rest) = after.split_at(after.match_indices('\n').nth(999).unwrap().0 + 1);
    for (name, rows) in [("before.csv", &*before), ("unread.csv", unread), ("rest.csv", rest)] {
        deployment.write(name, format!("{HEADER}{rows}"));
    }
    deployment.write("rules.toml", RULES);
    let flags = format!("--rules rules.toml --missing {missing}");

    deployment.run(&format!("init --partitions 3 --lease 2s {flags}"));
    let old = deployment.worker("old");
    deployment.run("publish --key key before.csv");
    let at_the_switch = parse(&deployment.matches());
    end(old);
    deployment.run("publish --key key unread.csv");

    deployment.binary = BINARY.into();
    let _new = deployment.worker("new");
    deployment.run("publish --key key before.csv");
    deployment.run("publish --key key unread.csv");
    deployment.run("publish --key key --finish rest.csv");

    let matches = deployment.matches();
    let expected = deployment.reference(&format!("{flags} --key key before.csv unread.csv rest.csv"));
    assert!(at_the_switch.len() > 300);
    assert_same_by_key(&matches, &expected, at_the_switch.len() + 300);
    assert_state_was_carried(&at_the_switch, &parse(&matches));
    let rows = (before.lines().count() + after.lines().count()) as u64;
    assert_eq!(["records", "rejected", "lost"].map(|field| deployment.total(field)), [rows, 0, 0]);
}

#[test]
fn a_stopped_release_is_carried_on() {
    upgrade("skip", |mut worker| {
        worker.process.signal(Signal::TERM);
        assert_eq!(worker.process.exit_code(), Some(0));
    });
}

#[test]
fn a_killed_release_is_carried_on() {
    upgrade("break", drop);
}

#[test]
fn files_are_published_under_the_id_that_the_release_gave_them() {
    let Some(mut deployment) = released_deployment() else { return };
    deployment.run("init --partitions 1 -p 1,2");
    deployment.write("rows.csv", "time,key,value\n1,a,2\n");
    let ids = |deployment: &Deployment| {
        [
            "",
            "--format auto --type f64 --skip-lines 0",
            "--format csv --value value --key 2 --time time --where key=a --na -9 --na é\"\\ --strict",
            "--delimiter comma --decimal point --date-order mdy --time-unit ms --encoding utf-8",
            "--skip-lines 1 --value 3",
        ]
        .map(|flags| {
            let output = deployment.command(&format!("publish {flags} rows.csv")).output().unwrap();
            let notes = String::from_utf8(output.stderr).unwrap();
            notes.split_once("files-").unwrap_or_else(|| panic!("no id in {notes}")).1[..16].to_owned()
        })
    };
    let released = ids(&deployment);
    deployment.binary = BINARY.into();
    assert_eq!(ids(&deployment), released);
}
