//! `match --top` against the greedy choice over every window.

use fastrand::Rng;

use crate::oracle::Oracle;
use crate::{join, json_lines, run, sh, spans, walk};

/// Distance, start, key and end, which is also the order of choice.
type Window = (u64, u64, String, u64);

fn greedy(pattern: &[i64], series: &[(String, Vec<Option<i64>>)], count: usize) -> Vec<Window> {
    let length = pattern.len();
    let mut windows: Vec<Window> = Vec::new();
    for (key, rows) in series {
        let (positions, values): (Vec<u64>, Vec<i64>) =
            (0..).zip(rows).filter_map(|(position, value)| Some((position, (*value)?))).unzip();
        for (start, end, distance) in Oracle::new(pattern).matches(&values, length) {
            let (start, end) = (positions[start as usize], positions[end as usize - 1] + 1);
            windows.push((distance as u64, start, key.clone(), end));
        }
    }
    windows.sort();
    let mut picks: Vec<Window> = Vec::new();
    for window in windows {
        let is_free = |pick: &Window| pick.2 != window.2 || pick.3 <= window.1 || window.3 <= pick.1;
        if picks.len() < count && picks.iter().all(is_free) {
            picks.push(window);
        }
    }
    picks
}

#[test]
fn the_picks_are_the_greedy_ones() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (length, largest_step) = (rng.usize(1..24), [0, 1, 1, 50, 50][rng.usize(..5)]);
        let pattern = walk(&mut rng, length, 5);
        let count = [1, 2, 7, 40, 10_000][rng.usize(..5)];
        let mut series: Vec<(String, Vec<Option<i64>>)> = Vec::new();
        for key in 0..rng.usize(1..4) {
            let values = walk(&mut rng, 1800, largest_step);
            series.push((
                format!("key{key}"),
                values.iter().map(|&v| (rng.u8(..40) > 0).then_some(v)).collect(),
            ));
        }

        // Keys take turns in bursts, so that one may lag far behind another.
        let mut feed = String::from("key,value\n");
        let mut rests: Vec<_> = series.iter().map(|(key, rows)| (key, rows.iter())).collect();
        while rests.iter().any(|(_, rest)| rest.len() > 0) {
            let (key, rest) = &mut rests[rng.usize(..series.len())];
            for value in rest.take([1, 5, 700][rng.usize(..3)]) {
                feed += &format!("{key},{}\n", value.map_or("NaN".into(), |value| value.to_string()));
            }
        }

        let emit = ["eager", "blocks"][rng.usize(..2)];
        let line = format!("match --pattern={} --key key --top {count} --emit {emit}", join(&pattern, ","));
        let output = sh(&line, &feed).success();
        let keys = json_lines(&output).into_iter().map(|found| found["key"].as_str().unwrap().to_owned());
        let picks: Vec<Window> =
            spans(&output).into_iter().zip(keys).map(|([start, end, d], key)| (d, start, key, end)).collect();
        assert_eq!(picks, greedy(&pattern, &series, count), "seed {seed}");
    }
}

#[test]
fn one_late_window_can_unseat_two_picks() {
    // Two windows at distance 1 lie either side of the exact one, wherever a stride happens to end.
    for lead in 1015..1030 {
        let mut feed: Vec<i64> = (0..lead).map(|index| 5000 - index).collect();
        feed.extend([1, 2, 3, 90, 4, 5, 6, 7, 8, 9, 0, 10, 11, 12]);
        feed.extend((0..1500).map(|index| -index));
        let pattern = [1, 2, 3, 4, 5, 6];
        let series = [(String::new(), feed.iter().copied().map(Some).collect())];
        let expected: Vec<[u64; 3]> =
            greedy(&pattern, &series, 2).iter().map(|pick| [pick.1, pick.3, pick.0]).collect();
        assert_eq!(spans(&sh("match -p 1,2,3,4,5,6 --top 2", &join(&feed, "\n")).success()), expected);
    }
}

#[test]
fn flat_windows_are_dropped_before_the_choice() {
    let output = sh("match -p 1,2,3 --top 1 --min-range 10 --explain", "1\n2\n3\n0\n20\n40\n").success();
    assert_eq!(spans(&output), [[3, 6, 0]]);
    assert_eq!(json_lines(&output)[0]["values"][2], 40.0);
}

#[test]
fn a_feed_shorter_than_the_pattern_has_no_pick() {
    assert_eq!(sh("match -p 1,2,3 --top 5", "1\n2\n").code, Some(1));
}

#[test]
fn each_rule_has_its_own_picks() {
    let rules = tempfile::NamedTempFile::new().unwrap();
    let text = "[[rule]]\nname = 'down'\npattern = [3, 2, 1]\n[[rule]]\nname = 'up'\npattern = [1, 2, 3]\n";
    std::fs::write(&rules, text).unwrap();
    let args = ["match", "--top", "1", "--rules", rules.path().to_str().unwrap()];
    let output = run(&args, "1\n2\n3\n4\n0\n").success();
    assert_eq!(spans(&output), [[0, 3, 0], [2, 5, 1]]);
    assert_eq!(json_lines(&output)[1]["pattern"], "down");
}

#[test]
fn an_evicted_key_is_an_error_and_not_a_wrong_answer() {
    sh("match -p 1,2 --top 1 --key k --max-keys 1", "k,value\na,1\nb,2\na,3\n").assert_error("--max-keys");
}
