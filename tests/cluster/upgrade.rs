//! This binary goes on from a deployment of the last release's.

use rustix::process::Signal;
use serde_json::Value;

use crate::deployment::{BINARY, Deployment, Worker, assert_same_by_key, error_of};
use crate::nats::wait_for;
use crate::released::{self, Feed, NEW_RULES, RULES, assert_state_was_carried};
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

#[test]
fn the_release_stalls_at_what_it_cannot_read_and_nothing_is_lost() {
    let Some(mut deployment) = released_deployment() else { return };
    let (released, Feed { before, after }) = (deployment.binary.clone(), Feed::seeded());
    deployment.write("before.csv", format!("{HEADER}{before}"));
    deployment.write("after.csv", format!("{HEADER}{after}"));
    deployment.write("old.toml", RULES);
    deployment.write("new.toml", NEW_RULES);
    deployment.run("init --partitions 1 --lease 2s --rules old.toml");
    let old = deployment.worker("old");
    deployment.wait_for_owners(&["old"]);

    // The old worker meets the new rules among the samples, and a new one takes over.
    deployment.binary = BINARY.into();
    deployment.run("init --rules new.toml");
    deployment.run("publish --key key before.csv");
    wait_for("it says why", || old.process.log().contains("format version 2").then_some(()));
    drop(old);
    let new = deployment.worker("new");
    deployment.catch_up();
    drop(new);

    deployment.binary = released.clone();
    assert!(
        error_of(&mut deployment.command("worker"))
            .contains("format version 2, and this shapestream reads 1")
    );
    deployment.binary = BINARY.into();
    let last = deployment.worker("last");
    deployment.run("publish --key key --finish after.csv");
    let expected = deployment.reference("--rules new.toml --key key before.csv after.csv");
    assert_same_by_key(&deployment.matches(), &expected, 300);

    // Rules that it can run let it start, but the state is beyond it.
    deployment.run("init --rules old.toml");
    deployment.catch_up();
    drop(last);
    deployment.binary = released;
    let old = deployment.worker("again");
    wait_for("it says why", || old.process.log().contains("stored state has format version 2").then_some(()));
}

#[test]
fn publish_stops_at_a_value_that_has_no_percentage() {
    let Some(deployment) = Deployment::start(1, "") else { return };
    deployment.run("init --partitions 1 --shape v --swings 1%");
    deployment.write("rows.csv", "5\n6\n0\n7\n");
    assert!(
        error_of(&mut deployment.command("publish rows.csv")).contains("line 3: the value 0 is not positive")
    );
}
