//! The fastest way to read a time: as an earlier one, but for some of its digits.

use super::digits;
use super::units::SECOND;
use crate::feed::choices::TimeUnit;
use crate::feed::word::{number, pairs};

/// Where the clock starts in `2024-01-05T10:30:00`.
pub(super) const CLOCK_START: usize = 11;

/// The longest time that has a stencil.
const WIDTH: usize = 32;

/// Where the fraction's digits start in `2024-01-05T10:30:00.25`.
const FRACTION_START: usize = CLOCK_START + 9;

#[derive(Clone, Copy, Debug)]
pub(in crate::feed) struct Stencil {
    length: usize,
    /// The text, with a zero for each digit that may change.
    zeros: [u8; WIDTH],
    /// How far each byte may be above that.
    room: [u8; WIDTH],
    /// The time that `zeros` spells.
    base: i64,
    kind: Kind,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// The clock changes. The masks are of the fraction's first eight digits and of its ninth.
    Clock { fraction: u64, ninth: u8 },
    /// The last eight digits change, and each one of their number is this many nanoseconds.
    Count { scale: i64 },
}

impl Stencil {
    fn new(text: &[u8], base: i64, kind: Kind) -> Option<Self> {
        // Neither a clock nor eight digits add this much, so reading cannot overflow.
        base.checked_add(200_000_000 * SECOND)?;
        let (mut zeros, mut room) = ([0; WIDTH], [u8::MAX; WIDTH]);
        zeros.get_mut(..text.len())?.copy_from_slice(text);
        room[..text.len()].fill(0);
        Some(Self { length: text.len(), zeros, room, base, kind })
    }

    fn free(&mut self, at: usize, highest_digit: u8) {
        (self.zeros[at], self.room[at]) = (b'0', highest_digit);
    }

    pub(super) fn of_clock(text: &[u8], midnight: i64) -> Option<Self> {
        let decimals = digits::fraction(text.get(FRACTION_START - 1..)?).1.saturating_sub(1);
        let fraction = u64::MAX.unbounded_shr(8 * (8 - decimals.min(8)) as u32);
        let kind = Kind::Clock { fraction, ninth: if decimals > 8 { u8::MAX } else { 0 } };
        let mut stencil = Self::new(text, midnight, kind)?;
        for (offset, highest_digit) in [(0, 2), (1, 9), (3, 5), (4, 9), (6, 5), (7, 9)] {
            stencil.free(CLOCK_START + offset, highest_digit);
        }
        (0..decimals).for_each(|offset| stencil.free(FRACTION_START + offset, 9));
        Some(stencil)
    }

    pub(super) fn of_count(text: &[u8], time: i64, unit: Option<TimeUnit>) -> Option<Self> {
        let count: u64 = str::from_utf8(text).ok()?.parse().ok()?;
        let scale = Some(digits::scale(count, unit)).filter(|&scale| scale <= SECOND)?;
        let mut stencil =
            Self::new(text, time - (count % 100_000_000) as i64 * scale, Kind::Count { scale })?;
        (text.len().checked_sub(8)?..text.len()).for_each(|at| stencil.free(at, 9));
        Some(stencil)
    }

    /// Reads the time that takes the first `length` of these bytes, if it fits.
    #[inline(always)]
    pub(in crate::feed) fn read(&self, onwards: &[u8], length: usize) -> Option<i64> {
        let text: &[u8; WIDTH] = onwards.first_chunk()?;
        // The compiler turns this into a few vector instructions.
        let mut misfits = false;
        for ((byte, zero), room) in text.iter().zip(&self.zeros).zip(&self.room) {
            misfits |= byte.wrapping_sub(*zero) > *room;
        }
        if misfits || length != self.length {
            return None;
        }
        let digits_at =
            |at: usize| Some(u64::from_le_bytes(*text.get(at..)?.first_chunk()?) & 0x0f0f_0f0f_0f0f_0f0f);
        match self.kind {
            Kind::Count { scale } => Some(self.base + number(digits_at(length - 8)?) as i64 * scale),
            Kind::Clock { fraction, ninth } => {
                let [hour, _, _, minute, _, _, second, _] =
                    pairs(digits_at(CLOCK_START)?).to_le_bytes().map(i64::from);
                let nanoseconds = 10 * number(digits_at(FRACTION_START)? & fraction)
                    + u64::from(text[FRACTION_START + 8] & 0x0f & ninth);
                (hour < 24)
                    .then(|| self.base + ((hour * 60 + minute) * 60 + second) * SECOND + nanoseconds as i64)
            }
        }
    }
}
