//! The history, previews, and rules that come over HTTP.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::client::{Client, Message};
use crate::daemon::{BINARY, Daemon, eventually};
use crate::{RULE_OF_A_RISE, config, lines, matches_of_the_command, numbers, text};

fn put(daemon: &Daemon, name: &str, fields: Value) -> Message {
    daemon.call(&format!("PUT /rules/{name}"), &[], fields.to_string())
}

fn get(daemon: &Daemon, path: &str) -> Value {
    daemon.call(&format!("GET {path}"), &[], "").json()
}

fn names(daemon: &Daemon) -> Vec<String> {
    get(daemon, "/rules")["rules"]
        .as_array()
        .unwrap()
        .iter()
        .map(|rule| rule["name"].as_str().unwrap().into())
        .collect()
}

#[track_caller]
fn assert_refused(reply: Message, status: u16, words: &str) {
    assert!(reply.status() == status && reply.body.contains(words), "{reply:?}");
}

/// Two synthetic keys, a minute a row, with two teeth at every 200th row.
pub fn feed(rows: std::ops::Range<i64>) -> String {
    let row = |row: i64, key: &str| {
        let teeth =
            if (100..124).contains(&(row % 200)) { 5 * (6 - ((row % 200 - 100) % 12 - 6).abs()) } else { 0 };
        format!("{key},{},{}\n", 1_700_000_000 + 60 * row, 100 + teeth + (row * row + key.len() as i64) % 5)
    };
    format!("key,time,value\n{}", rows.map(|at| row(at, "a") + &row(at, "b/c")).collect::<String>())
}

#[test]
fn a_saved_rule_runs_and_survives_a_kill_and_a_reload_until_it_is_deleted() {
    let directory = tempfile::tempdir().unwrap();
    let file = config(directory.path(), "[server]\nedit_rules = true");
    let start = || Daemon::start(&["--config", &file, "--state", text(directory.path())]);
    let daemon = start();
    assert_eq!(put(&daemon, "a%2Fb", json!({"pattern": [1, 2]})).status(), 201);
    assert_eq!(put(&daemon, "a%2Fb", json!({"pattern": [3, 2, 1]})).status(), 200);
    daemon.post("9\n8\n");
    drop(daemon);

    let daemon = start();
    config(directory.path(), &format!("[server]\nedit_rules = true\n{RULE_OF_A_RISE}"));
    daemon.signal(Signal::HUP);
    daemon.logged("reloaded the rules");
    daemon.post("7\n");
    assert_eq!(
        (names(&daemon), numbers(&daemon.matches("pattern=a/b"), "end")),
        (vec!["rise".into(), "a/b".into()], vec![3])
    );
    assert_eq!(get(&daemon, "/rules/a%2Fb")["fields"], json!({"pattern": [3, 2, 1]}));
    assert_eq!(daemon.call("DELETE /rules/a%2Fb", &[], "").status(), 204);
    drop(daemon);
    assert_eq!(names(&start()), ["rise"]);
}

#[test]
fn the_configuration_wins_and_is_never_changed() {
    let directory = tempfile::tempdir().unwrap();
    let start = |flags: &[&str]| Daemon::start(&[flags, &["--state", text(directory.path())]].concat());
    assert_eq!(put(&start(&["--edit-rules"]), "rise", json!({"pattern": [2, 1]})).status(), 201);
    let daemon = start(&["--edit-rules", "--config", &config(directory.path(), RULE_OF_A_RISE)]);
    daemon.logged("the saved one does not run");
    assert_eq!(get(&daemon, "/rules/rise")["origin"], "configuration");
    assert_refused(put(&daemon, "rise", json!({"pattern": [1]})), 409, "from the configuration");
    drop(daemon);

    let daemon = start(&["-p", "1,2"]);
    assert_eq!(names(&daemon), ["pattern", "rise"]);
    assert_refused(put(&daemon, "x", json!({"pattern": [1]})), 403, "--edit-rules");
    assert_refused(daemon.call("DELETE /rules/rise", &[], ""), 403, "--edit-rules");
    assert!(Daemon::refusal(&[]).contains("nothing to look for"));
}

