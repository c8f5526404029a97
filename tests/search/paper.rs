//! The paper's cases, on the periodic feeds that they are for.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;
use shapestream::toolbox::RootEnd;
use shapestream::{Engine, PaperCase, Pattern, Searcher, Tree};

use crate::feeds::{self, Cycle};
use crate::oracle::Oracle;
use crate::{all_searchers, in_pieces, triples};

/// A flawed stretch of a cycle, and a feed of the same cycle with other flaws and a phase shift.
fn periodic_case(rng: &mut Rng, length: usize, k: usize) -> (Vec<i64>, Vec<i64>) {
    let drift = rng.i64(-2..=2);
    let cycle = Cycle::random(rng, drift);
    let mut pattern = cycle.samples(rng.usize(..5), length);
    let flaws = [0, 0, 1, 1, 2, 3, 6, 12][rng.usize(..8)];
    feeds::glitch(rng, &mut pattern, flaws);
    if rng.u8(..4) == 0 {
        // A flaw at an end puts pointers from outside the blocks into them.
        let end = [0, 1, length - 2, length - 1][rng.usize(..4)];
        pattern[end] = pattern[rng.usize(..length)];
    }
    let mut feed = cycle.samples(0, 2 * length + 60);
    let shift = rng.usize(..feed.len());
    feed.drain(shift..(shift + rng.usize(..3)).min(feed.len()));
    let glitches = rng.usize(..=k + 2);
    feeds::glitch(rng, &mut feed, glitches);
    let copies = rng.usize(..2);
    feeds::plant(rng, &mut feed, &pattern, k, copies);
    (pattern, feed)
}

#[test]
fn every_case_is_reached_and_gives_the_oracles_matches() {
    let mut rng = Rng::with_seed(9);
    let mut matches_by_case: HashMap<PaperCase, usize> = HashMap::new();
    let mut trimmed_by_auto = 0;
    for round in 0..1200 {
        let length = if round % 60 == 0 { rng.usize(800..=2000) } else { rng.usize(20..260) };
        let k = rng.usize(..4);
        let (pattern, feed) = periodic_case(&mut rng, length, k);
        let expected = Oracle::new(&pattern).matches(&feed, k);
        let negated = |samples: &[i64]| samples.iter().map(|x| -x).collect::<Vec<_>>();
        let (pattern, feed) = if round % 3 == 0 {
            (Pattern::with_tree(&negated(&pattern), Tree::Peaks).unwrap(), negated(&feed))
        } else {
            (Pattern::new(&pattern).unwrap(), feed)
        };
        for (engine, _, searcher) in all_searchers(&pattern, k).into_iter().skip(1).take(2) {
            let mut matcher = searcher.matcher();
            let longest = [1, 40, 5000][rng.usize(..3)];
            assert_eq!(
                in_pieces(&mut matcher, &feed, longest, &mut rng),
                expected,
                "{engine:?} in round {round}"
            );
            let stats = matcher.stats();
            match (engine, searcher.paper_case()) {
                (Engine::Auto, _) => trimmed_by_auto += stats.trimmed(),
                (_, Some(PaperCase::Trimming(_))) if stats.verified() > 0 => {}
                (_, Some(case)) => {
                    assert_eq!(stats.handed_over(), stats.windows());
                    *matches_by_case.entry(case).or_default() += expected.len();
                }
                _ => {}
            }
        }
    }
    let trimmings = [RootEnd::First, RootEnd::Last].map(PaperCase::Trimming);
    for case in [PaperCase::Rainbow, PaperCase::Pieces, PaperCase::AlignedBadBlocks].iter().chain(&trimmings)
    {
        assert!(matches_by_case[case] > 20, "{matches_by_case:?}");
    }
    assert!(trimmed_by_auto > 1000);
}

fn by_paper(pattern: &[i64], k: usize) -> Searcher {
    Searcher::builder(&Pattern::new(pattern).unwrap()).max_distance(k).engine(Engine::Paper).build().unwrap()
}

/// Δ and the load, as the plan states them.
fn delta_and_load(searcher: &Searcher) -> Option<(usize, usize)> {
    let plan = searcher.to_string();
    let number_after = |words: &str| plan.split_once(words)?.1.split([' ', ',']).next()?.parse().ok();
    number_after("Δ = ").zip(number_after("averages over "))
}

fn largest_delta(length: usize) -> usize {
    ((length - 1) / 4).isqrt()
}

