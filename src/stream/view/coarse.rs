//! Coarse points: the means of a feed over equal stretches, which need not be whole samples.
//!
//! Sample i stands at time i + ½, straight lines join the samples, and the first and last reach
//! level to their ends. The stretches start at a key's first sample, and again after each break.

use serde::{Deserialize, Serialize};

use super::points::{Extent, KeptExtent, Known, Points};
use super::times::Times;
use crate::shape::sample::{Level, Ordered, float_at};
use crate::stream::value::ValueType;

/// One sample's time. Whole numbers keep the stretches from drifting.
const SAMPLE: u64 = 1 << 16;

/// Integers up to here are floats exactly, and so are their differences.
const EXACT: u64 = 1 << 52;

/// The length of a stretch, in 65,536ths of a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Grain(u64);

impl Grain {
    /// That of which `points` last `samples`, or just under.
    pub fn new(samples: f64, points: usize) -> Self {
        Self(((samples * SAMPLE as f64) as u64 / points as u64).max(1))
    }

    /// The fewest samples that so many points stand for.
    pub fn samples(self, points: usize) -> u64 {
        self.0 * points as u64 / SAMPLE
    }

    /// The first points of some samples that stay level beyond their ends, starting so many eighths of
    /// a stretch late. They must last that many points.
    pub fn means_of(self, samples: &[f64], points: usize, eighths: i64) -> Vec<f64> {
        let (first, last, margin) = (samples[0], samples[samples.len() - 1], self.0 / SAMPLE + 1);
        let level = |sample: f64| std::iter::repeat_n(sample, margin as usize + 1);
        // A first stretch takes up the margin, and is dropped.
        let left = (margin * SAMPLE + SAMPLE / 2).saturating_add_signed(self.0 as i64 * eighths / 8);
        let (mut means, mut stretch) = (Vec::new(), Stretch { left, ..Stretch::starting_at(first, self) });
        for next in level(first).skip(1).chain(samples.iter().copied()).chain(level(last)) {
            stretch.draw(self, SAMPLE, next, |mean| means.push(mean));
        }
        means.into_iter().skip(1).take(points).collect()
    }
}

/// The stretch that is being summed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "(u64, f64, f64, f64)", into = "(u64, f64, f64, f64)")]
struct Stretch {
    /// The time that it still lacks.
    left: u64,
    /// The sample at or before its start. Sums are of heights above it, so flat stretches tie exactly.
    base: f64,
    /// Twice the area so far, in samples.
    area: f64,
    /// The latest sample.
    latest: f64,
}

impl From<(u64, f64, f64, f64)> for Stretch {
    fn from((left, base, area, latest): (u64, f64, f64, f64)) -> Self {
        Self { left, base, area, latest }
    }
}

impl From<Stretch> for (u64, f64, f64, f64) {
    fn from(Stretch { left, base, area, latest }: Stretch) -> Self {
        (left, base, area, latest)
    }
}

impl Stretch {
    fn starting_at(first: f64, grain: Grain) -> Self {
        Self { left: grain.0, base: first, area: 0.0, latest: first }
    }

    /// Adds a whole sample's line for each of these levels. `complete` gets each mean with the index
    /// of the level that completed it.
    #[inline(always)]
    fn draw_all(
        &mut self,
        grain: Grain,
        levels: &[Level],
        float: impl Fn(Level) -> f64,
        mut complete: impl FnMut(f64, usize),
    ) {
        let (mut own, mut index) = (*self, 0);
        loop {
            // What `draw` would do while no stretch ends, with less to carry.
            let inside = &levels[index..levels.len().min(index + ((own.left - 1) / SAMPLE) as usize)];
            for &level in inside {
                own.area += (own.latest - own.base) + (float(level) - own.base);
                own.latest = float(level);
            }
            (own.left, index) = (own.left - inside.len() as u64 * SAMPLE, index + inside.len());
            let Some(&level) = levels.get(index) else { return *self = own };
            own.draw(grain, SAMPLE, float(level), |mean| complete(mean, index));
            index += 1;
        }
    }

