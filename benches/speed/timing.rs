//! Timing, and the yardsticks.

use std::hint::black_box;
use std::time::{Duration, Instant};

use shapestream::{Engine, Pattern, Searcher};

/// Nanoseconds an item: the best of at least three runs, and of as many as fit 0.3 s.
pub fn time<R>(items: usize, mut work: impl FnMut() -> R) -> f64 {
    let (began, mut runs, mut best) = (Instant::now(), 0, Duration::MAX);
    while runs < 3 || began.elapsed() < Duration::from_millis(300) {
        let start = Instant::now();
        black_box(work());
        best = best.min(start.elapsed());
        runs += 1;
    }
    best.as_secs_f64() * 1e9 / items as f64
}

pub fn searcher(pattern: &[f64], k: usize, engine: Engine) -> Searcher {
    let pattern = Pattern::new(pattern).expect("a valid pattern");
    Searcher::builder(&pattern).max_distance(k).engine(engine).build().expect("no forced instructions")
}

/// Nanoseconds a window for a matcher that takes the feed in long slices.
pub fn in_slices(searcher: &Searcher, feed: &[f64], m: usize) -> f64 {
    time(feed.len() + 1 - m, || {
        let mut matcher = searcher.matcher();
        feed.chunks(1 << 16).map(|chunk| matcher.extend(chunk).len()).sum::<usize>()
    })
}

/// Nanoseconds a window for a matcher that takes one sample a call.
pub fn singly(searcher: &Searcher, feed: &[f64], m: usize) -> f64 {
    time(feed.len() + 1 - m, || {
        let mut matcher = searcher.matcher();
        feed.iter().map(|&sample| matcher.push(black_box(sample)).len()).sum::<usize>()
    })
}

/// Nanoseconds a window for the plain table, on as much of the feed as takes it about 50 ms.
pub fn plain_table(pattern: &[f64], k: usize, feed: &[f64]) -> f64 {
    let m = pattern.len();
    let windows = (30_000_000 / (m * (k + 1))).max(16);
    in_slices(&searcher(pattern, k, Engine::Baseline), &feed[..feed.len().min(m + windows)], m)
}

/// Sums with the widest vectors that the processor has.
pub fn vectorised_sum(feed: &[f64]) -> f64 {
    #[inline(always)]
    fn sum(feed: &[f64]) -> f64 {
        let (chunks, rest) = feed.as_chunks::<32>();
        let mut sums = [0.0; 32];
        for chunk in chunks {
            for lane in 0..32 {
                sums[lane] += chunk[lane];
            }
        }
        sums.iter().chain(rest).sum()
    }
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn with_avx512(feed: &[f64]) -> f64 {
            sum(feed)
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2(feed: &[f64]) -> f64 {
            sum(feed)
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the feature was just detected.
            return unsafe { with_avx512(feed) };
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature was just detected.
            return unsafe { with_avx2(feed) };
        }
    }
    sum(feed)
}
