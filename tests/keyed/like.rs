//! Search by example, on synthetic feeds.

use fastrand::Rng;
use shapestream::analysis::Nearest;
use shapestream::{
    Bars, Batch, Emit, Engine, InstructionSet, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Missing,
    Overlap, Pattern, Record, Rule, RuleBuilder, SwingSize, Value, ValueType,
};

use crate::batch;
use crate::fit_model::{Example, coarse, durations, width};
use crate::model::Case;
use crate::oracle::Oracle;
use crate::properties::run;

fn like(examples: &[&[f64]]) -> RuleBuilder {
    Rule::builder_of_examples("like", examples).unwrap()
}

fn matcher(rule: RuleBuilder) -> KeyedMatcherBuilder {
    KeyedMatcher::builder().rule(rule.build().unwrap())
}

fn search<T: Copy + Into<Value>>(
    builder: KeyedMatcherBuilder,
    value_type: ValueType,
    feed: &[T],
) -> Vec<KeyedMatch> {
    let (mut matcher, mut batch) = (builder.value_type(value_type).build().unwrap(), Batch::new(value_type));
    batch.extend_from_slice(feed).unwrap();
    [matcher.push_batch(&batch).unwrap().to_vec(), matcher.finish().to_vec()].concat()
}

fn find(rule: RuleBuilder, feed: &[f64]) -> Vec<KeyedMatch> {
    search(matcher(rule).explain(true), ValueType::F64, feed)
}

fn spans(found: &[KeyedMatch]) -> Vec<(u64, u64)> {
    found.iter().map(|found| (found.start(), found.end())).collect()
}

fn walk(rng: &mut Rng, length: usize) -> Vec<f64> {
    let step = |level: &mut f64, _| {
        *level += rng.f64() - 0.5;
        Some(*level)
    };
    (0..length).scan(0.0, step).collect()
}

/// A dip, a tall peak and a low one, from 0 back to 0.
pub fn pulse(length: usize) -> Vec<f64> {
    let bump = |time: f64, centre: f64, width: f64| (-((time - centre) / width).powi(2)).exp();
    let at =
        |time: f64| 8.0 * bump(time, 0.4, 0.08) - 3.0 * bump(time, 0.2, 0.06) + 3.0 * bump(time, 0.75, 0.09);
    (0..length).map(|index| at((index as f64 + 0.5) / length as f64)).collect()
}

/// Pulses of 48 samples at rows 100, 300 and 500 of 700, on a faint ripple.
fn three_pulses() -> Vec<f64> {
    let mut feed: Vec<f64> = (0..700).map(|row| f64::from(row * row % 7) / 20.0).collect();
    for start in [100, 300, 500] {
        feed[start..].iter_mut().zip(pulse(48)).for_each(|(sample, own)| *sample += own);
    }
    feed
}

const THREE: [(u64, u64); 3] = [(100, 148), (300, 348), (500, 548)];

fn floats(values: Option<&[Value]>) -> Vec<f64> {
    values.unwrap().iter().map(|value| value.to_f64()).collect()
}

fn oracle_distance(pattern: &[f64], window: &[f64]) -> usize {
    let ranks = |all: &[f64]| {
        Vec::from_iter(all.iter().map(|own| all.iter().filter(|&other| other < own).count() as i64))
    };
    Oracle::new(&ranks(pattern)).distances(&ranks(window), pattern.len())[0]
}

