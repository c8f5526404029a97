//! Lengths of time, in nanoseconds, and the names of units.

use crate::feed::choices::TimeUnit;

pub(super) const SECOND: i64 = 1_000_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;

/// The unit that a word such as `ms` or `Hours` names.
pub(in crate::feed) fn unit_named(word: &str) -> Option<TimeUnit> {
    Some(match word.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => TimeUnit::S,
        "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => TimeUnit::Ms,
        "us" | "µs" | "μs" | "usec" | "micros" | "microsecond" | "microseconds" => TimeUnit::Us,
        "ns" | "nsec" | "nanos" | "nanosecond" | "nanoseconds" => TimeUnit::Ns,
        "min" | "mins" | "minute" | "minutes" => TimeUnit::Min,
        "h" | "hr" | "hrs" | "hour" | "hours" => TimeUnit::H,
        "d" | "day" | "days" => TimeUnit::D,
        "hhmmss" => TimeUnit::Hhmmss,
        _ => return None,
    })
}

/// The unit in a name such as `Time (ms)`, `t/s` or `elapsedMinutes`.
pub(in crate::feed) fn unit_in_name(name: &str) -> Option<TimeUnit> {
    let mut words = name.split(['(', ')', '[', ']', '_', ' ', '/', '.', ',']).filter(|word| !word.is_empty());
    let last_in_camel_case = name.rfind(char::is_uppercase).filter(|_| !name.ends_with(char::is_uppercase));
    // `US` is a country, and a capital letter alone is seldom a unit.
    let is_meant = |word: &&str| word.len() > 2 || !word.chars().all(char::is_uppercase) || *word == "MS";
    (words.by_ref().filter(is_meant).filter_map(unit_named).last())
        .or_else(|| unit_named(&name[last_in_camel_case?..]))
}
