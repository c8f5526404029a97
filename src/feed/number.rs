//! Numbers as people and programs spell them.

use std::borrow::Cow;

use super::choices::Decimal;
use super::options::Options;
use super::spelling::{CURRENCIES, Spelling};
use super::unit::{Scale, Unit};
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
    /// Bytes, after a number such as `512B` was taken to be billions.
    BytesAfterBillions,
    /// The value type would round it.
    Inexact,
}

/// Reads values, and learns the feed's decimal mark from them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Numbers {
    value_type: ValueType,
    pub(super) decimal: Option<Decimal>,
    assumed_point: bool,
    is_sheet: bool,
    /// Whether `512B` is bytes, once a number such as `2KB` or `2M` has shown it.
    pub(super) b_is_bytes: Option<bool>,
    pub(super) assumed_billions: bool,
    missing_texts: Vec<String>,
    /// So that the marker `-999` also covers `-999.0`.
    missing_levels: Vec<Level>,
    /// The markers as floats of fewer than eight bytes hold them, each with that width.
    #[cfg(feature = "containers")]
    narrow_markers: Vec<(usize, f64)>,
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
            is_sheet: options.is_sheet,
            b_is_bytes: None,
            assumed_billions: false,
            missing_texts: options.na.iter().map(|marker| marker.trim().to_owned()).collect(),
            missing_levels: options.na.iter().filter_map(level_of).collect(),
            #[cfg(feature = "containers")]
            narrow_markers: (options.na.iter())
                .filter_map(|marker| marker.trim().replace(',', ".").parse::<f64>().ok())
                .flat_map(|marker| [(4, f64::from(marker as f32)), (2, nearest_half(marker))])
                .filter(|(_, marker)| marker.is_finite())
                .collect(),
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
        self.read_scaled(text, None)
    }

    /// The same, with the scale of a number that has no unit.
    pub(super) fn read_scaled(&mut self, text: &str, scale: Option<Scale>) -> Reading {
        if let Some(level) = self.read_plain(Field::of(text)).filter(|_| scale.is_none()) {
            return Reading::Sample(level);
        }
        if self.is_missing(text) {
            return Reading::Missing;
        }
        if is_infinity(text) {
            return self.read_literal(text.trim());
        }
        if let Some(literal) = self.numeric_cell(text) {
            return self.read_literal(literal);
        }
        let text = narrowed(text);
        let Some(mut spelling) = Spelling::of(&text) else { return Reading::Unreadable };
        match (spelling.unit.map(|unit| unit.base), spelling.letter) {
            (Some("B"), _) if self.b_is_bytes.replace(true).is_none() && self.assumed_billions => {
                return Reading::BytesAfterBillions;
            }
            (_, Some(b'B')) if self.b_is_bytes == Some(true) => spelling.exponent = 0,
            (_, Some(b'B')) => self.assumed_billions = true,
            (_, Some(_)) => _ = self.b_is_bytes.get_or_insert(false),
            _ => {}
        }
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
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        let Some(literal) = spelling.literal(decimal) else { return Reading::Unreadable };
        let Some(scale) =
            spelling.unit.map(|unit| unit.scale).or(scale).filter(|&scale| scale != Scale::Power(0))
        else {
            return self.read_literal(&literal);
        };
        if self.read_literal(&literal) == Reading::Missing {
            return Reading::Missing;
        }
        match scale {
            Scale::Power(power) => {
                spelling.exponent = spelling.exponent.saturating_add(power);
                read_literal(&spelling.literal(decimal).unwrap_or_default(), self.value_type)
            }
            Scale::Times(factor) => literal.parse().map_or(Reading::Unreadable, |number: f64| {
                read_value(Value::Float(number * factor as f64), self.value_type)
            }),
            Scale::Ratio(over, under) => literal.parse().map_or(Reading::Unreadable, |number: f64| {
                read_value(Value::Float(number * over / under), self.value_type)
            }),
        }
    }

    /// The literal in a sheet's cell of a number or of seconds.
    fn numeric_cell<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.is_sheet
            .then(|| text.strip_suffix('s').unwrap_or(text))
            .filter(|literal| literal.parse::<f64>().is_ok())
    }

    /// Reads a number of a format that fixes their spelling.
    pub(super) fn read_literal(&self, text: &str) -> Reading {
        let in_full = || self.unless_marker(read_literal(text, self.value_type));
        self.read_digits(Field::of(text), true).map_or_else(in_full, Reading::Sample)
    }

    pub(super) fn read_value(&self, value: Value) -> Reading {
        self.unless_marker(read_value(value, self.value_type))
    }

    /// Whether every float but NaN is a sample, with its own level.
    pub(super) fn takes_floats_as_they_are(&self) -> bool {
        self.value_type == ValueType::F64 && self.missing_levels.is_empty()
    }

    /// Reads a float that was stored in so many bytes, which rounded a marker such as -999.9.
    #[cfg(feature = "containers")]
    pub(super) fn read_float(&self, float: f64, width: usize) -> Reading {
        if self.narrow_markers.contains(&(width, float)) {
            Reading::Missing
        } else {
            self.read_value(Value::Float(float))
        }
    }

    /// Adds the levels of the leading floats that are samples.
    #[cfg(feature = "containers")]
    pub(super) fn read_floats(&self, floats: &[f64], width: usize, levels: &mut Vec<Level>) {
        const RUN: usize = 64;
        let is_plain = self.takes_floats_as_they_are();
        // A run is checked without a branch for each float.
        let has_no_hole =
            |run: &&[f64]| is_plain && !run.iter().fold(false, |has, float| has | float.is_nan());
        let whole: usize = floats.chunks(RUN).take_while(has_no_hole).map(<[f64]>::len).sum();
        levels.extend(floats[..whole].iter().map(|float| float.level()));
        levels.extend(floats[whole..].iter().map_while(|&float| match self.read_float(float, width) {
            Reading::Sample(level) => Some(level),
            _ => None,
        }));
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
        let mut marks = cells.filter(|cell| self.numeric_cell(cell).is_none()).filter_map(|cell| {
            // Points alone do not prove a decimal comma: 192.168.100.200 is no number.
            Spelling::of(cell)?.evidence().filter(|&mark| mark == Decimal::Point || cell.contains(','))
        });
        self.decimal = marks.next().filter(|&first| marks.all(|mark| mark == first));
    }
}

