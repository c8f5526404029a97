//! A key's latest time, which one sample dated far ahead must not hold for ever.
//!
//! A leap in time is in doubt until a few samples have followed it. If they go on from where the key
//! was before it, the leap was a stray. A replay of older samples starts earlier than that, and stays late.

use serde::{Deserialize, Serialize};

/// The samples in a row that confirm a leap, or show it up.
const RUN: u8 = 6;

/// A stray is this many times as far ahead as those samples have got, and at least a minute.
const FACTOR: i64 = 16;
const MINUTE: i64 = 60_000_000_000;

/// How far ahead it must be if nothing is known of the time before it.
const DAY: i64 = 24 * 60 * MINUTE;

const UNKNOWN: i64 = i64::MIN;

/// The latest time; the latest before the last leap; the samples since that leap; and the late ones in
/// a row that speak against it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Latest(i64, i64, u8, u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    /// So long after the latest.
    InOrder(i64),
    Late,
    /// In order after all: this time was a stray, and is forgotten.
    AfterStray(i64),
}

impl Latest {
    /// From a stored time whose past is not known.
    pub fn at(time: Option<i64>) -> Self {
        time.map_or(Self::default(), |time| Self(time, UNKNOWN, RUN, 0))
    }

    #[inline]
    pub fn time(self) -> Option<i64> {
        (self.2 > 0).then_some(self.0)
    }

    #[inline(always)]
    pub fn take(&mut self, time: i64) -> Arrival {
        let Self(latest, before, since, _) = *self;
        if since == 0 {
            *self = Self(time, UNKNOWN, 1, 0);
            return Arrival::InOrder(0);
        }
        if time < latest {
            return self.take_earlier(time);
        }
        let step = time.saturating_sub(latest);
        let follows_leap = since < RUN && step < latest.saturating_sub(before) / FACTOR;
        *self = if follows_leap { Self(time, before, since + 1, 0) } else { Self(time, latest, 1, 0) };
        Arrival::InOrder(step)
    }

    /// Takes all but the last few of `count` times that never fall, without reading most. Says how many.
    #[inline(always)]
    pub fn pass_over(&mut self, count: usize, time_at: impl Fn(usize) -> i64) -> usize {
        const BACK: usize = RUN as usize;
        if count <= 2 * BACK || self.time() > Some(time_at(0)) {
            return 0;
        }
        // A leap in doubt is never further back than a run, so a step this long follows none.
        let starts_afresh = |&index: &usize| {
            let previous = time_at(index - 1);
            time_at(index).saturating_sub(previous) >= previous.saturating_sub(time_at(index - BACK)) / FACTOR
        };
        let Some(index) = (BACK..count).rev().find(starts_afresh) else { return 0 };
        *self = Self(time_at(index), time_at(index - 1), 1, 0);
        index + 1
    }

    #[cold]
    fn take_earlier(&mut self, time: i64) -> Arrival {
        let Self(latest, before, _, against) = self;
        let lead = latest.saturating_sub(time);
        if *before == UNKNOWN && lead > DAY {
            *before = time;
        }
        let speaks_against = time >= *before && lead > MINUTE && lead / FACTOR > time.saturating_sub(*before);
        *against = if speaks_against { against.saturating_add(1) } else { 0 };
        if *against < RUN {
            return Arrival::Late;
        }
        Arrival::AfterStray(std::mem::replace(self, Self(time, time, RUN, 0)).0)
    }

    /// Makes whatever is before this time late, beyond doubt.
    pub fn reach(&mut self, time: i64) {
        if self.time() < Some(time) {
            *self = Self(time, time, RUN, 0);
        }
    }
}

/// The UTC date and minute of so many nanoseconds from the epoch. The calendar's crate is optional.
pub(super) fn spell_time(nanoseconds: i64) -> String {
    let (mut days, minutes) = (nanoseconds.div_euclid(DAY) + 135_140, nanoseconds.rem_euclid(DAY) / MINUTE);
    let (mut year, mut month) = (1600, 1);
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let length = [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1];
        if days < length {
            return format!("{year}-{month:02}-{:02}T{:02}:{:02}Z", days + 1, minutes / 60, minutes % 60);
        }
        (days, year, month) = (days - length, year + month / 12, month % 12 + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn late_ones(seconds: impl IntoIterator<Item = i64>) -> usize {
        let mut latest = Latest::default();
        seconds.into_iter().filter(|second| latest.take(second * 1_000_000_000) == Arrival::Late).count()
    }

    #[test]
    fn a_stray_is_forgotten_and_a_replay_stays_late() {
        const YEARS: i64 = 300_000_000;
        assert_eq!(late_ones((0..9).chain([YEARS]).chain(9..99)), 5);
        assert_eq!(late_ones((0..9).chain([YEARS, YEARS + 1, YEARS + 2]).chain(9..99)), 5);
        assert_eq!(late_ones([YEARS].into_iter().chain(0..99)), 5);
        assert_eq!(late_ones((0..9).chain([7200]).chain(9..99)), 5);
        assert_eq!(late_ones((0..9).chain([30]).chain(9..99)), 21);
        assert_eq!(late_ones((0..9000).chain(0..9000)), 8999);
        assert_eq!(late_ones((0..9).chain(YEARS..YEARS + 9).chain(9..99)), 90);
    }

    #[test]
    fn passing_over_times_is_taking_them() {
        let (mut rng, mut passed_in_all) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut time = 0;
            let mut next = |_| {
                let bits = rng.u32(..24);
                time += rng.i64(0..1 << bits) * i64::from(rng.u8(..4) > 0);
                time
            };
            let (times, mut singly): (Vec<i64>, _) = ((0..40).map(&mut next).collect(), Latest::default());
            let (earlier, later) = times.split_at(rng.usize(..28));
            earlier.iter().for_each(|&time| _ = singly.take(time));
            let mut passing = singly;
            let passed = passing.pass_over(later.len(), |index| later[index]);
            later[passed..].iter().for_each(|&time| _ = passing.take(time));
            later.iter().for_each(|&time| _ = singly.take(time));
            assert_eq!(passing, singly, "{times:?}");
            passed_in_all += passed;
        }
        assert!(passed_in_all > 400_000, "{passed_in_all}");
    }

    #[test]
    fn times_are_spelled() {
        assert_eq!(spell_time(1_709_210_096_000_000_000), "2024-02-29T12:34Z");
        assert_eq!([-1, i64::MIN].map(spell_time), ["1969-12-31T23:59Z", "1677-09-21T00:12Z"]);
    }
}
