//! One group of rules at work on one key's new samples.

use std::sync::Arc;

use super::arrivals::{Arrivals, Mark};
use super::event::KeyedMatch;
use super::rulebook::{Group, Rulebook};
use super::series::{Series, Watch};
use crate::search::plan::{Hit, Scratch};
use crate::shape::sample::Level;
use crate::stream::batch::Batch;
use crate::stream::buffer::Layout;
use crate::stream::rule::Overlap;

/// A match, with the row that made it due and its rule's index. Sorting by those makes the order
/// of the matches the same however the rows were cut into batches.
#[derive(Clone, Debug)]
pub(super) struct Due {
    pub row: usize,
    pub rule: usize,
    pub found: KeyedMatch,
}

pub(super) struct Pass<'a> {
    pub book: &'a Rulebook,
    pub group: &'a Group,
    pub layout: Layout,
    pub key: &'a Arc<str>,
    pub ignoring: &'a [u64],
    pub series: &'a mut Series,
    pub batch: &'a Batch,
    pub arrivals: &'a Arrivals,
    /// The ordinal of the first arrival.
    pub first_new: u64,
    pub scratch: &'a mut Scratch,
    pub due: &'a mut Vec<Due>,
}

impl Pass<'_> {
    /// Takes the arrivals, and searches if it is time to or if `flush` says so.
    pub fn run(mut self, flush: bool) {
        let mut taken = 0;
        for &(index, mark) in &self.arrivals.marks {
            self.append(&self.arrivals.levels[taken..index]);
            taken = index;
            match mark {
                Mark::At(position) => self.series.buffer.jump_to(position),
                Mark::Break(row) => self.break_windows(row),
            }
        }
        self.append(&self.arrivals.levels[taken..]);
        if flush || self.series.buffer.is_due(self.book.settings.emit, self.layout) {
            self.search();
        }
        self.keep_labels();
    }

    #[inline]
    fn append(&mut self, mut levels: &[Level]) {
        while !levels.is_empty() {
            if self.series.buffer.block.len() >= self.layout.capacity {
                self.search();
            }
            levels = &levels[self.series.buffer.fill(self.book.cpu, levels, self.layout)..];
        }
    }

    fn break_windows(&mut self, row: usize) {
        self.search();
        for mut watch in self.series.watches.drain(..) {
            self.due.extend(watch.release().map(|found| Due { row, rule: watch.rule, found }));
        }
        self.series.buffer.keep_last(0);
    }

    /// Only the times that a later window can ask for outlive the batch.
    fn keep_labels(&mut self) {
        let first = self.series.first_kept(self.group);
        let labels = &mut self.series.labels;
        labels.forget_before(first * self.group.labels_a_sample());
        if self.group.maker.is_none() && (self.batch.has_time_texts() || !labels.is_empty()) {
            for ordinal in first.max(self.first_new)..self.series.buffer.block.end() {
                labels.push(
                    ordinal,
                    self.batch.time_text(self.arrivals.rows[(ordinal - self.first_new) as usize]),
                );
            }
        }
    }

    fn search(&mut self) {
        let from = self.series.buffer.unsearched();
        if from == self.series.buffer.block.len() {
            return;
        }
        for &rule in &self.group.rules {
            if self.ignoring.get(rule / 64).is_some_and(|bits| bits >> (rule % 64) & 1 == 1) {
                continue;
            }
            self.find_hits(rule, from);
            if !self.scratch.hits.is_empty() {
                let mut hits = std::mem::take(&mut self.scratch.hits);
                hits.drain(..).for_each(|hit| self.choose(rule, hit));
                self.scratch.hits = hits;
            }
        }
        self.series.buffer.mark_searched();
        if !self.series.watches.is_empty() {
            for index in 0..self.series.watches.len() {
                self.release_if_settled(index, self.series.buffer.searched);
            }
            self.series.forget_watches(self.group);
        }
    }

    #[inline]
    fn find_hits(&mut self, rule: usize, from: usize) {
        let Series { buffer, watches, .. } = self.series;
        let plans = &self.book.plans[rule];
        for (variant, plan) in plans.iter().enumerate() {
            if plan.keeps_tracker() {
                let trackers = &mut Watch::of(watches, rule).trackers;
                trackers.resize(plans.len(), None);
                plan.search(&mut buffer.block, from, &mut trackers[variant], self.scratch);
            } else {
                plan.search(&mut buffer.block, from, &mut None, self.scratch);
            }
        }
        if plans.len() > 1 {
            self.scratch.hits.sort_by_key(|hit| (hit.start, hit.distance));
            self.scratch.hits.dedup_by_key(|hit| hit.start);
        }
    }

    /// Applies the rule's minimum range and overlap policy.
    fn choose(&mut self, index: usize, hit: Hit) {
        let rule = &self.book.rules[index];
        let Series { buffer, watches, .. } = self.series;
        let start = buffer.block.origin() + hit.start as u64;
        let end = start + rule.length() as u64;
        if rule.min_range > 0.0 {
            let spread = &mut Watch::of(watches, index).spread;
            if !spread.reaches(rule.min_range, self.group.value_type, &buffer.block, start..end) {
                return;
            }
        }
        if rule.overlap != Overlap::All {
            Watch::of(watches, index);
            let place = watches.partition_point(|watch| watch.rule < index);
            self.release_if_settled(place, end - 1);
            let watch = &mut self.series.watches[place];
            if start < watch.free_from
                || watch.held.as_ref().is_some_and(|(_, held)| held.distance <= hit.distance)
            {
                return;
            }
            if rule.overlap == Overlap::Best && hit.distance > 0 {
                self.series.watches[place].held = Some((end, Box::new(self.describe(index, hit))));
                return;
            }
            (watch.held, watch.free_from) = (None, end);
        }
        let found = self.describe(index, hit);
        self.due.push(Due { row: self.row_of(end - 1), rule: index, found });
    }

    /// Reports a held match if every window that overlaps it ends by ordinal `searched`.
    fn release_if_settled(&mut self, place: usize, searched: u64) {
        let watch = &self.series.watches[place];
        let Some((end, _)) = watch.held else { return };
        let rule = watch.rule;
        let settled = end + self.book.rules[rule].length() as u64 - 1;
        if settled <= searched {
            let row = self.row_of(settled.saturating_sub(1));
            self.due.extend(self.series.watches[place].release().map(|found| Due { row, rule, found }));
        }
    }

    /// The row that delivered a sample, or 0 for one of an earlier batch.
    fn row_of(&self, ordinal: u64) -> usize {
        ordinal.checked_sub(self.first_new).map_or(0, |index| self.arrivals.rows[index as usize])
    }

    fn time_text(&self, ordinal: u64, of_last_sample: bool) -> Option<Box<str>> {
        if self.group.maker.is_some() {
            self.series.labels.get(2 * ordinal + u64::from(of_last_sample))
        } else if ordinal < self.first_new {
            self.series.labels.get(ordinal)
        } else {
            Some(self.batch.time_text(self.row_of(ordinal))).filter(|text| !text.is_empty()).map(Into::into)
        }
    }

    fn describe(&mut self, index: usize, hit: Hit) -> KeyedMatch {
        let (rule, buffer) = (&self.book.rules[index], &self.series.buffer);
        let first = buffer.block.origin() + hit.start as u64;
        let (start, end) = buffer.span(hit.start, rule.length());
        let mut found = KeyedMatch {
            pattern: Arc::clone(&rule.name),
            key: (!self.key.is_empty()).then(|| Arc::clone(self.key)),
            start,
            end,
            distance: hit.distance,
            start_time: self.time_text(first, false),
            end_time: self.time_text(first + rule.length() as u64 - 1, true),
            values: None,
            outliers: None,
        };
        if self.book.settings.explain {
            let window = &buffer.block.levels()[hit.start..][..rule.length()];
            found.values = Some(window.iter().map(|&level| self.group.value_type.value_at(level)).collect());
            let value = |offset: usize| self.group.value_type.value_at(window[offset]).to_f64();
            let mut variants = rule.patterns.iter();
            let outliers = variants
                .find_map(|pattern| self.scratch.scalar.outliers(pattern, window, hit.distance, value));
            found.outliers = outliers.map(Into::into);
        }
        found
    }
}
