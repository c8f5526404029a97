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
    /// The other columns of a wide table.
    pub(crate) more_values: Vec<String>,
    pub(crate) each_column: bool,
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
    pub(crate) sheet: Option<String>,
    /// Whether the text was written from a sheet, whose numeric cells have a point whatever its other cells have.
    pub(crate) is_sheet: bool,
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
        self.values([column])
    }

    /// Names the columns of a wide table. If there are several, each is a series whose key is its
    /// name, after the record's own key and a slash if it has one.
    pub fn values(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let mut columns = columns.into_iter().map(Into::into);
        Self { value: columns.next(), more_values: columns.collect(), each_column: false, ..self }
    }

    /// Makes each numeric column a series, as if [`values`](Self::values) had named them all.
    pub fn each_column(self, each_column: bool) -> Self {
        let options = if each_column { self.values([""; 0]) } else { self };
        Self { each_column, ..options }
    }

    /// Names the sheet of a workbook, or the file in a zip archive, for a
    /// [`Reader`](super::file::Reader).
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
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

    /// Says whether the day, the month or a year of two digits comes first in a date.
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
    pub(super) fn named_values(&self) -> impl Iterator<Item = &str> {
        self.value.iter().chain(&self.more_values).map(String::as_str)
    }

    /// Whether each of several columns is a series.
    pub(super) fn is_wide(&self) -> bool {
        self.each_column || !self.more_values.is_empty()
    }

    pub(super) fn guesses_value(&self) -> bool {
        self.value.is_none() && !self.each_column
    }

    /// Replaces each option that is given, even if it is given as its default.
    pub(crate) fn overridden_by(self, given: &GivenOptions) -> Self {
        let GivenOptions {
            format,
            value,
            each_column,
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
            sheet,
        } = given.clone();
        let base = value.into_iter().fold(self, Self::values);
        let base = each_column.into_iter().fold(base, Self::each_column);
        Self {
            format: format.unwrap_or(base.format),
            sheet: sheet.or(base.sheet),
            key: key.or(base.key),
            time: time.or(base.time),
            conditions: conditions.unwrap_or(base.conditions),
            value_type: value_type.unwrap_or(base.value_type),
            na: na.unwrap_or(base.na),
            strict: strict.unwrap_or(base.strict),
            delimiter: delimiter.or(base.delimiter),
            decimal: decimal.or(base.decimal),
            date_order: date_order.or(base.date_order),
            time_unit: time_unit.or(base.time_unit),
            encoding: encoding.or(base.encoding),
            skip_lines: skip_lines.unwrap_or(base.skip_lines),
            ..base
        }
    }
}

impl From<GivenOptions> for Options {
    fn from(given: GivenOptions) -> Self {
        Self::default().overridden_by(&given)
    }
}
