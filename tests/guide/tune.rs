//! `tune` against `match`, and its advice on feeds whose truth is known.

use fastrand::Rng;
use serde_json::Value;

use crate::{join, json_lines, sh, walk};

fn suggested(output: &str) -> Option<Value> {
    json_lines(output).into_iter().find(|row| row["suggested"] == true)
}

fn count(row: &Value, field: &str) -> u64 {
    row[field].as_u64().unwrap()
}

#[test]
fn each_row_is_what_match_would_count() {
    let feed = sh("simulate --rows 6000", "").success();
    for flags in ["--shape double-bottom", "-p 5,3,1,2,4,0,7 --every 3s --min-range 0.4 --skip-repeats"] {
        let rows = json_lines(&sh(&format!("tune {flags} --key symbol"), &feed).success());
        assert!(rows.len() > 4);
        for (k, row) in rows.iter().enumerate() {
            assert_eq!(row["k"], k);
            for (field, overlap) in [("matches", "all"), ("disjoint", "first")] {
                let counted =
                    sh(&format!("match {flags} --key symbol -k {k} --overlap {overlap} --count"), &feed);
                assert_eq!(row[field].to_string(), counted.stdout.trim(), "{field} of {flags} at {k}");
            }
        }
    }
}

#[test]
fn planted_shapes_stand_out_from_chance() {
    let feed = sh("simulate --rows 30000 --glitches 0.05", "").success();
    let outcome = sh("tune --shape double-bottom --key symbol", &feed);
    assert!(
        outcome.stderr.contains("beyond the shuffle; that shows structure")
            && !outcome.stderr.contains("ties"),
        "{}",
        outcome.stderr
    );
    let row = suggested(&outcome.success()).unwrap();
    assert!((1..=3).contains(&count(&row, "k")), "{row}");
    assert!(count(&row, "disjoint") > 80 && count(&row, "shuffled_disjoint") < 25, "{row}");
}

#[test]
fn a_random_walk_is_no_better_than_its_shuffle() {
    let feed = join(&walk(&mut Rng::with_seed(3), 50_000, 1000), "\n");
    let outcome = sh("tune --shape v", &feed);
    assert!(outcome.stderr.contains("no k clearly beats chance"), "{}", outcome.stderr);
    assert_eq!(sh("tune --shape v", &feed).stdout, outcome.stdout);
    assert_ne!(sh("tune --shape v --seed 2", &feed).stdout, outcome.stdout);
    let rows = json_lines(&outcome.success());
    let ratio = count(&rows[4], "shuffled_matches") as f64 / count(&rows[4], "matches") as f64;
    assert!((0.85..1.15).contains(&ratio), "{}", rows[4]);
}

#[test]
fn the_shuffled_feed_has_the_same_windows_across_breaks() {
    let mut rng = Rng::with_seed(4);
    let rows = walk(&mut rng, 20_000, 9).into_iter().map(|value| match rng.u8(..30) {
        0 => "NaN".to_owned(),
        _ => value.to_string(),
    });
    let rows =
        json_lines(&sh("tune --shape v --missing break", &join(&rows.collect::<Vec<_>>(), "\n")).success());
    let last = rows.last().unwrap();
    assert!(count(last, "matches") < 15_000);
    assert_eq!(last["matches"], last["shuffled_matches"]);
}

#[test]
fn a_budget_gets_the_largest_k_within_it() {
    // Ten days and one minute.
    let feed = sh("simulate --keys 1 --interval 1m --rows 14401", "").success();
    for (budget, allowed) in [("10/day", 100), ("2/4h", 120), ("150/14401", 150)] {
        let output = sh(&format!("tune --shape double-bottom --budget {budget}"), &feed).success();
        let row = suggested(&output).unwrap();
        let next = &json_lines(&output)[count(&row, "k") as usize + 1];
        assert!(count(&row, "disjoint") <= allowed && count(next, "disjoint") > allowed, "{budget}: {row}");
        assert_eq!(row["per_day"].as_f64(), Some(count(&row, "disjoint") as f64 / 10.0));
    }
    let outcome = sh("tune --shape double-bottom --budget 1/week", &feed);
    assert!(outcome.stderr.contains("even -k 0 exceeds"), "{}", outcome.stderr);
    assert_eq!(suggested(&outcome.success()), None);
}

#[test]
fn a_k_that_finds_nothing_is_never_suggested() {
    let feed = join(&(0..3000).map(|index| index % 2).collect::<Vec<_>>(), "\n");
    assert!(count(&suggested(&sh("tune --shape fall", &feed).success()).unwrap(), "matches") > 0);
    assert_eq!(suggested(&sh("tune --shape fall --min-range 2", &feed).success()), None);
}

#[test]
fn ties_are_met_with_three_remedies() {
    let feed = join(&(0..2000).map(|index| index / 10 % 7).collect::<Vec<_>>(), "\n");
    let warning = sh("tune -p 1,2,3,4", &feed).stderr;
    assert!(["90%", "--skip-repeats", "--every", "--min-range"].iter().all(|word| warning.contains(word)));
    assert!(!sh("tune -p 1,2,3,4 --skip-repeats", &feed).stderr.contains("ties"));
}

#[test]
fn what_cannot_be_tuned_is_an_error() {
    sh("tune --shape v", "1\n2\n3\n").assert_error("13 samples");
    sh("tune -p 1,2 --budget 10/day", "1\n2\n3\n").assert_error("--time");
    sh("tune -p 1,2 --budget often", "1\n2\n3\n").assert_error("10/day");
    sh("tune -p 1,2 --missing error", "1\nNaN\n3\n").assert_error("line 2");
    sh("tune -p 1,2 --key k --max-keys 2", "k,value\na,1\nb,2\nc,3\n").assert_error("--max-keys");
}