/// A pattern that opens with a run, which the largest Δ finds, and goes on as the feed does: as a
/// cycle with dips, as another cycle, or as noise. Which Δ is best depends on the run's length.
fn run_then_other(rng: &mut Rng, length: usize, k: usize, windows: usize) -> (Vec<i64>, Vec<i64>) {
    let [cycle, other] = [(); 2].map(|()| {
        let drift = [-2, -1, 1, 2][rng.usize(..4)];
        Cycle::random(rng, drift)
    });
    let run = (3 * length.isqrt() + rng.usize(..length >> 1)) >> rng.usize(..3);
    let total = length + windows;
    let mut feed = match rng.usize(..3) {
        0 => feeds::with_dips(cycle.samples(0, total), 0, cycle.block.len() * rng.usize(2..20)),
        1 => other.samples(0, total),
        _ => feeds::random(rng, 10, total),
    };
    let mut pattern = feed[..length].to_vec();
    pattern[..run].copy_from_slice(&cycle.samples(0, run));
    feeds::plant(rng, &mut feed, &pattern, k, 1);
    (pattern, feed)
}

#[test]
fn smaller_deltas_are_chosen_and_give_the_oracles_matches() {
    let mut rng = Rng::with_seed(12);
    // For each case, the Δ below the largest with which it found a match.
    let mut deltas: HashMap<PaperCase, HashSet<usize>> = HashMap::new();
    for round in 0..500 {
        let (length, k) = (rng.usize(150..900), rng.usize(..4));
        let (pattern, feed) = run_then_other(&mut rng, length, k, 40);
        let expected = Oracle::new(&pattern).matches(&feed, k);
        let searcher = by_paper(&pattern, k);
        let mut matcher = searcher.matcher();
        assert_eq!(in_pieces(&mut matcher, &feed, 50, &mut rng), expected, "round {round}: {searcher}");
        assert_eq!(triples(&Searcher::new(&Pattern::new(&pattern).unwrap(), k).find(&feed)), expected);
        assert_eq!(matcher.stats().handed_over(), 41);
        let (case, (delta, _)) = (searcher.paper_case().unwrap(), delta_and_load(&searcher).unwrap());
        if !expected.is_empty() && delta < largest_delta(length) {
            deltas.entry(case).or_default().insert(delta);
        }
    }
    for case in [PaperCase::Rainbow, PaperCase::AlignedBadBlocks] {
        assert!(deltas.get(&case).is_some_and(|deltas| deltas.len() > 2), "{deltas:?}");
    }
}

/// The largest Δ, 31, stops at the opening rise. A smaller one passes it and finds the teeth.
#[test]
fn a_smaller_delta_finds_the_run_that_allows_trimming() {
    let (mut rng, length, k) = (Rng::with_seed(15), 4096, 6);
    for (drift, root_end) in [(1, RootEnd::First), (-1, RootEnd::Last)] {
        let teeth = Cycle { block: (0..15).collect(), drift };
        let mut pattern = teeth.samples(0, length);
        pattern.splice(..165, 1000..1165);
        let searcher = by_paper(&pattern, k);
        assert_eq!(searcher.paper_case(), Some(PaperCase::Trimming(root_end)), "{searcher}");
        assert_eq!(delta_and_load(&searcher).unwrap().0, 24);
        let (mut found, mut trimmed) = (0, 0);
        for _ in 0..8 {
            let mut feed = teeth.samples(0, length + 20);
            feeds::plant(&mut rng, &mut feed, &pattern, k, 1);
            let (mut matcher, expected) = (searcher.matcher(), Oracle::new(&pattern).matches(&feed, k));
            assert_eq!(triples(matcher.extend(&feed)), expected);
            found += expected.len();
            trimmed += matcher.stats().trimmed() as usize;
        }
        assert!(found > 3 && trimmed >= found, "{found} matches, {trimmed} trimmed");
    }
}

#[test]
fn the_stated_load_holds_on_feeds_and_is_within_the_guarantee() {
    let mut rng = Rng::with_seed(13);
    let mut nearly_reached = HashSet::new();
    for round in 0..300 {
        let (length, k) = (100 << rng.usize(..7), rng.usize(1..5));
        let (pattern, feed) = match round % 3 {
            0 => periodic_case(&mut rng, length, k),
            _ => run_then_other(&mut rng, length, k, 3 * length),
        };
        let searcher = by_paper(&pattern, k);
        let Some((_, load)) = delta_and_load(&searcher) else { continue };
        assert!(load <= 16 * (k * length.isqrt() + k.pow(3)), "m = {length}, k = {k}: {searcher}");
        let mut matcher = searcher.matcher();
        let _ = matcher.extend(&feed);
        let (read, allowed) = (matcher.stats().verified() as usize * length, load * feed.len());
        assert!(read <= allowed, "round {round}: {searcher}: {:?}", matcher.stats());
        if 8 * read > allowed {
            nearly_reached.extend(searcher.paper_case());
        }
    }
    assert!(nearly_reached.contains(&PaperCase::Rainbow), "{nearly_reached:?}");
    assert!(nearly_reached.contains(&PaperCase::AlignedBadBlocks), "{nearly_reached:?}");
}

