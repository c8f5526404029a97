//! The paper's cases, on the periodic feeds that they are for.

use std::collections::HashMap;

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

#[test]
fn marks_and_bad_blocks_leave_few_candidates() {
    let mut rng = Rng::with_seed(10);
    let noise = feeds::random(&mut rng, 10, 8000);
    let mut flawed_rise: Vec<i64> = (0..8000).collect();
    feeds::glitch(&mut rng, &mut flawed_rise[..], 60);
    for (feed, case) in [(noise, PaperCase::Rainbow), (flawed_rise, PaperCase::AlignedBadBlocks)] {
        let pattern = Pattern::new(&feed[3000..5000]).unwrap();
        let searcher = Searcher::builder(&pattern).max_distance(2).engine(Engine::Paper).build().unwrap();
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
