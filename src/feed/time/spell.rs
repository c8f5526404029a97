//! Writes the times that a binary format stores as numbers.

use jiff::civil::date;

use super::units::{DAY, SECOND};
use crate::stream::text_column::Spelling;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::feed) enum Style {
    /// `2024-01-05`
    Date,
    /// `2024-01-05T10:30:00`, for a time without a zone.
    Local,
    /// `2024-01-05T10:30:00Z`
    Utc,
    /// `10:30:00`
    Clock,
    /// `1.5s`
    Duration,
}

impl Style {
    pub(in crate::feed) fn spelling(self) -> Spelling {
        fn spell_all(times: &[i64], style: Style, take: &mut dyn FnMut(&str)) {
            let mut speller = Speller::default();
            times.iter().for_each(|&time| take(speller.spell(time, style)));
        }
        match self {
            Self::Date => |times, take| spell_all(times, Self::Date, take),
            Self::Local => |times, take| spell_all(times, Self::Local, take),
            Self::Utc => |times, take| spell_all(times, Self::Utc, take),
            Self::Clock => |times, take| spell_all(times, Self::Clock, take),
            Self::Duration => |times, take| spell_all(times, Self::Duration, take),
        }
    }
}

const DATE_BYTES: usize = 10;
const CLOCK_END: usize = 19;

/// Keeps the last date, so that the rest of that day costs little.
#[derive(Debug)]
pub(in crate::feed) struct Speller {
    text: [u8; 32],
    day: Option<i64>,
    duration: String,
}

impl Default for Speller {
    fn default() -> Self {
        Self { text: *b"0000-00-00T00:00:00.000000000Z  ", day: None, duration: String::new() }
    }
}

impl Speller {
    #[inline(always)]
    pub(in crate::feed) fn spell(&mut self, time: i64, style: Style) -> &str {
        if style == Style::Duration {
            return self.spell_duration(time);
        }
        let (day, clock) = (time.div_euclid(DAY), time.rem_euclid(DAY) as u64);
        if self.day != Some(day) {
            self.start_day(day);
        }
        let (seconds, nanoseconds) = ((clock / SECOND as u64) as u32, (clock % SECOND as u64) as u32);
        self.put::<2>(11, seconds / 3600);
        self.put::<2>(14, seconds / 60 % 60);
        self.put::<2>(17, seconds % 60);
        let mut end = CLOCK_END;
        if nanoseconds != 0 {
            self.text[end] = b'.';
            self.put::<3>(end + 1, nanoseconds / 1_000_000);
            end += 4;
            if nanoseconds % 1_000_000 != 0 {
                self.put::<6>(end, nanoseconds % 1_000_000);
                end += if nanoseconds % 1_000 == 0 { 3 } else { 6 };
            }
        }
        self.text[end] = b'Z';
        // Whole words are checked fastest.
        let text = str::from_utf8(&self.text).unwrap_or_default();
        match style {
            Style::Date => &text[..DATE_BYTES],
            Style::Clock => &text[DATE_BYTES + 1..end],
            Style::Utc => &text[..end + 1],
            _ => &text[..end],
        }
    }

    #[cold]
    fn start_day(&mut self, day: i64) {
        let date = date(1970, 1, 1).saturating_add(jiff::SignedDuration::from_hours(24 * day));
        self.put::<4>(0, date.year() as u32);
        self.put::<2>(5, date.month() as u32);
        self.put::<2>(8, date.day() as u32);
        self.day = Some(day);
    }

    #[inline(always)]
    fn put<const DIGITS: usize>(&mut self, at: usize, mut number: u32) {
        for digit in self.text[at..at + DIGITS].iter_mut().rev() {
            (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
        }
    }

    #[cold]
    fn spell_duration(&mut self, time: i64) -> &str {
        let (sign, length, second) = (if time < 0 { "-" } else { "" }, time.unsigned_abs(), SECOND as u64);
        let seconds = format!("{sign}{}.{:09}", length / second, length % second);
        let seconds = seconds.trim_end_matches('0').trim_end_matches('.');
        // Three decimals could be a group of thousands.
        let padding =
            if seconds.rfind('.').is_some_and(|point| point + 4 == seconds.len()) { "0" } else { "" };
        self.duration = format!("{seconds}{padding}s");
        &self.duration
    }
}
