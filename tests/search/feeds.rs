//! Synthetic feeds and patterns, rich in ties.

use fastrand::Rng;

/// A walk, noise over a few values, or a zigzag of random heights.
pub fn random(rng: &mut Rng, kind: u64, length: usize) -> Vec<i64> {
    let spread = [1, 2, 5, 1000][(kind / 3 % 4) as usize];
    let mut level = 0;
    let sample = |index: usize| match kind % 3 {
        0 => {
            level += rng.i64(-spread..=spread);
            level
        }
        1 => rng.i64(0..=spread),
        _ => rng.i64(0..=spread) + (index % 2) as i64 * (spread + 1),
    };
    (0..length).map(sample).collect()
}

/// Replaces some samples by spikes, by ties with other samples, and by near misses.
pub fn glitch(rng: &mut Rng, samples: &mut [i64], count: usize) {
    for _ in 0..count {
        let index = rng.usize(..samples.len());
        let near = samples[(index + rng.usize(..9)).saturating_sub(4).min(samples.len() - 1)];
        let far = samples[rng.usize(..samples.len())];
        samples[index] = [near, near + 1, near - 1, far, 1 << 24, -(1 << 24)][rng.usize(..6)];
    }
}

/// Writes copies of the pattern into the feed, each with up to k + 1 glitches.
pub fn plant(rng: &mut Rng, feed: &mut [i64], pattern: &[i64], k: usize, copies: usize) {
    for _ in 0..copies {
        let start = rng.usize(..=feed.len() - pattern.len());
        let copy = &mut feed[start..start + pattern.len()];
        copy.copy_from_slice(pattern);
        let glitches = rng.usize(..=k + 1);
        glitch(rng, copy, glitches);
    }
}

/// A block that repeats, each time `drift` higher.
pub struct Cycle {
    pub block: Vec<i64>,
    pub drift: i64,
}

impl Cycle {
    pub fn random(rng: &mut Rng, drift: i64) -> Self {
        Self { block: (0..rng.usize(1..=5)).map(|_| rng.i64(0..4)).collect(), drift }
    }

    pub fn samples(&self, phase: usize, length: usize) -> Vec<i64> {
        let period = self.block.len();
        (phase..phase + length)
            .map(|index| self.block[index % period] + (index / period) as i64 * self.drift)
            .collect()
    }
}

/// `clean`, with a dip at the end of each `every` samples from `from` on: a longer cycle on top.
pub fn with_dips(mut clean: Vec<i64>, from: usize, every: usize) -> Vec<i64> {
    for index in (from..clean.len()).filter(|index| (index + 1) % every == 0) {
        clean[index] = clean[index.saturating_sub(6)] - 1;
    }
    clean
}
