//! Some groups at work on one key's new points: search, checks, then overlap.

use std::ops::Range;
use std::sync::Arc;

use super::describe::{Growing, Window};
use super::event::KeyedMatch;
use super::key_state::Choosers;
use super::overlap::{Offer, Verdict};
use super::rulebook::Rulebook;
use super::series::{Memo, Series};
use crate::search::plan::Scratch;
use crate::shape::sample::Level;
use crate::shape::swing_form::Condition;
use crate::stream::buffer::BlockSize;
use crate::stream::rule::definition::Overlap;
use crate::stream::view::points::Points;
use crate::stream::view::stages::Ending;
use crate::stream::view::times::Times;

/// A match, with the row that made it due and its rule's index. Sorting by those makes the order
/// of the matches the same however the rows were cut into batches.
#[derive(Clone, Debug)]
pub(super) struct Due {
    pub row: usize,
    pub rule: usize,
    pub found: KeyedMatch,
}

/// A window within k of a variant.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    rule: usize,
    group: usize,
    /// The ordinal of its first point.
    first: u64,
    variant: usize,
    distance: usize,
}

/// Memory that all passes share, one at a time.
#[derive(Clone, Debug, Default)]
pub(super) struct PassScratch {
    pub search: Scratch,
    pub due: Vec<Due>,
    candidates: Vec<Candidate>,
    /// For each group of the pass, the ordinal of its first new point.
    first_new: Vec<u64>,
}

pub(super) struct Pass<'a> {
    pub book: &'a Rulebook,
    /// Every scale of their rules is among them.
    pub groups: Range<usize>,
    /// For each of those groups.
    pub points: &'a [Points],
    pub times: &'a Times<'a>,
    pub key: &'a Arc<str>,
    pub ignoring: &'a [u64],
    /// For each of the rulebook's groups.
    pub series: &'a mut [Series],
    pub choosers: &'a mut Choosers,
    /// The row at which whatever came before these points counts as due.
    pub earliest_row: usize,
    /// The room that a buffer may have beyond one block.
    pub spare: usize,
    pub scratch: &'a mut PassScratch,
}

