//! Cuts long periodic stretches out of a window and the pattern alike, which keeps the capped
//! distance (`lem:trim`, and `lem:trim:nsv` for the leftmost minimum).

use std::ops::Range;

use crate::distance::scalar::ScalarTable;
use crate::shape::pattern::Pattern;
use crate::shape::periodicity::{PeriodicStretch, RootEnd};
use crate::shape::sample::Level;
use crate::shape::tree::{CartesianTree, Node, list_nodes};

#[derive(Clone, Debug)]
pub(super) struct Trimming {
    /// Ranges of blocks that no explicitly or implicitly bad block divides, and worth cutting.
    stretches: Vec<Range<usize>>,
    pub implicitly_bad: usize,
    phase: usize,
    period: usize,
    root_end: RootEnd,
    k: usize,
}

/// A trimmed window and pattern.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trimmed {
    window: Vec<Level>,
    pattern: Vec<Level>,
    right_spine: Vec<(u32, bool)>,
    nodes: Vec<Node>,
}

impl Trimming {
    /// `bad` lists all of the pattern's bad blocks. A stretch may end with one but not pass it.
    pub fn new(pattern: &CartesianTree, run: &PeriodicStretch, bad: &[usize], k: usize) -> Self {
        let (period, root_end) = (run.period(), run.root_end());
        let phase = run.range().start % period;
        let blocks = (pattern.len() - phase) / period;
        // Counted from 1, so that the samples before the first block have a number too.
        let block_after = |position: usize| (position + period - phase) / period;

        // The lemmas forbid a pointer from outside a stretch to its inside. One that jumps
        // over a block therefore ends the stretch at the block that it lands in.
        let mut last_blocks: Vec<usize> = bad.to_vec();
        for position in 0..pattern.len() {
            let source = block_after(position);
            last_blocks.extend(match root_end {
                RootEnd::First => {
                    let target = block_after(position - pattern.parent_distances()[position]);
                    target.checked_sub(1).filter(|_| target + 1 < source)
                }
                RootEnd::Last => {
                    let target = block_after(position + pattern.next_distances()[position]);
                    (target > source + 1).then(|| target - 2)
                }
            });
        }
        last_blocks.retain(|&block| block + 1 < blocks);
        last_blocks.sort_unstable();
        last_blocks.dedup();

        let implicitly_bad = last_blocks.len() - bad.len();
        let mut trimming = Self { stretches: Vec::new(), implicitly_bad, phase, period, root_end, k };
        let long = |stretch: &Range<usize>| trimming.removable(stretch).is_some();
        trimming.stretches = split(0..blocks, last_blocks.into_iter()).filter(long).collect();
        trimming
    }

    /// The samples to drop from a stretch so that 2k + 2 blocks' worth remain, if it has more.
    #[inline]
    fn removable(&self, stretch: &Range<usize>) -> Option<Range<usize>> {
        let surplus = stretch.len().checked_sub(2 * self.k + 2).filter(|&blocks| blocks > 0)?;
        let start = self.phase + stretch.start * self.period;
        // Just after the root of block k, or just before that of block k + 1.
        let from = match self.root_end {
            RootEnd::First => start + self.k * self.period + 1,
            RootEnd::Last => start + (self.k + 2) * self.period - 1,
        };
        Some(from..from + surplus * self.period)
    }

    /// What is left of a window of `length` samples that has one bad block of its own.
    pub fn typical_length(&self, length: usize) -> usize {
        self.length_left(length, 1)
    }

    /// The most that is left of a candidate, whose own bad blocks lie in k neighbouring pairs.
    pub fn longest(&self, length: usize) -> usize {
        self.length_left(length, self.k)
    }

    fn length_left(&self, length: usize, bad_pairs: usize) -> usize {
        let removed: usize =
            self.stretches.iter().filter_map(|stretch| self.removable(stretch)).map(|cut| cut.len()).sum();
        // A pair is a stretch of one block, and makes two of the stretch that it lies in.
        length - removed.saturating_sub(bad_pairs.saturating_mul((2 * self.k + 3) * self.period))
    }

    /// Fills `trimmed`, unless nothing can be cut. `window_bad` falls.
    #[inline]
    pub fn trim(
        &self,
        pattern: &Pattern,
        window: &[Level],
        window_bad: &[usize],
        trimmed: &mut Trimmed,
    ) -> bool {
        let levels = pattern.cartesian_tree().levels();
        trimmed.window.clear();
        trimmed.pattern.clear();
        let mut keep = |kept: Range<usize>| {
            trimmed.window.extend_from_slice(&window[kept.clone()]);
            trimmed.pattern.extend_from_slice(&levels[kept]);
        };
        let mut kept_from = 0;
        for stretch in &self.stretches {
            let inside = window_bad.iter().rev().copied().filter(|block| stretch.contains(block));
            for cut in split(stretch.clone(), inside).filter_map(|part| self.removable(&part)) {
                keep(kept_from..cut.start);
                kept_from = cut.end;
            }
        }
        if kept_from > 0 {
            keep(kept_from..window.len());
        }
        debug_assert!(
            if kept_from > 0 { trimmed.window.len() } else { window.len() } <= self.longest(window.len())
        );
        kept_from > 0
    }
}

impl Trimmed {
    #[inline]
    pub fn distance(&mut self, table: &mut ScalarTable, flip: Level, k: usize) -> Option<usize> {
        list_nodes(&self.pattern, &mut self.right_spine, &mut self.nodes);
        table.distance(&self.nodes, &self.window, flip, k)
    }
}

/// Divides a range of blocks after each of the rising `last_blocks`.
#[inline]
fn split(
    blocks: Range<usize>,
    last_blocks: impl Iterator<Item = usize>,
) -> impl Iterator<Item = Range<usize>> {
    let ends = last_blocks.map(|block| block + 1).chain([blocks.end]);
    ends.scan(blocks.start, |start, end| Some(std::mem::replace(start, end)..end))
}
