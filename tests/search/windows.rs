//! One window against one pattern, and the oracle against the definition.

use fastrand::Rng;
use shapestream::{Error, MAX_PATTERN_LENGTH, Pattern, Tree};

use crate::oracle::Oracle;
use crate::{all_searchers, feeds};

fn same_tree(a: &[i64], b: &[i64]) -> bool {
    let root = |samples: &[i64]| (0..samples.len()).min_by_key(|&index| samples[index]);
    root(a) == root(b)
        && root(a).is_none_or(|at| same_tree(&a[..at], &b[..at]) && same_tree(&a[at + 1..], &b[at + 1..]))
}

/// Tries every replacement of the free samples, prefix by prefix.
fn can_mend(window: &mut [i64], pattern: &[i64], free: u32, from: usize, choices: &[i64]) -> bool {
    if !same_tree(&window[..from], &pattern[..from]) {
        return false;
    }
    if from == window.len() {
        return true;
    }
    let kept = [window[from]];
    let tried = if free >> from & 1 == 1 { choices } else { &kept };
    tried.iter().any(|&sample| {
        window[from] = sample;
        can_mend(window, pattern, free, from + 1, choices)
    })
}

/// Whether replacing the free samples of a window over 0..3 can give it the pattern's tree.
fn admits(window: &[i64], pattern: &[i64], free: u32) -> bool {
    // Spread out, the samples leave room for every replacement to be distinct in any gap.
    let gap = i64::from(free.count_ones()) + 1;
    let mut spread: Vec<i64> = window.iter().map(|sample| sample * gap).collect();
    can_mend(&mut spread, pattern, free, 0, &(-gap..=3 * gap).collect::<Vec<_>>())
}

#[test]
fn the_oracle_and_the_outliers_agree_with_brute_force_substitution() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let length = rng.usize(1..=6);
        let pattern: Vec<i64> = (0..length).map(|_| rng.i64(0..5)).collect();
        let window: Vec<i64> = (0..length).map(|_| rng.i64(0..3)).collect();
        let mut sets: Vec<u32> = (0..1 << length).collect();
        sets.sort_by_key(|set| set.count_ones());
        let fewest =
            sets.into_iter().find(|&free| admits(&window, &pattern, free)).unwrap().count_ones() as usize;
        assert_eq!(Oracle::new(&pattern).distances(&window, length), [fewest], "{window:?} to {pattern:?}");

        let outliers = Pattern::new(&pattern).unwrap().outliers(&window, fewest).unwrap().unwrap();
        assert_eq!(outliers.len(), fewest);
        assert!(admits(&window, &pattern, outliers.iter().map(|offset| 1 << offset).sum()));
    }
}

/// Gives each outlier a value, parents first: its floor, raised a little across a left edge.
fn mend(pattern: &[i64], window: &mut [i64], is_outlier: &[bool], floor: i64) {
    let Some(root) = (0..pattern.len()).min_by_key(|&index| pattern[index]) else { return };
    if is_outlier[root] {
        window[root] = floor;
    }
    let own = window[root];
    mend(&pattern[..root], &mut window[..root], &is_outlier[..root], own + 1);
    mend(&pattern[root + 1..], &mut window[root + 1..], &is_outlier[root + 1..], own);
}

#[test]
fn the_samples_kept_beside_the_outliers_admit_the_shape() {
    let mut rng = Rng::with_seed(2);
    for kind in 0..3000 {
        let length = rng.usize(1..80);
        let pattern = feeds::random(&mut rng, kind, length);
        let window = feeds::random(&mut rng, kind / 12, length);
        let distance = Oracle::new(&pattern).distances(&window, length)[0];
        let compiled = Pattern::new(&pattern).unwrap();
        assert!(distance <= compiled.greatest_distance());
        assert_eq!(compiled.distance(&window, usize::MAX), Ok(distance));
        if distance > 0 {
            assert_eq!(compiled.outliers(&window, distance - 1), Ok(None));
            assert_eq!(compiled.distance(&window, distance / 2), Ok(distance / 2 + 1));
        }

        let outliers = compiled.outliers(&window, distance + rng.usize(..3)).unwrap().unwrap();
        assert_eq!(outliers.len(), distance);
        let is_outlier: Vec<bool> = (0..length).map(|offset| outliers.contains(&offset)).collect();
        let mut mended: Vec<i64> = window.iter().map(|sample| sample * 100).collect();
        mend(&pattern, &mut mended, &is_outlier, i64::MIN);
        assert!(same_tree(&mended, &pattern), "{window:?} to {pattern:?} without {outliers:?}");
    }
}

#[test]
fn known_distances_hold_on_every_engine() {
    let cases: [(&[f64], &[f64], usize); 7] = [
        // The worked example of the paper.
        (&[4., 5., 6., 1., 2., 7., 7., 8., 3., 9.], &[14., 15., 16., 16., 12., 17., 17., 18., 8., 19.], 2),
        // There is room between neighbouring integers.
        (&[3., 2., 2., 1.], &[4., 3., 2., 1.], 1),
        // Breaking ties by position would say 1.
        (&[0., 0., 1., 1.], &[1., 2., 2., 1.], 2),
        (&[0.0, -0.0], &[2., 1.], 1),
        (&[0.1 + 0.2, 0.3], &[2., 1.], 0),
        (&[f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY], &[2., 1., 3.], 0),
        (&[7., 7., 7.], &[1., 2., 3.], 0),
    ];
    for (window, pattern, distance) in cases {
        let pattern = Pattern::new(pattern).unwrap();
        assert_eq!(pattern.distance(window, 3), Ok(distance));
        for (engine, _, searcher) in all_searchers(&pattern, 3) {
            assert_eq!(searcher.distances(window), [distance], "{engine:?} on {window:?}");
        }
    }
}

#[test]
fn only_the_tree_of_peaks_sees_their_heights() {
    let (high_middle, low_middle) = ([0, 5, 2, 9, 3, 6, 1], [0, 9, 2, 4, 3, 8, 1]);
    assert_eq!(Pattern::new(&high_middle).unwrap().distance(&low_middle, 3), Ok(0));
    assert_eq!(Pattern::with_tree(&high_middle, Tree::Peaks).unwrap().distance(&low_middle, 3), Ok(1));
}

#[test]
fn bad_patterns_and_windows_are_refused() {
    assert!(matches!(Pattern::new::<f64>(&[]), Err(Error::Length { length: 0, .. })));
    assert!(matches!(Pattern::new(&[1.0, f32::NAN]), Err(Error::NotANumber { index: 1, .. })));
    let too_long = Pattern::new(&vec![0u32; MAX_PATTERN_LENGTH + 1]).unwrap_err();
    assert!(too_long.to_string().contains("1048576"));
    let pattern = Pattern::new(&[1, 2]).unwrap();
    assert!(matches!(pattern.distance(&[1], 0), Err(Error::UnequalLength { .. })));
    assert!(matches!(pattern.distance(&[f64::NAN, 1.0], 0), Err(Error::NotANumber { index: 0, .. })));
}
