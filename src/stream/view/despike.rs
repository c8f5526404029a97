//! Despiking: a lone wild sample is replaced by the median of the five around it.
//!
//! A sample is *far* from another if they differ by more than seven times the median of the recent
//! steps. One that is not far from the sample before passes at once. Any other waits for the next
//! two, and is replaced if it is far from that median, so a jump that lasts is kept. So is the tip of
//! a steep peak: it must also stand out by three times the step that led up to it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::points::{Extent, KeptExtent, Known, Points};
use super::times::Times;
use super::usual_step::{STEPS, UsualStep};
use crate::shape::sample::{Level, Ordered, float_at};
use crate::stream::value::ValueType;

/// How many times the step before it a spike must stand out by.
const ABRUPT: f64 = 3.0;

/// The samples on each side that a wild one is judged against.
const REACH: usize = 2;

/// A key's first samples wait until there are this many, to learn what a usual step is.
const FIRST_SAMPLES: usize = 8;

/// The most spikes that are listed for a window: its latest.
const MOST_LISTED: usize = 32;

/// Enough for those, and for any between a window's end and the sample that completes it.
const MOST_KEPT: usize = MOST_LISTED + FIRST_SAMPLES;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Despiker {
    usual: UsualStep,
    has_learnt: bool,
    /// The last samples passed on, the newest last.
    passed: [Option<Level>; REACH],
    /// The samples that wait, the oldest first.
    waiting: Vec<(Level, KeptExtent)>,
    /// The positions and levels of the latest samples that were replaced.
    spikes: Vec<(u64, Level)>,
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
        let mut index = 0;
        while index < samples.len() {
            if queue.is_empty() {
                let calm = index + self.pass_calm(value_type, &samples.levels[index..]);
                out.extend_from(samples, index..calm);
                index = calm;
            }
            let Some(&level) = samples.levels.get(index) else { break };
            let ((extent, known), row) = (samples.origin(index), samples.row(index));
            queue.push((level, extent));
            self.work_off(value_type, queue, false, |level, extent| out.push(level, extent, known, row));
            index += 1;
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

    /// Passes the samples before the first that has to wait, and says how many they were.
    #[inline]
    fn pass_calm(&mut self, value_type: ValueType, levels: &[Level]) -> usize {
        let [mut earlier, Some(mut previous)] = self.passed else { return 0 };
        let mut calm = 0;
        for &level in levels {
            let step = value_type.gap(previous, level);
            if self.usual.is_far(step) {
                break;
            }
            self.usual.remember(step);
            (earlier, previous, calm) = (Some(previous), level, calm + 1);
        }
        self.passed = [earlier, Some(previous)];
        calm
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
            self.learn(queue.windows(2).map(|pair| value_type.gap(pair[0].0, pair[1].0)).collect());
        }
        while let Some(&(own, extent)) = queue.first() {
            let level = match self.passes_at_once(value_type, own) {
                true => own,
                false if queue.len() <= REACH && !is_last => return,
                false => self.judge(value_type, own, queue[1..].iter().map(|&(level, _)| level)),
            };
            if level != own {
                self.spikes.push((extent.start, own));
            }
            self.pass(value_type, level);
            pass_on(level, extent);
            queue.remove(0);
        }
    }

    /// The two largest steps are left out, since one spike would make them.
    fn learn(&mut self, mut steps: Vec<f64>) {
        steps.sort_by(f64::total_cmp);
        steps.into_iter().rev().skip(2).for_each(|step| self.usual.remember(step));
        self.has_learnt = true;
    }

    #[inline(always)]
    fn passes_at_once(&mut self, value_type: ValueType, level: Level) -> bool {
        self.passed[REACH - 1].is_some_and(|previous| !self.usual.is_far(value_type.gap(previous, level)))
    }

    /// A sample, or what replaces it. The last of a stretch cannot be shown to be lone.
    fn judge(
        &mut self,
        value_type: ValueType,
        own: Level,
        later: impl ExactSizeIterator<Item = Level>,
    ) -> Level {
        let (before, after) = (self.passed.iter().flatten().count(), later.len().min(REACH));
        // An odd number, and centred unless the sample is the first.
        let (before, after) =
            if before == 0 { (0, after / 2 * 2) } else { (before.min(after), before.min(after)) };
        let earlier = self.passed[REACH - before..].iter().flatten().copied();
        let mut around = [0; 2 * REACH + 1];
        let around = &mut around[..before + 1 + after];
        around.iter_mut().zip(earlier.chain([own]).chain(later)).for_each(|(place, level)| *place = level);
        around.sort_unstable();
        let median = around[around.len() / 2];
        let lead_up = self.passed[0].zip(self.passed[1]).map_or(0.0, |(one, next)| value_type.gap(one, next));
        let gap = value_type.gap(own, median);
        if self.usual.is_far(gap) && gap > ABRUPT * lead_up { median } else { own }
    }

    #[inline(always)]
    fn pass(&mut self, value_type: ValueType, level: Level) {
        if let Some(previous) = self.passed[REACH - 1] {
            self.usual.remember(value_type.gap(previous, level));
        }
        self.passed = [self.passed[1], Some(level)];
    }

    /// The latest spikes at these positions, which end no earlier than the samples last taken began.
    pub fn spikes_within(&self, positions: Range<u64>) -> &[(u64, Level)] {
        let index = |position: u64| self.spikes.partition_point(|&(at, _)| at < position);
        let end = index(positions.end);
        &self.spikes[index(positions.start).clamp(end.saturating_sub(MOST_LISTED), end)..end]
    }

    #[inline]
    pub fn forget_old_spikes(&mut self) {
        if self.spikes.len() > MOST_KEPT {
            self.spikes.drain(..self.spikes.len() - MOST_KEPT);
            self.spikes.shrink_to(2 * MOST_KEPT);
        }
    }

    pub fn is_sound(&self) -> bool {
        self.usual.is_sound()
            && self.waiting.len() < FIRST_SAMPLES
            && self.waiting.iter().all(|(_, extent)| extent.is_sound())
    }
}

/// An example without its spikes. It has no past to learn from and no neighbours, so its own first
/// steps stand for the one, and its mirror images for the other.
pub(crate) fn despiked_example(samples: &[f64]) -> Vec<f64> {
    let (value_type, levels) = (ValueType::F64, Vec::from_iter(samples.iter().map(|sample| sample.level())));
    let steps = levels.windows(2).map(|pair| value_type.gap(pair[0], pair[1])).filter(|&step| step > 0.0);
    let steps: Vec<f64> = steps.take(STEPS).collect();
    if steps.len() <= 2 * REACH {
        return samples.to_vec();
    }
    let mut despiker = Despiker { passed: [Some(levels[2]), Some(levels[1])], ..Despiker::default() };
    despiker.learn(steps);
    let last = levels.len() - 1;
    let judged = |index: usize| {
        let later = (index + 1..index + 1 + REACH).map(|at| levels[at.min(2 * last - at)]);
        let is_plain = index > 0 && despiker.passes_at_once(value_type, levels[index]);
        let level = if is_plain { levels[index] } else { despiker.judge(value_type, levels[index], later) };
        despiker.pass(value_type, level);
        float_at(level)
    };
    (0..=last).map(judged).collect()
}
