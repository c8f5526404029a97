//! One rule's search of one series, and the checks that follow it: level, range and fit.

use super::rulebook::Rulebook;
use super::series::{Memo, Series};
use super::strip::KeyHit;
use crate::distance::fit::Fitter;
use crate::search::scratch::{Hit, Scratch};
use crate::shape::sample::Level;
use crate::shape::swing_form::Condition;
use crate::stream::rule::like::{Like, fit_of};

/// A window that has passed every check but overlap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub rule: usize,
    pub scale: usize,
    /// The ordinal of its first point.
    pub first: u64,
    pub variant: usize,
    pub distance: usize,
    /// What its fit follows from, which unlike the fit is not rounded. 0 unless the rule has examples.
    pub cost: f64,
}

/// Memory that all searches share, one at a time.
#[derive(Clone, Debug, Default)]
pub(super) struct Finder {
    pub search: Scratch,
    pub candidates: Vec<Candidate>,
    fitter: Fitter,
    /// Whether `given` stands in for the search of the tree.
    relies: bool,
    given: Vec<KeyHit>,
}

/// What is searched: the windows of a series that end from index `from` on, at one scale of one rule.
pub(super) struct Task<'a> {
    pub book: &'a Rulebook,
    pub series: &'a mut Series,
    pub rule: usize,
    pub scale: usize,
    pub from: usize,
}

impl Finder {
    /// Takes these as the hits of the coming tasks, or with none searches again.
    #[inline]
    pub fn rely_on(&mut self, hits: Option<&[KeyHit]>) {
        self.relies = hits.is_some();
        self.given.clear();
        self.given.extend_from_slice(hits.unwrap_or_default());
    }

    /// Adds to the candidates.
    #[inline]
    pub fn find(&mut self, mut task: Task<'_>) {
        let (book, before) = (task.book, self.candidates.len());
        match &book.rules[task.rule].like {
            Some(like) => self.find_examples(&mut task, like),
            None => {
                for variant in 0..book.plans[task.rule].len() {
                    self.search_tree(&mut task, variant);
                    if !self.search.hits.is_empty() {
                        let (Task { rule, scale, .. }, origin) = (&task, task.series.buffer.block.origin());
                        self.candidates.extend(self.search.hits.drain(..).map(|hit| {
                            let (first, distance) = (origin + hit.start as u64, hit.distance);
                            Candidate { rule: *rule, scale: *scale, first, variant, distance, cost: 0.0 }
                        }));
                    }
                }
            }
        }
        if self.candidates.len() > before {
            self.check(task, before);
        }
    }

    #[inline(always)]
    fn search_tree(&mut self, task: &mut Task<'_>, variant: usize) {
        let (Series { buffer, memos, .. }, plans) = (&mut *task.series, &task.book.plans[task.rule]);
        if self.relies {
            let (origin, length) = (buffer.block.origin(), plans[variant].pattern().len() as u64);
            let [from, to] = [origin + task.from as u64, buffer.block.end()].map(|last| {
                let place = (task.rule, variant, (last + 1).saturating_sub(length));
                self.given.partition_point(|hit| (hit.rule, hit.variant, hit.first) < place)
            });
            let hit = |hit: &KeyHit| Hit { start: (hit.first - origin) as usize, distance: hit.distance };
            self.search.hits.extend(self.given[from..to].iter().map(hit));
        } else if plans[variant].keeps_tracker() {
            let trackers = &mut Memo::of(memos, task.rule).trackers;
            trackers.resize(plans.len(), None);
            plans[variant].search(&mut buffer.block, task.from, &mut trackers[variant], &mut self.search);
        } else {
            plans[variant].search(&mut buffer.block, task.from, &mut None, &mut self.search);
        }
    }

    /// The tree is the gate, and what gets through it is fitted.
    #[inline(never)]
    fn find_examples(&mut self, task: &mut Task<'_>, like: &Like) {
        let (rule, scale) = (task.rule, task.scale);
        for &(variant, weight) in &like.model.scales[scale].examples {
            self.search_tree(task, variant);
            let (Scratch { hits, stats, .. }, block) = (&mut self.search, &task.series.buffer.block);
            if hits.is_empty() {
                continue;
            }
            let (template, starts) =
                (&like.model.examples[variant].template, hits.iter().map(|hit| hit.start));
            let greatest_cost = like.greatest_cost();
            let limit = (greatest_cost / weight) as f32;
            let (measures, ran) =
                self.fitter.measure(task.book.cpu, (template, limit), block.levels(), starts);
            stats.note_fitted(hits.len(), ran);
            for (hit, measure) in hits.drain(..).zip(measures) {
                let cost = f64::from(measure.misfit) * weight;
                if cost <= greatest_cost
                    && fit_of(cost) >= like.min_fit()
                    && like.allows_size(measure.size, template.size)
                {
                    let (first, distance) = (block.origin() + hit.start as u64, hit.distance);
                    self.candidates.push(Candidate { rule, scale, first, variant, distance, cost });
                }
            }
        }
    }

    /// Of the candidates from `before` on, keeps each window once, if it passes the rule's checks.
    fn check(&mut self, Task { book, series, rule: index, scale, .. }: Task<'_>, before: usize) {
        let (Series { buffer, memos, .. }, candidates) = (series, &mut self.candidates);
        let (rule, group) = (&book.rules[index], &book.groups[book.scales[index][scale]]);
        if rule.patterns().len() > 1 {
            // The bits of positive floats are in their order.
            candidates[before..].sort_by_key(|one| (one.first, one.cost.to_bits(), one.distance));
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
}
