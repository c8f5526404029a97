//! `simulate` and `completions`.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use shapestream::Shape;

use crate::{BINARY, json_lines, run, sh};

#[test]
fn a_seed_fixes_the_feed() {
    let feed = sh("simulate --seed 5 --rows 500", "").success();
    assert_eq!(feed.lines().count(), 501);
    assert!(sh("simulate --seed 5 --rows 900", "").success().starts_with(&feed));
    assert_ne!(sh("simulate --seed 6 --rows 500", "").success(), feed);
}

#[test]
fn the_example_file_is_what_its_command_writes() {
    assert!(sh("simulate --rows 3000", "").success() == include_str!("../../examples/data/ticks.csv"));
}

#[test]
fn every_planted_shape_is_found_within_its_glitches() {
    let folder = tempfile::tempdir().unwrap();
    let truth = folder.path().join("planted.jsonl");
    let layouts = [("ticks", "symbol", "csv"), ("sensor", "sensor", "jsonl")];
    for (shape, (kind, key, output)) in Shape::ALL.iter().zip(layouts.into_iter().cycle()) {
        let line =
            format!("simulate --shape {shape} --kind {kind} --output {output} --glitches 0.03 --planted");
        let args: Vec<&str> = line.split(' ').chain(truth.to_str()).collect();
        let feed = run(&args, "").success();
        let found = json_lines(&sh(&format!("match --shape {shape} -k 5 --key {key}"), &feed).success());
        let planted = json_lines(&std::fs::read_to_string(&truth).unwrap());
        assert!(planted.len() > 20 && planted.iter().any(|planted| planted["glitches"] != 0));
        for planted in planted {
            let same = ["pattern", "key", "start", "end"];
            let found = found.iter().find(|found| same.iter().all(|field| found[field] == planted[field]));
            let found = found.unwrap_or_else(|| panic!("{planted} was missed"));
            assert!(found["distance"].as_u64() <= planted["glitches"].as_u64(), "{found} {planted}");
        }
    }
}

#[test]
fn a_paced_feed_is_flushed_row_by_row_and_ends_with_its_reader() {
    // At this rate a buffer would take many minutes to fill.
    let mut child =
        Command::new(BINARY).args(["simulate", "--rate", "2"]).stdout(Stdio::piped()).spawn().unwrap();
    let lines: Vec<String> = BufReader::new(child.stdout.take().unwrap()).lines().take(3).flatten().collect();
    assert_eq!(lines[0], "time,symbol,price");
    assert!(lines[2].contains(",SIM2,"));
    assert!(child.wait().unwrap().success());
}

#[test]
fn times_follow_the_start_and_the_interval() {
    let feed = sh("simulate --keys 1 -n 2 --start 2030-05-06T00:00:00Z --interval 250ms --output jsonl", "");
    assert_eq!(json_lines(&feed.success())[1]["time"], "2030-05-06T00:00:00.250Z");
}

#[test]
fn impossible_settings_are_refused() {
    sh("simulate --rate 0", "").assert_error("--rate");
    sh("simulate --glitches 2", "").assert_error("--glitches");
    sh("simulate --keys 0", "").assert_error("--keys");
    sh("simulate --length 3", "").assert_error("5 or more");
    sh("simulate --start 9999-12-01T00:00:00Z --interval 90d", "").assert_error("--interval");
}

#[test]
fn completions_know_the_flags_and_the_shapes() {
    for shell in ["bash", "zsh", "fish"] {
        let script = run(&["completions", shell], "").success();
        assert!(script.contains("max-distance") && script.contains("double-bottom"), "{shell}");
    }
}

#[test]
fn help_has_examples() {
    for command in ["match", "tune", "simulate", "shapes", "completions"] {
        assert!(run(&[command, "--help"], "").success().contains("Examples:"), "{command}");
    }
}
