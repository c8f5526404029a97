//! The size of a swing, and the tolerance within which two are level.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::shape::sample::{Level, Ordered};
use crate::stream::value::ValueType;

/// Decimals are rounded on the way into floats, so 0.3 - 0.1 falls short of 0.2. A difference that
/// is within this many units in the last place of a size counts as that size.
const ROUNDING: i64 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Amount {
    Absolute(f64),
    Percent(f64),
}

/// How far a feed must move. It parses from a number in the feed's units (`0.25`) or a percentage
/// (`3%`), which needs a positive feed.
///
/// ```
/// use shapestream::SwingSize;
///
/// assert_eq!("0.5%".parse::<SwingSize>()?, SwingSize::percent(0.5));
/// assert_eq!(SwingSize::absolute(12.0).to_string(), "12");
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SwingSize(pub(crate) Amount);

impl SwingSize {
    /// So many of the feed's own units.
    pub fn absolute(units: f64) -> Self {
        Self(Amount::Absolute(units))
    }

    /// So many hundredths of the value that is moved from.
    pub fn percent(percent: f64) -> Self {
        Self(Amount::Percent(percent))
    }

    pub(crate) fn is_percent(self) -> bool {
        matches!(self.0, Amount::Percent(_))
    }

    pub(crate) fn check_as_tolerance(self) -> Result<Self, Error> {
        let (Amount::Absolute(number) | Amount::Percent(number)) = self.0;
        let wrong = || Error::Invalid(format!("the size is {self}; give a finite one of 0 or more"));
        (number.is_finite() && number >= 0.0).then_some(self).ok_or_else(wrong)
    }

    pub(crate) fn check_as_swing(self) -> Result<Self, Error> {
        match self.0 {
            Amount::Absolute(units) if units > 0.0 && units.is_finite() => Ok(self),
            Amount::Percent(percent) if percent > 0.0 && percent < 100.0 => Ok(self),
            _ => Err(Error::Invalid(format!(
                "a swing cannot have the size {self}; give a number above 0, or a percentage below 100"
            ))),
        }
    }

    /// The nearest level that lies the size away from `extreme`: above it if `UP`, else below.
    /// `None` if the type has none.
    #[inline(always)]
    pub(crate) fn away_from<const UP: bool>(self, extreme: Level, value_type: ValueType) -> Option<Level> {
        const SHRINK: f64 = 1.0 - 2.0 * ROUNDING as f64 * f64::EPSILON;
        let from = value_type.value_at(extreme).to_f64();
        let size = match self.0 {
            Amount::Absolute(units) if value_type == ValueType::I64 => units,
            Amount::Absolute(units) => units * SHRINK,
            Amount::Percent(percent) => from.min(f64::MAX) * (percent * (0.01 * SHRINK)),
        };
        let steps = || (size.ceil() as u64).max(1);
        match (value_type, UP) {
            (ValueType::F64, true) => {
                Some((from + size).level().wrapping_sub(ROUNDING).max(extreme.checked_add(1)?))
            }
            (ValueType::F64, false) => {
                Some((from - size).level().wrapping_add(ROUNDING).min(extreme.checked_sub(1)?))
            }
            (ValueType::I64, true) => extreme.checked_add_unsigned(steps()),
            (ValueType::I64, false) => extreme.checked_sub_unsigned(steps()),
        }
    }

    /// Whether two samples differ by this much at most. A percentage is of their mean.
    pub(crate) fn covers(self, one: Level, other: Level, value_type: ValueType) -> bool {
        let [first, second] = [one, other].map(|level| value_type.value_at(level).to_f64());
        let allowed = match self.0 {
            Amount::Absolute(units) => units,
            Amount::Percent(percent) => first.midpoint(second).abs() / 100.0 * percent,
        };
        let rounded = match value_type {
            ValueType::F64 if allowed > 0.0 => first.abs().max(second.abs()),
            _ => allowed,
        };
        let gap = value_type.gap(one, other);
        one == other || gap.is_finite() && gap <= allowed + ROUNDING as f64 * f64::EPSILON * rounded
    }
}

impl FromStr for SwingSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let size = match text.trim().strip_suffix('%') {
            Some(percent) => percent.trim().parse().map(Self::percent),
            None => text.trim().parse().map(Self::absolute),
        };
        let wrong = |_| Error::Invalid(format!("{text:?} is not a size; write one such as 3% or 0.25"));
        size.map_err(wrong)?.check_as_tolerance()
    }
}

impl fmt::Display for SwingSize {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Amount::Absolute(units) => write!(formatter, "{units}"),
            Amount::Percent(percent) => write!(formatter, "{percent}%"),
        }
    }
}