#[test]
fn the_token_the_origin_and_the_host_are_checked() {
    let directory = tempfile::tempdir().unwrap();
    let token = directory.path().join("token");
    std::fs::write(&token, "sesame").unwrap();
    let daemon = Daemon::start(&["--edit-rules", "--token-file", text(&token)]);
    let bearer = "Authorization: Bearer sesame";
    for request in
        ["PUT /rules/x", "DELETE /rules/x", "POST /preview", "GET /history", "GET /keys", "GET /rules"]
    {
        let status = |headers: &[&str]| daemon.call(request, headers, r#"{"pattern":[1]}"#).status();
        let statuses = [
            status(&[]),
            status(&[bearer, "Origin: http://other.example"]),
            status(&[bearer, "Host: other.example"]),
        ];
        assert_eq!(statuses, [401, 403, 403], "{request}");
    }
    assert_eq!(daemon.call("GET /rules", &[bearer], "").json()["rules"], json!([]));
}

#[test]
fn a_rule_that_names_a_file_is_too_large_or_would_do_harm_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let example = directory.path().join("example.txt");
    std::fs::write(&example, "1 2 9 3 1").unwrap();
    let daemon = Daemon::start(&["--edit-rules"]);
    daemon.post("3\n-1\n-2\n");
    for (fields, status, words) in [
        (json!({"like": [text(&example)]}), 400, "cannot name a file"),
        (json!({"like": text(&example)}), 400, "cannot name a file"),
        (json!({"pattern_file": text(&example)}), 400, "unknown field"),
        (json!({"shape": "v", "length": 1_000_000}), 400, "may have 4096"),
        (json!({"pattern": Vec::from_iter(0..1000), "k": 500}), 400, "points times k"),
        (json!({"like": vec![[1, 2, 3, 0]; 9]}), 400, "9 examples"),
        (json!({"like": [[1, 1, 1, 1]]}), 400, "is flat"),
        (json!({"name": "y", "pattern": [1]}), 400, "differs"),
        (json!([1, 2]), 400, "one JSON object"),
        (json!({"pattern": vec![1; 600_000]}), 413, "bytes"),
        (json!({"shape": "v", "swings": "1%"}), 422, "not positive"),
        (json!({"shape": "v", "every": "1m"}), 422, "has no time"),
    ] {
        assert_refused(put(&daemon, "x", fields.clone()), status, words);
        assert_refused(daemon.call("POST /preview?name=x", &[], fields.to_string()), status, words);
    }
    (0..64).for_each(|name| {
        assert_eq!(put(&daemon, &name.to_string(), json!({"pattern": [1, 2]})).status(), 201)
    });
    assert_refused(put(&daemon, "x", json!({"pattern": [1]})), 409, "64 saved rules");
}

#[test]
fn the_history_keeps_the_latest_rows_at_the_positions_of_the_matches() {
    let daemon = Daemon::start(&["-p", "2,1", "--history", "64KiB"]);
    daemon.post(format!("value\n{}NaN\n7\n", lines(0..20_000)));
    let history = get(&daemon, "/history");
    let (start, values) = (history["start"].as_u64().unwrap(), history["values"].as_array().unwrap());
    assert!((3000..=4096).contains(&values.len()) && values[0] == start as f64, "{start}");
    assert_eq!(
        (&history["end"], &values[values.len() - 2], &history["own_times"]),
        (&json!(20_002), &Value::Null, &json!(false))
    );
    assert_eq!(history["matches"], json!([{"id": 1, "pattern": "pattern", "start": 19_999, "end": 20_002}]));
    assert_eq!(get(&daemon, "/history?from=19998&to=20000&after=1")["values"], json!([19_998.0, 19_999.0]));

    let daemon = Daemon::start(&["-p", "1", "--history", "0"]);
    daemon.post("1\n");
    assert_eq!(get(&daemon, "/keys")["count"], 0);
}

#[test]
fn a_match_on_bars_is_placed_by_its_times() {
    let daemon = Daemon::start(&["-p", "2,3,1", "--key", "key", "--every", "10"]);
    daemon.post(feed(0..200));
    let (found, placed) = (&daemon.matches("key=a")[0], &get(&daemon, "/history?key=a")["matches"][0]);
    assert_eq!(
        [&placed["start"], &placed["end"]],
        ["start", "end"].map(|side| json!(10 * found[side].as_u64().unwrap())).each_ref()
    );
}

