//! A feed's last 64 steps in a word, which rule out most windows without reading their samples.

use super::block::Block;
use super::step_filter::counted;
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;
use crate::shape::tree::Tree;

/// The newest step is the highest bit. Bits from before the block's first sample mean nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RecentSteps {
    falls: u64,
    rises: u64,
    /// The ordinal after the newest sample.
    end: u64,
}

impl RecentSteps {
    /// Takes what it has not seen of a block.
    #[inline(always)]
    pub fn catch_up(&mut self, block: &Block) {
        if self.end != block.end() {
            let unseen = block.end().wrapping_sub(self.end).min(64) as usize;
            let levels = &block.levels()[block.len().saturating_sub(unseen + 1)..];
            levels.windows(2).for_each(|pair| self.take(pair[0], pair[1]));
            self.end = block.end();
        }
    }

    #[inline(always)]
    pub fn take(&mut self, from: Level, to: Level) {
        self.falls = self.falls >> 1 | u64::from(to < from) << 63;
        self.rises = self.rises >> 1 | u64::from(to > from) << 63;
        self.end += 1;
    }
}

/// The step filter on a pattern's last 64 steps, or on all if it has fewer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepTest {
    pub length: usize,
    is_of_peaks: bool,
    /// Laid out as the recent steps are.
    wanted: u64,
    tested: u64,
    k: usize,
}

impl StepTest {
    pub(super) fn new(pattern: &Pattern, k: usize) -> Self {
        let (length, mut wanted, mut tested) = (pattern.len(), 0, 0);
        for step in (length - 1).saturating_sub(64)..length - 1 {
            wanted = wanted >> 1 | pattern.falls()[step / 64] >> (step % 64) << 63;
            tested = tested >> 1 | 1 << 63;
        }
        Self { length, is_of_peaks: pattern.tree() == Tree::Peaks, wanted, tested, k }
    }

    /// Whether the newest window may be within k.
    #[inline(always)]
    pub fn admits(&self, recent: RecentSteps) -> bool {
        let steps = if self.is_of_peaks { recent.rises } else { recent.falls };
        counted((steps ^ self.wanted) & self.tested).count_ones() as usize <= self.k
    }
}
