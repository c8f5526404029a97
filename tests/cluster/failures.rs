//! Three nodes, three replicas and a feed that never pauses, through each kind of failure.

use std::fs::{self, File};
use std::io::Write as _;
use std::process::Stdio;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use crate::deployment::{Deployment, assert_same_by_key};
use crate::nats::{Process, wait_for};
use crate::ticks::{HEADER, Ticks};

const RULES: &str = r#"
[[rule]]
name = "dip"
pattern = [6, 4, 2, 1, 3, 5]

[[rule]]
name = "best peak"
pattern = [1, 2, 4, 6, 8, 7, 5, 3]
max_distance = 1
overlap = "best"

[[rule]]
name = "bars"
pattern = [3, 1, 2]
every = "10m"
"#;

const TAKEOVER_LIMIT: Duration = Duration::from_secs(20);

/// Bounds the feed to 20 minutes.
const MAX_BURSTS: usize = 24_000;

/// Waits until every partition has committed samples that are published after this call.
fn wait_for_progress(deployment: &Deployment) {
    let number = |partition: &serde_json::Value, field: &str| partition[field].as_u64().unwrap();
    let before = deployment.partitions();
    wait_for("every partition moves on", || {
        let mut pairs = deployment.partitions().into_iter().zip(&before);
        let has_passed =
            |(now, then)| number(&now, "sequence") > number(then, "sequence") + number(then, "lag");
        pairs.all(has_passed).then_some(())
    });
}

/// How long it takes from now until these workers have all the partitions and are up to date.
fn recovery(deployment: &Deployment, what: &str, owners: &[&str]) -> Duration {
    let started = Instant::now();
    deployment.wait_for_owners(owners);
    wait_for_progress(deployment);
    println!("{what}: up to date again after {:.1?}", started.elapsed());
    started.elapsed()
}

fn kill_leader(deployment: &mut Deployment, stream: &str) -> usize {
    let info = wait_for("every replica is current", || {
        let info = deployment.stream_info(stream);
        let replicas = info["cluster"]["replicas"].as_array()?;
        (replicas.len() == 2 && replicas.iter().all(|replica| replica["current"] == true)).then_some(info)
    });
    let node = info["cluster"]["leader"].as_str().unwrap().strip_prefix("node-").unwrap().parse().unwrap();
    deployment.nats.kill_node(node);
    node
}

#[test]
fn the_matches_are_exact_through_every_failure() {
    let Some(mut deployment) = Deployment::start(3, "") else { return };
    deployment.write("rules.toml", RULES);
    deployment.run("init --partitions 4 --replicas 3 --rules rules.toml");
    let (first, second) = (deployment.worker("first"), deployment.worker("second"));

    let followed = deployment.nats.path("followed.jsonl");
    let mut follow = deployment.command("matches --follow");
    let _follower =
        Process::spawn(follow.stdout(File::create(&followed).unwrap()), followed.with_extension("log"));

    let mut publish = deployment.command("publish --key key --finish");
    let mut publisher = Process::spawn(publish.stdin(Stdio::piped()), deployment.nats.path("publish.log"));
    let mut pipe = publisher.child.stdin.take().unwrap();
    let (stop, stopped) = mpsc::channel::<()>();
    let feeder = thread::spawn(move || {
        let (mut ticks, mut sent) = (Ticks::new(50), HEADER.to_owned());
        pipe.write_all(HEADER.as_bytes()).unwrap();
        for _ in 0..MAX_BURSTS {
            let rows = ticks.rows(200);
            pipe.write_all(rows.as_bytes()).unwrap();
            sent += &rows;
            if stopped.recv_timeout(Duration::from_millis(50)) != Err(RecvTimeoutError::Timeout) {
                break;
            }
        }
        sent
    });
    recovery(&deployment, "start", &["first", "second"]);

    drop(first);
    assert!(recovery(&deployment, "a worker killed", &["second"]) < TAKEOVER_LIMIT);

    let _third = deployment.worker("third");
    assert!(recovery(&deployment, "a worker joined", &["second", "third"]) < TAKEOVER_LIMIT);

    let fenced = second.metric("cluster_fenced_total");
    second.process.signal(Signal::STOP);
    assert!(recovery(&deployment, "a worker paused", &["third"]) < TAKEOVER_LIMIT);
    second.process.signal(Signal::CONT);
    recovery(&deployment, "the worker resumed", &["second", "third"]);
    assert!(second.metric("cluster_fenced_total") >= fenced + 2, "it had two partitions to lose");

    for stream in ["store", "samples-0"] {
        let node = kill_leader(&mut deployment, stream);
        recovery(&deployment, &format!("the leader of {stream} killed"), &["second", "third"]);
        deployment.nats.start_node(node);
    }
    wait_for_progress(&deployment);

    drop(stop);
    let sent = feeder.join().unwrap();
    assert_eq!(publisher.exit_code(), Some(0));
    deployment.write("sent.csv", &sent);
    let expected = deployment.reference("--rules rules.toml --key key sent.csv");
    assert_same_by_key(&deployment.matches(), &expected, 1000);
    assert_eq!(deployment.total("records"), sent.lines().count() as u64 - 1);
    assert_eq!((deployment.total("lost"), deployment.total("rejected")), (0, 0));

    let read_followed = || fs::read_to_string(&followed).ok().filter(|text| text.len() >= expected.len());
    assert_same_by_key(&wait_for("the follower has every match", read_followed), &expected, 1000);
    println!("{} records, {} matches", sent.lines().count() - 1, expected.lines().count());
}