#[test]
fn every_window_has_the_models_points_distance_and_fit() {
    let mut rng = Rng::with_seed(21);
    for length in [9, 13, 20, 33, 50, 131] {
        // One that needs no shifted copy.
        let is_single =
            |example: &Vec<f64>| like(&[example]).despike(false).build().unwrap().patterns().len() == 1;
        let smooth = |_| walk(&mut rng, length + 2).windows(3).map(|three| three.iter().sum()).collect();
        let example: Vec<f64> = (0..5000).map(smooth).find(is_single).unwrap();
        let feed = walk(&mut rng, 2 * length + 40);
        let rule = || like(&[&example]).despike(false).overlap(Overlap::All).min_fit(0.0);
        let pattern = rule().build().unwrap().patterns()[0].samples().to_vec();
        let (points, mut expected) = (pattern.len(), Vec::new());
        assert_eq!(points, 48.min(length * 4 / 3));
        let model = Example::new(&example, points);
        for (duration, stretch) in durations(length) {
            let width = width(duration, points);
            for (first, window) in coarse(&feed, width).windows(points).enumerate() {
                let row = |point: usize| (point as f64 * width - 0.5).ceil() as u64;
                expected.push((
                    (row(first), row(first + points)),
                    window.to_vec(),
                    model.fit(window, stretch),
                ));
            }
        }
        let all = find(rule().max_distance(points), &feed);
        assert_eq!(all.len(), expected.len());
        for found in &all {
            let values = floats(found.values());
            let is_same = |(span, window, _): &&(_, Vec<f64>, _)| {
                *span == (found.start(), found.end())
                    && window.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-9)
            };
            let (_, _, fit) = expected.iter().find(is_same).unwrap_or_else(|| panic!("{length}: {found:?}"));
            assert!((fit - found.fit().unwrap()).abs() < 1e-4, "{length}: {fit} and {found:?}");
            assert_eq!(found.distance(), oracle_distance(&pattern, &values));
        }
        let gated: Vec<KeyedMatch> =
            all.iter().filter(|found| found.distance() <= points.div_ceil(2)).cloned().collect();
        assert!(!gated.is_empty() && (gated.len() < all.len() || length < 13), "{length}");
        assert_eq!(find(rule(), &feed), gated);
    }
}

#[test]
fn an_example_with_fine_detail_fits_its_own_stretch_wherever_that_lies() {
    let mut rng = Rng::with_seed(27);
    let feed: Vec<f64> =
        (0..1500).map(|row| (f64::from(row) * 0.37).sin().powi(3) + 0.5 * rng.f64()).collect();
    for start in 400..420 {
        let found = find(like(&[&feed[start..start + 480]]).overlap(Overlap::All), &feed);
        let own = found
            .iter()
            .filter(|found| found.start().abs_diff(start as u64) <= 10 && found.example() == Some(0));
        assert!(own.filter_map(KeyedMatch::fit).fold(0.0, f64::max) > 0.98, "{start}");
    }
}

#[test]
fn an_event_is_reported_once_at_its_best_fit() {
    let mut rng = Rng::with_seed(22);
    let mut events = 0;
    for _ in 0..30 {
        let examples: Vec<Vec<f64>> = (0..rng.usize(1..4))
            .map(|_| {
                let length = rng.usize(6..70);
                walk(&mut rng, length)
            })
            .collect();
        let (feed, min_fit) = (walk(&mut rng, 1500), [0.05, 0.2, 0.5][rng.usize(..3)]);
        let rule = || Rule::builder_of_examples("like", &examples).unwrap().min_fit(min_fit);
        let clash = |a: &KeyedMatch, b: &KeyedMatch| {
            let shared = a.end().min(b.end()).saturating_sub(a.start().max(b.start()));
            4 * shared > (a.end() - a.start()).min(b.end() - b.start())
        };
        // Fits are rounded, which could hide the better of two only near 0 and 1.
        let mut expected: Vec<KeyedMatch> = Vec::new();
        for offer in search(matcher(rule().overlap(Overlap::All)), ValueType::F64, &feed) {
            if expected.iter().all(|held| !clash(held, &offer) || held.fit() < offer.fit()) {
                expected.retain(|held| !clash(held, &offer));
                expected.push(offer);
            }
        }
        expected.sort_by_key(KeyedMatch::end);
        let brief = |all: &[KeyedMatch]| {
            Vec::from_iter(all.iter().map(|m| (m.start(), m.end(), m.fit(), m.example())))
        };
        let best = find(rule(), &feed);
        assert_eq!(brief(&best), brief(&expected));
        events += best.len();

        // It comes out on the very row that it names.
        let mut live = matcher(rule()).build().unwrap();
        for (row, &sample) in (0..).zip(&feed) {
            assert!(
                live.push(Record::new(sample)).unwrap().iter().all(|found| found.known_at() == Some(row))
            );
        }
        assert!(live.finish().iter().all(|found| found.known_at() == Some(1499)));
    }
    assert!(events > 300, "{events}");
}

