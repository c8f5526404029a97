//! Swing forms against their definitions, and what the model of views leaves out.

use fastrand::Rng;
use shapestream::{
    Batch, Error, KeyedMatch, KeyedMatcher, Overlap, Record, Rule, Shape, SwingSize, ValueType,
};

use crate::views::{Point, Size, swings};
use crate::{batch, brief, give, rule};

fn find(rule: Rule, values: &[f64]) -> Vec<KeyedMatch> {
    let mut matcher = KeyedMatcher::builder().rule(rule).explain(true).build().unwrap();
    let found = matcher.push_batch(&batch(values.iter().map(|&value| Record::new(value)))).unwrap().to_vec();
    [found, matcher.finish().to_vec()].concat()
}

/// The position of each swing, and of the sample that confirmed it.
fn turns(size: &str, despike: bool, values: &[f64]) -> Vec<(u64, u64)> {
    let every_swing = rule("any", &[1]).swings(size.parse().unwrap()).despike(despike).build().unwrap();
    find(every_swing, values).iter().map(|found| (found.start(), found.known_at().unwrap())).collect()
}

#[test]
fn each_swing_form_is_its_definition() {
    type Definition = fn(&[i64], &dyn Fn(usize, usize) -> bool) -> bool;
    let tops: [(Shape, Shape, usize, Definition); 8] = [
        (Shape::Rise, Shape::Fall, 4, |e, _| e[0] < e[1] && e[0] < e[2] && e[1] < e[3]),
        (Shape::Peak, Shape::V, 3, |e, _| e[0] < e[1]),
        (Shape::DoubleTop, Shape::DoubleBottom, 3, |e, level| e[0] > e[1] && level(0, 2)),
        (Shape::TripleTop, Shape::TripleBottom, 5, |e, level| {
            e[0] > e[1] && level(0, 2) && level(2, 4) && level(0, 4)
        }),
        (Shape::HeadAndShoulders, Shape::InverseHeadAndShoulders, 5, |e, level| {
            e[0] > e[1] && e[2] > e[0] && e[2] > e[4] && level(0, 4) && level(1, 3)
        }),
        (Shape::BroadeningTop, Shape::BroadeningBottom, 5, |e, _| {
            e[0] > e[1] && e[0] < e[2] && e[2] < e[4] && e[1] > e[3]
        }),
        (Shape::TriangleTop, Shape::TriangleBottom, 5, |e, _| {
            e[0] > e[1] && e[0] > e[2] && e[2] > e[4] && e[1] < e[3]
        }),
        (Shape::RectangleTop, Shape::RectangleBottom, 5, |e, level| {
            e[0].min(e[2]).min(e[4]) > e[1].max(e[3])
                && level(0, 2)
                && level(2, 4)
                && level(0, 4)
                && level(1, 3)
        }),
    ];
    let mut rng = Rng::with_seed(21);
    let mut value = 0;
    let point = |position| {
        value += rng.i64(-3..=3);
        Point { position, value, time: 0, texts: ("", ""), known: (position, ""), turn: 0 }
    };
    let feed: Vec<Point> = (0..20_000).map(point).collect();
    let (turns, values) =
        (swings(&feed, Size::Units(4)), Vec::from_iter(feed.iter().map(|point| point.value as f64)));
    for (top, bottom, count, definition) in tops {
        for (shape, sign) in [(top, 1), (bottom, -1)] {
            let has_level = Rule::builder_of_swings("s", shape, SwingSize::absolute(4.0)).unwrap();
            for tolerance in [None, Some(1), Some(9)] {
                let Ok(rule) =
                    has_level.clone().level(tolerance.map(|one| SwingSize::absolute(one as f64))).build()
                else {
                    continue;
                };
                let expected = turns.windows(count).filter(|window| {
                    let heights: Vec<i64> = window.iter().map(|point| sign * point.value).collect();
                    definition(&heights, &|one, other| {
                        (heights[one] - heights[other]).abs() <= tolerance.unwrap_or(4)
                    })
                });
                let expected: Vec<Vec<u64>> =
                    expected.map(|window| window.iter().map(|point| point.position).collect()).collect();
                let found: Vec<Vec<u64>> =
                    find(rule, &values).iter().map(|found| found.positions().unwrap().into()).collect();
                assert!(found == expected && !found.is_empty(), "{shape} within {tolerance:?}");
            }
        }
    }
}

