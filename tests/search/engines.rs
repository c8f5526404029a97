use fastrand::Rng;
use shapestream::{Engine, InstructionSet, MAX_PATTERN_LENGTH, Pattern, Sample, Searcher, Tree};

use crate::oracle::Oracle;
use crate::{all_searchers, feeds, in_pieces, triples};

#[test]
fn every_path_gives_the_oracles_matches() {
    let mut rng = Rng::with_seed(3);
    let mut ran = std::collections::HashMap::new();
    for kind in 0..400 {
        let longest = [4, 20, 70, 150][rng.usize(..4)];
        let length = rng.usize(1..=longest);
        let largest_k = [2, length / 8, length / 3, length.min(40)][rng.usize(..4)];
        let k = rng.usize(..=largest_k);
        let pattern = feeds::random(&mut rng, kind, length);
        let extra = rng.usize(..700);
        let mut feed = feeds::random(&mut rng, kind, length + extra);
        feeds::plant(&mut rng, &mut feed, &pattern, k, 4);
        let expected = Oracle::new(&pattern).matches(&feed, k);

        let tree = if rng.bool() { Tree::Peaks } else { Tree::Troughs };
        let turn = |samples: &[i64]| -> Vec<i64> {
            samples.iter().map(|&x| if tree == Tree::Peaks { -x } else { x }).collect()
        };
        let (pattern, feed) = (Pattern::with_tree(&turn(&pattern), tree).unwrap(), turn(&feed));
        for (engine, set, searcher) in all_searchers(&pattern, k) {
            let mut matcher = searcher.matcher();
            let longest = [1, 30, 1000, 1000][rng.usize(..4)];
            assert_eq!(
                in_pieces(&mut matcher, &feed, longest, &mut rng),
                expected,
                "{engine:?} {set} on case {kind}"
            );
            let stats = matcher.stats();
            assert_eq!(stats.windows(), extra as u64 + 1);
            if let Some(ran_with) = stats.instruction_set() {
                assert_eq!((engine, ran_with), (Engine::Auto, set));
                let totals: &mut [u64; 3] = ran.entry(set).or_default();
                totals[0] += stats.filtered();
                totals[1] += stats.verified_in_lanes();
                totals[2] += stats.verified() - stats.verified_in_lanes();
            }
        }
    }
    for set in InstructionSet::available() {
        assert!(
            ran[&set].iter().all(|&windows| windows > 100),
            "{set} filtered, in lanes, singly: {:?}",
            ran[&set]
        );
    }
}

/// Checks `auto` against the one-window distance, and that the lanes did most of the work.
fn assert_lanes_agree(pattern: &[i64], feed: &[i64], k: usize) {
    let pattern = Pattern::new(pattern).unwrap();
    let distances = feed.windows(pattern.len()).map(|window| pattern.distance(window, k).unwrap());
    let expected: Vec<(u64, usize)> = (0..).zip(distances).filter(|&(_, distance)| distance <= k).collect();
    assert!(!expected.is_empty());
    for set in InstructionSet::available() {
        let mut matcher =
            Searcher::builder(&pattern).max_distance(k).instruction_set(set).build().unwrap().matcher();
        let found: Vec<_> =
            matcher.extend(feed).iter().map(|found| (found.start(), found.distance())).collect();
        assert_eq!(found, expected, "{set}");
        assert!(
            // Without wide vectors, the scalar table is the cheaper for long patterns.
            matcher.stats().verified_in_lanes() > matcher.stats().verified() / 2
                || set == InstructionSet::Portable && pattern.len() > 100,
            "{set}: {:?}",
            matcher.stats()
        );
    }
}

#[test]
fn lanes_widen_for_long_patterns() {
    let mut rng = Rng::with_seed(4);
    let feed = feeds::random(&mut rng, 10, 5000);
    assert_lanes_agree(&feed[100..2600], &feed, 1200);
}

#[test]
fn ranks_tell_neighbours_apart_beside_huge_spikes() {
    let mut rng = Rng::with_seed(8);
    for (length, k) in [(20, 8), (150, 70), (700, 340)] {
        for low_bits in [0, 20, 45] {
            let mut feed = feeds::random(&mut rng, 7, length + 400);
            feed.iter_mut().for_each(|sample| *sample = *sample << low_bits | rng.i64(0..3));
            for spike in feed.iter_mut().step_by(30) {
                *spike = rng.i64(..);
            }
            assert_lanes_agree(&feed[50..50 + length], &feed, k);
        }
    }
}

#[test]
fn the_edge_filter_stops_zigzags_that_the_steps_admit() {
    let mut rng = Rng::with_seed(5);
    let mut feed = feeds::random(&mut rng, 11, 5000);
    let pattern = feed[..80].to_vec();
    feeds::plant(&mut rng, &mut feed, &pattern, 2, 10);
    let expected = Oracle::new(&pattern).matches(&feed, 2);
    for (_, _, searcher) in all_searchers(&Pattern::new(&pattern).unwrap(), 2).into_iter().skip(2) {
        let mut matcher = searcher.matcher();
        assert_eq!(triples(matcher.extend(&feed)), expected);
        assert!(matcher.stats().verified() < 200, "{:?}", matcher.stats());
    }
}

