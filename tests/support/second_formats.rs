//! What the golden files of version 2 were made from. Like them, it must never change.

use std::ops::Range;

use serde_json::{Value, json};

/// The rows before the golden files were written, and all of them.
pub const BEFORE: Range<i64> = 0..420;
pub const ALL: Range<i64> = 0..1200;

pub const RULES: &str = "
[[rule]]
name = 'swings'
shape = 'double-top'
swings = [6, 14]
despike = true

[[rule]]
name = 'both'
pattern = [1, 9, 2, 8, 1]
tree = 'both'
k = 1
every = '3s'
bar = 'mean'
overlap = 'best'

[[rule]]
name = 'like'
like = [[0, 5, 10, 15, 20, 25, 30, 25, 20, 15, 10, 5, 0, 5, 10, 15, 20, 25, 30, 25, 20, 15, 10, 5]]
min_fit = 0.8
";

/// Two synthetic keys in turn, each with rough teeth and a spike now and then.
pub fn record(row: i64) -> Value {
    let (key, at) = (["a", "b"][row as usize % 2], row / 2);
    let teeth = if at % 40 < 24 { 5 * (6 - (at % 40 % 12 - 6).abs()) } else { 0 };
    let value = 100 + teeth + row * row % 7 / 2 + if row % 97 == 0 { 900 } else { 0 };
    json!({ "id": row, "key": key, "time": 1_700_000_000 + at, "value": value })
}

#[allow(dead_code, reason = "the library's tests take the records as they are")]
pub fn lines(rows: Range<i64>) -> String {
    rows.map(|row| format!("{}\n", record(row))).collect()
}

/// Fails unless each rule has a match that began before the golden files were written and ended after.
pub fn assert_each_rule_straddles(matches: &[Value]) {
    let cut = (1_700_000_000 + BEFORE.end / 2).to_string();
    for rule in ["swings", "both", "like"] {
        let straddles = |found: &&Value| {
            found["start_time"].as_str() < Some(&cut) && Some(&cut[..]) <= found["end_time"].as_str()
        };
        assert!(matches.iter().filter(straddles).any(|found| found["pattern"] == rule), "{rule}");
    }
}
