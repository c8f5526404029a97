//! Dates and clocks in their many spellings.

use jiff::civil::{Date, date};

use super::digits;
use super::units::{DAY, SECOND};
use crate::feed::choices::DateOrder;

/// Why a text gave no time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::feed) enum NoTime {
    Unreadable,
    /// Such as `03/04/2024`.
    Ambiguous,
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Hours east of UTC. Abbreviations that several zones share have their North American meaning.
const ZONES: [(&str, i64); 21] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("bst", 1),
    ("cet", 1),
    ("cest", 2),
    ("mez", 1),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// How a feed writes what could be read in two ways.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::feed) struct Habits {
    pub(super) order: Option<DateOrder>,
    /// Whether `10.05.00` is a clock and not a date.
    pub(in crate::feed) dotted_clock: bool,
}

impl Habits {
    pub(super) fn with_order(order: Option<DateOrder>) -> Self {
        Self { order, dotted_clock: false }
    }
}

pub(super) enum Moment {
    Date(i64),
    /// Nanoseconds from midnight.
    Clock(i64),
    DateAndClock {
        time: i64,
        clock: i64,
    },
}

/// A date of digits alone: `20240105`, and then perhaps the hour, minute, second and millisecond.
pub(super) fn packed(text: &str) -> Option<i64> {
    let is_packed =
        matches!(text.len(), 8 | 10 | 12 | 14 | 17) && text.bytes().all(|byte| byte.is_ascii_digit());
    let (day, clock) = text.as_bytes().split_at_checked(8).filter(|_| is_packed)?;
    packed_date(day)?.checked_add(if clock.is_empty() { 0 } else { packed_clock(clock)? })
}

/// A clock of digits alone: `095958`, `95958.25`, or with milliseconds or nanoseconds run on.
pub(super) fn packed_clock_alone(text: &str) -> Option<i64> {
    let mut cursor = Cursor(text.as_bytes());
    let digits = cursor.digits()?;
    let run_on = [0, 3, 9].into_iter().find(|run_on| digits.len() <= 6 + run_on)?;
    let (clock, part) = digits.split_at(digits.len() - run_on);
    let (clock, (nanoseconds, length)) = (value(clock), digits::fraction(cursor.0));
    let is_valid =
        length == cursor.0.len() && (run_on == 0 || digits.len() >= 5 + run_on) && clock % 100 < 60;
    let time = clock_of(clock / 10_000, clock / 100 % 100, clock % 100).filter(|_| is_valid)?;
    Some(time + value(part) * 10_i64.pow(9 - run_on as u32) + nanoseconds)
}

/// The three numbers of a leading date such as `23/01/30`, in which any could be the year.
pub(super) fn short_date(text: &str) -> Option<[i64; 3]> {
    let date: &[u8; 8] = text.as_bytes().first_chunk()?;
    let parts = [&date[..2], &date[3..5], &date[6..]];
    let is_short = b"/-.".contains(&date[2])
        && date[2] == date[5]
        && parts.iter().all(|part| part.iter().all(u8::is_ascii_digit))
        && !text.as_bytes().get(8).is_some_and(u8::is_ascii_digit);
    is_short.then(|| parts.map(value))
}

pub(super) fn parse(text: &str, habits: &mut Habits) -> Result<Moment, NoTime> {
    if let Some(clock) = lone_clock(text, habits) {
        return Ok(Moment::Clock(clock));
    }
    let mut cursor = Cursor(text.as_bytes());
    let (reading, other_reading) = cursor.date(habits.order).ok_or(NoTime::Unreadable)?;
    let moment = cursor.rest_of(reading.midnight, reading.year_follows).ok_or(NoTime::Unreadable)?;
    if other_reading.is_some_and(|other| other != reading.midnight) {
        return Err(NoTime::Ambiguous);
    }
    habits.order = habits.order.or(reading.proves);
    Ok(moment)
}

