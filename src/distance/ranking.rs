//! Replaces levels by small ranks in the same order, so that many fit one vector.
//!
//! A rank is the number of lower samples. That is counted on the levels' highest 31 differing bits,
//! and on further bits only if those left two different levels with one rank.

use super::simd::{Kernel, Simd, Vector};
use crate::shape::sample::Level;

/// Up to here, counting lower samples in vectors beats sorting.
pub(crate) const MOST_COUNTED: usize = 1024;

const KEY_BITS: u32 = 31;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranking {
    /// In the order of the levels, and equal for equal levels. Any past the last level mean nothing.
    pub ranks: Vec<i32>,
    keys: Vec<i32>,
    level_of_rank: Vec<Level>,
    sorted: Vec<(Level, u32)>,
}

/// Fills `ranking.ranks` and returns a number above them all: at most the number of levels, or else
/// at most `room`.
pub(crate) struct Rank<'a> {
    pub ranking: &'a mut Ranking,
    pub levels: &'a [Level],
    pub flip: Level,
    pub room: usize,
}

impl Kernel for Rank<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> usize {
        let Self { ranking, levels, flip, room } = self;
        let (mut low, mut high, mut differing) = (Level::MAX, Level::MIN, 0);
        for &level in levels {
            (low, high) = (low.min(level ^ flip), high.max(level ^ flip));
            differing |= level ^ levels[0];
        }
        let offset = |level: Level| (level ^ flip).wrapping_sub(low) as u64;
        let (span, unused_bits) = (high.abs_diff(low), differing.trailing_zeros() % 64);
        let padded = levels.len().next_multiple_of(S::Wide::LANES);
        if ranking.keys.len() < padded {
            ranking.keys.resize(padded, 0);
            ranking.ranks.resize(padded, 0);
        }
        // Counters and prices on a binary grid are small enough already.
        if span >> unused_bits < room as u64 {
            for (rank, &level) in ranking.ranks.iter_mut().zip(levels) {
                *rank = (offset(level) >> unused_bits) as i32;
            }
            return (span >> unused_bits) as usize + 1;
        }
        if levels.len() > MOST_COUNTED {
            return ranking.sort(levels, flip);
        }
        let mut shift = (u64::BITS - span.leading_zeros()).saturating_sub(KEY_BITS);
        for (key, &level) in ranking.keys.iter_mut().zip(levels) {
            *key = (offset(level) >> shift) as i32;
        }
        loop {
            count_lower::<S::Wide>(&ranking.keys[..padded], levels.len(), &mut ranking.ranks);
            if shift <= unused_bits || ranking.is_exact(levels) {
                return levels.len();
            }
            let taken = shift.min(KEY_BITS - MOST_COUNTED.ilog2());
            shift -= taken;
            for ((key, &rank), &level) in ranking.keys.iter_mut().zip(&ranking.ranks).zip(levels) {
                *key = rank << taken | (offset(level) >> shift) as i32 & ((1 << taken) - 1);
            }
        }
    }
}

/// For each key, the number of the first `count` keys that are lower.
#[inline(always)]
fn count_lower<V: Vector<Lane = i32>>(keys: &[i32], count: usize, ranks: &mut [i32]) {
    let (pairs, odd) = keys[..count].as_chunks::<2>();
    for (tile, ranks) in keys.chunks_exact(V::LANES).zip(ranks.chunks_exact_mut(V::LANES)) {
        let (tile, mut first, mut second) = (V::load(tile), V::splat(0), V::splat(0));
        for &[one, other] in pairs {
            first = first.count(tile.greater(V::splat(one)));
            second = second.count(tile.greater(V::splat(other)));
        }
        for &last in odd {
            first = first.count(tile.greater(V::splat(last)));
        }
        first.add(second).store(ranks);
    }
}

impl Ranking {
    /// Whether only equal levels share a rank.
    #[inline(always)]
    fn is_exact(&mut self, levels: &[Level]) -> bool {
        let ranks = &self.ranks[..levels.len()];
        // Each pair of different keys adds one to the sum.
        if ranks.iter().sum::<i32>() as usize == levels.len() * (levels.len() - 1) / 2 {
            return true;
        }
        self.level_of_rank.resize(MOST_COUNTED, 0);
        let table = &mut self.level_of_rank[..MOST_COUNTED];
        for (&rank, &level) in ranks.iter().zip(levels) {
            table[rank as usize % MOST_COUNTED] = level;
        }
        ranks.iter().zip(levels).all(|(&rank, &level)| table[rank as usize % MOST_COUNTED] == level)
    }

    #[inline(never)]
    fn sort(&mut self, levels: &[Level], flip: Level) -> usize {
        self.sorted.clear();
        self.sorted.extend(levels.iter().zip(0..).map(|(level, index)| (level ^ flip, index)));
        self.sorted.sort_unstable_by_key(|&(level, _)| level);
        let mut distinct = 0;
        for equals in self.sorted.chunk_by(|a, b| a.0 == b.0) {
            equals.iter().for_each(|&(_, index)| self.ranks[index as usize] = distinct);
            distinct += 1;
        }
        distinct as usize
    }
}
