use std::time::Duration;

use fastrand::Rng;
use shapestream::{Emit, Engine, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Overlap, Record};

use crate::model::{Case, found};
use crate::{batch, rule};

/// Gives the rows in batches of up to `longest`, through a snapshot after some of them.
pub fn run(
    case: &Case,
    builder: KeyedMatcherBuilder,
    longest: usize,
    stops: bool,
    rng: &mut Rng,
) -> Vec<KeyedMatch> {
    let (mut matcher, mut all, mut rest) = (builder.build().unwrap(), Vec::new(), &case.rows[..]);
    while !rest.is_empty() {
        let rows = rest.split_off(..rng.usize(1..=longest).min(rest.len())).unwrap();
        all.extend_from_slice(match rows {
            [row] => matcher.push(row.record()).unwrap(),
            _ => matcher.push_batch(&batch(rows.iter().map(|row| row.record()))).unwrap(),
        });
        if stops && rng.usize(..20) < longest {
            matcher = KeyedMatcher::restore(&matcher.snapshot()).unwrap();
        }
    }
    all.extend_from_slice(matcher.finish());
    assert_eq!(
        (matcher.counts().records(), matcher.counts().matches()),
        (case.rows.len() as u64, all.len() as u64)
    );
    all
}

#[test]
fn every_cut_mode_engine_and_stop_gives_the_models_matches() {
    let mut rng = Rng::with_seed(11);
    let (mut total, mut lagging) = (0, 0);
    for number in 0..500 {
        let case = Case::random(&mut rng);
        let expected = case.expected();
        total += expected.len();
        lagging +=
            expected.iter().filter(|found| found.7.as_ref().is_some_and(|known| known.0 >= found.2)).count();
        let one_by_one = run(&case, case.builder(), 1, false, &mut rng);
        for longest in [1, 7, 100, 1000] {
            let emit = [Emit::Eager, Emit::Blocks][rng.usize(..2)];
            let engine = [Engine::Auto, Engine::Auto, Engine::Paper, Engine::Baseline][rng.usize(..4)];
            let got = run(&case, case.builder().emit(emit).engine(engine), longest, rng.bool(), &mut rng);
            if emit == Emit::Eager {
                assert_eq!(got, one_by_one, "the order, in case {number} cut at {longest}");
            }
            // A stable sort, so this also checks that each key's matches came in the model's order.
            let mut got = found(&got);
            got.sort_by(|one, other| (&one.0, &one.1).cmp(&(&other.0, &other.1)));
            let differing = got.iter().zip(&expected).position(|(one, other)| one != other);
            let rules = case.builder();
            assert_eq!(
                differing.map(|at| (&got[at], &expected[at])),
                None,
                "case {number}, {emit:?} {engine:?} {rules:?}"
            );
            assert_eq!(got.len(), expected.len(), "case {number} cut at {longest}");
        }
    }
    assert!(total > 20_000 && lagging > 5_000, "{total} {lagging}");
}

#[test]
fn evictions_do_not_depend_on_cuts_or_stops() {
    let mut rng = Rng::with_seed(12);
    let mut changed = 0;
    for number in 0..150 {
        let case = Case::random(&mut rng);
        let idle = Duration::from_nanos(rng.u64(8..40));
        let builder = || case.builder().max_keys(2 + number % 4).idle_timeout(idle);
        let one_by_one = run(&case, builder(), 1, false, &mut rng);
        changed += usize::from(one_by_one.len() != case.expected().len());
        for longest in [9, 1000] {
            assert_eq!(run(&case, builder(), longest, true, &mut rng), one_by_one, "case {number}");
        }
    }
    assert!(changed > 50, "{changed}");
}

#[test]
fn an_explanation_is_the_window_and_as_many_outliers_as_the_distance() {
    let mut rng = Rng::with_seed(13);
    let mut explained = 0;
    for _ in 0..40 {
        let case = Case::random(&mut rng);
        let matcher = case.builder().build().unwrap();
        for found in run(&case, case.builder().explain(true), 50, true, &mut rng) {
            let window: Vec<f64> = found.values().unwrap().iter().map(|value| value.to_f64()).collect();
            let patterns = matcher.rules()[found.pattern().parse::<usize>().unwrap()].patterns();
            let outliers =
                patterns.iter().find_map(|pattern| pattern.outliers(&window, found.distance()).unwrap());
            assert_eq!(found.outliers(), outliers.as_deref());
            assert_eq!(outliers.unwrap().len(), found.distance());
            explained += 1;
        }
    }
    assert!(explained > 1000);
}

#[test]
fn long_periodic_rules_are_trimmed_for_each_key() {
    let pattern: Vec<i64> = (0..600).collect();
    let ramp =
        rule("ramp", &pattern).max_distance(2).overlap(Overlap::First).min_range(500.0).build().unwrap();
    let mut matcher = KeyedMatcher::builder().rule(ramp).build().unwrap();
    let mut ends = Vec::new();
    for index in 0..3000 {
        for (key, value) in [("up", if index % 500 == 7 { -5 } else { index }), ("flat", 0)] {
            ends.extend(
                matcher.push(Record::new(value).with_key(key)).unwrap().iter().map(|found| found.end()),
            );
        }
    }
    assert_eq!(ends, [600, 1200, 1800, 2400, 3000]);
    assert!(matcher.stats().trimmed() > 4000, "{:?}", matcher.stats());
}
