use std::time::Duration;

use fastrand::Rng;
use shapestream::{
    Bar, Bars, Error, KeyedMatch, KeyedMatcher, Overlap, Pattern, Record, Rule, Tree, ValueType,
};

use crate::model::Case;
use crate::second_formats::{self, ALL, BEFORE};
use crate::{batch, brief, rule};

/// Made by `stopped_midway` with the first release. It must open for ever, so never make it again.
const GOLDEN: &[u8] = include_bytes!("../golden/snapshot-1.msgpack");

fn push(matcher: &mut KeyedMatcher, key: &str, second: i64, value: f64) -> Vec<KeyedMatch> {
    let text = format!("09:30:{second:02}");
    matcher
        .push(Record::new(value).with_key(key).with_time(second * 1_000_000_000).with_time_text(&text))
        .unwrap()
        .to_vec()
}

/// It has a held match, an open bar, a hole and two keys.
fn stopped_midway() -> KeyedMatcher {
    let bars = Bars::of_duration(Duration::from_secs(2)).with(Bar::Mean);
    let peak =
        Rule::builder("peak", &Pattern::with_tree(&[1, 3, 2], Tree::Peaks).unwrap()).bars(bars).key("A*");
    let rise = rule("rise", &[1, 2, 3, 4]).max_distance(1).overlap(Overlap::Best).min_range(0.5);
    let builder = KeyedMatcher::builder().rules([rise, peak].map(|rule| rule.build().unwrap()));
    let mut matcher = builder.explain(true).max_gap(Duration::from_secs(60)).build().unwrap();
    for (second, (a, b)) in (0..).zip([(1.0, 9.0), (1.0, f64::NAN), (8.0, 1.0), (0.0, 2.0), (-3.0, 3.0)]) {
        assert!(
            push(&mut matcher, "AAA", second, a).is_empty() && push(&mut matcher, "B", second, b).is_empty()
        );
    }
    matcher
}

#[test]
fn the_golden_snapshot_goes_on_where_it_stopped() {
    let go_on = |mut matcher: KeyedMatcher| {
        let found = [push(&mut matcher, "AAA", 5, 7.0), matcher.finish().to_vec()].concat();
        (found, matcher.counts())
    };
    let (found, counts) = go_on(KeyedMatcher::restore(GOLDEN).unwrap());
    assert_eq!(brief(&found), ["rise AAA 0..4~1", "peak AAA 0..3~0", "rise B 0..5~1"]);
    assert_eq!((found[1].start_time(), found[1].end_time()), (Some("09:30:00"), Some("09:30:05")));
    assert_eq!((found, counts), go_on(stopped_midway()));
}

#[test]
fn the_golden_snapshot_of_views_goes_on_where_it_stopped() {
    let give = |matcher: &mut KeyedMatcher, rows: std::ops::Range<i64>| {
        let mut found = Vec::new();
        for row in rows.map(second_formats::record) {
            let (seconds, text) = (row["time"].as_i64().unwrap(), row["time"].to_string());
            let record = Record::new(row["value"].as_f64().unwrap()).with_key(row["key"].as_str().unwrap());
            let due = matcher.push(record.with_time(seconds * 1_000_000_000).with_time_text(&text)).unwrap();
            found.extend(due.iter().map(|found| serde_json::json!(found)));
        }
        found
    };
    let rules = Rule::parse_toml(second_formats::RULES).unwrap();
    let mut unstopped = KeyedMatcher::builder().rules(rules).explain(true).build().unwrap();
    give(&mut unstopped, BEFORE);
    let mut restored = KeyedMatcher::restore(include_bytes!("../golden/snapshot-2.msgpack")).unwrap();
    let found = give(&mut restored, BEFORE.end..ALL.end);
    second_formats::assert_each_rule_straddles(&found);
    assert_eq!((found, restored.counts()), (give(&mut unstopped, BEFORE.end..ALL.end), unstopped.counts()));
}

#[test]
fn a_snapshot_is_one_messagepack_value() {
    let snapshot = stopped_midway().snapshot();
    let (kind, version, _, checksum): (String, u8, serde::de::IgnoredAny, serde_bytes::ByteBuf) =
        rmp_serde::from_slice(&snapshot).unwrap();
    assert_eq!((&kind[..], version), ("shapestream snapshot", 2));
    assert_eq!(checksum[..], crc32fast::hash(&snapshot[..snapshot.len() - 4]).to_be_bytes());
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len() - 4);
    bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
    bytes
}

#[test]
fn damaged_foreign_and_newer_snapshots_are_refused() {
    let reason = |bytes: &[u8]| match KeyedMatcher::restore(bytes) {
        Err(Error::Snapshot { reason, .. }) => reason,
        other => panic!("{other:?}"),
    };
    for index in 0..GOLDEN.len() {
        let mut flipped = GOLDEN.to_vec();
        flipped[index] ^= 1 << (index % 8);
        let wanted = if index < 22 { "is no shapestream snapshot" } else { "damaged" };
        assert!(reason(&flipped).contains(wanted) && reason(&GOLDEN[..index]).contains(wanted), "{index}");
    }
    let mut newer = GOLDEN.to_vec();
    newer[22] = 3;
    assert!(reason(&with_checksum(newer)).contains("upgrade"));
    let other_type = KeyedMatcher::builder().value_type(ValueType::I64).resume(GOLDEN);
    assert!(other_type.unwrap_err().to_string().contains("f64"));
}

#[test]
fn arbitrary_bytes_behind_a_good_checksum_never_panic() {
    let mut rng = Rng::with_seed(14);
    let mut opened = 0;
    for _ in 0..60 {
        let case = Case::random(&mut rng);
        let (before, after) = case.rows[..case.rows.len().min(160)].split_at(case.rows.len().min(100));
        let [before, after] = [before, after].map(|rows| batch(rows.iter().map(|row| row.record())));
        let mut matcher = case.builder().explain(true).build().unwrap();
        matcher.push_batch(&before).unwrap();
        let snapshot = matcher.snapshot();
        for _ in 0..200 {
            let mut bytes = snapshot.clone();
            for _ in 0..rng.usize(1..4) {
                let index = rng.usize(23..bytes.len() - 7);
                match rng.usize(..4) {
                    0 => drop(bytes.splice(index..=index, [0xcf].into_iter().chain([rng.u8(..); 8]))),
                    1 => bytes[index] = rng.u8(..),
                    _ => bytes[index] = bytes[index].wrapping_add_signed(rng.i8(-2..=2)),
                }
            }
            if let Ok(mut matcher) = KeyedMatcher::restore(&with_checksum(bytes)) {
                opened += 1;
                _ = matcher.push_batch(&after);
                _ = (matcher.advance_clock(rng.i64(..)).len(), matcher.snapshot(), matcher.finish());
            }
        }
    }
    assert!(opened > 1000, "{opened}");
}

#[test]
fn matches_survive_json_and_messagepack() {
    let mut matcher =
        KeyedMatcher::builder().rule(rule("r", &[1, 2]).build().unwrap()).explain(true).build().unwrap();
    let found = matcher.push_batch(&batch([0.5, f64::INFINITY].map(Record::new))).unwrap()[0].clone();
    let json = serde_json::to_string(&found).unwrap();
    assert_eq!(json, r#"{"pattern":"r","start":0,"end":2,"distance":0,"values":[0.5,"inf"],"outliers":[]}"#);
    assert_eq!(serde_json::from_str::<KeyedMatch>(&json).unwrap(), found);
    assert_eq!(rmp_serde::from_slice::<KeyedMatch>(&rmp_serde::to_vec(&found).unwrap()).unwrap(), found);
}
