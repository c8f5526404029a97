//! Numbers as people and programs spell them.

use std::borrow::Cow;

use super::choices::Decimal;
use super::options::Options;
use super::word::{Field, before_first, non_digits, number, values_at};
use crate::shape::sample::{Level, Ordered};
use crate::{Value, ValueType};

const MISSING_MARKERS: [&str; 29] = [
    "",
    "nan",
    "-nan",
    "+nan",
    "na",
    "n/a",
    "n.a.",
    "n/e",
    "nd",
    "<na>",
    "null",
    "none",
    "nil",
    "missing",
    "unknown",
    "unavailable",
    "undefined",
    "\\n",
    "#n/a",
    "#na",
    "#nv",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "#null!",
    "#name?",
    "–",
    "—",
];
const CURRENCY_SIGNS: [char; 14] = ['$', '€', '£', '¥', '￥', '₹', '₩', '₽', '₺', '₿', '¢', '₪', '₫', '฿'];
const CURRENCY_NAMES: [&str; 17] = [
    "US$", "R$", "A$", "C$", "HK$", "NZ$", "USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD", "INR", "kr",
    "zł", "Kč",
];
const UNIT_SIGNS: [&str; 4] = ["%", "°C", "°F", "°"];
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Any integer of this many digits is exact as an `f64`.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// What a value's text turned out to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    Sample(Level),
    Missing,
    Unreadable,
    /// Such as `1,234`, with nothing to say what the comma is.
    Ambiguous,
    /// A decimal comma, after a number such as `1.234` was taken to have a decimal point.
    Contradiction,
    /// The value type would round it.
    Inexact,
}

/// Reads values, and learns the feed's decimal mark from them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Numbers {
    value_type: ValueType,
    pub(super) decimal: Option<Decimal>,
    assumed_point: bool,
    missing_texts: Vec<String>,
    /// So that the marker `-999` also covers `-999.0`.
    missing_levels: Vec<Level>,
}

impl Numbers {
    pub(super) fn new(options: &Options) -> Self {
        let level_of =
            |marker: &String| match read_literal(&marker.trim().replace(',', "."), options.value_type) {
                Reading::Sample(level) => Some(level),
                _ => None,
            };
        Self {
            value_type: options.value_type,
            decimal: options.decimal,
            assumed_point: false,
            missing_texts: options.na.iter().map(|marker| marker.trim().to_owned()).collect(),
            missing_levels: options.na.iter().filter_map(level_of).collect(),
        }
    }

    /// The fast path: a sample of the form `-12.5`. `None` leaves the text to [`Self::read`].
    #[inline(always)]
    pub(super) fn read_plain(&self, field: Field<'_>) -> Option<Level> {
        self.read_digits(field, self.decimal == Some(Decimal::Point))
    }

    /// The same, where a point is sure to be the decimal mark if `point_is_decimal`.
    #[inline(always)]
    pub(super) fn read_digits(&self, field: Field<'_>, point_is_decimal: bool) -> Option<Level> {
        let (negative, digits) = match field.onwards {
            [b'-', onwards @ ..] => (true, Field { onwards, length: field.length.checked_sub(1)? }),
            _ => (false, field),
        };
        let (mantissa, decimals) = match digits.length {
            1..=8 => short_decimal(digits)?,
            9..=EXACT_DIGITS => long_decimal(digits.bytes())?,
            _ => return self.read_long(field.bytes()).filter(|_| point_is_decimal),
        };
        let magnitude = match (decimals, self.value_type) {
            (0, ValueType::I64) => mantissa,
            (0, ValueType::F64) => (mantissa as f64).to_bits() as Level,
            (_, ValueType::F64)
                if point_is_decimal
                    || (self.assumed_point
                        && self.decimal.is_none()
                        && decimals == 3
                        && digits.length <= 7) =>
            {
                // Both operands are exact, so the quotient is correctly rounded.
                (mantissa as f64 / POWERS_OF_TEN[decimals % 16]).to_bits() as Level
            }
            _ => return None,
        };
        let level = if negative { -magnitude } else { magnitude };
        (self.missing_levels.is_empty() || !self.missing_levels.contains(&level)).then_some(level)
    }

    /// Floats printed in full have up to 17 digits.
    fn read_long(&self, text: &[u8]) -> Option<Level> {
        let is_float = self.value_type == ValueType::F64;
        let float: f64 = fast_float2::parse(text).ok().filter(|_| is_float && text.contains(&b'.'))?;
        Some(float.level()).filter(|level| float.is_finite() && !self.missing_levels.contains(level))
    }