#[test]
fn every_cut_restore_engine_and_instruction_set_gives_the_same() {
    let mut rng = Rng::with_seed(23);
    let (mut total, mut spikes) = (0, 0);
    for number in 0..60 {
        let case = Case::random(&mut rng);
        let mut builder = case.builder().explain(true);
        for name in ["x", "y"] {
            let examples: Vec<Vec<f64>> = (0..rng.usize(1..3))
                .map(|_| {
                    let length = rng.usize(5..45);
                    walk(&mut rng, length)
                })
                .collect();
            let bars = [None, None, Some(Bars::of_count(2)), "3ns".parse().ok()][rng.usize(..4)];
            let rule =
                Rule::builder_of_examples(name, &examples).unwrap().bars(bars).despike(rng.usize(..4) > 0);
            let (overlap, min_fit) =
                [(Overlap::Best, 0.0), (Overlap::Best, 0.1), (Overlap::First, 0.05), (Overlap::All, 0.4)]
                    [rng.usize(..4)];
            builder = builder.rule(
                rule.overlap(overlap)
                    .min_fit(min_fit)
                    .stretch([1.0, 1.4, 2.0][rng.usize(..3)])
                    .build()
                    .unwrap(),
            );
        }
        let one_by_one = run(&case, builder.clone(), 1, false, &mut rng);
        total += one_by_one.iter().filter(|found| found.fit().is_some()).count();
        spikes += one_by_one.iter().filter_map(KeyedMatch::spikes).flatten().count();
        for (set, longest) in
            Vec::from_iter(InstructionSet::available()).into_iter().cycle().zip([9, 100, 1000])
        {
            let engine = [Engine::Auto, Engine::Auto, Engine::Paper, Engine::Baseline][rng.usize(..4)];
            let other = builder.clone().instruction_set(set).engine(engine).emit(Emit::Eager);
            assert_eq!(
                run(&case, other, longest, longest == 9, &mut rng),
                one_by_one,
                "case {number}, {set}"
            );
        }
    }
    assert!(total > 800 && spikes > 150, "{total} {spikes}");
}

#[test]
fn the_tree_discards_and_the_fit_runs_on_the_chosen_instructions() {
    let feed = batch(walk(&mut Rng::with_seed(24), 20_000).into_iter().map(Record::new));
    for set in InstructionSet::available() {
        let mut matcher = matcher(like(&[&pulse(96)])).instruction_set(set).build().unwrap();
        matcher.push_batch(&feed).unwrap();
        let stats = matcher.stats();
        assert_eq!(stats.fit_instruction_set(), Some(set));
        assert!(stats.fitted() > 0 && stats.fitted() < stats.windows() / 2, "{stats:?}");
        assert!(stats.verified_in_lanes() > stats.verified() * 9 / 10, "{stats:?}");
    }
}

#[test]
fn level_and_size_do_not_matter_unless_asked() {
    let (example, feed) = (pulse(48), three_pulses());
    let plain = find(like(&[&example]), &feed);
    assert_eq!(spans(&plain), THREE);
    assert!(plain.iter().all(|found| found.fit() > Some(0.999)));
    for (level, size) in [(1e9, 0.01), (-5.0, 1e-9), (0.0, 1e-250), (1e290, 1e290)] {
        let moved: Vec<f64> = feed.iter().map(|sample| level + size * sample).collect();
        assert_eq!(spans(&find(like(&[&example]), &moved)), THREE, "{level} {size}");
        assert_eq!(spans(&find(like(&[&moved[100..148]]), &feed)), THREE, "{level} {size}");
    }
    let counter: Vec<i64> = feed.iter().map(|sample| (1 << 62) + (20.0 * sample) as i64).collect();
    assert_eq!(spans(&search(matcher(like(&[&example])), ValueType::I64, &counter)), THREE);

    let mut uneven = feed.clone();
    uneven[280..370].iter_mut().for_each(|sample| *sample *= 2.0);
    assert_eq!(spans(&find(like(&[&example]).size_within(1.5), &uneven)), [THREE[0], THREE[2]]);
    assert_eq!(spans(&find(like(&[&example]).size_within(2.5), &uneven)), THREE);
}