impl Pass<'_> {
    /// Takes the points, and searches if it is time to.
    #[inline]
    pub fn run(mut self, ending: Ending) {
        self.scratch.first_new.clear();
        let mut is_due = matches!(ending, Ending::Flush | Ending::Break(_));
        for (group, points) in self.groups.clone().zip(self.points) {
            self.scratch.first_new.push(self.series[group].buffer.block.end());
            is_due |= self.append(group, points);
        }
        if is_due {
            self.search();
        }
        if let Ending::Break(row) = ending {
            self.break_windows(row);
        }
        for (index, points) in self.groups.clone().zip(self.points) {
            let (series, group) = (&mut self.series[index], &self.book.groups[index]);
            series.keep_times(group, points, self.times);
            if group.view.reduction.is_some() {
                series.buffer.trim(BlockSize::for_passes(group.window, self.book.settings.emit, self.spare));
            }
        }
    }

    /// Says whether it is time to search.
    #[inline]
    fn append(&mut self, index: usize, points: &Points) -> bool {
        let (group, emit) = (&self.book.groups[index], self.book.settings.emit);
        let mut size = BlockSize::for_passes(group.window, emit, self.spare);
        if group.view.reduction.is_some() {
            // The scales of a rule are settled together, so none may slide before all are searched.
            size.capacity = size.capacity.max(self.series[index].buffer.block.len() + points.len() + 1);
        }
        for (nth, &(from, position)) in points.jumps.iter().enumerate() {
            self.series[index].buffer.jump_to(position);
            let to = points.jumps.get(nth + 1).map_or(points.len(), |&(next, _)| next);
            let mut levels = &points.levels[from..to];
            while !levels.is_empty() {
                if self.series[index].buffer.block.len() >= size.capacity {
                    self.search();
                }
                levels = &levels[self.series[index].buffer.fill(self.book.cpu, levels, size)..];
            }
        }
        group.view.lags() && points.len() > 0 || self.series[index].buffer.is_due(emit, size)
    }

    fn break_windows(&mut self, row: usize) {
        let is_ours = |&mut (rule, _): &mut (usize, _)| self.groups.contains(&self.book.scales[rule][0]);
        for (rule, mut chooser) in self.choosers.0.extract_if(.., is_ours) {
            self.scratch.due.extend(chooser.release().map(|found| Due { row, rule, found: *found }));
        }
        for series in &mut self.series[self.groups.clone()] {
            series.memos.clear();
            series.buffer.keep_last(0);
        }
    }

    fn search(&mut self) {
        for index in self.groups.clone() {
            let (group, from) = (&self.book.groups[index], self.series[index].buffer.unsearched());
            if from == self.series[index].buffer.block.len() {
                continue;
            }
            for &rule in &group.rules {
                if self.ignoring.get(rule / 64).is_none_or(|bits| bits >> (rule % 64) & 1 == 0) {
                    self.find(index, rule, from);
                }
            }
            self.series[index].buffer.mark_searched();
            self.series[index].forget_memos(group);
        }
        if !self.scratch.candidates.is_empty() {
            self.choose_all();
        }
        if !self.choosers.0.is_empty() {
            self.tidy_choosers();
        }
    }

    /// Adds the rule's windows that end from index `from` on and pass its checks to the candidates.
    #[inline]
    fn find(&mut self, group: usize, rule: usize, from: usize) {
        let Series { buffer, memos, .. } = &mut self.series[group];
        let PassScratch { search, candidates, .. } = self.scratch;
        let (plans, before) = (&self.book.plans[rule], candidates.len());
        for (variant, plan) in plans.iter().enumerate() {
            if plan.keeps_tracker() {
                let trackers = &mut Memo::of(memos, rule).trackers;
                trackers.resize(plans.len(), None);
                plan.search(&mut buffer.block, from, &mut trackers[variant], search);
            } else {
                plan.search(&mut buffer.block, from, &mut None, search);
            }
            if !search.hits.is_empty() {
                let origin = buffer.block.origin();
                candidates.extend(search.hits.drain(..).map(|hit| Candidate {
                    rule,
                    group,
                    first: origin + hit.start as u64,
                    variant,
                    distance: hit.distance,
                }));
            }
        }
        if candidates.len() > before {
            self.check(group, rule, before);
        }
    }

    /// Of the candidates from `before` on, keeps each window once, if it passes the rule's checks.
    fn check(&mut self, group: usize, index: usize, before: usize) {
        let (Series { buffer, memos, .. }, candidates) =
            (&mut self.series[group], &mut self.scratch.candidates);
        let (rule, group) = (&self.book.rules[index], &self.book.groups[group]);
        if rule.patterns().len() > 1 {
            candidates[before..].sort_by_key(|candidate| (candidate.first, candidate.distance));
        }
        let tolerance = rule.level.or(group.view.swing_size());
        let holds = |condition: &Condition, window: &[Level]| match *condition {
            Condition::Above(high, low) => window[high] > window[low],
            Condition::Differ(one, other) => window[one] != window[other],
            Condition::Level(one, other) => {
                tolerance.is_some_and(|size| size.covers(window[one], window[other], group.value_type))
            }
        };
        let (mut kept, mut previous) = (before, None);
        for place in before..candidates.len() {
            let first = candidates[place].first;
            let window = &buffer.block.levels()[(first - buffer.block.origin()) as usize..];
            let passes = previous.replace(first) != Some(first)
                && rule.form.conditions.iter().all(|condition| holds(condition, window))
                && (rule.min_range == 0.0 || {
                    let (memo, ordinals) = (Memo::of(memos, index), first..first + rule.points() as u64);
                    memo.range.reaches(rule.min_range, group.value_type, &buffer.block, ordinals)
                });
            candidates[kept] = candidates[place];
            kept += usize::from(passes);
        }
        candidates.truncate(kept);
    }

    #[inline]
    fn growing(&self, group: usize) -> Growing<'_> {
        let nth = group - self.groups.start;
        let (new, first_new) = (&self.points[nth], self.scratch.first_new[nth]);
        Growing { group: &self.book.groups[group], series: &self.series[group], new, first_new }
    }

    fn choose_all(&mut self) {
        let mut candidates = std::mem::take(&mut self.scratch.candidates);
        let book = self.book;
        let window = |&Candidate { rule, first, variant, distance, .. }: &Candidate| Window {
            first,
            pattern: &book.rules[rule].patterns()[variant],
            distance,
        };
        let scale = |candidate: &Candidate| {
            book.scales[candidate.rule].iter().position(|&group| group == candidate.group).unwrap_or(0)
        };
        if self.groups.len() > 1 {
            candidates.sort_by_cached_key(|candidate| {
                let (growing, window) = (self.growing(candidate.group), window(candidate));
                (candidate.rule, growing.row(window.last()), growing.span(window).end, scale(candidate))
            });
        }
        for candidate in candidates.drain(..) {
            self.choose(candidate.rule, candidate.group, scale(&candidate), window(&candidate));
        }
        self.scratch.candidates = candidates;
    }

    #[inline]
    fn choose(&mut self, rule: usize, group: usize, scale: usize, window: Window<'_>) {
        let policy = self.book.rules[rule].overlap;
        let row = self.growing(group).row(window.last()).unwrap_or(self.earliest_row);
        if policy != Overlap::All || self.book.scales[rule].len() > 1 {
            let offer = Offer { span: self.growing(group).span(window), cost: window.distance as u64, scale };
            let place = self.choosers.place_of(rule);
            if let Some(until) =
                self.choosers.0[place].1.held_until().filter(|&until| until <= offer.span.start)
            {
                self.release(
                    place,
                    self.row_that_settles(rule, until).map_or(row, |settled| settled.min(row)),
                );
            }
            match self.choosers.0[place].1.judge(policy, offer) {
                Verdict::Drop => return,
                Verdict::Hold => {
                    self.choosers.0[place].1.held =
                        Some((offer, Box::new(self.describe(rule, group, window))));
                    return;
                }
                Verdict::Report => {}
            }
        }
        let found = self.describe(rule, group, window);
        self.scratch.due.push(Due { row, rule, found });
    }

    fn describe(&mut self, rule: usize, group: usize, window: Window<'_>) -> KeyedMatch {
        let mut found = self.growing(group).describe(&self.book.rules[rule], self.key, window, self.times);
        if self.book.settings.explain {
            let mut table = std::mem::take(&mut self.scratch.search.scalar);
            self.growing(group).explain(window, &mut table, &mut found);
            self.scratch.search.scalar = table;
        }
        found
    }

    /// The row after which every window of the rule that starts before `until` had been searched,
    /// if they all have been.
    fn row_that_settles(&self, rule: usize, until: u64) -> Option<usize> {
        self.book.scales[rule].iter().try_fold(self.earliest_row, |latest, &group| {
            let (growing, buffer) = (self.growing(group), &self.series[group].buffer);
            let searched = buffer.first_ordinal_from(until) + self.book.rules[rule].points() as u64 - 1;
            let row = || growing.row(searched.checked_sub(1)?);
            (searched <= buffer.searched).then(|| row().map_or(latest, |row| row.max(latest)))
        })
    }

    fn release(&mut self, place: usize, row: usize) {
        let (rule, chooser) = &mut self.choosers.0[place];
        self.scratch.due.extend(chooser.release().map(|found| Due { row, rule: *rule, found: *found }));
    }

    /// Reports the held matches that nothing can replace now, and forgets what no window can hear from.
    fn tidy_choosers(&mut self) {
        for place in 0..self.choosers.0.len() {
            let (rule, chooser) = &mut self.choosers.0[place];
            let (rule, scales) = (*rule, &self.book.scales[*rule]);
            if !self.groups.contains(&scales[0]) {
                continue;
            }
            chooser.reported.retain(|seen| {
                let mut swings =
                    scales.iter().filter_map(|&group| self.series[group].reducer.as_ref()?.swings());
                swings.any(|swings| swings.may_come_within(seen.span.last_rows_of_same_event()))
            });
            if let Some(row) = chooser.held_until().and_then(|until| self.row_that_settles(rule, until)) {
                self.release(place, row);
            }
        }
        self.choosers.0.retain(|chooser| Choosers::is_needed(self.book, self.series, chooser));
    }
}