/// A time such as syslog's `Mar 25 14:30:05`, in nanoseconds from the start of a leap year.
pub(super) fn yearless(text: &str) -> Option<i64> {
    const LEAP_YEAR: i64 = 1972;
    let mut cursor = Cursor(text.as_bytes());
    let (month, day) = cursor.date(None)?.0.year_follows?;
    let time = midnight(LEAP_YEAR, month, day)? - midnight(LEAP_YEAR, 1, 1)? + cursor.clock()?;
    cursor.0.is_empty().then_some(time)
}

/// Whether the first word names a month or a weekday.
pub(in crate::feed) fn starts_as_date(text: &str) -> bool {
    let mut cursor = Cursor(text.as_bytes());
    cursor.name_in(&MONTHS).or_else(|| cursor.name_in(&WEEKDAYS)).is_some()
}

fn lone_clock(text: &str, habits: &mut Habits) -> Option<i64> {
    let mut cursor = Cursor(text.as_bytes());
    let dotted = matches!(text.as_bytes(), [_, _, b'.', _, _, b'.', _, _] | [_, b'.', _, _, b'.', _, _]);
    let is_clock = match dotted {
        true => habits.dotted_clock || Cursor(text.as_bytes()).date(habits.order).is_none(),
        false => text.bytes().take(3).any(|byte| byte == b':'),
    };
    let clock = is_clock.then(|| cursor.clock())??;
    let time = clock - cursor.zone()?;
    habits.dotted_clock |= dotted;
    cursor.0.is_empty().then_some(time)
}

fn value(digits: &[u8]) -> i64 {
    digits.iter().take(18).fold(0, |value, digit| value * 10 + i64::from(digit - b'0'))
}

fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    let day = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    day.duration_since(date(1970, 1, 1)).as_secs().checked_mul(SECOND)
}

fn full_year(digits: &[u8]) -> Option<i64> {
    match (digits.len(), value(digits)) {
        (4, year) => Some(year),
        (2, year) => Some(year + if year < 69 { 2000 } else { 1900 }),
        _ => None,
    }
}

fn packed_date(digits: &[u8]) -> Option<i64> {
    let year = Some(value(&digits[..4])).filter(|year| (1800..2100).contains(year))?;
    midnight(year, value(&digits[4..6]), value(&digits[6..8]))
}

fn packed_clock(digits: &[u8]) -> Option<i64> {
    let number = value(digits);
    // Programs that store a clock as an integer drop its leading zero.
    let milliseconds = match digits.len() {
        1 | 2 => number * 10_000_000,
        3 | 4 => number * 100_000,
        5 | 6 => number * 1_000,
        8 | 9 => number,
        _ => return None,
    };
    let clock =
        clock_of(milliseconds / 10_000_000, milliseconds / 100_000 % 100, milliseconds / 1_000 % 100)?;
    Some(clock + milliseconds % 1_000 * 1_000_000)
}

/// Allows a leap second, and 24:00 for the end of a day.
fn clock_of(hour: i64, minute: i64, second: i64) -> Option<i64> {
    let is_valid = hour <= 24 && minute < 60 && second <= 60;
    is_valid.then(|| ((hour * 60 + minute) * 60 + second) * SECOND).filter(|&clock| clock <= DAY)
}

fn position_in(names: &[&str], word: &[u8]) -> Option<i64> {
    let starts_name =
        |name: &&str| name.as_bytes().get(..word.len()).is_some_and(|head| head.eq_ignore_ascii_case(word));
    names.iter().position(starts_name).filter(|_| word.len() >= 3).map(|index| index as i64 + 1)
}

