//! The parts of a time that are plain digits, read eight at once where they allow it.

use super::SECOND;
use crate::feed::options::TimeUnit;

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");
const POWERS_OF_TEN: [i64; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, SECOND];

/// Whether each byte is at most 9.
#[inline(always)]
fn are_digit_values(word: u64) -> bool {
    (word | word.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080 == 0
}

/// Turns each byte into ten times itself plus the next.
#[inline(always)]
fn pairs(word: u64) -> u64 {
    word * 10 + (word >> 8)
}

#[inline(always)]
fn eight_digits(bytes: [u8; 8]) -> Option<u64> {
    let word = u64::from_le_bytes(bytes) ^ ZEROS;
    are_digit_values(word).then(|| {
        let twos = pairs(word) & 0x00ff_00ff_00ff_00ff;
        let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
        (fours & 0xffff) * 10_000 + (fours >> 32)
    })
}

/// The nanoseconds of a leading fraction such as `.25`, and what follows it.
#[inline(always)]
pub(super) fn fraction(text: &[u8]) -> (i64, &[u8]) {
    let [b'.' | b',', digits @ ..] = text else { return (0, text) };
    let (mut value, mut count) = (0, 0);
    while let Some(digit @ 0..=9) = digits.get(count).map(|byte| byte.wrapping_sub(b'0')) {
        if count < 9 {
            value = value * 10 + i64::from(digit);
        }
        count += 1;
    }
    (value * POWERS_OF_TEN[9 - count.min(9)], &digits[count..])
}

/// The nanoseconds of a leading `10:30:00` or `10:30:00.25`, and what follows it.
#[inline(always)]
pub(super) fn clock(text: &[u8]) -> Option<(i64, &[u8])> {
    let (&head, rest) = text.split_first_chunk::<8>()?;
    let word = u64::from_le_bytes(head) ^ u64::from_le_bytes(*b"00:00:00");
    if !are_digit_values(word) || word & 0x0000_ff00_00ff_0000 != 0 {
        return None;
    }
    let [hour, _, _, minute, _, _, second, _] = pairs(word).to_le_bytes().map(i64::from);
    let (nanoseconds, rest) = fraction(rest);
    let is_valid = hour < 24 && minute < 60 && second < 60 && !rest.first().is_some_and(u8::is_ascii_digit);
    is_valid.then_some((((hour * 60 + minute) * 60 + second) * SECOND + nanoseconds, rest))
}

/// A count from the epoch, with an optional fraction. Without a unit, its size tells.
#[inline(always)]
pub(super) fn epoch(text: &[u8], unit: Option<TimeUnit>) -> Option<i64> {
    let (mut count, mut rest) = (0_u64, text);
    while let Some((eight, after)) =
        rest.split_first_chunk().and_then(|(&head, after)| Some((eight_digits(head)?, after)))
    {
        (count, rest) = (count.wrapping_mul(100_000_000).wrapping_add(eight), after);
    }
    while let [digit @ b'0'..=b'9', after @ ..] = rest {
        (count, rest) = (count.wrapping_mul(10).wrapping_add(u64::from(digit - b'0')), after);
    }
    if !(1..=19).contains(&(text.len() - rest.len())) {
        return None;
    }
    let scale = match (unit, count) {
        (Some(TimeUnit::S), _) | (None, ..100_000_000_000) => SECOND,
        (Some(TimeUnit::Ms), _) | (None, ..100_000_000_000_000) => 1_000_000,
        (Some(TimeUnit::Us), _) | (None, ..100_000_000_000_000_000) => 1_000,
        _ => 1,
    };
    let whole = i64::try_from(count).ok()?.checked_mul(scale)?;
    if rest.is_empty() {
        return Some(whole);
    }
    let (billionths, rest) = fraction(rest);
    whole.checked_add(billionths * scale / SECOND).filter(|_| rest.is_empty())
}

/// `None` unless the text is a number; then its time, if that is in range. Unlike [`epoch`], it
/// takes a sign and an exponent.
pub(super) fn any_epoch(text: &str, unit: Option<TimeUnit>) -> Option<Option<i64>> {
    let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    if let Some(time) = epoch(unsigned.as_bytes(), unit) {
        return Some(Some(sign * time));
    }
    let float = unsigned.parse::<f64>().ok().filter(|float| float.is_finite())?;
    Some(epoch(float.to_string().as_bytes(), unit).map(|time| sign * time))
}
