//! Times, as nanoseconds from the Unix epoch. A time without a zone is taken as UTC.

mod calendar;
mod digits;
mod stencil;
mod units;

pub(super) use self::calendar::NoTime;
use self::calendar::{Habits, Moment};
use self::stencil::CLOCK_START;
pub(super) use self::stencil::Stencil;
use self::units::{DAY, SECOND};
use super::choices::{DateOrder, TimeUnit};
use super::options::Options;
use super::word::{Field, head, word_at};

/// What a cell that is not a plain number says about time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spelled {
    Date,
    Clock,
    DateAndClock,
}

/// What the times so far have shown about those to come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Learnt {
    pub(super) habits: Habits,
    /// Whether numbers are dates such as `2024010510`, as opposed to counts from the epoch.
    packed_dates: Option<bool>,
    /// The last time, where there are clocks without dates.
    last_clock: Option<i64>,
}

/// The last date that came with a clock, so that the rest of that day costs little.
#[derive(Clone, Copy, Debug)]
struct KnownDay {
    /// The bytes before the clock.
    date: u128,
    /// The bytes after the clock, a mask of them, and their number.
    zone: (u64, u64, usize),
    midnight: i64,
}

impl KnownDay {
    const DATE_MASK: u128 = (1 << (8 * CLOCK_START)) - 1;

    fn of(text: &str, time: i64, clock: i64) -> Option<Self> {
        let (date, rest) = text.split_at_checked(CLOCK_START)?;
        let (written, length) = digits::clock(Field::of(rest))?;
        let zone = &rest.as_bytes()[length..];
        let may_be_half_day = zone.iter().any(|byte| b"aApP".contains(byte));
        let is_plain = written == clock
            && zone.len() < 8
            && !may_be_half_day
            && !date.contains(':')
            && !date.ends_with(|symbol: char| symbol.is_ascii_digit());
        let midnight = time.checked_sub(clock)?;
        is_plain.then(|| Self {
            date: u128::from_le_bytes(head(date.as_bytes())),
            zone: (word_at(zone, 0), (1 << (8 * zone.len())) - 1, zone.len()),
            midnight,
        })
    }

    #[inline(always)]
    fn read(&self, field: Field<'_>) -> Option<i64> {
        let length = field.length.checked_sub(CLOCK_START)?;
        let onwards = field.onwards.get(CLOCK_START..)?;
        let (clock, clock_length) = digits::clock(Field { onwards, length })?;
        let (zone, zone_mask, zone_length) = self.zone;
        let is_same = u128::from_le_bytes(head(field.onwards)) & Self::DATE_MASK == self.date
            && clock_length + zone_length == length
            && word_at(onwards, clock_length) & zone_mask == zone;
        self.midnight.checked_add(clock).filter(|_| is_same)
    }
}

/// Reads the times of one feed.
#[derive(Clone, Debug)]
pub(super) struct Times {
    unit: Option<TimeUnit>,
    pub(super) learnt: Learnt,
    day: Option<KnownDay>,
}

impl Times {
    pub(super) fn new(options: &Options) -> Self {
        let learnt = Learnt {
            habits: Habits { order: options.date_order, dotted_clock: false },
            packed_dates: options.time_unit.map(|_| false),
            last_clock: None,
        };
        Self { unit: options.time_unit, learnt, day: None }
    }

    /// Takes the unit from a name such as `Time (ms)`, unless the user gave one.
    pub(super) fn take_unit_from(&mut self, name: &str) {
        let named = name.split(['(', ')', '[', ']', '_', ' ']).find_map(|word| match word {
            "ms" | "millis" => Some(TimeUnit::Ms),
            "us" | "µs" => Some(TimeUnit::Us),
            "ns" => Some(TimeUnit::Ns),
            _ => None,
        });
        self.unit = self.unit.or(named);
    }

    pub(super) fn date_order(&self) -> Option<DateOrder> {
        self.learnt.habits.order
    }

    /// The fast path: a count from the epoch, or a clock on the last date read.
    #[inline(always)]
    pub(super) fn read_fast(&self, field: Field<'_>) -> Option<i64> {
        match &self.day {
            Some(day) => day.read(field),
            None if self.learnt.packed_dates == Some(false) => digits::epoch(field, self.unit),
            None => None,
        }
    }

    /// A stencil for the times that are written like this one, which the fast path reads.
    pub(super) fn stencil(&self, text: &[u8]) -> Option<Stencil> {
        let time = self.read_fast(Field { onwards: text, length: text.len() })?;
        match &self.day {
            Some(day) => Stencil::of_clock(text, day.midnight),
            None => Stencil::of_count(text, time, self.unit),
        }
    }

    #[inline(never)]
    pub(super) fn read(&mut self, text: &str) -> Result<i64, NoTime> {
        self.day = None;
        if let Some(count) = digits::any_epoch(text, self.unit) {
            let packed = calendar::packed(text);
            let is_packed = *self.learnt.packed_dates.get_or_insert(packed.is_some());
            return if is_packed { packed } else { count }.ok_or(NoTime::Unreadable);
        }
        match calendar::parse(text, &mut self.learnt.habits)? {
            Moment::Clock(clock) => self.roll_over(clock).ok_or(NoTime::Unreadable),
            Moment::Date(time) => Ok(time),
            Moment::DateAndClock { time, clock } => {
                self.day = KnownDay::of(text, time, clock);
                Ok(time)
            }
        }
    }

    /// A clock that steps back by over half a day has passed midnight.
    fn roll_over(&mut self, clock: i64) -> Option<i64> {
        let last = self.learnt.last_clock.unwrap_or(0);
        let same_day = (last - last.rem_euclid(DAY)).checked_add(clock)?;
        let time = if same_day < last - DAY / 2 { same_day.checked_add(DAY)? } else { same_day };
        self.learnt.last_clock = Some(time);
        Some(time)
    }
}

#[cfg(feature = "cli")]
impl Options {
    /// Reads one time as a decoder would, in nanoseconds from the Unix epoch.
    pub(crate) fn parse_time(&self, text: &str) -> Option<i64> {
        Times::new(self).read(text.trim()).ok()
    }
}

/// What the text spells, if it is a date or a clock.
pub(super) fn spelled(text: &str) -> Option<Spelled> {
    let mut habits = Habits { order: None, dotted_clock: false };
    let moment = calendar::parse(text, &mut habits).or_else(|_| {
        habits.order = Some(DateOrder::Dmy);
        calendar::parse(text, &mut habits)
    });
    Some(match moment.ok()? {
        Moment::Date(_) => Spelled::Date,
        Moment::Clock(_) => Spelled::Clock,
        Moment::DateAndClock { .. } => Spelled::DateAndClock,
    })
}

/// Whether a number is a date such as `20240105`.
pub(super) fn is_packed_date(text: &str) -> bool {
    calendar::packed(text).is_some()
}

/// Whether a number counts from the epoch to a time from 2000 to 2099.
pub(super) fn is_recent_epoch(text: &str) -> bool {
    let century = 946_684_800 * SECOND..4_102_444_800 * SECOND;
    digits::epoch(Field::of(text), None).is_some_and(|time| century.contains(&time))
}
