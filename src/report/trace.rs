//! One key's samples and matches in bounded memory: whenever a list fills, its resolution halves.

use std::cmp::Reverse;
use std::fmt;
use std::ops::Range;

use crate::KeyedMatch;

/// Rules have an ink each, except that the last ink is shared by all that remain.
pub(super) const INKS: usize = 6;

const MOST_BUCKETS: usize = 512;
const MOST_MARKS: usize = 256;
pub(super) const MOST_TICKS: usize = 6;

/// How well a match did. The lower the better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Nearness {
    /// In millionths.
    Fit(Reverse<u32>),
    Distance(usize),
}

impl Nearness {
    pub(super) fn of(found: &KeyedMatch) -> Self {
        found
            .fit()
            .map_or(Self::Distance(found.distance()), |fit| Self::Fit(Reverse((fit * 1e6).round() as u32)))
    }
}

impl fmt::Display for Nearness {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Fit(Reverse(fit)) => write!(out, "fit {:.3}", f64::from(fit) / 1e6),
            Self::Distance(distance) => write!(out, "distance {distance}"),
        }
    }
}

pub(super) struct Trace {
    pub key: String,
    pub samples: u64,
    pub matches: u64,
    pub nearest: Nearness,
    /// One past the last position.
    pub end: u64,
    pub last_time: String,
    /// Positions along the axis, each with its time as the input spelled it.
    pub ticks: Vec<(u64, String)>,
    pub marks: [Marks; INKS],
    /// Where the key's positions last began again from 0, after an eviction.
    origin: u64,
    /// A bucket covers `1 << bucket_shift` positions.
    bucket_shift: u32,
    buckets: Vec<Bucket>,
    tick_shift: u32,
}

/// Neighbouring samples.
#[derive(Clone, Copy)]
pub(super) struct Bucket {
    pub low: f64,
    pub high: f64,
    /// Unlike the extremes and the mean, this is a glitch only as often as any sample is.
    pub first: f64,
    sum: f64,
    count: u64,
}

/// The stretches that the rules of one ink matched.
#[derive(Default)]
pub(super) struct Marks {
    pub list: Vec<Mark>,
    /// Matches fewer than this many positions apart share a mark.
    reach: u64,
}

pub(super) struct Mark {
    pub span: Range<u64>,
    pub matches: u64,
    pub nearest: Nearness,
}

impl Trace {
    pub(super) fn new(key: &str) -> Self {
        Self {
            key: key.to_owned(),
            samples: 0,
            matches: 0,
            nearest: Nearness::Distance(usize::MAX),
            end: 0,
            last_time: String::new(),
            ticks: Vec::new(),
            marks: Default::default(),
            origin: 0,
            bucket_shift: 0,
            buckets: Vec::new(),
            tick_shift: 0,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, position: u64, value: f64, time: &str) {
        if self.origin + position < self.end {
            self.origin = self.end;
        }
        let position = self.origin + position;
        while position >> self.bucket_shift >= MOST_BUCKETS as u64 {
            let merge = |pair: &[Bucket]| pair.iter().copied().fold(Bucket::EMPTY, Bucket::then);
            self.buckets = self.buckets.chunks(2).map(merge).collect();
            self.bucket_shift += 1;
        }
        let index = (position >> self.bucket_shift) as usize;
        if index >= self.buckets.len() {
            self.buckets.resize(index + 1, Bucket::EMPTY);
            self.offer_tick(position, time);
        }
        let sample = Bucket { low: value, high: value, first: value, sum: value, count: 1 };
        self.buckets[index] = self.buckets[index].then(sample);
        self.samples += 1;
        self.end = position + 1;
        if !time.is_empty() {
            time.clone_into(&mut self.last_time);
        }
    }

    fn offer_tick(&mut self, position: u64, time: &str) {
        while position >> self.tick_shift >= MOST_TICKS as u64 {
            self.tick_shift += 1;
            self.ticks.dedup_by_key(|tick| tick.0 >> self.tick_shift);
        }
        if self.ticks.last().is_none_or(|tick| tick.0 >> self.tick_shift < position >> self.tick_shift) {
            self.ticks.push((position, time.to_owned()));
        }
    }

    pub(super) fn mark(&mut self, ink: usize, span: Range<u64>, nearest: Nearness) {
        self.matches += 1;
        self.nearest = self.nearest.min(nearest);
        self.marks[ink].push(Mark { span, matches: 1, nearest });
    }

    /// Whether the key came back after an eviction, so that a match's position no longer places it.
    pub(super) fn is_recounted(&self) -> bool {
        self.origin > 0
    }

    /// The buckets that hold samples, each with its middle as a share of the whole trace.
    pub(super) fn buckets(&self) -> impl DoubleEndedIterator<Item = (f64, Bucket)> + Clone {
        self.buckets.iter().enumerate().filter(|(_, bucket)| bucket.count > 0).map(|(index, &bucket)| {
            let start = (index as u64) << self.bucket_shift;
            let end = self.end.min(start + (1 << self.bucket_shift));
            (self.share(start).midpoint(self.share(end)), bucket)
        })
    }

    /// How far along the trace a position lies, from 0 to 1.
    pub(super) fn share(&self, position: u64) -> f64 {
        (position as f64 / self.end.max(1) as f64).min(1.0)
    }
}

impl Bucket {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, first: 0.0, sum: 0.0, count: 0 };

