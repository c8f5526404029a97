use fastrand::Rng;
use shapestream::{Emit, Matcher, Pattern, Searcher};

use crate::oracle::Oracle;
use crate::{feeds, in_pieces, triples};

#[test]
fn matches_depend_on_neither_mode_nor_cuts_and_positions_count_holes() {
    let mut rng = Rng::with_seed(8);
    for kind in 0..40 {
        let length = rng.usize(1..24);
        let k = length / 3;
        let pattern = feeds::random(&mut rng, kind, length);
        let mut whole = feeds::random(&mut rng, kind, 7000);
        feeds::plant(&mut rng, &mut whole, &pattern, k, 50);
        let (mut feed, mut positions) = (Vec::new(), Vec::new());
        for &sample in &whole {
            while rng.u64(..100) < [0, 1, 50][kind as usize % 3] {
                feed.push(f64::NAN);
            }
            positions.push(feed.len() as u64);
            feed.push(sample as f64);
        }
        let placed =
            |(start, end, distance)| (positions[start as usize], positions[end as usize - 1] + 1, distance);
        let expected: Vec<_> = Oracle::new(&pattern).matches(&whole, k).into_iter().map(placed).collect();

        let pattern = Pattern::new(&pattern).unwrap();
        for emit in [Emit::Eager, Emit::Blocks] {
            let searcher = Searcher::builder(&pattern).max_distance(k).emit(emit).build().unwrap();
            assert_eq!(triples(&searcher.find(&feed)), expected);
            for longest in [1, 7, 300, 5000] {
                assert_eq!(
                    in_pieces(&mut searcher.matcher(), &feed, longest, &mut rng),
                    expected,
                    "{emit:?} {kind}"
                );
            }
        }
    }
}

#[test]
fn eager_answers_with_the_last_sample_and_blocks_when_one_fills() {
    let rise = Pattern::new(&[1, 2, 3, 4, 5, 6]).unwrap();
    let counts = |emit| {
        let mut matcher = Searcher::builder(&rise).emit(emit).build().unwrap().matcher();
        let mut counts: Vec<usize> = (0..14).map(|sample| matcher.push(sample).len()).collect();
        counts.push(matcher.finish().len());
        counts
    };
    assert_eq!(counts(Emit::Eager), [0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0]);
    assert_eq!(counts(Emit::Blocks), [0, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 3, 0, 0, 2]);
}

#[test]
fn no_window_reaches_across_a_finish() {
    let mut matcher = Matcher::new(&Pattern::new(&[1, 2, 3]).unwrap(), 0);
    assert!(matcher.extend(&[1, 2]).is_empty());
    assert!(matcher.finish().is_empty());
    assert_eq!(triples(matcher.extend(&[3, 4, 5])), [(2, 5, 0)]);
}