#[test]
fn an_outlier_excuses_order_but_not_level() {
    let shoulders = |k| {
        Rule::builder_of_swings("s", Shape::HeadAndShoulders, SwingSize::absolute(3.0))
            .unwrap()
            .max_distance(k)
    };
    let low_head = [20.0, 10.0, 19.0, 10.0, 18.0, 0.0];
    assert_eq!(find(shoulders(0).build().unwrap(), &low_head), []);
    assert_eq!(brief(&find(shoulders(1).build().unwrap(), &low_head)), ["s - 0..5~1"]);
    assert_eq!(find(shoulders(5).build().unwrap(), &[20.0, 10.0, 30.0, 10.0, 25.0, 0.0]), []);
}

#[test]
fn decimals_move_by_the_size_that_they_are_written_with() {
    assert_eq!(turns("0.2", false, &[0.1, 0.3, 0.1]), [(0, 1), (1, 2)]);
    assert_eq!(turns("0.01", false, &[1e9 + 0.01, 1e9 + 0.02, 1e9 + 0.01]), [(0, 1), (1, 2)]);
    assert_eq!(turns("10%", false, &[1.1, 1.21, 1.089]), [(0, 1), (1, 2)]);
    assert_eq!(turns("0.2", false, &[0.1, 0.299_999_999]), []);
    assert_eq!(
        turns("1", false, &[0.0, f64::INFINITY, f64::INFINITY, 0.0, f64::NEG_INFINITY, 0.0]),
        [(0, 1), (1, 3), (4, 5)]
    );
}

#[test]
fn integers_beyond_floats_swing_exactly() {
    let every_swing = rule("any", &[1]).swings(SwingSize::absolute(3.0)).build().unwrap();
    let mut matcher = KeyedMatcher::builder().rule(every_swing).value_type(ValueType::I64).build().unwrap();
    let mut batch = Batch::new(ValueType::I64);
    batch
        .extend_from_slice(&[i64::MAX - 3, i64::MAX - 1, i64::MAX, i64::MAX - 2, i64::MIN, i64::MIN + 3])
        .unwrap();
    assert_eq!(brief(matcher.push_batch(&batch).unwrap()), ["any - 0..1~0", "any - 2..3~0", "any - 4..5~0"]);
}

#[test]
fn a_percentage_refuses_what_is_not_positive_but_for_a_lone_spike() {
    let watching = |despike| {
        let rule =
            rule("any", &[1]).swings(SwingSize::percent(5.0)).despike(despike).key("a").build().unwrap();
        KeyedMatcher::builder().rule(rule).build().unwrap()
    };
    let refused_line = |matcher: &mut KeyedMatcher, key: &str, values: &[i64]| match matcher
        .push_batch(&batch(values.iter().map(|&value| Record::new(value).with_key(key))))
    {
        Err(Error::Refused { line, reason, .. }) if reason.contains("--swings 0.25") => Some(line),
        outcome => outcome.map(|_| None).unwrap(),
    };
    assert_eq!(refused_line(&mut watching(false), "a", &[5, 0, 5]), Some(2));
    assert_eq!(refused_line(&mut watching(false), "unwatched", &[5, -1, 5]), None);
    let mut despiking = watching(true);
    assert_eq!(refused_line(&mut despiking, "a", &[5, 0, 5, 0]), None);
    assert_eq!(refused_line(&mut despiking, "a", &[-1]), Some(1));
}