    #[inline]
    fn then(self, later: Self) -> Self {
        Self {
            low: self.low.min(later.low),
            high: self.high.max(later.high),
            first: if self.count == 0 { later.first } else { self.first },
            sum: self.sum + later.sum,
            count: self.count + later.count,
        }
    }

    pub(super) fn mean(self) -> f64 {
        // Rounding can put the mean of equal samples just outside them.
        (self.sum / self.count as f64).max(self.low).min(self.high)
    }
}

impl Marks {
    fn push(&mut self, mark: Mark) {
        if self.list.last_mut().is_some_and(|last| last.absorb(&mark, self.reach)) {
            return;
        }
        if self.list.len() == MOST_MARKS {
            // Rules that share an ink report in turns, so their marks are out of order.
            self.list.sort_by_key(|mark| mark.span.start);
            while self.list.len() > MOST_MARKS * 3 / 4 {
                self.reach += self.reach / 4 + 1;
                self.list.dedup_by(|later, earlier| earlier.absorb(later, self.reach));
            }
        }
        self.list.push(mark);
    }
}

impl Mark {
    /// Takes in the other mark, if it is within reach.
    fn absorb(&mut self, other: &Self, reach: u64) -> bool {
        let is_near = other.span.start < self.span.end + reach && self.span.start < other.span.end + reach;
        if is_near {
            self.span = self.span.start.min(other.span.start)..self.span.end.max(other.span.end);
            self.matches += other.matches;
            self.nearest = self.nearest.min(other.nearest);
        }
        is_near
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_trace_stays_bounded_and_loses_no_extreme_or_match() {
        let mut trace = Trace::new("");
        for position in 0..1_000_000 {
            trace.push(position, if position == 750_000 { 99.0 } else { 1.0 }, "");
            if position % 100 == 0 {
                trace.mark(0, position..position + 5, Nearness::Distance(1));
            }
        }
        assert!(trace.buckets.len() <= MOST_BUCKETS && trace.ticks.len() <= MOST_TICKS);
        assert_eq!(trace.buckets().map(|(_, bucket)| bucket.count).sum::<u64>(), 1_000_000);
        let (share, _) = trace.buckets().find(|(_, bucket)| bucket.high == 99.0).unwrap();
        assert!((share - 0.75).abs() < 0.002, "{share}");
        let marks = &trace.marks[0].list;
        assert!(marks.len() <= MOST_MARKS);
        assert_eq!(marks.iter().map(|mark| mark.matches).sum::<u64>(), 10_000);
    }
}
