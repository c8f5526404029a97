//! Swings through each command.

use serde_json::{Value, json};
use shapestream::Shape;

use crate::{json_lines, sh, spans};

const PRICES: &str = "time,price\n1,20\n2,17\n3,10\n4,11\n5,16\n6,15\n7,12\n8,18\n9,30\n";

fn planted_feed(flags: &str) -> (String, Vec<Value>) {
    let truth = tempfile::NamedTempFile::new().unwrap();
    let feed = sh(&format!("simulate {flags} --planted {}", truth.path().display()), "").success();
    (feed, json_lines(&std::fs::read_to_string(truth.path()).unwrap()))
}

#[test]
fn a_match_says_when_it_was_known_in_every_format() {
    let search = |flags: &str| sh(&format!("match -p 9;1;5;2 --swings 4 {flags}"), PRICES).success();
    let expected = json!({
        "pattern": "pattern", "start": 0, "end": 7, "distance": 0, "start_time": "1", "end_time": "7",
        "known_at": 7, "known_time": "8", "values": [20.0, 10.0, 16.0, 12.0], "outliers": [], "positions": [0, 2, 4, 6]
    });
    assert_eq!(json_lines(&search("--explain")), [expected]);
    assert_eq!(
        search("-o csv"),
        "pattern,key,start,end,distance,start_time,end_time,known_at,known_time\npattern,,0,7,0,1,7,7,8\n"
    );
    assert!(search("-o table").contains("█▇▆▅▅▄▃▂▁▂"), "{}", search("-o table"));
}

#[test]
fn samples_prints_the_swings_that_a_match_is_made_of() {
    let swings = json_lines(&sh("samples --swings 4", PRICES).success());
    assert_eq!(
        swings[1],
        json!({"time": "3", "value": 10.0, "position": 2, "known_at": 4, "known_time": "5"})
    );
    assert_eq!(Vec::from_iter(swings.iter().map(|swing| swing["position"].as_u64().unwrap())), [0, 2, 4, 6]);
    sh("samples --swings 1%", "3\n-1\n").assert_error("line 2: the value -1 is not positive");
    sh("samples --swings 1 --swings 2", "").assert_error("one size");
}

#[test]
fn a_pattern_file_gives_the_swings_of_its_stretch() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), PRICES).unwrap();
    let search = |rows: &str| {
        sh(
            &format!("match --swings 4 --pattern-file {} --pattern-rows {rows}", file.path().display()),
            PRICES,
        )
    };
    assert_eq!(spans(&search("1..9").success()), [[2, 7, 0]]);
    search("7..9").assert_error("no swing");
}

#[test]
fn every_planted_swing_form_is_found_with_its_rows() {
    for shape in Shape::ALL.iter().filter(|&&shape| shape != Shape::Sawtooth) {
        for flags in ["--swings 1%", "--swings 0.5 --kind sensor"] {
            let (feed, planted) =
                planted_feed(&format!("--shape {shape} {flags} --keys 1 --glitches 0 -n 5000"));
            let size = flags.split(' ').nth(1).unwrap();
            let found = spans(&sh(&format!("match --shape {shape} --swings {size}"), &feed).success());
            let lengths = planted.iter().map(|one| {
                let [start, end] = ["start", "end"].map(|field| one[field].as_u64().unwrap());
                assert!(found.contains(&[start, end, 0]), "{one} with {flags}");
                end - start
            });
            let lengths: Vec<u64> = lengths.collect();
            assert!(lengths.len() > 5 && lengths.iter().min() < lengths.iter().max(), "{shape}: {lengths:?}");
        }
    }
}

#[test]
fn despiking_finds_the_shapes_that_bad_ticks_hide() {
    let (feed, planted) = planted_feed("--shape triangle-top --swings 0.5 --keys 1 --glitches 0.02 -n 40000");
    let hits = |flags: &str| {
        let found = spans(&sh(&format!("match --shape triangle-top --swings 0.5 {flags}"), &feed).success());
        let is_near = |one: &Value, span: &[u64; 3]| span[1].abs_diff(one["end"].as_u64().unwrap()) < 10;
        planted.iter().filter(|one| found.iter().any(|span| is_near(one, span))).count()
    };
    assert!(
        2 * hits("") < planted.len() && 4 * hits("--despike") > 3 * planted.len(),
        "{} {} of {}",
        hits(""),
        hits("--despike"),
        planted.len()
    );
}

#[test]
fn tune_counts_what_match_and_samples_would_for_each_size_and_k() {
    let (feed, _) = planted_feed("--shape head-and-shoulders --swings 1% --glitches 0 -n 30000");
    let count = |command: &str| {
        sh(&format!("{command} --key symbol --count"), &feed).stdout.trim().parse::<u64>().unwrap()
    };
    let outcome = sh("tune --shape head-and-shoulders --key symbol --swings -", &feed);
    assert!(outcome.stderr.contains("clearly more matches than its shuffle at"), "{}", outcome.stderr);
    let sizes = json_lines(&outcome.success());
    assert!(sizes.len() >= 5);
    for line in sizes {
        let size = line["size"].as_str().unwrap();
        assert_eq!(line["swings"], count(&format!("samples --swings {size}")), "{size}");
        assert_eq!(
            line["matches"],
            count(&format!("match --shape head-and-shoulders --swings {size}")),
            "{size}"
        );
    }
    let rule = "-p 3,1,5,1,3 --swings 0.3% --swings 0.4%";
    for line in json_lines(&sh(&format!("tune {rule} --key symbol"), &feed).success()) {
        assert_eq!(line["matches"], count(&format!("match {rule} -k {}", line["k"])), "{line}");
    }
}

#[test]
fn tune_tries_absolute_sizes_on_a_feed_that_is_not_positive() {
    let feed = crate::join(&crate::walk(&mut fastrand::Rng::with_seed(3), 5000, 3), "\n") + "\n-1\n";
    assert_eq!(json_lines(&sh("tune --shape v --swings", &feed).success())[0]["size"], "5");
}

#[test]
fn the_nearest_of_several_sizes_share_no_row() {
    let (feed, _) = planted_feed("--swings 1% --keys 1 --glitches 0");
    let mut found =
        spans(&sh("match --shape double-bottom --swings 0.2% --swings 1% --top 12", &feed).success());
    found.sort();
    assert!(found.len() == 12 && found.windows(2).all(|pair| pair[0][1] <= pair[1][0]), "{found:?}");
}

#[test]
fn shapes_defines_every_swing_form() {
    let table = sh("shapes", "").success();
    assert_eq!(table.lines().filter(|line| line.contains(" swings, from a ")).count(), Shape::ALL.len() - 1);
}
