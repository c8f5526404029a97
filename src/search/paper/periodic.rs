//! The periodic cases (`lem:per_case`): which windows line their bad blocks up with the pattern's.
//!
//! The run that the analysis found lays a grid of blocks over the pattern. A block is *good* if it
//! and the next have the tree of two blocks of the run. A substitution changes that for its own
//! block and the one before, so blocks that are bad on one side only give a lower bound.

use std::ops::Range;

use super::tracker::Tracker;
use super::trimming::Trimming;
use crate::search::exact::Automaton;
use crate::shape::periodicity::PeriodicStretch;
use crate::shape::sample::Level;
use crate::shape::tree::{CartesianTree, clip};

#[derive(Clone, Debug)]
pub(super) struct Periodic {
    pub run: PeriodicStretch,
    /// The pattern's bad blocks among `compared`, rising.
    pub bad: Vec<usize>,
    /// Case II, in which `compared` is the whole pattern. Case I has none.
    pub trimming: Option<Trimming>,
    /// The run, extended each way to its (2k + 1)-th bad block or the pattern's end.
    compared: Range<usize>,
    /// Where block 0 starts.
    phase: usize,
    automaton: Automaton,
    k: usize,
}

impl Periodic {
    pub fn new(pattern: &CartesianTree, run: PeriodicStretch, k: usize) -> Self {
        let (start, period) = (run.range().start, run.period());
        let phase = start % period;
        let two_blocks = pattern.encode_fragment(start, 2 * period);
        // The last whole block has no next one, so it is neither good nor bad.
        let judged = (pattern.len() - phase) / period - 1;
        let is_bad = |&block: &usize| {
            let pairs = pattern.parent_distances()[phase + block * period..].iter().zip(&two_blocks);
            pairs.enumerate().any(|(before, (&distance, &wanted))| clip(distance, before) != wanted)
        };
        let mut bad: Vec<usize> = (0..judged).filter(is_bad).collect();

        let before_run = bad.partition_point(|&block| block < start / period);
        let left_limit = before_run.checked_sub(2 * k + 1).map(|index| bad[index]);
        let right_limit = bad.get(before_run + 2 * k).map(|block| block + 1);
        let compared = left_limit.unwrap_or(0)..right_limit.unwrap_or(judged);
        bad.retain(|block| compared.contains(block));
        let trimming = left_limit.or(right_limit).is_none().then(|| Trimming::new(pattern, &run, &bad, k));
        Self { run, bad, trimming, compared, phase, automaton: Automaton::new(&[two_blocks]), k }
    }

    /// The most samples that go through the table for each sample of a feed.
    pub fn load(&self, length: usize) -> f64 {
        let (period, k) = (self.run.period(), self.k);
        // At most one sample in p starts a good block, and a candidate shows all but 2k of the
        // `good` ones that it is asked for. Each good block serves at most `served` candidates.
        let share = |good: usize, served: f64| match good.saturating_sub(2 * k) {
            0 => 1.0,
            shown => (served / (period * shown) as f64).min(1.0),
        };
        let good = self.compared.len() - self.bad.len();
        let on_grid = share(good, good as f64);
        match &self.trimming {
            Some(trimming) => on_grid * trimming.longest(length) as f64,
            None => {
                // Beside the run, the first bad block that the two share has at most 2k unshared
                // ones before it. How many of those are the pattern's and the feed's fixes the window.
                let alignments = (2 * k + 1) as f64 * (k + 1) as f64;
                on_grid.min(share(self.run.range().len() / period - 1, alignments)) * length as f64
            }
        }
    }

    /// Takes the sample at `tracker.next`. At the start of each block, on every grid at once, the
    /// ring holds how many good blocks in a row end with it: the run's progression so far.
    #[inline(always)]
    pub fn take(&self, tracker: &mut Tracker, level: Level) {
        let Tracker { scan, ring, next, first, .. } = tracker;
        let mut good = false;
        self.automaton.step(scan, level, |_| good = true);
        let period = self.run.period() as u64;
        if let Some(offset) = (*next + 1 - *first).checked_sub(2 * period) {
            let block = *first + offset;
            let before = if offset >= period { ring[block - period] } else { 0 };
            ring[block] = if good { before.saturating_add(1) } else { 0 };
        }
    }

    /// Whether k substitutions could mend the blocks that are bad on one side only. If so,
    /// `window_bad` holds the window's bad blocks, falling. It takes O(k) time.
    #[inline]
    pub fn admits(&self, tracker: &Tracker, start: u64, window_bad: &mut Vec<usize>) -> bool {
        let last_bad_before = |end: usize| {
            let block = end.checked_sub(1).filter(|block| self.compared.contains(block))?;
            let good = tracker.ring[start + (self.phase + block * self.run.period()) as u64];
            block.checked_sub(good as usize).filter(|block| self.compared.contains(block))
        };
        window_bad.clear();
        let mut in_window = last_bad_before(self.compared.end);
        let mut in_pattern = self.bad.iter().rev().copied().peekable();
        let (mut substitutions, mut mended_from) = (0, usize::MAX);
        while let Some(block) = in_window.max(in_pattern.peek().copied()) {
            let bad_in_window = in_window == Some(block);
            if bad_in_window {
                window_bad.push(block);
                in_window = last_bad_before(block);
            }
            if bad_in_window != in_pattern.next_if_eq(&block).is_some() && block < mended_from {
                substitutions += 1;
                if substitutions > self.k {
                    return false;
                }
                mended_from = block.saturating_sub(1);
            }
        }
        true
    }
}
