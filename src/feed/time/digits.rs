//! The parts of a time that are plain digits.

use super::units::{DAY, SECOND};
use crate::feed::choices::TimeUnit;
use crate::feed::word::{Field, before_first, non_digits, number, pairs, values_at, word_at};

/// What a spreadsheet calls 1970-01-01.
pub(super) const SPREADSHEET_EPOCH: i64 = 25_569;

/// The length of `10:30:00`.
const CLOCK_BYTES: usize = 8;

/// The nanoseconds and the length of a leading fraction such as `.25`, if there is one.
#[inline(always)]
pub(super) fn fraction(text: &[u8]) -> (i64, usize) {
    if !matches!(text.first(), Some(b'.' | b',')) {
        return (0, 0);
    }
    let values = values_at(text, 1);
    let others = non_digits(values);
    let nanoseconds = 10 * number(values & before_first(others)) as i64;
    if others != 0 {
        return (nanoseconds, 1 + others.trailing_zeros() as usize / 8);
    }
    let further = text[9..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    (nanoseconds + if further > 0 { i64::from(text[9] - b'0') } else { 0 }, 9 + further)
}

/// The nanoseconds and the length of a leading `10:30:00` or `10:30:00.25`.
#[inline(always)]
pub(super) fn clock(field: Field<'_>) -> Option<(i64, usize)> {
    let values = word_at(field.onwards, 0) ^ u64::from_le_bytes(*b"00:00:00");
    if non_digits(values) | values & 0x0000_ff00_00ff_0000 != 0 || field.length < CLOCK_BYTES {
        return None;
    }
    let [hour, _, _, minute, _, _, second, _] = pairs(values).to_le_bytes().map(i64::from);
    let (nanoseconds, length) =
        if field.length > CLOCK_BYTES { fraction(&field.onwards[CLOCK_BYTES..]) } else { (0, 0) };
    let time = ((hour * 60 + minute) * 60 + second) * SECOND + nanoseconds;
    (hour < 24 && minute < 60 && second < 60).then_some((time, CLOCK_BYTES + length))
}

/// The nanoseconds in one unit of this count. Without a unit, its size tells.
#[inline(always)]
pub(super) fn scale(count: u64, unit: Option<TimeUnit>) -> i64 {
    match (unit, count) {
        (Some(TimeUnit::Min), _) => 60 * SECOND,
        (Some(TimeUnit::H), _) => 3600 * SECOND,
        (Some(TimeUnit::D | TimeUnit::Excel), _) => DAY,
        (Some(TimeUnit::S), _) | (None, ..100_000_000_000) => SECOND,
        (Some(TimeUnit::Ms), _) | (None, ..100_000_000_000_000) => 1_000_000,
        (Some(TimeUnit::Us), _) | (None, ..100_000_000_000_000_000) => 1_000,
        _ => 1,
    }
}

/// A count from the epoch, with an optional fraction.
#[inline(always)]
pub(super) fn epoch(field: Field<'_>, unit: Option<TimeUnit>) -> Option<i64> {
    if let 9..=16 = field.length {
        let high = values_at(field.onwards, 0) << (8 * (16 - field.length));
        let low = values_at(field.onwards, field.length - 8);
        if non_digits(high) | non_digits(low) == 0 {
            let count = number(high) * 100_000_000 + number(low);
            return (count as i64).checked_mul(scale(count, unit));
        }
    }
    epoch_of_any_length(field.bytes(), unit)
}

fn epoch_of_any_length(text: &[u8], unit: Option<TimeUnit>) -> Option<i64> {
    let (mut count, mut length) = (0_u64, 0);
    while length + 8 <= text.len() && non_digits(values_at(text, length)) == 0 {
        count = count.wrapping_mul(100_000_000).wrapping_add(number(values_at(text, length)));
        length += 8;
    }
    while let Some(digit @ b'0'..=b'9') = text.get(length) {
        count = count.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        length += 1;
    }
    let (billionths, fraction_length) = fraction(&text[length..]);
    if !(1..=19).contains(&length) || length + fraction_length != text.len() {
        return None;
    }
    let scale = scale(count, unit);
    let part = match scale {
        ..=SECOND => billionths * scale / SECOND,
        // A third of an hour has no exact decimals, so it is rounded to the millisecond.
        _ => (billionths * (scale / SECOND) + 500_000) / 1_000_000 * 1_000_000,
    };
    let first_day = if unit == Some(TimeUnit::Excel) { SPREADSHEET_EPOCH } else { 0 };
    (i64::try_from(count).ok()? - first_day).checked_mul(scale)?.checked_add(part)
}

/// `None` unless the text is a number; then its time, if that is in range. Unlike [`epoch`], it
/// takes a sign and an exponent.
pub(super) fn any_epoch(text: &str, unit: Option<TimeUnit>) -> Option<Option<i64>> {
    let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    if let Some(time) = epoch(Field::of(unsigned), unit) {
        return Some(Some(sign * time));
    }
    let float = unsigned.replacen(',', ".", 1).parse::<f64>().ok().filter(|float| float.is_finite())?;
    Some(epoch(Field::of(&float.to_string()), unit).map(|time| sign * time))
}
