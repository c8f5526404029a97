//! Decides which of a key's candidates are reported, and at which row.

use std::ops::Range;
use std::sync::Arc;

use super::describe::{Growing, Window};
use super::event::KeyedMatch;
use super::find::Candidate;
use super::key_state::Choosers;
use super::overlap::{Offer, Span, Verdict};
use super::rulebook::Rulebook;
use super::series::Series;
use crate::distance::scalar::ScalarTable;
use crate::stream::rule::definition::Overlap;
use crate::stream::rule::like::fit_of;
use crate::stream::view::despike::Despiker;
use crate::stream::view::points::{Known, Points};
use crate::stream::view::times::Times;

/// A match, with the row that made it due and its rule's index. Sorting by those makes the order
/// of the matches the same however the rows were cut into batches.
#[derive(Clone, Debug)]
pub(super) struct Due {
    pub row: usize,
    pub rule: usize,
    pub found: KeyedMatch,
}

/// One key's new points in some groups, among which is every scale of their rules.
#[derive(Clone)]
pub(super) struct Arrivals<'a> {
    pub book: &'a Rulebook,
    pub key: &'a Arc<str>,
    pub groups: Range<usize>,
    /// For each of those groups.
    pub points: &'a [Points],
    pub times: &'a Times<'a>,
    /// What the points came through, if they were despiked.
    pub despiker: Option<&'a Despiker>,
    /// The row at which whatever came before these points counts as due.
    pub earliest_row: usize,
}

pub(super) struct Choice<'a> {
    pub new: &'a Arrivals<'a>,
    /// For each of the new points' groups, the ordinal of the first.
    pub first_new: &'a [u64],
    /// For each of the rulebook's groups.
    pub series: &'a [Series],
    pub choosers: &'a mut Choosers,
    pub table: &'a mut ScalarTable,
    pub due: &'a mut Vec<Due>,
}

impl<'a> Choice<'a> {
    #[inline]
    fn growing(&self, group: usize) -> Growing<'a> {
        let nth = group - self.new.groups.start;
        let (new, first_new) = (&self.new.points[nth], self.first_new[nth]);
        Growing { group: &self.new.book.groups[group], series: &self.series[group], new, first_new }
    }

    #[inline]
    fn window(&self, candidate: &Candidate) -> (Growing<'a>, Window<'a>) {
        let &Candidate { rule, scale, first, variant, distance, cost } = candidate;
        let (group, rule) = (self.new.book.scales[rule][scale], &self.new.book.rules[rule]);
        let fit = rule.like.as_ref().map(|like| (fit_of(cost), like.model.examples[variant].example));
        (self.growing(group), Window { first, pattern: &rule.patterns()[variant], distance, fit })
    }

    pub fn choose_among(&mut self, candidates: &mut Vec<Candidate>) {
        if self.new.groups.len() > 1 {
            candidates.sort_by_cached_key(|candidate| {
                let (growing, window) = self.window(candidate);
                (candidate.rule, growing.row(window.last()), growing.end(window), candidate.scale)
            });
        }
        candidates.drain(..).for_each(|candidate| self.choose(&candidate));
    }

    #[inline]
    fn choose(&mut self, candidate: &Candidate) {
        let (&Candidate { rule, scale, .. }, (growing, window)) = (candidate, self.window(candidate));
        let policy = self.new.book.rules[rule].overlap;
        let row = growing.row(window.last()).unwrap_or(self.new.earliest_row);
        if policy != Overlap::All || self.new.book.rules[rule].swings.len() > 1 {
            let cost = window.fit.map_or(window.distance as u64, |_| candidate.cost.to_bits());
            let (offer, place) =
                (Offer { span: growing.span(window), cost, scale }, self.choosers.place_of(rule));
            let verdict = if policy == Overlap::Best && window.fit.is_some() {
                self.choosers.0[place].1.judge_event(offer)
            } else {
                self.release_if_before(place, offer.span, row);
                self.choosers.0[place].1.judge(policy, offer)
            };
            match verdict {
                Verdict::Drop => return,
                Verdict::Hold => {
                    let found = Box::new(self.describe(rule, growing, window));
                    return self.choosers.0[place].1.hold(offer, found);
                }
                Verdict::Report => {}
            }
        }
        let found = self.describe(rule, growing, window);
        self.due.push(Due { row, rule, found });
    }

    /// A window that starts after the held match, and was due at `row`, shows that nothing will replace it.
    #[inline]
    fn release_if_before(&mut self, place: usize, next: Span, row: usize) {
        if self.choosers.0[place].1.held_until().is_some_and(|until| until <= next.start) {
            self.release(place, self.settled(place).map_or(row, |(settled, _)| settled.min(row)), None);
        }
    }

    #[inline]
    fn describe(&mut self, rule: usize, growing: Growing<'_>, window: Window<'_>) -> KeyedMatch {
        let Arrivals { book, key, times, despiker, .. } = *self.new;
        let mut found = growing.describe(&book.rules[rule], key, window, times);
        if book.settings.explain {
            growing.explain(window, self.table, &mut found);
            growing.overlay(window, despiker, book.settings.value_type, &mut found);
        }
        found
    }

    /// If every window that could replace the first held match has been searched, the row after which
    /// that was so. For an event, also the sample that completed the last of them.
    fn settled(&self, place: usize) -> Option<(usize, Option<Known>)> {
        let (index, chooser) = &self.choosers.0[place];
        let (rule, held) = (&self.new.book.rules[*index], chooser.held.first()?.0.span);
        let (mut row, mut known) = (self.new.earliest_row, None::<Known>);
        for (scale, &group) in self.new.book.scales[*index].iter().enumerate().rev() {
            let (growing, buffer) = (self.growing(group), &self.series[group].buffer);
            let length = rule.like.as_ref().map(|like| like.model.scales[scale].grain.samples(rule.points()));
            let searched =
                buffer.first_ordinal_from(held.clear_from(length.unwrap_or(0))) + rule.points() as u64 - 1;
            if searched > buffer.searched {
                return None;
            }
            if let Some(last) = searched.checked_sub(1).and_then(|last| growing.index(last)) {
                row = row.max(growing.new.row(last));
                let own = length.map(|_| growing.new.origin(last).1);
                known = known.into_iter().chain(own).max_by_key(|known| known.position);
            }
        }
        Some((row, known))
    }

    fn release(&mut self, place: usize, row: usize, known: Option<Known>) {
        let (rule, chooser) = &mut self.choosers.0[place];
        if let Some(mut found) = chooser.release(self.new.book.rules[*rule].like.is_some()) {
            known
                .into_iter()
                .for_each(|known| found.settle((known.position, self.new.times.text(known.time))));
            self.due.push(Due { row, rule: *rule, found: *found });
        }
    }

    /// Reports the held matches that nothing can replace now, and forgets what no window can hear from.
    pub fn tidy(&mut self) {
        let book = self.new.book;
        for place in 0..self.choosers.0.len() {
            let (rule, chooser) = &mut self.choosers.0[place];
            let scales = &book.scales[*rule];
            if !self.new.groups.contains(&scales[0]) {
                continue;
            }
            chooser.reported.retain(|seen| {
                let mut swings =
                    scales.iter().filter_map(|&group| self.series[group].reducer.as_ref()?.swings());
                swings.any(|swings| swings.may_come_within(seen.span.last_rows_of_same_event()))
            });
            while let Some((row, known)) = self.settled(place) {
                self.release(place, row, known);
            }
            self.choosers.0[place].1.held.shrink_to(4);
        }
        self.choosers.0.retain(|chooser| Choosers::is_needed(book, self.series, chooser));
    }
}