    /// Reads text that a person or a spreadsheet may have written.
    pub(super) fn read(&mut self, text: &str) -> Reading {
        if let Some(level) = self.read_plain(Field::of(text)) {
            return Reading::Sample(level);
        }
        if self.is_missing(text) {
            return Reading::Missing;
        }
        if is_infinity(text) {
            return self.read_literal(text.trim());
        }
        let text = narrowed(text);
        let Some(spelling) = Spelling::of(&text) else { return Reading::Unreadable };
        if self.decimal.is_none() {
            self.decimal = spelling.evidence();
            match self.decimal {
                Some(Decimal::Comma) if self.assumed_point => return Reading::Contradiction,
                None if !spelling.fits(Decimal::Point) => return Reading::Unreadable,
                None if spelling.body.contains(',') => return Reading::Ambiguous,
                None => self.assumed_point |= spelling.body.contains('.'),
                Some(_) => {}
            }
        }
        match spelling.literal(self.decimal.unwrap_or(Decimal::Point)) {
            Some(literal) => self.read_literal(&literal),
            None => Reading::Unreadable,
        }
    }

    /// Reads a number of a format that fixes their spelling.
    pub(super) fn read_literal(&self, text: &str) -> Reading {
        let in_full = || self.unless_marker(read_literal(text, self.value_type));
        self.read_digits(Field::of(text), true).map_or_else(in_full, Reading::Sample)
    }

    pub(super) fn read_value(&self, value: Value) -> Reading {
        self.unless_marker(read_value(value, self.value_type))
    }

    fn unless_marker(&self, reading: Reading) -> Reading {
        match reading {
            Reading::Sample(level) if self.missing_levels.contains(&level) => Reading::Missing,
            other => other,
        }
    }

    pub(super) fn is_missing(&self, text: &str) -> bool {
        let text = text.trim();
        let is_filler = |filler: u8| text.bytes().all(|byte| byte == filler);
        MISSING_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text))
            || b"-.?*".iter().copied().any(is_filler)
            || self.missing_texts.iter().any(|marker| marker == text)
    }

    /// Takes the decimal mark from a row's other cells, if they agree on one.
    pub(super) fn learn_from<'a>(&mut self, cells: impl Iterator<Item = &'a str>) {
        if self.decimal.is_some() || self.assumed_point {
            return;
        }
        let mut marks = cells.filter_map(|cell| {
            // Points alone do not prove a decimal comma: 192.168.100.200 is no number.
            Spelling::of(cell)?.evidence().filter(|&mark| mark == Decimal::Point || cell.contains(','))
        });
        self.decimal = marks.next().filter(|&first| marks.all(|mark| mark == first));
    }
}

/// One to eight digits, or a point and up to seven, as an integer and how many follow the point.
#[inline(always)]
fn short_decimal(field: Field<'_>) -> Option<(i64, usize)> {
    let values = values_at(field.onwards, 0) << (8 * (8 - field.length));
    let others = non_digits(values);
    if others == 0 {
        return Some((number(values) as i64, 0));
    }
    let (before, point) = (before_first(others), others.trailing_zeros() as usize / 8);
    let without_point = values ^ u64::from(b'.' ^ b'0') << (8 * point);
    let is_valid =
        point < 7 && (values >> (8 * point)) as u8 == b'.' ^ b'0' && non_digits(without_point) == 0;
    is_valid.then(|| (number(without_point & !before | (without_point & before) << 8) as i64, 7 - point))
}

fn long_decimal(text: &[u8]) -> Option<(i64, usize)> {
    let (mut mantissa, mut decimals) = (0, 0);
    for (index, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => mantissa = mantissa * 10 + i64::from(byte - b'0'),
            b'.' if decimals == 0 && index + 1 < text.len() => decimals = text.len() - index - 1,
            _ => return None,
        }
    }
    Some((mantissa, decimals))
}

/// Whether the text is a number with either decimal mark.
pub(super) fn is_number(text: &str) -> bool {
    let fits = |spelling: Spelling<'_>| spelling.fits(Decimal::Point) || spelling.fits(Decimal::Comma);
    is_infinity(text) || Spelling::of(&narrowed(text)).is_some_and(fits)
}

/// The text with the full-width digits and signs of East Asian keyboards as ASCII.
fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow = |symbol: char| match symbol {
        '！'..='～' => char::from((u32::from(symbol) - 0xfee0) as u8),
        _ => symbol,
    };
    if text.is_ascii() { Cow::Borrowed(text) } else { text.chars().map(narrow).collect() }
}

fn is_infinity(text: &str) -> bool {
    let word = text.trim().trim_start_matches(['+', '-']);
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}

fn read_value(value: Value, value_type: ValueType) -> Reading {
    if value.to_f64().is_nan() {
        return Reading::Missing;
    }
    value_type.level_of(value).map_or(Reading::Inexact, Reading::Sample)
}