/// The nearest float of two bytes, which has ten binary places.
#[cfg(feature = "containers")]
fn nearest_half(float: f64) -> f64 {
    let step = (float.abs().log2().floor().max(-14.0) - 10.0).exp2();
    (float / step).round_ties_even() * step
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
    has_unit_of_letters(text).is_some()
}

/// `None` unless the text is a number. One such as `5V` or `50 Hz` could be a name too.
pub(super) fn has_unit_of_letters(text: &str) -> Option<bool> {
    if is_infinity(text) {
        return Some(false);
    }
    let text = narrowed(text);
    let spelling = Spelling::of(&text).filter(|own| own.fits(Decimal::Point) || own.fits(Decimal::Comma))?;
    Some(
        spelling
            .unit
            .is_some_and(|unit| !CURRENCIES.contains(&unit.base) && !unit.base.starts_with(['%', '°'])),
    )
}

/// Whether a number has nothing but digits, marks and an exponent.
pub(super) fn is_bare(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || b".,+-eE".contains(&byte))
}

/// Calls `look` with the number's unit or currency, if it has one.
pub(super) fn with_unit_of<T>(text: &str, look: impl FnOnce(Unit<'_>) -> T) -> Option<T> {
    Spelling::of(&narrowed(text))?.unit.map(look)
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

/// Whether the text starts with a marker such as `#N/A`, which would otherwise pass for a comment.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let word = text.split([',', ';', '\t', '|', ' ']).next().unwrap_or(text);
    word.starts_with('#') && MISSING_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(word))
}
