//! Times, as nanoseconds from the Unix epoch. A time without a zone is taken as UTC.

mod calendar;
mod digits;
mod evidence;
#[cfg(feature = "containers")]
mod spell;
mod stencil;
mod units;

use self::calendar::{Habits, Moment};
pub(super) use self::calendar::{NoTime, starts_as_date};
use self::evidence::Verdict;
#[cfg(feature = "containers")]
pub(super) use self::spell::{Speller, Style};
use self::stencil::CLOCK_START;
pub(super) use self::stencil::Stencil;
use self::units::{DAY, SECOND};
pub(super) use self::units::{unit_in_name, unit_named};
use super::choices::{DateOrder, TimeUnit};
use super::error::quoted;
use super::options::Options;
use super::word::{Field, head, word_at};

/// The remedy for a date with two readings.
pub(super) const ASK_FOR_ORDER: &str =
    "pass --date-order dmy if the day comes first, or --date-order mdy or ymd";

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
    /// The last date such as `23/01/30` with a clock, while its year might be the first number.
    last_short_date: Option<[i64; 3]>,
    year: UnnamedYear,
}

/// The year of dates that have none. The first is 1970, and one is a leap year once it shows so.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct UnnamedYear {
    start: i64,
    is_leap: bool,
    /// The last time, from the start of a leap year.
    last: i64,
}

impl UnnamedYear {
    /// Takes a time from the start of a leap year. A step back of over half a year starts the next.
    fn place(&mut self, time: i64) -> Option<i64> {
        const LEAP_DAY: i64 = 59;
        if time < self.last - 183 * DAY {
            self.start = self.start.checked_add((365 + i64::from(self.is_leap)) * DAY)?;
            self.is_leap = false;
        }
        self.last = time;
        self.is_leap |= time / DAY == LEAP_DAY;
        self.start.checked_add(time - i64::from(time / DAY > LEAP_DAY && !self.is_leap) * DAY)
    }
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
    /// Whether the time's column has been looked at.
    pub(super) has_adopted: bool,
    /// Whether the user or the first rows have said where a year of two digits stands.
    knows_year: bool,
}

impl Times {
    pub(super) fn new(options: &Options) -> Self {
        let learnt = Learnt {
            habits: Habits::with_order(options.date_order),
            packed_dates: options.time_unit.map(|_| false),
            last_clock: None,
            last_short_date: None,
            year: UnnamedYear::default(),
        };
        Self {
            unit: options.time_unit,
            learnt,
            day: None,
            has_adopted: false,
            knows_year: options.date_order.is_some(),
        }
    }

    /// Takes the order of dates from a look ahead.
    pub(super) fn expecting(mut self, order: Option<DateOrder>) -> Self {
        self.learnt.habits.order = self.learnt.habits.order.or(order);
        self.knows_year |= order == Some(DateOrder::Ymd);
        self
    }

    /// Learns how times are written from their column: its `unit` if it states one, whether it
    /// `is_named` as a time, and its first `cells`. Where they leave two readings, it returns what to ask.
    pub(super) fn adopt(&mut self, unit: Option<TimeUnit>, is_named: bool, cells: &[&str]) -> Option<String> {
        self.has_adopted = true;
        let first = *cells.first()?;
        let shown = quoted(first);
        match evidence::have_year_first(cells) {
            // Under the name `time`, `10.05.00` is a clock.
            _ if self.knows_year
                || (self.learnt.habits.dotted_clock && first.len() == 8 && first.contains('.')) => {}
            Verdict::Surely => (self.learnt.habits.order, self.knows_year) = (Some(DateOrder::Ymd), true),
            Verdict::Perhaps => return Some(format!("the date {shown} is ambiguous: {ASK_FOR_ORDER}")),
            Verdict::No => {}
        }
        if self.unit.is_some() {
            return None;
        }
        match unit {
            // The size of a count from the epoch says more than a name such as `day` does.
            Some(TimeUnit::S) => return None,
            Some(TimeUnit::Min | TimeUnit::H | TimeUnit::D) if is_recent_epoch(first) => return None,
            Some(_) => self.unit = unit,
            None if !is_named || is_packed_date(first) => {}
            None => match evidence::are_packed_clocks(cells) {
                Verdict::Surely => self.unit = Some(TimeUnit::Hhmmss),
                Verdict::Perhaps => {
                    return Some(format!(
                        "the time {shown} may be a clock or a count; pass --time-unit hhmmss, s or ms"
                    ));
                }
                Verdict::No if is_day_count(first) => {
                    return Some(format!(
                        "the time {shown} may be a spreadsheet's count of days; pass --time-unit excel if so, or else --time-unit s or ms"
                    ));
                }
                Verdict::No => {}
            },
        }
        None
    }

    pub(super) fn date_order(&self) -> Option<DateOrder> {
        self.learnt.habits.order
    }