#[test]
fn a_preview_counts_what_the_rule_as_toml_finds_and_places_it_in_the_history() {
    let (directory, daemon) =
        (tempfile::tempdir().unwrap(), Daemon::start(&["--edit-rules", "--key", "key"]));
    daemon.post(feed(0..1441));
    let example = get(&daemon, "/history?key=b/c&from=98&to=126")["values"].take();
    for (fields, setting) in [
        (json!({"like": [example], "min_fit": 0.9}), ("min_fit", json!(0.9))),
        (json!({"shape": "double-top", "swings": 10, "overlap": "first"}), ("k", json!(0))),
    ] {
        let preview = daemon.call("POST /preview?top=14", &[], fields.to_string()).json();
        let row =
            preview["thresholds"].as_array().unwrap().iter().find(|row| row[setting.0] == setting.1).unwrap();
        let rules = config(directory.path(), preview["toml"].as_str().unwrap());
        let found = matches_of_the_command(&["--rules", &rules, "--key", "key"], &feed(0..1441));
        assert_eq!(
            (&row["alerts"], &row["per_day"], found.len(), &preview["whole"]),
            (&json!(14), &json!(14.0), 14, &json!(true))
        );
        let mut starts = [numbers(preview["nearest"].as_array().unwrap(), "start"), numbers(&found, "start")];
        starts.iter_mut().for_each(|starts| starts.sort_unstable());
        assert_eq!(starts[0], starts[1]);
    }
    assert_eq!(names(&daemon), [""; 0]);
}

#[test]
fn samples_are_matched_while_previews_wait_or_are_turned_away() {
    let daemon = Daemon::start(&["-p", "3,2,1"]);
    daemon.post(lines((0..400_000).map(|row| row % 7)));
    let costly =
        json!({"like": Vec::from_iter((30..36).map(|length| Vec::from_iter((0..length).map(|at| at % 7))))})
            .to_string();
    let mut waiting: Vec<Client> = (0..6).map(|_| daemon.client()).collect();
    waiting.iter_mut().for_each(|client| client.send("POST /preview", &[], costly.as_bytes()).unwrap());
    assert_eq!(daemon.post("9\n8\n7\n")["records"], 3);
    let is_unanswered = |client: &Client| {
        client.0.get_ref().set_nonblocking(true).unwrap();
        let is_unanswered = client.0.get_ref().peek(&mut [0]).is_err();
        client.0.get_ref().set_nonblocking(false).unwrap();
        is_unanswered
    };
    assert!(waiting.iter().any(is_unanswered), "the samples waited for the previews");
    let replies = Vec::from_iter(waiting.iter_mut().map(|client| Message::read(&mut client.0).unwrap()));
    assert!(
        replies.iter().any(|reply| reply.status() == 429)
            && replies.iter().any(|reply| reply.body.contains("\"whole\":false"))
    );
}

#[test]
fn explore_opens_a_file_with_no_configuration() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let explore = |content: &str, flags: &[&str]| {
        std::fs::write(&file, content).unwrap();
        let mut command = Command::new(BINARY);
        command.args(["explore", text(file.path()), "--listen", "127.0.0.1:0"]).args(flags);
        Daemon::spawn(command.stdout(Stdio::piped()).stderr(Stdio::piped()))
    };
    let mut daemon = explore(&feed(0..500), &["--key", "key"]);
    let url = BufReader::new(daemon.child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let call = |request: &str, body: &str| {
        Client::new(url["http://".len()..url.len() - 1].parse().unwrap())
            .call(request, &[], body.as_bytes())
            .unwrap()
    };
    eventually("the rows", || (call("GET /keys", "").json()["keys"][1]["end"] == 500).then_some(()));
    assert_eq!(call("PUT /rules/x", r#"{"shape":"v"}"#).status(), 201);
    daemon.stop();

    let mut daemon = explore("a,b\n1,2\n3,4\n", &[]);
    assert!(daemon.exit_code() == Some(2) && daemon.log().contains("--value"), "{}", daemon.log());
}
