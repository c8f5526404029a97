use fastrand::Rng;
use shapestream::Tree;
use shapestream::toolbox::{CartesianTree, RootEnd};

use crate::feeds::{self, Cycle};

fn tree(samples: &[i64]) -> CartesianTree {
    CartesianTree::new(samples, Tree::Troughs).unwrap()
}

fn flawed_cycle(rng: &mut Rng, length: usize, flaws: usize) -> Vec<i64> {
    let drift = rng.i64(-2..=2);
    let mut samples = Cycle::random(rng, drift).samples(0, length);
    feeds::glitch(rng, &mut samples, flaws);
    samples
}

#[test]
fn the_papers_examples_hold() {
    let figure = tree(&[4, 5, 6, 1, 2, 7, 7, 8, 3, 9]);
    assert_eq!(figure.parent_distances(), [0, 1, 1, 0, 1, 1, 1, 1, 4, 1]);
    assert_eq!(figure.next_distances(), [3, 2, 1, 0, 0, 3, 2, 1, 0, 0]);
    assert_eq!(figure, tree(&[14, 15, 16, 11, 12, 17, 17, 18, 13, 19]));
    assert_ne!(figure, tree(&[14, 15, 16, 16, 12, 17, 17, 18, 8, 19]));

    let pattern = tree(&[10, 40, 30, 20, 60, 50]);
    assert_eq!(pattern.block_periods(), [3, 6]);
    let runs = tree(&[100, 400, 300, 200, 600, 500, 300, 800, 700, 900]).runs(&pattern).unwrap();
    assert_eq!(runs.iter().map(|run| run.stretch().range()).collect::<Vec<_>>(), vec![0..9; 1]);
    assert!(runs[0].occurrences().eq([0, 3]));
}

#[test]
fn periods_follow_their_definitions() {
    let mut rng = Rng::with_seed(12);
    let mut ends = Vec::new();
    for round in 0..2000 {
        let samples = flawed_cycle(&mut rng, 1 + round % 37, round % 2);
        let (whole, length) = (tree(&samples), samples.len());
        let borders: Vec<usize> =
            (1..=length).filter(|&p| tree(&samples[..length - p]) == tree(&samples[p..])).collect();
        assert_eq!(whole.border_periods(), borders);
        let root_at_an_end = [Some(0), Some(length - 1)].contains(&whole.root());
        let blocks: Vec<usize> =
            borders.iter().copied().filter(|p| root_at_an_end && length % p == 0).collect();
        assert_eq!(whole.block_periods(), blocks);

        for period in 0..=length {
            let stretch = whole.border_to_block(period);
            assert_eq!(stretch.is_some(), borders.contains(&period) && 3 * period < length);
            if let Some(stretch) = stretch {
                let part = tree(&samples[stretch.range()]);
                assert!(part.len() >= length - 2 * period && part.block_periods().contains(&period));
                assert_eq!(part.root() == Some(0), stretch.root_end() == RootEnd::First);
                ends.push(stretch.root_end());
            }
        }
    }
    assert!(ends.contains(&RootEnd::First) && ends.contains(&RootEnd::Last));
    assert!(tree(&[]).border_periods().is_empty());
}

#[test]
fn exact_matching_finds_every_occurrence_of_every_pattern() {
    let mut rng = Rng::with_seed(13);
    for kind in 0..300 {
        let feed = if kind % 2 == 0 {
            feeds::random(&mut rng, kind / 2, 120)
        } else {
            flawed_cycle(&mut rng, 120, 3)
        };
        let patterns: Vec<_> = (0..8).map(|_| tree(&feed[rng.usize(..100)..][..rng.usize(1..15)])).collect();
        let naive = |pattern: &CartesianTree| -> Vec<usize> {
            (0..=feed.len() - pattern.len())
                .filter(|&start| tree(&feed[start..][..pattern.len()]) == *pattern)
                .collect()
        };
        assert_eq!(
            tree(&feed).occurrences_of_each(&patterns),
            patterns.iter().map(naive).collect::<Vec<_>>()
        );
        assert_eq!(tree(&feed).occurrences(&patterns[0]), naive(&patterns[0]));
    }
}

#[test]
fn runs_are_maximal_and_hold_each_occurrence_once() {
    let mut rng = Rng::with_seed(14);
    let mut checked = 0;
    for _ in 0..3000 {
        let feed = flawed_cycle(&mut rng, 100, 3);
        let pattern = tree(&feed[rng.usize(..70)..][..rng.usize(4..24)]);
        let Some(runs) = tree(&feed).runs(&pattern) else { continue };
        assert!(runs.iter().flat_map(|run| run.occurrences()).eq(tree(&feed).occurrences(&pattern)));
        for run in runs {
            let (range, period) = (run.stretch().range(), run.stretch().period());
            let has_period = |from: usize, to: usize| {
                feed.get(from..to).is_some_and(|part| tree(part).block_periods().contains(&period))
            };
            assert_eq!(tree(&feed[range.clone()]).block_periods()[0], period);
            assert!(
                !has_period(range.start.wrapping_sub(period), range.end)
                    && !has_period(range.start, range.end + period)
            );
            checked += 1;
        }
    }
    assert!(checked > 500);
}
