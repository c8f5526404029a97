//! Durations as people write them.

use std::time::Duration;

use crate::error::Error;

const UNITS: [(&[&str], u64); 8] = [
    (&["w"], 604_800_000_000_000),
    (&["d"], 86_400_000_000_000),
    (&["h"], 3_600_000_000_000),
    (&["m", "min"], 60_000_000_000),
    (&["s", "sec"], 1_000_000_000),
    (&["ms"], 1_000_000),
    (&["us", "µs"], 1_000),
    (&["ns"], 1),
];

/// Reads a duration as flags and files spell one, such as `90s`, `1.5h` or `1h30m`.
///
/// # Errors
/// If it is not one, or is over 292 years.
pub fn duration_from_str(text: &str) -> Result<Duration, Error> {
    parse_duration(text).map_err(Error::Invalid)
}

pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let nanoseconds = sum_of_parts(text.trim()).filter(|&total| total <= i64::MAX as u128);
    nanoseconds.map(|total| Duration::from_nanos(total as u64)).ok_or_else(|| {
        format!(
            "{text:?} is not a duration of under 292 years; write one such as 250ms, 90s, 5m, 1h30m or 2d"
        )
    })
}

fn sum_of_parts(mut text: &str) -> Option<u128> {
    let mut total: u128 = 0;
    loop {
        let (number, rest) =
            text.split_at(text.find(|letter: char| !letter.is_ascii_digit() && letter != '.')?);
        let (unit, rest) =
            rest.split_at(rest.find(|letter: char| letter.is_ascii_digit()).unwrap_or(rest.len()));
        let &(_, scale) = UNITS.iter().find(|(names, _)| names.contains(&unit.trim()))?;
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
        let part = digits.checked_mul(scale.into())? / 10u128.checked_pow(fraction.len() as u32)?;
        total = total.checked_add(part)?;
        text = rest;
        if text.is_empty() {
            return Some(total);
        }
    }
}

/// The duration in the largest unit that keeps it whole.
pub(crate) fn spell_duration(duration: Duration) -> String {
    let total = nanoseconds(duration) as u64;
    let (names, scale) =
        UNITS[1..].iter().find(|(_, scale)| total.is_multiple_of(*scale)).unwrap_or(&UNITS[7]);
    format!("{}{}", total / scale, names[0])
}

/// Saturates, as no two times are further apart than that matters.
#[inline]
pub(crate) fn nanoseconds(duration: Duration) -> i64 {
    i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_exactly_or_refused() {
        for (text, spelled) in [("1h30m", "90m"), ("1.5 s", "1500ms"), ("2w", "14d"), ("0.1us", "100ns")] {
            assert_eq!(spell_duration(parse_duration(text).unwrap()), spelled);
        }
        for text in ["", "5", "h", "-1s", "1M", "1h30", "1.2.3s", "99999999999w"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
