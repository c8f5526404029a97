//! `--like` in `match`, `tune` and rules files, on a synthetic feed.

use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::{Outcome, join, json_lines, sh, spans, walk};

const SHAPE: [i64; 12] = [0, 10, 40, 80, 60, 10, -40, -20, 20, 40, 20, 0];

/// The shape in 36 samples.
fn event() -> Vec<i64> {
    (0..36)
        .map(|at| (SHAPE[at / 3] * (3 - at as i64 % 3) + SHAPE[11.min(at / 3 + 1)] * (at as i64 % 3)) / 3)
        .collect()
}

/// `feed.csv` has the event at rows 100, 300, ... 3900 of key A, a second a row. Key B only drifts.
fn folder() -> TempDir {
    let (folder, mut rng) = (TempDir::new().unwrap(), fastrand::Rng::with_seed(5));
    let (mut own, other) = (walk(&mut rng, 4100, 3), walk(&mut rng, 4100, 3));
    let starts = (100..4000).step_by(200);
    starts
        .clone()
        .for_each(|start| own[start..].iter_mut().zip(event()).for_each(|(sample, more)| *sample += more));
    own[310] = 9999;
    let row = |at: usize| {
        let time = format!("2024-03-05T{:02}:{:02}:{:02}", at / 3600, at / 60 % 60, at % 60);
        format!("{time},A,{}\n{time},B,{}\n", own[at], other[at])
    };
    let write = |name: &str, text: String| std::fs::write(folder.path().join(name), text).unwrap();
    write("feed.csv", format!("time,unit,value\n{}", (0..4100).map(row).collect::<String>()));
    write("event.txt", join(&event(), "\n"));
    write(
        "events.csv",
        format!(
            "unit,start,end\n{}",
            starts.map(|start| format!("A,{start},{}\n", start + 36)).collect::<String>()
        ),
    );
    folder
}

/// `@` stands for the folder.
fn at(folder: &Path, line: &str) -> Outcome {
    sh(&line.replace('@', &format!("{}/", folder.display())), "")
}

fn hundreds(output: &str) -> Vec<u64> {
    spans(output).iter().map(|[start, ..]| (start + 50) / 100).collect()
}

#[test]
fn a_file_rows_and_times_give_the_same_events() {
    let folder = folder();
    for example in [
        "--like @event.txt",
        "--like-rows 100..136 --like-key A",
        "--like @feed.csv --like-key A --like-times 2024-03-05T00:01:40..2024-03-05T00:02:16",
        "--like-key A --like-rows 300..336 --like-rows 500..536",
    ] {
        let output =
            at(folder.path(), &format!("match {example} --min-fit 0.97 --key unit @feed.csv")).success();
        assert_eq!(hundreds(&output), Vec::from_iter((1..40).step_by(2)), "{example}");
    }
}

#[test]
fn a_match_has_its_fit_its_times_and_an_explanation() {
    let folder = folder();
    let line = "match --like @event.txt --min-fit 0.97 --key unit --explain @feed.csv";
    let second = &json_lines(&at(folder.path(), line).success())[1];
    assert_eq!(
        (&second["pattern"], &second["key"], &second["example"]),
        (&"event".into(), &"A".into(), &0.into())
    );
    assert!(
        second["start_time"].as_str().unwrap().starts_with("2024-03-05T00:0")
            && second["known_time"].is_string()
    );
    assert_eq!(second["spikes"], serde_json::json!([{"position": 310, "value": 9999.0}]));
    assert_eq!(second["overlay"].as_array().unwrap().len(), 48);
    let table = at(folder.path(), &format!("{line} -o table")).success();
    assert!(table.contains("overlay") && table.lines().nth(2).unwrap().contains('×'), "{table}");
    let csv = at(folder.path(), &format!("{line} -o csv")).success();
    assert!(
        csv.starts_with("pattern,key,start,end,distance,fit,example,") && csv.contains(",[310]"),
        "{csv}"
    );
}

#[test]
fn top_goes_by_fit_and_past_the_default_least() {
    let folder = folder();
    let rows = json_lines(
        &at(folder.path(), "match --like @event.txt --top 150 -k 30 --key unit @feed.csv").success(),
    );
    let fits: Vec<f64> = rows.iter().map(|row| row["fit"].as_f64().unwrap()).collect();
    assert!(fits.len() == 150 && fits.is_sorted_by(|a, b| a >= b) && fits[149] < 0.5, "{fits:?}");
    assert!(rows[..20].iter().all(|row| row["key"] == "A"));
}