    /// Adds a line of this length to `next`, and passes on each mean that it completes. One that is
    /// not finite becomes infinity.
    #[inline(always)]
    fn draw(&mut self, grain: Grain, length: u64, next: f64, mut complete: impl FnMut(f64)) {
        let share = |time: u64| time as i64 as f64 * (1.0 / SAMPLE as f64);
        let (latest, mut done, mut from) = (self.latest, 0, self.latest - self.base);
        while self.left <= length - done {
            done += self.left;
            let risen = (next - latest) * share(done);
            let area = self.area + (from + (latest - self.base + risen)) * share(self.left);
            let mean = self.base + area * (0.5 / share(grain.0));
            complete(if mean.is_finite() { mean } else { f64::INFINITY });
            (self.left, self.area) = (grain.0, 0.0);
            (self.base, from) = if done == length { (next, 0.0) } else { (latest, risen) };
        }
        self.area += (from + (next - self.base)) * share(length - done);
        (self.left, self.latest) = (self.left - (length - done), next);
    }
}

/// The stretch in progress, unless the last thing was a break; the sample at which it starts; the
/// latest sample; and what is taken off integers that are too large for a float.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Coarsener(Option<Stretch>, KeptExtent, KeptExtent, i64);

impl Coarsener {
    /// Passes on the points that these samples complete, and with `break_row` the last there will be.
    pub fn take(
        &mut self,
        (grain, value_type): (Grain, ValueType),
        (samples, break_row): (&Points, Option<usize>),
        times: &mut Times<'_>,
        out: &mut Points,
    ) {
        let Self(kept_stretch, kept_first, kept_latest, offset) = self;
        if let (None, Some(&level), ValueType::I64) = (&kept_stretch, samples.levels.first(), value_type) {
            *offset = if level.unsigned_abs() > EXACT { level } else { 0 };
        }
        let float = |level: Level| match value_type {
            ValueType::F64 => float_at(level),
            ValueType::I64 => {
                level.checked_sub(*offset).map_or(level as f64 - *offset as f64, |rest| rest as f64)
            }
        };
        let (mut stretch, first, before, from) = match (*kept_stretch, samples.levels.first()) {
            (Some(stretch), _) => (stretch, kept_first.recall(times), kept_latest.recall(times), 0),
            (None, Some(&level)) => {
                let own = samples.origin(0).0;
                (Stretch::starting_at(float(level), grain), own, own, 1)
            }
            (None, None) => return,
        };
        let (levels, completers) = out.start_reduction();
        let mut complete = |mean: f64, index: usize| {
            levels.push(mean.level());
            completers.push(index);
        };
        if from == 1 {
            stretch.draw(grain, SAMPLE / 2, stretch.latest, |mean| complete(mean, 0));
        }
        let (rest, complete) = (&samples.levels[from..], |mean, index| complete(mean, from + index));
        match value_type {
            ValueType::F64 => stretch.draw_all(grain, rest, float_at, complete),
            ValueType::I64 => stretch.draw_all(grain, rest, float, complete),
        }

        // A stretch ends nearer the start of the sample that completes it than any other's.
        let previous = |index: usize| index.checked_sub(1).map_or(before, |index| samples.origin(index).0);
        let up_to =
            |first: Extent, last: Extent| Extent { end: last.end, last_time: last.last_time, ..first };
        let (first_before, mut first) = (first.start, first);
        out.finish_reduction(samples, |index| {
            let (own, known) = samples.origin(index);
            (up_to(std::mem::replace(&mut first, own), previous(index)), known)
        });
        let latest = previous(samples.len());
        if samples.len() > 0 {
            kept_latest.set(latest, times);
        }
        if let Some(row) = break_row {
            let known = Known { position: latest.start, time: latest.last_time };
            stretch.draw(grain, SAMPLE / 2, stretch.latest, |mean| {
                out.push(mean.level(), up_to(first, latest), known, row);
                first = latest;
            });
            (*kept_stretch, *kept_first) = (None, KeptExtent::default());
        } else if kept_stretch.replace(stretch).is_none() || first.start != first_before {
            kept_first.set(first, times);
        }
    }

    /// The position and the time text of the latest sample.
    pub fn latest(&self) -> (u64, &str) {
        (self.2.position(), self.2.last_time_text())
    }

    /// What to add to a point for the samples' own units.
    pub fn offset(&self) -> f64 {
        self.3 as f64
    }

    pub fn is_sound_for(&self, grain: Grain) -> bool {
        self.0.is_none_or(|stretch| (1..=grain.0).contains(&stretch.left))
            && self.1.is_sound()
            && self.2.is_sound()
    }
}
