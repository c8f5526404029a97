//! The parts of a number as people write it: sign, currency, digits, marks and unit.

use super::choices::Decimal;
use super::unit::Unit;

pub(super) const CURRENCIES: [&str; 31] = [
    "US$", "R$", "A$", "C$", "HK$", "NZ$", "USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD", "INR", "kr",
    "zł", "Kč", "$", "€", "£", "¥", "￥", "₹", "₩", "₽", "₺", "₿", "¢", "₪", "₫", "฿",
];
/// Signs and names of one currency.
const SAME_CURRENCY: [(&str, &str); 7] =
    [("USD", "$"), ("US$", "$"), ("EUR", "€"), ("GBP", "£"), ("JPY", "¥"), ("￥", "¥"), ("INR", "₹")];
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// A number without its sign, currency, unit and exponent.
pub(super) struct Spelling<'a> {
    negative: bool,
    /// Digits and marks.
    pub(super) body: &'a str,
    pub(super) exponent: i32,
    /// The `K`, `M` or the like that the exponent stands for.
    pub(super) letter: Option<u8>,
    pub(super) unit: Option<Unit<'a>>,
}

impl<'a> Spelling<'a> {
    pub(super) fn of(text: &'a str) -> Option<Self> {
        if !text.bytes().any(|byte| byte.is_ascii_digit()) || text.contains(':') {
            return None;
        }
        // Spreadsheets guard text with a leading apostrophe, or as ="text".
        let text = text.trim().trim_start_matches('\'');
        let text = text.strip_prefix("=\"").and_then(|inner| inner.strip_suffix('"')).unwrap_or(text);
        let (minus_before, text) = strip_sign(text);
        let (currency_before, text) = strip_currency(text);
        let (minus_after, text) = strip_sign(text);
        if minus_before && minus_after {
            return None;
        }
        let (currency_after, text) = strip_currency(text);
        let currency = currency_before.or(currency_after).map(Unit::plain);
        let (text, suffix) = text.split_at(suffix_start(text));
        let is_tight = !text.ends_with(char::is_whitespace);
        let text = text.trim_end();
        let (letter, unit) = match suffix {
            "" => (None, currency),
            "k" | "K" | "M" | "B" | "G" | "T" if is_tight => (suffix.bytes().next(), currency),
            // `$5m` is no length.
            _ => (None, Some(Unit::parse(suffix).filter(|_| currency.is_none())?)),
        };
        let (body, exponent) = match (letter, text.split_once(['e', 'E'])) {
            (Some(b'k' | b'K'), _) => (text, 3),
            (Some(b'M'), _) => (text, 6),
            (Some(b'T'), _) => (text, 12),
            (Some(_), _) => (text, 9),
            (None, Some((body, exponent))) => (body, exponent.parse().ok()?),
            (None, None) => (text, 0),
        };
        let has_digit = body.bytes().any(|byte| byte.is_ascii_digit());
        has_digit.then_some(Self { negative: minus_before || minus_after, body, exponent, letter, unit })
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

    pub(super) fn fits(&self, decimal: Decimal) -> bool {
        self.parts(decimal).is_some()
    }

    /// The only decimal mark under which this is a number.
    pub(super) fn evidence(&self) -> Option<Decimal> {
        match (self.fits(Decimal::Point), self.fits(Decimal::Comma)) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// The number as a program would write it.
    pub(super) fn literal(&self, decimal: Decimal) -> Option<String> {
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

fn strip_currency(text: &str) -> (Option<&'static str>, &str) {
    let is_bare = text.starts_with(|first: char| first.is_ascii_digit())
        && text.ends_with(|last: char| last.is_ascii_digit());
    let strip =
        |name: &&'static str| Some((*name, text.strip_prefix(name).or_else(|| text.strip_suffix(name))?));
    let Some((name, rest)) = CURRENCIES.iter().take_while(|_| !is_bare).find_map(strip) else {
        return (None, text.trim());
    };
    (Some(SAME_CURRENCY.iter().find(|(other, _)| *other == name).map_or(name, |(_, sign)| sign)), rest.trim())
}

/// Where a unit starts, or else the text's length.
fn suffix_start(text: &str) -> usize {
    let is_exponent =
        |at: usize| matches!(text.as_bytes()[at..], [b'e' | b'E', b'0'..=b'9' | b'+' | b'-', ..]);
    let starts_unit = |&(at, symbol): &(usize, char)| {
        (symbol.is_alphabetic() || "%‰°℃℉*".contains(symbol)) && !is_exponent(at)
    };
    text.char_indices().find(starts_unit).map_or(text.len(), |(at, _)| at)
}
