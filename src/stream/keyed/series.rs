//! What one key keeps for one view.

use super::range_memo::RangeMemo;
use super::rulebook::Group;
use super::time_texts::TimeTexts;
use crate::search::paper::Tracker;
use crate::search::recent_steps::RecentSteps;
use crate::stream::buffer::Buffer;
use crate::stream::view::coarse::Coarsener;
use crate::stream::view::stages::Reducer;
use crate::stream::view::times::{TimeRef, Times};

/// What saves one rule work on one series. Most need none, and it is never stored.
#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Memo {
    rule: usize,
    /// One a variant.
    pub(super) trackers: Vec<Option<Box<Tracker>>>,
    pub(super) range: RangeMemo,
}

#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Series {
    pub buffer: Buffer,
    /// Worked out from the buffer when a strip asks, and never stored.
    pub recent: RecentSteps,
    pub time_texts: TimeTexts,
    pub reducer: Option<Box<Reducer>>,
    /// In the order of their rules.
    pub memos: Vec<Memo>,
}

impl Memo {
    /// The rule's memo, which is added if there is none.
    pub(super) fn of(memos: &mut Vec<Self>, rule: usize) -> &mut Self {
        let index = memos.binary_search_by_key(&rule, |memo| memo.rule).unwrap_or_else(|index| {
            memos.reserve_exact(1);
            memos.insert(index, Self { rule, ..Self::default() });
            index
        });
        &mut memos[index]
    }
}

impl Series {
    pub fn coarsener(&self) -> Option<&Coarsener> {
        self.reducer.as_ref()?.coarsener()
    }

    /// The ordinal of the first point that is kept however the input was cut.
    #[inline]
    pub fn first_kept(&self, group: &Group) -> u64 {
        self.buffer.searched.saturating_sub(group.window as u64).max(self.buffer.block.origin())
    }

    /// Forgets the memos that no later window can use.
    #[inline]
    pub(super) fn forget_memos(&mut self, group: &Group) {
        if !self.memos.is_empty() {
            let first = self.first_kept(group);
            self.memos.retain(|memo| !memo.trackers.is_empty() || memo.range.last_ordinal() > first);
        }
    }

    /// Copies those times of the newest `count` points that a later window can ask for.
    #[inline]
    pub(super) fn keep_times(
        &mut self,
        group: &Group,
        (count, times_of): (usize, impl Fn(usize) -> [TimeRef; 2]),
        times: &Times<'_>,
    ) {
        let (first, end, each) = (self.first_kept(group), self.buffer.block.end(), group.times_a_point());
        self.time_texts.forget_before(first * each);
        if times.has_texts() || !self.time_texts.is_empty() {
            let first_new = end - count as u64;
            for ordinal in first.max(first_new)..end {
                let [first_time, last_time] = times_of((ordinal - first_new) as usize);
                self.time_texts.push(ordinal * each, times.text(first_time));
                if each == 2 {
                    self.time_texts.push(ordinal * each + 1, times.text(last_time));
                }
            }
        }
    }
}
