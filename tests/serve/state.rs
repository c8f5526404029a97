//! The state directory.

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::daemon::Daemon;
use crate::mosquitto::Broker;
use crate::second_formats::{self, ALL, BEFORE};
use crate::{lines, numbers, text};

#[test]
fn windows_ids_and_receipts_outlive_the_process() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["-p", "1,2,3", "--keep-matches", "2", "--state", text(directory.path())];
    let post =
        |daemon: &Daemon| daemon.call("POST /samples", &["Idempotency-Key: first"], lines(0..6)).json();
    assert_eq!(
        post(&Daemon::start(&arguments)),
        json!({"records": 6, "skipped": 0, "duplicate": false, "last_id": 4})
    );

    let daemon = Daemon::start(&arguments);
    assert_eq!(post(&daemon), json!({"records": 6, "skipped": 0, "duplicate": true, "last_id": 4}));
    assert_eq!(daemon.post("6\n")["last_id"], 5);
    daemon.stop();

    // A larger log shows that the old matches left the disk too.
    let daemon = Daemon::start(&["-p", "1,2,3", "--state", text(directory.path())]);
    assert_eq!(numbers(&daemon.matches(""), "end"), [6, 7]);
}

#[test]
fn an_evicted_key_stays_evicted() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["-p", "1,2", "--key", "name", "--state", text(directory.path())];
    let daemon = Daemon::start(&[&arguments[..], &["--max-keys", "1"]].concat());
    daemon.post("name,value\na,1\n");
    daemon.post("name,value\nb,1\n");
    drop(daemon);
    let daemon = Daemon::start(&arguments);
    daemon.post("name,value\na,2\nb,2\n");
    assert_eq!(Vec::from_iter(daemon.matches("").iter().map(|found| &found["key"])), ["b"]);
}

#[test]
fn a_second_daemon_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["-p", "1", "--state", text(directory.path())];
    let first = Daemon::start(&arguments);
    assert!(Daemon::refusal(&arguments).contains("another daemon"));
    assert_eq!(first.post("1\n")["last_id"], 1);
}

#[test]
fn a_full_disk_is_an_error_and_damages_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["-p", "1", "--state", text(directory.path())];
    assert_eq!(Daemon::start_with_room_for(1024, &arguments).exit_code(), Some(2));

    let post = |daemon: &Daemon, batch: u64| {
        daemon.call(
            "POST /samples",
            &[&format!("Idempotency-Key: {batch}")],
            lines(batch * 500..(batch + 1) * 500),
        )
    };
    let mut daemon = Daemon::start_with_room_for(2 << 20, &arguments);
    let subscription = daemon.subscribe("");
    let subscriber = std::thread::spawn(|| subscription.count() as u64);
    let (failed, reply) =
        (0..190).map(|batch| (batch, post(&daemon, batch))).find(|(_, reply)| reply.status() != 200).unwrap();
    assert!(failed > 0 && reply.status() == 507, "{reply:?}");
    assert_eq!(subscriber.join().unwrap(), failed * 500, "only committed matches are seen");
    assert_eq!(daemon.exit_code(), Some(2));
    assert!(daemon.log().contains("make room"));

    let daemon = Daemon::start(&arguments);
    assert_eq!(post(&daemon, failed).status(), 200);
    assert_eq!(daemon.samples(), Vec::from_iter(0..(failed + 1) * 500));
}

#[test]
fn a_foreign_file_is_refused_and_left_alone() {
    let directory = tempfile::tempdir().unwrap();
    let (file, content) = (directory.path().join("state.redb"), "not a database\n".repeat(1000));
    fs::write(&file, &content).unwrap();
    assert!(Daemon::refusal(&["-p", "1", "--state", text(directory.path())]).contains("state.redb"));
    assert_eq!(fs::read_to_string(file).unwrap(), content);
}

#[test]
fn a_later_format_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let arguments = ["-p", "1", "--state", text(directory.path())];
    Daemon::start(&arguments).stop();
    let database = redb::Database::open(directory.path().join("state.redb")).unwrap();
    let transaction = database.begin_write().unwrap();
    let meta = redb::TableDefinition::<&str, &[u8]>::new("meta");
    transaction.open_table(meta).unwrap().insert("version", &[3][..]).unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert!(Daemon::refusal(&arguments).contains("version"));
}

fn unpack_golden(name: &str, directory: &Path) {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name);
    let mut golden = flate2::read::GzDecoder::new(fs::File::open(golden).unwrap());
    std::io::copy(&mut golden, &mut fs::File::create(directory.join("state.redb")).unwrap()).unwrap();
}

/// The golden file was left by these flags, after `feed.csv` held `value 1 2 3` on four lines and
/// the request below had been made once, while the webhook was down.
#[test]
fn the_first_release_s_state_opens() {
    let directory = tempfile::tempdir().unwrap();
    unpack_golden("state-v1.redb.gz", directory.path());
    fs::write(directory.path().join("feed.csv"), "value\n").unwrap();
    let receiver = crate::webhook::Receiver::start(|_| 200);
    let arguments =
        ["-p", "1,2,3", "--name", "rise", "--state", ".", "--follow", "feed.csv", "--webhook", &receiver.url];
    let mut command = Daemon::command(std::process::Command::new(crate::daemon::BINARY), &arguments);
    let daemon = Daemon::spawn(command.current_dir(directory.path()));

    // The stored position is in another file than this one.
    daemon.wait_for_metric("source_losses_total{source=\"feed.csv\"}", 1);
    let request = "POST /samples?default_key=a";
    assert_eq!(daemon.call(request, &["Idempotency-Key: golden"], "7\n8\n9\n").json()["duplicate"], true);
    assert_eq!(daemon.call(request, &[], "10\n").json()["last_id"], 3);
    assert_eq!(daemon.samples(), [1, 7, 8]);
    assert_eq!(receiver.ids(3), [1, 2, 3]);
}

/// The golden file was left by this configuration, with a rule saved as `saved`, after the first rows.
#[test]
fn the_state_of_version_2_opens_with_its_views_saved_rules_and_fingerprints() {
    const TABLES: &str = "[server]\nedit_rules = true\n[input]\nkey = 'key'\n\
        [[source]]\ntype = 'mqtt'\ntopic = 'feed'\nclient_id = 'daemon'\ndrop_replays = 'id'";
    let saved = json!({"pattern": [1, 9, 2], "swings": 20});
    let run = |golden: Option<&str>| {
        let broker = Broker::new()?;
        let state = broker.arguments(second_formats::RULES, TABLES)[3].clone();
        golden.into_iter().for_each(|name| unpack_golden(name, state.as_ref()));
        let daemon = broker.daemon(second_formats::RULES, TABLES);
        if golden.is_none() {
            assert_eq!(daemon.call("PUT /rules/saved", &[], saved.to_string()).status(), 201);
        }
        assert_eq!(daemon.call("GET /rules/saved", &[], "").json()["fields"], saved);
        daemon.wait_for_metric("source_connected{source=\"mqtt\"}", 1);
        broker.peer().publish("feed", ALL.map(second_formats::record));
        daemon.wait_for_samples(ALL.end as u64);
        assert_eq!(
            daemon.metric("source_replays_total{source=\"mqtt\"}"),
            golden.map_or(0, |_| BEFORE.end as u64)
        );
        Some(daemon.matches(""))
    };
    let Some(expected) = run(None) else { return };
    let found = run(Some("state-v2.redb.gz")).unwrap();
    second_formats::assert_each_rule_straddles(&found);
    assert!(found.iter().any(|found| found["pattern"] == "saved"));
    assert_eq!(found, expected);
}