#[test]
fn despiking_takes_a_bad_tick_and_keeps_a_jump() {
    let mut prices: Vec<f64> = (0..60).map(|row| 100.0 + 0.1 * f64::from(row % 3)).collect();
    (prices[0], prices[20], prices[31], prices[32]) = (150.0, 0.0, 999.0, f64::INFINITY);
    prices[50..].iter_mut().for_each(|price| *price += 10.0);
    assert_eq!(turns("5%", true, &prices), [(3, 52)]);
}

#[test]
fn a_leg_of_any_length_takes_no_more_state() {
    let sizes = [1.0, 1e9].map(SwingSize::absolute);
    let rule = sizes.into_iter().fold(rule("any", &[2, 1, 2]), |rule, size| rule.swings(size)).despike(true);
    let mut matcher = KeyedMatcher::builder().rule(rule.build().unwrap()).build().unwrap();
    let wobble = batch((0..10_000).map(|row| Record::new(row % 2 * 3)));
    let sizes = [(); 20].map(|()| (matcher.push_batch(&wobble).unwrap().len(), matcher.snapshot().len()));
    assert!(sizes[19].0 > 4000 && sizes[19].1 < sizes[0].1 + 100 && sizes[19].1 < 2000, "{sizes:?}");
}

#[test]
fn a_reload_keeps_the_swings_of_a_size_that_stays() {
    let dip = |sizes: &[f64]| {
        let rule = rule("dip", &[2, 1, 2]).overlap(Overlap::All);
        sizes.iter().fold(rule, |rule, &size| rule.swings(SwingSize::absolute(size))).build().unwrap()
    };
    let mut matcher = KeyedMatcher::builder().rule(dip(&[4.0, 6.0])).build().unwrap();
    assert_eq!(give(&mut matcher, "a", &[10, 0, 10, 5]), ["dip a 0..3~0"]);
    assert_eq!(matcher.set_rules([dip(&[6.0, 2.0])]).unwrap(), []);
    // The larger size now confirms the event that has been reported, and goes on to the next.
    assert_eq!(give(&mut matcher, "a", &[0, 10, 0]), ["dip a 2..6~0"]);
}

#[test]
fn sizes_and_levels_that_cannot_work_are_refused_with_their_line() {
    for (fields, words) in [
        ("shape = 'v'\nswings = 0", "above 0"),
        ("shape = 'v'\nswings = '100%'", "below 100"),
        ("shape = 'v'\nswings = ['1%', '1%']", "twice"),
        ("shape = 'v'\nswings = 'wide'", "not a size"),
        ("swings = 1\nshape = 'sawtooth'", "no swing form"),
        ("shape = 'double-top'\nlevel = '1%'", "has to be level"),
        ("swings = 1\npattern = [1, 2]\nlevel = 1", "has to be level"),
        ("swings = 1\nshape = 'v'\nlength = 9", "remove `length`"),
    ] {
        let Err(Error::RulesFile { line, reason, .. }) =
            Rule::parse_toml(&format!("[[rule]]\nname = 'r'\n{fields}"))
        else {
            panic!("{fields}")
        };
        assert!(line == 2 + fields.lines().count() && reason.contains(words), "line {line}: {reason}");
    }
}

#[test]
fn slices_go_into_a_batch_as_their_records_would() {
    let mut sliced = Batch::default();
    sliced.extend_from_slice(&[1, 2]).unwrap();
    sliced.extend_series("a", &[3.0, f64::NAN], Some(&[7, 8])).unwrap();
    assert!(
        sliced.extend_from_slice(&[0, i64::MAX - 1]).is_err()
            && sliced.extend_series("", &[1], Some(&[])).is_err()
    );
    let keyed =
        [(3.0, 7), (f64::NAN, 8)].map(|(value, time)| Record::new(value).with_key("a").with_time(time));
    assert_eq!(sliced, batch([Record::new(1), Record::new(2)].into_iter().chain(keyed)));
}