#[test]
fn spikes_are_ignored_and_listed_under_the_overlay() {
    let mut feed = three_pulses();
    (feed[110], feed[140], feed[305], feed[530]) = (-9999.0, 1e30, f64::INFINITY, f64::NEG_INFINITY);
    let found = find(like(&[&pulse(48)]), &feed);
    assert_eq!(spans(&found), THREE);
    let spikes = found[0].spikes().unwrap().iter().map(|spike| (spike.position(), spike.value().to_f64()));
    assert_eq!(Vec::from_iter(spikes), [(110, -9999.0), (140, 1e30)]);
    let (values, overlay) = (floats(found[1].values()), floats(found[1].overlay()));
    assert!(values.len() == 48 && values.iter().zip(overlay).all(|(own, laid)| (own - laid).abs() < 0.5));
    assert_eq!(
        serde_json::from_str::<KeyedMatch>(&serde_json::to_string(&found[1]).unwrap()).unwrap().spikes(),
        found[1].spikes()
    );
    assert_eq!(spans(&find(like(&[&pulse(48)]).despike(false), &feed)), []);
    assert_eq!(spans(&find(like(&[&feed[100..148]]), &feed)), THREE);
}

#[test]
fn flat_and_infinite_stretches_never_match_and_spoil_nothing_after_them() {
    let mut feed = three_pulses();
    feed[..95].fill(0.1);
    feed[160..290].fill(f64::INFINITY);
    feed[380..390].fill(f64::MAX);
    feed[390..400].fill(f64::MIN);
    assert_eq!(spans(&find(like(&[&pulse(48)]).min_fit(0.9), &feed)), THREE);
    for flat in [0.1, 1e9 + 0.01, f64::INFINITY] {
        assert_eq!(find(like(&[&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]]).min_fit(0.0), &[flat; 300]), []);
    }
}

#[test]
fn stretch_bounds_the_durations_and_the_nearest_example_is_named() {
    let feed = [vec![0.0; 150], pulse(100), vec![0.0; 150]].concat();
    let near = |found: &[KeyedMatch]| {
        found.len() == 1 && found[0].start().abs_diff(150) < 8 && found[0].end().abs_diff(250) < 8
    };
    assert!(near(&find(like(&[&pulse(72)]), &feed)) && near(&find(like(&[&pulse(140)]), &feed)));
    assert!(find(like(&[&pulse(50)]).min_fit(0.9), &feed).is_empty());
    assert!(near(&find(like(&[&pulse(50)]).min_fit(0.9).stretch(2.0), &feed)));
    assert!(
        find(like(&[&pulse(72)]).stretch(1.0).min_fit(0.0), &feed)
            .iter()
            .all(|found| found.end() - found.start() == 72)
    );
    let upside_down: Vec<f64> = pulse(100).iter().map(|sample| -sample).collect();
    let found = find(like(&[&upside_down, &pulse(90)]).min_fit(0.9), &feed);
    let is_first = |found: &KeyedMatch| found.example() == Some(1);
    assert!(
        near(&Vec::from_iter(found.iter().filter(|found| is_first(found)).cloned())),
        "{:?}",
        spans(&found)
    );
    assert!(found.len() == 1, "{found:?}");
}

#[test]
fn a_hole_is_closed_over_or_breaks_as_asked() {
    let mut feed = three_pulses();
    feed.splice(320..320, [f64::NAN; 5]);
    assert_eq!(spans(&find(like(&[&pulse(48)]), &feed)), [(100, 148), (300, 353), (505, 553)]);
    let broken =
        search(matcher(like(&[&pulse(48)]).min_fit(0.9)).missing(Missing::Break), ValueType::F64, &feed);
    assert_eq!(spans(&broken), [(100, 148), (505, 553)]);
}

