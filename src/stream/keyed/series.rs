//! What one key keeps for one group of rules.

use super::event::KeyedMatch;
use super::labels::Labels;
use super::rulebook::Group;
use super::spread::Spread;
use crate::search::paper::Tracker;
use crate::stream::bars::OpenBar;
use crate::stream::buffer::Buffer;

/// What one rule remembers of one key. Most need nothing, and have none.
#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Watch {
    pub rule: usize,
    /// The ordinal after the last match reported, where overlaps are dropped.
    pub free_from: u64,
    /// The best match so far, after the ordinal that follows its last sample.
    pub held: Option<(u64, Box<KeyedMatch>)>,
    /// One a variant. These and the spread only save work, and are not stored.
    pub(super) trackers: Vec<Option<Box<Tracker>>>,
    pub(super) spread: Spread,
}

#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Series {
    pub buffer: Buffer,
    pub labels: Labels,
    pub bar: Option<Box<OpenBar>>,
    /// In the order of their rules.
    pub watches: Vec<Watch>,
}

impl Watch {
    pub fn new(rule: usize, free_from: u64, held: Option<(u64, Box<KeyedMatch>)>) -> Self {
        Self { rule, free_from, held, ..Self::default() }
    }

    /// The rule's watch, which is added if there is none.
    pub(super) fn of(watches: &mut Vec<Self>, rule: usize) -> &mut Self {
        let index = watches.binary_search_by_key(&rule, |watch| watch.rule).unwrap_or_else(|index| {
            watches.reserve_exact(1);
            watches.insert(index, Self::new(rule, 0, None));
            index
        });
        &mut watches[index]
    }

    /// Gives up the held match.
    pub(super) fn release(&mut self) -> Option<KeyedMatch> {
        let (end, held) = self.held.take()?;
        self.free_from = end;
        Some(*held)
    }
}

impl Series {
    /// The ordinal of the first sample that is kept however the input was cut.
    #[inline]
    pub fn first_kept(&self, group: &Group) -> u64 {
        self.buffer.searched.saturating_sub(group.window as u64).max(self.buffer.block.origin())
    }

    /// Forgets the watches that no later window can hear from.
    #[inline]
    pub(super) fn forget_watches(&mut self, group: &Group) {
        let first = self.first_kept(group);
        self.watches.retain(|watch| {
            watch.free_from > first
                || watch.held.is_some()
                || !watch.trackers.is_empty()
                || watch.spread.last_ordinal() > first
        });
    }
}
