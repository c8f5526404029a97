//! Periods of Cartesian trees.

use std::ops::Range;

use super::tree::{CartesianTree, clip};

/// The end of a block-periodic stretch that holds its root. Each block has its own root there too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RootEnd {
    /// The first sample: with troughs, a rising or level cycle.
    First,
    /// The last sample: with troughs, a falling cycle.
    Last,
}

/// A stretch of two or more whole blocks that has a block period.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PeriodicStretch {
    range: Range<usize>,
    period: usize,
    root_end: RootEnd,
}

impl PeriodicStretch {
    /// Where the stretch lies in its sequence.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// The length of a block.
    pub fn period(&self) -> usize {
        self.period
    }

    /// Which end holds the root.
    pub fn root_end(&self) -> RootEnd {
        self.root_end
    }

    /// A stretch of the same blocks in another place.
    pub(crate) fn moved_to(&self, range: Range<usize>) -> Self {
        Self { range, ..*self }
    }
}

impl CartesianTree {
    /// Every p, rising, for which dropping the first p samples and dropping the last p leave the
    /// same tree. The length itself is always one. Linear time.
    pub fn border_periods(&self) -> Vec<usize> {
        let code = self.parent_distances();
        // The longest proper border of each prefix, as in Knuth-Morris-Pratt.
        let mut borders: Vec<usize> = vec![0; code.len() + 1];
        for end in 1..code.len() {
            let mut border = borders[end];
            while clip(code[end], border) != code[border] {
                border = borders[border];
            }
            borders[end + 1] = border + 1;
        }
        let shrinking =
            std::iter::successors(Some(code.len()), |&border| (border > 0).then(|| borders[border]));
        shrinking.skip(1).map(|border| code.len() - border).collect()
    }

    /// The border periods that divide the length, rising; none unless the root is at an end.
    pub fn block_periods(&self) -> Vec<usize> {
        let mut periods = if self.root_end().is_some() { self.border_periods() } else { Vec::new() };
        periods.retain(|&period| self.len().is_multiple_of(period));
        periods
    }

    /// The whole sequence with its smallest block period, if that repeats.
    pub fn periodic_stretch(&self) -> Option<PeriodicStretch> {
        let period = self.block_periods().first().copied().filter(|&period| period < self.len())?;
        Some(PeriodicStretch { range: 0..self.len(), period, root_end: self.root_end()? })
    }

    /// Turns a border period into a block period by giving up at most two periods' worth of
    /// samples. `None` unless `period` is a border period below a third of the length.
    pub fn border_to_block(&self, period: usize) -> Option<PeriodicStretch> {
        if period.saturating_mul(3) >= self.len() || !self.border_periods().contains(&period) {
            return None;
        }
        // A border period keeps the root within one period of an end.
        let root = self.root()?;
        let length = (self.len().div_ceil(period) - 2) * period;
        Some(if root < period {
            PeriodicStretch { range: root..root + length, period, root_end: RootEnd::First }
        } else {
            PeriodicStretch { range: root + 1 - length..root + 1, period, root_end: RootEnd::Last }
        })
    }

    fn root_end(&self) -> Option<RootEnd> {
        match self.root()? {
            0 => Some(RootEnd::First),
            root => (root + 1 == self.len()).then_some(RootEnd::Last),
        }
    }

    /// The tree of part of the sequence.
    pub(crate) fn fragment(&self, range: Range<usize>) -> Self {
        Self::from_levels(self.levels()[range].to_vec())
    }
}