#[test]
fn a_reload_neither_loses_nor_doubles_an_event() {
    let feed = three_pulses();
    let rule = |min_fit: f64| like(&[&pulse(48)]).min_fit(min_fit).build().unwrap();
    let other = Rule::builder("other", &Pattern::new(&[9, 1, 9, 1, 9, 1, 9, 1, 9]).unwrap()).build().unwrap();
    for cut in (290..420).step_by(3) {
        for next in [vec![other.clone(), rule(0.9)], vec![rule(0.95)]] {
            let mut matcher = KeyedMatcher::builder().rule(rule(0.9)).build().unwrap();
            let mut found =
                matcher.push_batch(&batch(feed[..cut].iter().copied().map(Record::new))).unwrap().to_vec();
            found.extend_from_slice(matcher.set_rules(next).unwrap());
            found.extend_from_slice(
                matcher.push_batch(&batch(feed[cut..].iter().copied().map(Record::new))).unwrap(),
            );
            found.retain(|found| found.pattern() == "like");
            assert_eq!(
                Vec::from_iter(found.iter().map(|found| (found.start() + 50) / 100)),
                [1, 3, 5],
                "{cut}"
            );
        }
    }
}

#[test]
fn the_nearest_are_the_best_events_whatever_their_fit() {
    let feed = walk(&mut Rng::with_seed(25), 30_000);
    let mut all = find(like(&[&pulse(60)]).min_fit(0.0), &feed);
    all.sort_by(|one, other| other.fit().partial_cmp(&one.fit()).unwrap());
    let mut nearest = Nearest::new(&matcher(like(&[&pulse(60)])), 200).unwrap();
    nearest.push_batch(&batch(feed.into_iter().map(Record::new))).unwrap();
    assert_eq!(spans(&nearest.finish()), spans(&all[..200]));
    assert!(all[199].fit() < Some(0.5));
}

#[test]
fn a_keys_state_does_not_grow_with_the_feed() {
    let mut rng = Rng::with_seed(26);
    let mut matcher = matcher(like(&[&pulse(216)]).min_fit(0.0)).build().unwrap();
    let mut size_after = |rows: usize| {
        let spiked =
            walk(&mut rng, rows).into_iter().zip(0..).map(|(own, row)| if row % 9 == 0 { 1e6 } else { own });
        matcher.push_batch(&batch(spiked.map(Record::new))).unwrap();
        matcher.snapshot().len()
    };
    let (early, late) = (size_after(2000), size_after(200_000));
    assert!(late < early + 2000 && late < 10_000, "{early} {late}");
}

#[test]
fn an_example_or_setting_that_cannot_work_is_refused_with_a_remedy() {
    let refusal = |examples: &[&[f64]], change: fn(RuleBuilder) -> RuleBuilder| {
        Rule::builder_of_examples("like", examples)
            .and_then(|rule| change(rule).build())
            .unwrap_err()
            .to_string()
    };
    let (good, same): (&[f64], fn(RuleBuilder) -> RuleBuilder) = (&pulse(20), |rule| rule);
    let lone_spikes = [0.0, 0.0, 0.0, 5.0, 0.0, 0.0, 0.0, 0.0, 90.0, 0.0, 0.0, 0.0];
    for (reason, words) in [
        (refusal(&[], same), "from 1 to 64"),
        (refusal(&[good; 65], same), "from 1 to 64"),
        (refusal(&[good, &[1.0, 2.0, 1.0]], same), "example 1, counting from 0, has 3 samples"),
        (refusal(&[&vec![1.0; 1 << 21]], same), "2097152 samples"),
        (refusal(&[&[2.5; 30]], same), "is flat"),
        (refusal(&[&[1.0, f64::NAN, 2.0, 3.0]], same), "NaN at index 1"),
        (refusal(&[&[1.0, 2.0, f64::INFINITY, f64::INFINITY]], same), "infinite at index 2"),
        (refusal(&[&[f64::MIN, f64::MIN, f64::MAX, f64::MAX]], same), "rescale"),
        (refusal(&[good], |rule| rule.stretch(0.9)), "the stretch is 0.9"),
        (refusal(&[good], |rule| rule.stretch(f64::NAN)), "the stretch is NaN"),
        (refusal(&[good], |rule| rule.min_fit(80.0)), "from 0 to 1"),
        (refusal(&[good], |rule| rule.size_within(1.0)), "above 1"),
        (refusal(&[good], |rule| rule.swings(SwingSize::absolute(1.0))), "no swings"),
        (crate::rule("plain", &[1, 2]).min_fit(0.5).build().unwrap_err().to_string(), "goes with examples"),
    ] {
        assert!(reason.contains(words), "{reason}");
    }
    // Too few steps to call any of them wild, so they are its shape.
    assert!(like(&[&lone_spikes]).build().is_ok());
}