#[test]
fn tune_finds_the_fit_for_known_events_and_writes_a_rule_that_runs() {
    let folder = folder();
    let line = "tune --like @event.txt --key unit --events @events.csv --write-rules @rule.toml @feed.csv";
    let outcome = at(folder.path(), line);
    assert!(outcome.stderr.contains("precision 1.000, recall 1.000"), "{}", outcome.stderr);
    let rows = json_lines(&outcome.success());
    assert!(rows.last().unwrap()["precision"].as_f64() < Some(0.5));
    at(folder.path(), line).assert_error("exists");
    std::fs::remove_file(folder.path().join("event.txt")).unwrap();
    let output = at(folder.path(), "match --rules @rule.toml --key unit @feed.csv").success();
    assert_eq!(hundreds(&output), Vec::from_iter((1..40).step_by(2)));
}

#[test]
fn tunes_counts_are_those_of_match_and_keep_to_a_budget() {
    let folder = folder();
    let rows = json_lines(
        &at(folder.path(), "tune --like @event.txt --key unit --budget 30/hour @feed.csv").success(),
    );
    let suggested: &Value = rows.iter().find(|row| row["suggested"] == true).unwrap();
    assert!((21..=34).contains(&suggested["disjoint"].as_u64().unwrap()), "{suggested}");
    for row in rows.iter().step_by(4).chain([suggested]) {
        let line =
            format!("match --like @event.txt --key unit --min-fit {} --count @feed.csv", row["min_fit"]);
        assert_eq!(at(folder.path(), &line).stdout.trim(), row["disjoint"].to_string());
    }
}

#[test]
fn known_events_judge_a_plain_pattern_too() {
    let folder = folder();
    let line =
        "tune --pattern-file @event.txt --key unit --events @events.csv --write-rules @rule.toml @feed.csv";
    let rows = json_lines(&at(folder.path(), line).success());
    let suggested = rows.iter().find(|row| row["suggested"] == true).unwrap();
    assert!(suggested["recall"].as_f64() > Some(0.8), "{suggested}");
    let count = at(folder.path(), "match --rules @rule.toml --key unit --count @feed.csv").success();
    assert_eq!(count.trim(), suggested["disjoint"].to_string());
}

#[test]
fn a_rules_file_names_examples_from_its_own_folder() {
    let folder = folder();
    let rule = |like: &str| {
        let text = format!("[[rule]]\nname = 'r'\nmin_fit = 0.97\nlike = {like}\n");
        std::fs::write(folder.path().join("rules.toml"), text).unwrap();
        at(folder.path(), "match --rules @rules.toml --key unit --count @feed.csv")
    };
    for like in [
        "['event.txt']",
        "'event.txt'",
        &format!("[[9, 1, 9, 1, 9, 1, 9, 1, 9, 1, 9], {:?}]", event()),
        &format!("{:?}", event()),
    ] {
        assert_eq!(rule(like).success(), "20\n", "{like}");
    }
    rule("['gone.txt']").assert_error("line 4: example \"gone.txt\"");
    rule("[[1, 1, 1, 1]]").assert_error("line 4: the example is flat");
    rule("[1, 2, 3, 1]\nstretch = 9").assert_error("line 5: the stretch is 9");
    rule("[1, 2, 3, 1]\npattern = [1, 2]").assert_error("keep one");
    rule("[]").assert_error("0 examples");
}

#[test]
fn flags_that_cannot_work_name_the_remedy() {
    let folder = folder();
    std::fs::write(folder.path().join("bad.csv"), "start,end\n5,9\n20,20\n").unwrap();
    for (line, words) in [
        ("match --like-rows 1..30", "name its file with --like"),
        ("match --like-rows 1..30 --key unit @feed.csv", "--like-key"),
        ("match --like @event.txt --like @event.txt --like-rows 1..30 @feed.csv", "give --like once"),
        ("match --like @event.txt --like-rows 1..300 @feed.csv", "--like-rows runs past the end"),
        ("match --like @event.txt --swings 3 @feed.csv", "cannot be used with"),
        ("match -p 1,2 --min-fit 0.5 @feed.csv", "cannot be used with"),
        ("match --like @event.txt --min-fit 90 @feed.csv", "from 0 to 1"),
        ("tune --like @event.txt --events @bad.csv @event.txt", "line 3: the event 20..20 is empty"),
        ("tune --like @event.txt --events @bad.csv --key unit @feed.csv", "add a column called key"),
    ] {
        at(folder.path(), line).assert_error(words);
    }
}
