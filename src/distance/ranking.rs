//! Replaces levels by small ranks in the same order, so that many fit one vector.

use super::simd::{Kernel, Simd};
use crate::shape::sample::Level;

/// Up to here, counting lower samples in vectors beats sorting.
pub(crate) const MOST_COUNTED: usize = 640;

/// The samples whose counts stay in registers during one pass.
const TILE: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranking {
    /// Equal for equal levels, and below the number of levels.
    pub ranks: Vec<u32>,
    flipped: Vec<Level>,
    sorted: Vec<(Level, u32)>,
}

/// Fills `ranking.ranks` and returns a number above them all.
pub(crate) struct Rank<'a> {
    pub ranking: &'a mut Ranking,
    pub levels: &'a [Level],
    pub flip: Level,
}

impl Kernel for Rank<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> usize {
        let Self { ranking, levels, flip } = self;
        if levels.len() > MOST_COUNTED {
            return ranking.sort(levels, flip);
        }
        let padded = levels.len().next_multiple_of(TILE);
        ranking.flipped.resize(padded, 0);
        ranking.ranks.resize(padded, 0);
        for (flipped, level) in ranking.flipped.iter_mut().zip(levels) {
            *flipped = level ^ flip;
        }
        let tiles = ranking.flipped.as_chunks::<TILE>().0.iter();
        for (tile, ranks) in tiles.zip(ranking.ranks.as_chunks_mut::<TILE>().0) {
            let mut lower = [0i64; TILE];
            for &other in &ranking.flipped[..levels.len()] {
                for lane in 0..TILE {
                    lower[lane] += i64::from(other < tile[lane]);
                }
            }
            for lane in 0..TILE {
                ranks[lane] = lower[lane] as u32;
            }
        }
        ranking.ranks.truncate(levels.len());
        levels.len()
    }
}

impl Ranking {
    #[inline(never)]
    fn sort(&mut self, levels: &[Level], flip: Level) -> usize {
        self.sorted.clear();
        self.sorted.extend(levels.iter().zip(0..).map(|(level, index)| (level ^ flip, index)));
        self.sorted.sort_unstable_by_key(|&(level, _)| level);
        self.ranks.resize(levels.len(), 0);
        let mut distinct = 0;
        for equals in self.sorted.chunk_by(|a, b| a.0 == b.0) {
            equals.iter().for_each(|&(_, index)| self.ranks[index as usize] = distinct);
            distinct += 1;
        }
        distinct as usize
    }
}
