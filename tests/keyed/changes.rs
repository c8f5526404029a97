//! What happens to a matcher besides its samples: new rules, the clock, evictions and refusals.

use std::time::Duration;

use shapestream::{Bars, Batch, Emit, Error, KeyedMatcher, Late, Missing, Overlap, Record, ValueType};

use crate::{batch, brief, give, rule};

const NOTHING: [&str; 0] = [];

#[test]
fn rules_change_without_losing_windows_or_repeating_matches() {
    for emit in [Emit::Eager, Emit::Blocks] {
        let rise = |k| rule("rise", &[1, 2, 3, 4]).max_distance(k).overlap(Overlap::First).build().unwrap();
        let dip = rule("dip", &[2, 3, 1]).build().unwrap();
        let mut matcher = KeyedMatcher::builder().rule(rise(0)).emit(emit).build().unwrap();
        let mut all = give(&mut matcher, "a", &[5, 1, 2, 3, 4]);
        all.extend(brief(matcher.set_rules([dip.clone(), rise(1)]).unwrap()));
        all.extend(give(&mut matcher, "a", &[0, 6, 7, 8]));
        all.extend(brief(matcher.set_rules([dip]).unwrap()));
        all.extend(give(&mut matcher, "a", &[9, 10, 11, 12]));
        all.extend(brief(matcher.finish()));
        assert_eq!(all, ["rise a 1..5~0", "dip a 3..6~0", "rise a 5..9~0"], "{emit:?}");
    }
}

#[test]
fn a_held_match_outlives_other_rules_and_is_released_with_its_own() {
    let best = |k| rule("best", &[1, 2, 3, 4]).max_distance(k).overlap(Overlap::Best).build().unwrap();
    let other = rule("other", &[9, 8, 7, 6, 5]).build().unwrap();
    let mut matcher = KeyedMatcher::builder().rule(best(1)).build().unwrap();
    assert_eq!(give(&mut matcher, "a", &[9, 1, 2, 3]), NOTHING);
    assert_eq!(brief(matcher.set_rules([other.clone(), best(1)]).unwrap()), NOTHING);

    assert_eq!(give(&mut matcher.clone(), "a", &[4]), ["best a 1..5~0"]);
    assert_eq!(brief(matcher.clone().set_rules([other]).unwrap()), ["best a 0..4~1"]);
    let resumed = KeyedMatcher::builder().rule(best(0)).resume(&matcher.snapshot()).unwrap();
    assert_eq!(give(&mut KeyedMatcher::restore(&resumed.snapshot()).unwrap(), "a", &[4]), ["best a 0..4~1"]);
    assert!(matcher.set_rules([best(1), best(2)]).unwrap_err().to_string().contains("two rules"));
}

#[test]
fn the_clock_closes_bars_and_evicts_idle_keys() {
    let fall = rule("fall", &[2, 1]).bars(Bars::of_duration(Duration::from_nanos(10))).build().unwrap();
    let mut matcher =
        KeyedMatcher::builder().rule(fall).idle_timeout(Duration::from_nanos(100)).build().unwrap();
    let records = [(5, 1), (4, 12), (3, 19)].map(|(value, time)| Record::new(value).with_time(time));
    assert_eq!(brief(matcher.push_batch(&batch(records)).unwrap()), NOTHING);
    assert_eq!(brief(matcher.advance_clock(19)), NOTHING);
    assert_eq!(brief(matcher.advance_clock(20)), ["fall - 0..2~0"]);
    assert_eq!(brief(matcher.advance_clock(119)), NOTHING);
    assert_eq!((matcher.counts().keys(), matcher.counts().evicted()), (1, 0));
    assert_eq!(brief(matcher.advance_clock(120)), NOTHING);
    assert_eq!((matcher.counts().keys(), matcher.counts().evicted()), (0, 1));
}

#[test]
fn the_cap_evicts_the_longest_silent_key() {
    let rise = rule("rise", &[1, 2, 3]).build().unwrap();
    let mut matcher = KeyedMatcher::builder().rule(rise).max_keys(2).build().unwrap();
    let records = [("a", 1), ("b", 1), ("b", 2), ("a", 2), ("c", 1), ("a", 3), ("b", 3)];
    let found = matcher.push_batch(&batch(records.map(|(key, value)| Record::new(value).with_key(key))));
    assert_eq!(brief(found.unwrap()), ["rise a 0..3~0"]);
    assert_eq!((matcher.counts().keys(), matcher.counts().evicted()), (2, 2));
}

#[test]
fn a_break_reaches_only_the_chosen_keys() {
    let mut matcher =
        KeyedMatcher::builder().rule(rule("rise", &[1, 2, 3]).build().unwrap()).build().unwrap();
    assert_eq!([give(&mut matcher, "a", &[1, 2]), give(&mut matcher, "b", &[1, 2])].concat(), NOTHING);
    assert!(matcher.break_windows(|key| key == "a").is_empty());
    assert_eq!(give(&mut matcher, "a", &[3, 4, 5]), ["rise a 2..5~0"]);
    assert_eq!(give(&mut matcher, "b", &[3]), ["rise b 0..3~0"]);
}

#[test]
fn a_bad_batch_is_refused_whole() {
    let rise = rule("rise", &[1, 2]).build().unwrap();
    let mut matcher =
        KeyedMatcher::builder().rule(rise).missing(Missing::Error).late(Late::Error).build().unwrap();
    let at = |time: i64| Record::new(1).with_time(time);
    matcher.push(at(5)).unwrap();
    let before = matcher.snapshot();
    let mut integers = Batch::new(ValueType::I64);
    integers.push(at(9)).unwrap();
    for (records, wanted_line, wanted) in [
        (batch([at(6), Record::new(f64::NAN)]), 2, "missing"),
        (batch([at(4)]), 1, "steps back by 1ns"),
        (batch([at(9), at(1).with_key("b"), at(7)]), 3, "steps back by 2ns"),
        (batch([at(6), Record::new(2)]), 2, "no time"),
        (integers, 1, "i64"),
    ] {
        let Err(Error::Refused { line, reason, .. }) = matcher.push_batch(&records) else {
            panic!("{wanted}")
        };
        assert!(line == wanted_line && reason.contains(wanted), "line {line}: {reason}");
        assert_eq!(matcher.snapshot(), before);
    }
}