#[test]
fn a_short_run_gives_way_to_a_rainbow_as_k_grows() {
    let length = 1 << 14;
    let mut feed = feeds::random(&mut Rng::with_seed(14), 10, length + 500);
    feed.splice(..400, 0..400);
    for (k, case, delta) in [
        (1, PaperCase::AlignedBadBlocks, largest_delta(length)),
        (4, PaperCase::Rainbow, 32),
        (10, PaperCase::Rainbow, 40),
    ] {
        let searcher = by_paper(&feed[..length], k);
        assert_eq!((searcher.paper_case(), delta_and_load(&searcher).unwrap().0), (Some(case), delta));
        let mut matcher = searcher.matcher();
        assert_eq!(triples(matcher.extend(&feed)), [(0, length as u64, 0)]);
        assert_eq!(matcher.stats().verified(), 1);
    }
}

#[test]
fn marks_and_bad_blocks_leave_few_candidates() {
    let mut rng = Rng::with_seed(10);
    let noise = feeds::random(&mut rng, 10, 8000);
    let mut flawed_rise: Vec<i64> = (0..8000).collect();
    feeds::glitch(&mut rng, &mut flawed_rise[..], 60);
    for (feed, case) in [(noise, PaperCase::Rainbow), (flawed_rise, PaperCase::AlignedBadBlocks)] {
        let searcher = by_paper(&feed[3000..5000], 2);
        assert_eq!(searcher.paper_case(), Some(case));
        let mut matcher = searcher.matcher();
        assert_eq!(triples(matcher.extend(&feed)), [(3000, 5000, 0)]);
        assert!(matcher.stats().verified() < 10, "{:?}", matcher.stats());
    }
}

#[test]
fn one_sample_a_call_on_a_periodic_feed_seldom_reads_a_whole_window() {
    let sawtooth = Cycle { block: vec![1, 2, 3, 4, 5, 6, 0], drift: -2 };
    for cycle in [Cycle { block: vec![0], drift: 1 }, sawtooth] {
        let mut feed = cycle.samples(0, 30_000);
        feeds::glitch(&mut Rng::with_seed(11), &mut feed, 15);
        let mut matcher = Searcher::new(&Pattern::new(&cycle.samples(0, 2000)).unwrap(), 2).matcher();
        let found: usize = feed.iter().map(|&sample| matcher.push(sample).len()).sum();
        assert!(found > 2000);
        assert!(matcher.stats().verified() < 30 && matcher.stats().trimmed() > 2000, "{:?}", matcher.stats());
    }
}

/// With "a minimum" for "the leftmost minimum", the lemma would trim this pair to distance 1.
#[test]
fn a_tie_is_no_root_for_trimming_from_the_right() {
    let (window, pattern) = ([-2, -1, 0, 0, -1, -2, -3, -3, 0], [2, 2, 0, 0, -1, -2, -3, -3, -2]);
    // Lengthened by a fall, the pair is periodic enough for case II.
    for fall in [0, 60] {
        let lengthen = |samples: [i64; 9]| -> Vec<i64> {
            let tail = samples[6..].iter().map(|x| x - fall);
            samples[..6].iter().copied().chain((0..fall).map(|step| -3 - step)).chain(tail).collect()
        };
        let (window, pattern) = (lengthen(window), lengthen(pattern));
        assert_eq!(Oracle::new(&pattern).distances(&window, 1), [2]);
        for (engine, _, searcher) in all_searchers(&Pattern::new(&pattern).unwrap(), 1) {
            assert_eq!(searcher.distances(&window), [2]);
            if engine == Engine::Paper && fall > 0 {
                assert_eq!(searcher.paper_case(), Some(PaperCase::Trimming(RootEnd::Last)));
            }
        }
    }
}

#[test]
fn the_example_in_the_manual_has_one_outlier() {
    for (_, _, searcher) in all_searchers(&Pattern::new(&[3, 2, 4, 1, 5]).unwrap(), 2) {
        assert_eq!(searcher.distances(&[40, 60, 70, 20, 50]), [1]);
    }
}
