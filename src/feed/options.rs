//! How a feed is decoded, with every default filled in.

use serde::Deserialize;

use super::choices::{DateOrder, Decimal, Delimiter, Format, TimeUnit};
use super::given::GivenOptions;
use crate::ValueType;

/// How to decode a feed. Whatever is not set is detected.
///
/// A *column* is given by its name, its number from 1, or a dotted path such as `data.0.price`.
/// Options deserialise from the names of the command line's input flags, in snake case.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "GivenOptions")]
#[must_use]
pub struct Options {
    pub(crate) format: Format,
    pub(crate) value: Option<String>,
    pub(crate) key: Option<String>,
    pub(crate) time: Option<String>,
    pub(crate) conditions: Vec<(String, String)>,
    pub(crate) value_type: ValueType,
    pub(crate) na: Vec<String>,
    pub(crate) strict: bool,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) time_unit: Option<TimeUnit>,
    pub(crate) encoding: Option<String>,
    pub(crate) skip_lines: u64,
    /// No line above this one is a row, though it may be the header.
    pub(crate) first_row: u64,
    pub(crate) needs_time: bool,
    pub(crate) default_key: String,
}

impl Options {
    /// Sets the format.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Names the column of the samples.
    pub fn value(self, column: impl Into<String>) -> Self {
        Self { value: Some(column.into()), ..self }
    }

    /// Names the column that tells one series from another.
    pub fn key(self, column: impl Into<String>) -> Self {
        Self { key: Some(column.into()), ..self }
    }

    /// Names the column of the time, or the columns of its parts with commas between them.
    pub fn time(self, columns: impl Into<String>) -> Self {
        Self { time: Some(columns.into()), ..self }
    }

    /// Keeps only records that have this text in this column. Every such condition must hold.
    pub fn only_where(mut self, column: impl Into<String>, text: impl Into<String>) -> Self {
        self.conditions.push((column.into(), text.into()));
        self
    }

    /// Sets the type of the samples, which must be that of the batches to be filled.
    pub fn value_type(self, value_type: ValueType) -> Self {
        Self { value_type, ..self }
    }

    /// Adds a marker of a missing sample, such as `-999`.
    pub fn na(mut self, marker: impl Into<String>) -> Self {
        self.na.push(marker.into());
        self
    }

    /// Makes an unreadable record an error instead of a warning and a missing sample.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Sets the delimiter of delimited text.
    pub fn delimiter(self, delimiter: Delimiter) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Sets the decimal mark.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// Says whether the day or the month comes first in a date that ends with its year.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Sets the unit of numeric times, which is otherwise told from their size.
    pub fn time_unit(self, unit: TimeUnit) -> Self {
        Self { time_unit: Some(unit), ..self }
    }

    /// Names the text's encoding by its WHATWG label, such as `shift_jis`. An unknown label is an
    /// error when decoding starts.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Ignores this many lines at the start of text.
    pub fn skip_lines(self, lines: u64) -> Self {
        Self { skip_lines: lines, ..self }
    }

    /// Says that the rules go by time, so that a record without a readable one is unreadable and
    /// an ambiguous date is an error.
    pub fn needs_time(self, needs_time: bool) -> Self {
        Self { needs_time, ..self }
    }

    /// Sets the key of records that have none.
    pub fn default_key(self, key: impl Into<String>) -> Self {
        Self { default_key: key.into(), ..self }
    }
}

impl Options {
    /// Replaces each option that is given, even if it is given as its default.
    pub(crate) fn overridden_by(self, given: &GivenOptions) -> Self {
        let GivenOptions {
            format,
            value,
            key,
            time,
            conditions,
            value_type,
            na,
            strict,
            delimiter,
            decimal,
            date_order,
            time_unit,
            encoding,
            skip_lines,
        } = given.clone();
        Self {
            format: format.unwrap_or(self.format),
            value: value.or(self.value),
            key: key.or(self.key),
            time: time.or(self.time),
            conditions: conditions.unwrap_or(self.conditions),
            value_type: value_type.unwrap_or(self.value_type),
            na: na.unwrap_or(self.na),
            strict: strict.unwrap_or(self.strict),
            delimiter: delimiter.or(self.delimiter),
            decimal: decimal.or(self.decimal),
            date_order: date_order.or(self.date_order),
            time_unit: time_unit.or(self.time_unit),
            encoding: encoding.or(self.encoding),
            skip_lines: skip_lines.unwrap_or(self.skip_lines),
            ..self
        }
    }
}

impl From<GivenOptions> for Options {
    fn from(given: GivenOptions) -> Self {
        Self::default().overridden_by(&given)
    }
}