fn read_literal(text: &str, value_type: ValueType) -> Reading {
    let whole = match (text.split_once('.'), value_type) {
        (Some((whole, zeros)), ValueType::I64) if zeros.bytes().all(|byte| byte == b'0') => whole,
        _ => text,
    };
    if let Ok(integer) = whole.parse::<i64>() {
        return read_value(Value::Integer(integer), value_type);
    }
    let Ok(float) = fast_float2::parse::<f64, _>(text) else { return Reading::Unreadable };
    let rounded = match value_type {
        ValueType::F64 => text.parse::<u64>().is_ok_and(|integer| float as u128 != u128::from(integer)),
        ValueType::I64 => float.abs() >= 2_f64.powi(53),
    };
    if float.is_infinite() && !is_infinity(text) {
        Reading::Unreadable
    } else if rounded {
        Reading::Inexact
    } else {
        read_value(Value::Float(float), value_type)
    }
}

/// A number without its sign, currency, unit and exponent.
struct Spelling<'a> {
    negative: bool,
    /// Digits and marks.
    body: &'a str,
    exponent: i32,
}

impl<'a> Spelling<'a> {
    fn of(text: &'a str) -> Option<Self> {
        // Spreadsheets guard text with a leading apostrophe, or as ="text".
        let text = text.trim().trim_start_matches('\'');
        let text = text.strip_prefix("=\"").and_then(|inner| inner.strip_suffix('"')).unwrap_or(text);
        let (minus_before, text) = strip_sign(text);
        let (minus_after, text) = strip_sign(strip_currency(text));
        if minus_before && minus_after {
            return None;
        }
        let mut text = strip_currency(text);
        text = UNIT_SIGNS.iter().find_map(|sign| text.strip_suffix(sign)).unwrap_or(text).trim_end();
        let (body, exponent) = match text.as_bytes().last()? {
            b'k' | b'K' => (&text[..text.len() - 1], 3),
            b'M' => (&text[..text.len() - 1], 6),
            b'B' => (&text[..text.len() - 1], 9),
            _ => match text.split_once(['e', 'E']) {
                Some((body, exponent)) => (body, exponent.parse().ok()?),
                None => (text, 0),
            },
        };
        let has_digit = body.bytes().any(|byte| byte.is_ascii_digit());
        has_digit.then_some(Self { negative: minus_before || minus_after, body, exponent })
    }

    /// The whole part, with its separators, and the fraction.
    fn parts(&self, decimal: Decimal) -> Option<(&'a str, &'a str)> {
        let (mark, thousands) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
        let (whole, fraction) = self.body.split_once(mark).unwrap_or((self.body, ""));
        let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let is_separator = |symbol: char| symbol == thousands || GROUP_MARKS.contains(&symbol);
        let well_grouped = || {
            let Some(separator) = whole.chars().find(|&symbol| is_separator(symbol)) else { return false };
            let mut groups = whole.split(separator);
            let first = groups
                .next()
                .is_some_and(|group| matches!(group.as_bytes(), [b'1'..=b'9', rest @ ..] if rest.len() < 3));
            let last = groups.next_back().is_some_and(|group| group.len() == 3);
            // Indian grouping has pairs in the middle: 12,34,567.
            let middle = groups.all(|group| group.len() == 3 || (group.len() == 2 && separator == ','));
            first && last && middle && whole.split(separator).all(all_digits)
        };
        (all_digits(fraction) && (all_digits(whole) || well_grouped())).then_some((whole, fraction))
    }

    fn fits(&self, decimal: Decimal) -> bool {
        self.parts(decimal).is_some()
    }

    /// The only decimal mark under which this is a number.
    fn evidence(&self) -> Option<Decimal> {
        match (self.fits(Decimal::Point), self.fits(Decimal::Comma)) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// The number as a program would write it.
    fn literal(&self, decimal: Decimal) -> Option<String> {
        let (whole, fraction) = self.parts(decimal)?;
        let mut literal = String::from(if self.negative { "-0" } else { "0" });
        literal.extend(whole.chars().filter(char::is_ascii_digit));
        if !fraction.is_empty() {
            literal.extend([".", fraction]);
        }
        if self.exponent != 0 {
            literal.extend(["e", &self.exponent.to_string()]);
        }
        Some(literal)
    }
}

/// Takes off a sign, or the parentheses with which accounts write a negative number.
fn strip_sign(text: &str) -> (bool, &str) {
    let negated = (text.strip_prefix(['-', '−', '–']))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'))
        .or_else(|| text.strip_suffix('-'));
    (negated.is_some(), negated.unwrap_or_else(|| text.strip_prefix('+').unwrap_or(text)))
}

fn strip_currency(text: &str) -> &str {
    let named =
        CURRENCY_NAMES.iter().find_map(|name| text.strip_prefix(name).or_else(|| text.strip_suffix(name)));
    let signed = || text.strip_prefix(CURRENCY_SIGNS).or_else(|| text.strip_suffix(CURRENCY_SIGNS));
    named.or_else(signed).unwrap_or(text).trim()
}

/// Whether the text starts with a marker such as `#N/A`, which would otherwise pass for a comment.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let word = text.split([',', ';', '\t', '|', ' ']).next().unwrap_or(text);
    word.starts_with('#') && MISSING_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(word))
}