#[test]
fn every_sample_type_is_compared_exactly() {
    fn check<T: Sample>(convert: impl Fn(i64) -> T) {
        let mut rng = Rng::with_seed(6);
        let feed = feeds::random(&mut rng, 7, 600);
        let converted: Vec<T> = feed.iter().map(|&sample| convert(sample)).collect();
        for (engine, set, searcher) in all_searchers(&Pattern::new(&converted[..12]).unwrap(), 4) {
            let expected = Oracle::new(&feed[..12]).distances(&feed, 4);
            assert_eq!(searcher.distances(&converted), expected, "{engine:?} {set}");
        }
    }
    check(|x| f64::from_bits(0.3f64.to_bits() + x as u64));
    check(|x| [f64::NEG_INFINITY, f64::MIN, -5e-324, -0.0, f64::MAX, f64::INFINITY][x as usize]);
    check(|x| (x - 2) as f32 * 1e-45);
    check(|x| i64::MAX - 5 + x);
    check(|x| i64::MIN + x);
    check(|x| (1 << 63) - 3 + x as u64);
    check(|x| x as i32 - 3);
    check(|x| (1 << 31) - 3 + x as u32);
}

#[test]
fn rounding_to_bytes_loses_no_match_at_any_level_or_scale() {
    fn check<T: Sample>(name: &str, convert: impl Fn(i64) -> T) {
        let (mut rng, mut ruled_out) = (Rng::with_seed(9), std::collections::HashMap::new());
        for (length, k) in [(8, 2), (9, 3), (16, 4), (48, 15), (48, 11), (127, 40), (128, 40)] {
            let pattern = feeds::random(&mut rng, 9, length);
            let mut feed = feeds::random(&mut rng, 9, 1500);
            feeds::plant(&mut rng, &mut feed, &pattern, k, 6);
            let (expected, tree) =
                (Oracle::new(&pattern).matches(&feed, k), [Tree::Troughs, Tree::Peaks][length % 2]);
            let sign = if tree == Tree::Peaks { -1 } else { 1 };
            let [pattern, feed] =
                [pattern, feed].map(|samples| samples.iter().map(|x| convert(sign * x)).collect::<Vec<T>>());
            for (_, set, searcher) in
                all_searchers(&Pattern::with_tree(&pattern, tree).unwrap(), k).into_iter().skip(2)
            {
                let mut matcher = searcher.matcher();
                assert_eq!(
                    in_pieces(&mut matcher, &feed, 900, &mut rng),
                    expected,
                    "{name}, m={length}, {set}"
                );
                *ruled_out.entry(set).or_insert(0) += matcher.stats().verified_roughly();
            }
        }
        for (set, windows) in ruled_out {
            assert_eq!(windows > 100, set != InstructionSet::Portable, "{name} on {set}: {windows}");
        }
    }
    // The glitches are 2^24 either way, and the walk stays well within 2^20.
    let or_ends = |x: i64, usual: f64| if x.abs() < 1 << 20 { usual } else { x as f64 * 1e300 };
    check("across zero", |x| x as f64 / 7.0);
    check("cents on a billion", |x| 1e9 + x as f64 * 0.01);
    check("subnormal", |x| x as f64 * 5e-324);
    check("huge", |x| x as f64 * 1e295);
    check("huge spikes", |x| or_ends(x, x as f64));
    check("small integers", |x| x);
    check("the top of i64", |x| i64::MAX - (1 << 25) + x);
    check("the bottom of i64", |x| i64::MIN + (1 << 25) + x);
    check("all of i64", |x| x << 38);
}

#[test]
fn the_longest_pattern_needs_no_recursion() {
    for direction in [1, -1] {
        let mut feed: Vec<i64> = (0..MAX_PATTERN_LENGTH as i64 + 3).map(|index| index * direction).collect();
        let pattern = Pattern::new(&feed[..MAX_PATTERN_LENGTH]).unwrap();
        feed[1] = 99 * direction;
        for engine in [Engine::Auto, Engine::Baseline, Engine::Paper] {
            let searcher = Searcher::builder(&pattern).max_distance(1).engine(engine).build().unwrap();
            assert_eq!(searcher.distances(&feed), [1, 1, 0, 0]);
        }
    }
}

#[test]
fn threads_change_neither_matches_nor_order() {
    let mut rng = Rng::with_seed(7);
    let mut feed: Vec<f64> = feeds::random(&mut rng, 3, 300_001).into_iter().map(|x| x as f64).collect();
    // Holes on both sides of each place where the feed is divided.
    for index in (0..feed.len()).filter(|index| (index + 20) % 25_000 < 40 && index % 3 == 0) {
        feed[index] = f64::NAN;
    }
    let pattern = Pattern::new(&[3, 1, 4, 1, 5, 9, 2, 6]).unwrap();
    let expected = Searcher::new(&pattern, 4).find(&feed);
    assert!(expected.len() > 100_000);
    for threads in 2..=4 {
        let searcher =
            Searcher::builder(&pattern).max_distance(4).threads(threads.try_into().unwrap()).build().unwrap();
        assert_eq!(searcher.find(&feed), expected);
    }
}
