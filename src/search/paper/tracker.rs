//! What the paper's algorithm keeps of a feed between windows.

use std::ops::{Index, IndexMut};

use crate::search::exact::Scan;

/// A number for each of the last m ordinals or more.
#[derive(Clone, Debug, Default)]
pub(super) struct Ring(pub Vec<u32>);

impl Index<u64> for Ring {
    type Output = u32;

    #[inline(always)]
    fn index(&self, ordinal: u64) -> &u32 {
        &self.0[ordinal as usize & (self.0.len() - 1)]
    }
}

impl IndexMut<u64> for Ring {
    #[inline(always)]
    fn index_mut(&mut self, ordinal: u64) -> &mut u32 {
        let mask = self.0.len() - 1;
        &mut self.0[ordinal as usize & mask]
    }
}

/// One feed's marks or bad blocks. It can be dropped at any time: it is rebuilt from one window.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tracker {
    pub(super) scan: Scan,
    pub(super) ring: Ring,
    /// The ordinals scanned without a pause are `first..next`.
    pub(super) first: u64,
    pub(super) next: u64,
    /// The cost of the windows verified directly since this was last up to date.
    pub(in crate::search) debt: f32,
    /// That of the second tree, where a pattern has both.
    pub(in crate::search) second: Option<Box<Tracker>>,
}

impl Tracker {
    /// The samples to scan for the windows from `start` that end by `end`.
    pub(in crate::search) fn backlog(&self, start: u64, end: u64) -> u64 {
        end - self.next.max(start)
    }
}