    /// The fast path: a count from the epoch, or a clock on the last date read.
    #[inline(always)]
    pub(super) fn read_fast(&self, field: Field<'_>) -> Option<i64> {
        match &self.day {
            Some(day) => day.read(field),
            None if self.learnt.packed_dates == Some(false) && self.unit != Some(TimeUnit::Hhmmss) => {
                digits::epoch(field, self.unit)
            }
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
        if self.unit == Some(TimeUnit::Hhmmss) && !text.contains([':', ' ']) {
            return calendar::packed_clock_alone(text)
                .and_then(|clock| self.roll_over(clock))
                .ok_or(NoTime::Unreadable);
        }
        if let Some(count) = digits::any_epoch(text, self.unit) {
            let packed = calendar::packed(text);
            let is_packed = *self.learnt.packed_dates.get_or_insert(packed.is_some());
            return if is_packed { packed } else { count }.ok_or(NoTime::Unreadable);
        }
        let moment = match calendar::parse(text, &mut self.learnt.habits) {
            Err(NoTime::Unreadable) => {
                let time = duration(text).or_else(|| self.learnt.year.place(calendar::yearless(text)?));
                return time.ok_or(NoTime::Unreadable);
            }
            outcome => outcome?,
        };
        match moment {
            Moment::Clock(clock) => self.roll_over(clock).ok_or(NoTime::Unreadable),
            Moment::Date(time) => Ok(time),
            Moment::DateAndClock { time, clock } => {
                self.check_year(text)?;
                self.day = KnownDay::of(text, time, clock);
                Ok(time)
            }
        }
    }

    /// Times of day that step to the same day of the next year have more likely stepped a day.
    fn check_year(&mut self, text: &str) -> Result<(), NoTime> {
        let Some(date) = calendar::short_date(text).filter(|_| !self.knows_year) else { return Ok(()) };
        match self.learnt.last_short_date {
            Some(last) if last[..2] == date[..2] && last[2] != date[2] => return Err(NoTime::Ambiguous),
            _ => self.learnt.last_short_date = Some(date),
        }
        Ok(())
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

#[cfg(any(feature = "cli", feature = "serve"))]
impl Options {
    /// Reads one time as a decoder would, in nanoseconds from the Unix epoch.
    pub(crate) fn parse_time(&self, text: &str) -> Option<i64> {
        Times::new(self).read(text.trim()).ok()
    }
}

/// What the text spells, if it is a date or a clock.
pub(super) fn spelled(text: &str) -> Option<Spelled> {
    let mut habits = Habits::with_order(None);
    let moment = calendar::parse(text, &mut habits).or_else(|_| {
        habits.order = Some(DateOrder::Dmy);
        calendar::parse(text, &mut habits)
    });
    let moment = moment.or_else(|_| calendar::parse(text, &mut Habits::with_order(Some(DateOrder::Ymd))));
    Some(match moment.ok()? {
        Moment::Date(_) => Spelled::Date,
        Moment::Clock(_) => Spelled::Clock,
        Moment::DateAndClock { .. } => Spelled::DateAndClock,
    })
}

/// The first time among the first words of a log line.
pub(super) fn first_time_in(text: &str) -> Option<&str> {
    const WORDS: usize = 8;
    let is_edge = |symbol: char| !symbol.is_alphanumeric();
    let starts = || std::iter::once(0).chain(text.match_indices([' ', '\t', '[']).map(|(at, _)| at + 1));
    starts().take(WORDS).find_map(|start| {
        let rest = &text[start..];
        let ends = rest.match_indices([' ', '\t', ']']).map(|(at, _)| at).chain([rest.len()]);
        let spans = ends.take(WORDS).map(|end| rest[..end].trim_matches(is_edge));
        let is_time =
            |span: &str| span.contains([':', '-', '/']) && (spelled(span).is_some() || is_yearless(span));
        spans.filter(|span| is_recent_epoch(span) || (is_time(span) && !ends_with_value(span))).last()
    })
}

/// Whether a whole time is followed by a number: `2024-03-01 12.5` is not five past twelve.
fn ends_with_value(span: &str) -> bool {
    span.rsplit_once([' ', '\t']).is_some_and(|(time, last)| {
        let is_offset = last.len() == 5 && last.starts_with(['+', '-']) && !last.contains('.');
        last.parse::<f64>().is_ok() && !is_offset && spelled(time.trim_end()).is_some()
    })
}

/// A time such as `250 ms`.
fn duration(text: &str) -> Option<i64> {
    let (count, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    digits::any_epoch(count.trim_end(), Some(unit_named(unit)?))?
}

/// Whether a spreadsheet would count so many days to a date from 1970 to 2099.
fn is_day_count(text: &str) -> bool {
    text.replace(',', ".")
        .parse()
        .is_ok_and(|days: f64| (digits::SPREADSHEET_EPOCH as f64..73_051.0).contains(&days))
}

/// Whether the text can hardly be anything but a time.
pub(super) fn is_instant(text: &str) -> bool {
    is_recent_epoch(text) || is_packed_date(text) || spelled(text).is_some() || is_yearless(text)
}

/// Whether the text is a time such as `Mar 25 14:30:05`.
pub(super) fn is_yearless(text: &str) -> bool {
    calendar::yearless(text).is_some()
}

/// Whether a time is told by a clock whose offset from UTC it leaves out.
pub(super) fn is_local(text: &str) -> bool {
    let Some((_, rest)) = text.split_once(':') else { return !is_recent_epoch(text) && is_instant(text) };
    let is_zone =
        |symbol: char| "+-".contains(symbol) || (symbol.is_alphabetic() && !"aApPmM".contains(symbol));
    let names_place = rest.contains('/') && !rest.contains(['+', '-']);
    names_place || !rest.contains(is_zone)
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
