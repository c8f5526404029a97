//! Seeded synthetic feeds.

use fastrand::Rng;

/// A random walk with Gaussian steps.
pub fn walk(length: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(1);
    let mut level = 0.0;
    let step = |_| {
        level += (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
        level
    };
    (0..length).map(step).collect()
}

pub fn rise(length: usize) -> Vec<f64> {
    (0..length).map(|index| index as f64).collect()
}

/// Teeth of seven samples, each lower than the last.
pub fn sawtooth(length: usize) -> Vec<f64> {
    (0..length).map(|index| (index % 7) as f64 - 1.5 * (index / 7) as f64).collect()
}

/// Up and down in turn, to random heights: every other window passes the step filter.
pub fn zigzag(length: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(2);
    (0..length).map(|index| (index % 2) as f64 + rng.f64()).collect()
}

/// A walk that moves on one step in eight.
pub fn mostly_ties(length: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(3);
    let mut level = 0.0;
    let step = |_| {
        level += [1.0, -1.0].get(rng.usize(..16)).unwrap_or(&0.0);
        level
    };
    (0..length).map(step).collect()
}

/// Spikes about one sample in `every`, up or down.
pub fn with_glitches(mut feed: Vec<f64>, every: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(4);
    for _ in 0..feed.len() / every {
        let index = rng.usize(..feed.len());
        feed[index] += if rng.bool() { 1e9 } else { -1e9 };
    }
    feed
}