struct DateReading {
    midnight: i64,
    proves: Option<DateOrder>,
    /// The month and the day, where the year comes after the clock, as `date` prints it.
    year_follows: Option<(i64, i64)>,
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, is_wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|byte| is_wanted(byte)).count());
        taken
    }

    fn skip(&mut self, bytes: &[u8]) -> &'a [u8] {
        self.take(|byte| bytes.contains(byte))
    }

    fn digits(&mut self) -> Option<&'a [u8]> {
        Some(self.take(u8::is_ascii_digit)).filter(|digits| !digits.is_empty())
    }

    /// One or two digits.
    fn small(&mut self) -> Option<i64> {
        self.digits().filter(|digits| digits.len() <= 2).map(value)
    }

    /// Runs `read`, and takes nothing unless it succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn name_in(&mut self, names: &[&str]) -> Option<i64> {
        self.attempt(|ahead| position_in(names, ahead.take(u8::is_ascii_alphabetic)))
    }

    fn date_separator(&mut self) -> Option<u8> {
        // The bytes past ASCII are the words for year, month and day in Chinese, Japanese and Korean.
        self.take(|byte| b"-/., ".contains(byte) || !byte.is_ascii()).first().copied()
    }

    /// The date, and its other reading if it has two.
    fn date(&mut self, order: Option<DateOrder>) -> Option<(DateReading, Option<i64>)> {
        let sure = |midnight: i64| (DateReading { midnight, proves: None, year_follows: None }, None);
        if self.name_in(&WEEKDAYS).is_some() {
            self.date_separator();
        }
        if let Some(month) = self.name_in(&MONTHS) {
            self.date_separator();
            let day = self.digits()?;
            if day.len() == 4 {
                return midnight(value(day), month, 1).map(sure);
            }
            self.date_separator()?;
            if self.0.iter().take(3).any(|&byte| byte == b':') {
                let year_follows = Some((month, value(day)));
                return Some((DateReading { midnight: 0, proves: None, year_follows }, None));
            }
            return midnight(full_year(self.digits()?)?, month, value(day)).map(sure);
        }
        let first = self.digits()?;
        if first.len() == 8 {
            return packed_date(first).map(sure);
        }
        if first.len() == 6 && self.0.starts_with(b" ") {
            return midnight(full_year(&first[..2])?, value(&first[2..4]), value(&first[4..])).map(sure);
        }
        let separator = self.date_separator();
        if first.len() <= 2
            && separator == Some(b'/')
            && self.0.len() == 4
            && let Some(year) = self.attempt(|ahead| ahead.digits().filter(|year| year.len() == 4))
        {
            return midnight(value(year), value(first), 1).map(sure);
        }
        let named_month = self.name_in(&MONTHS);
        let second = named_month.or_else(|| self.small())?;
        if first.len() == 4 && self.0.is_empty() && separator != Some(b'.') && separator != Some(b',') {
            return midnight(value(first), second, 1).map(sure);
        }
        let second_separator = self.date_separator();
        if named_month.is_none()
            && (separator == Some(b',') || (separator?.is_ascii() && separator != second_separator))
        {
            return None;
        }
        if first.len() == 4 {
            let day = self.small()?;
            self.take(|byte| !byte.is_ascii());
            return midnight(value(first), second, day).map(sure);
        }
        let third = self.digits()?;
        if order == Some(DateOrder::Ymd) && third.len() <= 2 {
            return midnight(full_year(first)?, second, value(third)).map(sure);
        }
        let (first, year) = (value(first), full_year(third)?);
        let (day_first, month_first) = (midnight(year, second, first), midnight(year, first, second));
        match (order.filter(|&order| order != DateOrder::Ymd), day_first, month_first) {
            _ if named_month.is_some() => day_first.map(sure),
            (Some(DateOrder::Mdy), ..) => month_first.map(sure),
            (Some(_), ..) => day_first.map(sure),
            // Dates with points have the day first wherever they are written.
            (None, Some(midnight), _) if separator == Some(b'.') => Some(sure(midnight)),
            (None, Some(midnight), Some(other)) => Some((sure(midnight).0, Some(other))),
            (None, Some(midnight), None) => {
                Some((DateReading { proves: Some(DateOrder::Dmy), ..sure(midnight).0 }, None))
            }
            (None, None, midnight) => {
                Some((DateReading { proves: Some(DateOrder::Mdy), ..sure(midnight?).0 }, None))
            }
        }
    }

    fn rest_of(&mut self, mut day: i64, year_follows: Option<(i64, i64)>) -> Option<Moment> {
        self.skip(b" TtD_,;:-");
        if self.0.is_empty() || self.0 == b"Z" {
            return Some(Moment::Date(day));
        }
        let clock = self.clock()?;
        let offset = self.zone()?;
        if let Some((month, day_of_month)) = year_follows {
            day = midnight(full_year(self.digits()?)?, month, day_of_month)?;
        }
        // A zone's name adds nothing to its offset, and an interval is known by its start.
        let is_over = matches!(self.0, [] | [b'[' | b'(' | b'/', ..] | [b'-', b' ', ..]);
        let time = day.checked_add(clock - offset).filter(|_| is_over)?;
        Some(Moment::DateAndClock { time, clock })
    }

    fn clock(&mut self) -> Option<i64> {
        let first = self.digits()?;
        let mut clock = match self.0 {
            [separator @ (b':' | b'.' | b' ' | b'-'), b'0'..=b'9', ..] if first.len() <= 2 => {
                let mut next_part =
                    || self.attempt(|ahead| (ahead.skip(&[*separator]).len() == 1).then(|| ahead.small())?);
                let (minute, second) = (next_part()?, next_part());
                match (second, self.0) {
                    // A stopwatch: `01:30.5`.
                    (None, [b'.', b'0'..=b'9', ..]) => clock_of(0, value(first), minute)?,
                    _ => clock_of(value(first), minute, second.unwrap_or(0))?,
                }
            }
            _ => packed_clock(first)?,
        };
        let (nanoseconds, length) = digits::fraction(self.0);
        self.0 = &self.0[length..];
        // Some programs part the fraction off with a colon or a space.
        let parted = self.attempt(|ahead| match (ahead.skip(b": "), ahead.digits()?) {
            (b":", digits @ [_, _, _]) => Some(value(digits) * 1_000_000),
            (b" ", digits) if digits.len() == 7 => Some(value(digits) * 100),
            _ => None,
        });
        let afternoon = self.attempt(|ahead| {
            ahead.take(|byte| b" -".contains(byte) || !byte.is_ascii());
            let half = ahead.0.first().map(u8::to_ascii_lowercase).filter(|half| b"ap".contains(half))?;
            ahead.0 = &ahead.0[1..];
            let rest = ahead.skip(b". mM");
            let is_word_over = rest.ends_with(b" ") || !ahead.0.first().is_some_and(u8::is_ascii_alphabetic);
            is_word_over.then_some(half == b'p')
        });
        if let Some(afternoon) = afternoon {
            clock = clock % (DAY / 2) + i64::from(afternoon) * (DAY / 2);
        }
        Some(clock + nanoseconds + parted.unwrap_or(0))
    }

    /// Nanoseconds east of UTC, 0 if no zone is given.
    fn zone(&mut self) -> Option<i64> {
        self.skip(b" ");
        let named = self.zone_name()?;
        let offset = match self.0 {
            [sign @ (b'+' | b'-'), b'0'..=b'9', ..] => {
                self.0 = &self.0[1..];
                let mut offset = self.digits().filter(|digits| digits.len() <= 4).and_then(packed_clock)?;
                if !self.skip(b":").is_empty() {
                    offset += self.small()? * 60 * SECOND;
                }
                self.skip(b" ");
                self.take(u8::is_ascii_alphabetic);
                if *sign == b'-' { -offset } else { offset }
            }
            _ => named,
        };
        self.skip(b" ");
        Some(offset)
    }

    fn zone_name(&mut self) -> Option<i64> {
        let word = self.take(u8::is_ascii_alphabetic);
        // A place such as `US/Eastern` is taken as no zone.
        if !word.is_empty() && self.0.starts_with(b"/") && self.0.get(1).is_some_and(u8::is_ascii_alphabetic)
        {
            self.take(|byte| byte.is_ascii_alphabetic() || b"/_".contains(byte));
            return Some(0);
        }
        let zone = ZONES.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word));
        if word.is_empty() { Some(0) } else { zone.map(|(_, hours)| hours * 3600 * SECOND) }
    }
}
