//! Kills and restarts the daemon and the broker under a running feed, which comes over MQTT, from a
//! followed file and by POST. `SHAPESTREAM_SOAK_KILLS` and `SHAPESTREAM_SOAK_SEED` make it longer or other.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;

use crate::daemon::{Daemon, eventually};
use crate::mosquitto::Broker;
use crate::released::{NEW_RULES, RULES};
use crate::webhook::Receiver;
use crate::{config, matches_of_the_command, text};

const KEYS: [&str; 3] = ["mqtt", "file", "post"];
const ROWS_A_ROUND: usize = 30;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(format!("SHAPESTREAM_SOAK_{name}")).map_or(default, |text| text.parse().unwrap())
}

/// Three synthetic walks with spikes, a second a row.
struct Feed {
    rng: Rng,
    levels: [i64; 3],
    /// Each key's rows so far.
    rows: [Vec<String>; 3],
}

impl Feed {
    fn next(&mut self, key: usize) -> Vec<String> {
        for _ in 0..ROWS_A_ROUND {
            self.levels[key] += self.rng.i64(-3..=3);
            let (value, time) = (
                self.levels[key] + if self.rng.usize(..40) == 0 { 500 } else { 0 },
                1_700_000_000 + self.rows[key].len(),
            );
            self.rows[key].push(format!("{{\"key\":\"{}\",\"time\":{time},\"value\":{value}}}\n", KEYS[key]));
        }
        self.rows[key][self.rows[key].len() - ROWS_A_ROUND..].to_vec()
    }
}

#[test]
fn kills_lose_and_double_nothing_that_is_promised_and_hide_nothing_else() {
    let Some(mut broker) = Broker::new() else { return };
    let (kills, mut rng) = (setting("KILLS", 16), Rng::with_seed(setting("SEED", 1)));
    let mut feed = Feed { rng: rng.fork(), levels: [0; 3], rows: Default::default() };
    let delivered = Arc::new(Mutex::new(BTreeMap::new()));
    let receiver = Receiver::answering({
        let delivered = Arc::clone(&delivered);
        move |_, request| {
            delivered.lock().unwrap().insert(request.json()["id"].as_u64().unwrap(), request.json());
            (200, String::new(), String::new())
        }
    });
    let folder = tempfile::tempdir().unwrap();
    let (path, url) = (folder.path().join("feed.jsonl"), broker.url());
    let mut file = std::fs::File::create(&path).unwrap();
    let tables = format!(
        "[input]\nkey = 'key'\n[[source]]\ntype = 'mqtt'\nurl = '{url}'\ntopic = 'feed'\nclient_id = 'daemon'\ndrop_replays = true\n\
         [[source]]\ntype = 'file'\npath = {path:?}\n[[output]]\ntype = 'webhook'\nurl = '{}'\npattern = 'like'",
        receiver.url
    );
    let rules = config(folder.path(), &format!("{RULES}{NEW_RULES}{tables}"));
    let start = || Daemon::start(&["--config", &rules, "--state", text(folder.path())]);
    // Mosquitto can save after each change, so that a kill loses next to nothing.
    let durable = "max_queued_messages 0\nautosave_on_changes true\nautosave_interval 1";
    broker.kill();
    broker.start("soak", durable);
    let mut daemon = start();
    daemon.wait_for_metric("source_connected{source=\"mqtt\"}", 1);

    let mut broker_kills = 0;
    for round in 0..kills {
        let (posted, header) = (feed.next(2).concat(), format!("Idempotency-Key: {round}"));
        let (published, appended) = (feed.next(0), feed.next(1).concat());
        let (early, late) = appended.split_at(rng.usize(..appended.len()));
        let mut peer = broker.peer();
        let mut poster = daemon.client();
        let (kind, pause) = (rng.usize(..8), Duration::from_micros(rng.u64(..20_000)));
        std::thread::scope(|scope| {
            scope.spawn(|| peer.publish("feed", &published));
            scope.spawn(|| poster.call("POST /samples", &[&header], posted.as_bytes()).is_ok());
            file.write_all(early.as_bytes()).unwrap();
            std::thread::sleep(pause);
            match kind {
                0 | 1 => {}
                2 => daemon.signal(rustix::process::Signal::TERM),
                _ => daemon.signal(rustix::process::Signal::KILL),
            }
        });
        if kind < 2 {
            if kind == 0 {
                broker.kill()
            } else {
                broker.stop()
            }
            broker.start("soak", durable);
            broker_kills += 1;
            // A publisher that cannot know what a killed broker had saved sends it again.
            broker.peer().publish("feed", &published);
        } else {
            daemon.exit_code();
            daemon = start();
        }
        file.write_all(late.as_bytes()).unwrap();
        assert_eq!(daemon.call("POST /samples", &[&header], &posted).status(), 200);
    }

    daemon.wait_for_samples(3 * kills * ROWS_A_ROUND as u64);
    let events = Vec::from_iter(daemon.subscribe("after=0&follow=false"));
    assert!(events.iter().map(|event| event.id).eq(1..=events.len() as u64));
    for (key, rows) in KEYS.into_iter().zip(&feed.rows) {
        let expected = matches_of_the_command(&["--rules", &rules, "--key", "key"], &rows.concat());
        let found: Vec<Value> =
            events.iter().map(|event| event.data.clone()).filter(|found| found["key"] == key).collect();
        // The end of input releases what each rule still holds.
        assert!(
            expected.starts_with(&found) && expected.len() <= found.len() + 10,
            "{key}: {} of {}",
            found.len(),
            expected.len()
        );
        assert!(["like", "swings"].iter().all(|rule| found.iter().any(|found| found["pattern"] == *rule)));
    }
    let wanted =
        Vec::from_iter(events.iter().filter(|event| event.data["pattern"] == "like").map(|event| event.id));
    eventually("the webhook", || delivered.lock().unwrap().keys().eq(&wanted).then_some(()));
    println!(
        "{} kills or stops of the daemon, {broker_kills} of the broker, {} matches",
        kills - broker_kills,
        events.len()
    );
}
