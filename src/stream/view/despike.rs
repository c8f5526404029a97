//! Despiking: a lone wild sample is replaced by the median of the five around it.
//!
//! A sample is *far* from another if they differ by more than five times the median of the recent
//! steps. One that is not far from the sample before passes at once. Any other waits for the next
//! two, and is replaced if it is far from that median, so a jump that lasts is kept.

use serde::{Deserialize, Serialize};

use super::points::{Extent, KeptExtent, Known, Points};
use super::times::Times;
use crate::shape::sample::Level;
use crate::stream::value::ValueType;

const FAR: f64 = 5.0;

/// The recent steps that the median is taken of. Ties are left out, or on a feed of ticks it would be 0.
const STEPS: usize = 31;

/// The samples on each side that a wild one is judged against.
const REACH: usize = 2;

/// A key's first samples wait until there are this many, to learn what a usual step is.
const FIRST_SAMPLES: usize = 8;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Despiker {
    /// [`FAR`] times each recent step, in a ring.
    limits: Vec<f64>,
    next_limit: usize,
    has_learnt: bool,
    /// The last samples passed on, the newest last.
    passed: [Option<Level>; REACH],
    /// The samples that wait, the oldest first.
    waiting: Vec<(Level, KeptExtent)>,
}

/// Samples that wait while a batch is in hand.
pub(crate) type Queue = Vec<(Level, Extent)>;

impl Despiker {
    /// Passes on the samples that can be judged by now, or all if `break_row` ends the stretch.
    pub fn take(
        &mut self,
        value_type: ValueType,
        (samples, break_row): (&Points, Option<usize>),
        (times, queue): (&mut Times<'_>, &mut Queue),
        out: &mut Points,
    ) {
        queue.clear();
        queue.extend(self.waiting.drain(..).map(|(level, kept)| (level, kept.recall(times))));
        for (index, &level) in samples.levels.iter().enumerate() {
            let ((extent, known), row) = (samples.origin(index), samples.row(index));
            if queue.is_empty() && self.passes_at_once(value_type, level) {
                self.pass(value_type, level);
                out.push(level, extent, known, row);
            } else {
                queue.push((level, extent));
                self.work_off(value_type, queue, false, |level, extent| out.push(level, extent, known, row));
            }
        }
        if let Some(row) = break_row {
            if let Some(&(_, last)) = queue.last() {
                let known = Known { position: last.start, time: last.last_time };
                self.work_off(value_type, queue, true, |level, extent| out.push(level, extent, known, row));
            }
            self.passed = [None; REACH];
        }
        self.waiting.extend(queue.iter().map(|&(level, extent)| {
            let mut kept = KeptExtent::default();
            kept.set(extent, times);
            (level, kept)
        }));
    }

    fn work_off(
        &mut self,
        value_type: ValueType,
        queue: &mut Queue,
        is_last: bool,
        mut pass_on: impl FnMut(Level, Extent),
    ) {
        if !self.has_learnt {
            if queue.len() < FIRST_SAMPLES && !is_last {
                return;
            }
            if queue.len() <= 2 * REACH {
                // Too few to tell a spike from a step.
                return queue.drain(..).for_each(|(level, extent)| pass_on(level, extent));
            }
            self.learn(value_type, queue);
        }
        while let Some(&(level, extent)) = queue.first() {
            let level = match self.passes_at_once(value_type, level) {
                true => level,
                false if queue.len() <= REACH && !is_last => return,
                false => self.judge(value_type, queue),
            };
            self.pass(value_type, level);
            pass_on(level, extent);
            queue.remove(0);
        }
    }

    /// The two largest steps are left out, since one spike would make them.
    fn learn(&mut self, value_type: ValueType, queue: &Queue) {
        let mut steps: Vec<f64> = queue.windows(2).map(|pair| value_type.gap(pair[0].0, pair[1].0)).collect();
        steps.sort_by(f64::total_cmp);
        steps.into_iter().rev().skip(2).for_each(|step| self.remember(step));
        self.has_learnt = true;
    }

    #[inline(always)]
    fn passes_at_once(&self, value_type: ValueType, level: Level) -> bool {
        self.passed[REACH - 1].is_some_and(|previous| !self.is_far(value_type.gap(previous, level)))
    }

    /// The first waiting sample, or what replaces it. The last of a stretch cannot be shown to be lone.
    fn judge(&self, value_type: ValueType, queue: &Queue) -> Level {
        let (own, after) = (queue[0].0, (queue.len() - 1).min(REACH));
        let before = self.passed.iter().flatten().count();
        // An odd number, and centred unless the sample is the first.
        let (before, after) =
            if before == 0 { (0, after / 2 * 2) } else { (before.min(after), before.min(after)) };
        let earlier = self.passed[REACH - before..].iter().flatten().copied();
        let mut around = [0; 2 * REACH + 1];
        let around = &mut around[..before + 1 + after];
        let levels = earlier.chain(queue.iter().map(|&(level, _)| level));
        around.iter_mut().zip(levels).for_each(|(place, level)| *place = level);
        around.sort_unstable();
        let median = around[around.len() / 2];
        if self.is_far(value_type.gap(own, median)) { median } else { own }
    }

    /// Counting the limits that it exceeds spares finding their median.
    #[inline(always)]
    fn is_far(&self, gap: f64) -> bool {
        gap > 0.0 && 2 * self.limits.iter().filter(|&&limit| gap > limit).count() >= self.limits.len()
    }

    #[inline(always)]
    fn pass(&mut self, value_type: ValueType, level: Level) {
        if let Some(previous) = self.passed[REACH - 1] {
            self.remember(value_type.gap(previous, level));
        }
        self.passed = [self.passed[1], Some(level)];
    }

    #[inline(always)]
    fn remember(&mut self, step: f64) {
        if step > 0.0 && step.is_finite() {
            match self.limits.get_mut(self.next_limit) {
                Some(oldest) => *oldest = FAR * step,
                None => self.limits.push(FAR * step),
            }
            self.next_limit = (self.next_limit + 1) % STEPS;
        }
    }

    pub fn is_sound(&self) -> bool {
        self.limits.len() <= STEPS
            && self.next_limit <= self.limits.len().min(STEPS - 1)
            && self.waiting.len() < FIRST_SAMPLES
            && self.waiting.iter().all(|(_, extent)| extent.is_sound())
    }
}
