//! What the user says about the input.

use std::fmt;

use encoding_rs::Encoding;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::ValueType;

macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($variants:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum $name { $($variants)* }
    };
}

choice! {
    /// How records are written. Any of them may be compressed with gzip.
    #[derive(Default)]
    Format {
        /// Tell from the first record; never f64le.
        #[default]
        Auto,
        /// Delimited or aligned text, one number a line included.
        Csv,
        /// One JSON value a line, perhaps after a log prefix.
        Jsonl,
        /// MessagePack values, end to end.
        Msgpack,
        /// InfluxDB line protocol.
        Influx,
        /// Little-endian 64-bit floats, end to end.
        F64le,
    }
}

choice! {
    /// What parts the cells of a row.
    Delimiter {
        /// A comma.
        Comma,
        /// A semicolon.
        Semicolon,
        /// A tab.
        Tab,
        /// A vertical bar.
        Pipe,
        /// Any run of spaces and tabs.
        Space,
        /// Nothing: each line is one cell.
        None,
    }
}

choice! {
    /// The decimal mark. The other of the two separates thousands.
    Decimal {
        /// As in 1,234.5
        Point,
        /// As in 1.234,5
        Comma,
    }
}

choice! {
    /// How to read a date such as 03/04/2024.
    DateOrder {
        /// The day comes first.
        Dmy,
        /// The month comes first.
        Mdy,
    }
}

choice! {
    /// The unit of a time that is written as a number.
    TimeUnit {
        /// Seconds.
        S,
        /// Milliseconds.
        Ms,
        /// Microseconds.
        Us,
        /// Nanoseconds.
        Ns,
    }
}

/// How to decode a feed. Whatever is not set is detected.
///
/// A *column* is given by its name, its number from 1, or a dotted path such as `data.0.price`.
/// Options deserialise from the names of the command line's input flags, in snake case.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[must_use]
pub struct Options {
    pub(crate) format: Format,
    #[serde(deserialize_with = "column")]
    pub(crate) value: Option<String>,
    #[serde(deserialize_with = "column")]
    pub(crate) key: Option<String>,
    #[serde(deserialize_with = "column_list")]
    pub(crate) time: Option<String>,
    #[serde(rename = "where", deserialize_with = "conditions")]
    pub(crate) conditions: Vec<(String, String)>,
    #[serde(rename = "type")]
    pub(crate) value_type: ValueType,
    #[serde(deserialize_with = "texts")]
    pub(crate) na: Vec<String>,
    pub(crate) strict: bool,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) time_unit: Option<TimeUnit>,
    #[serde(deserialize_with = "encoding")]
    pub(crate) encoding: Option<String>,
    pub(crate) skip_lines: u64,
    /// No line above this one is a row, though it may be the header.
    #[serde(skip)]
    pub(crate) first_row: u64,
    #[serde(skip)]
    pub(crate) needs_time: bool,
    #[serde(skip)]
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
    /// Takes from `fallback` each setting that is still at its default.
    #[cfg(feature = "serve")]
    pub(crate) fn or(mut self, fallback: &Self) -> Self {
        let unset = Self::default();
        macro_rules! fall_back {
            ($($field:ident),*) => {
                // Fails to compile if a field is left out.
                let Self { $($field),* } = fallback.clone();
                $(if self.$field == unset.$field { self.$field = $field; })*
            };
        }
        fall_back!(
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
            first_row,
            needs_time,
            default_key
        );
        self
    }
}

/// Splits `COLUMN=TEXT`.
pub(crate) fn parse_condition(condition: &str) -> Result<(String, String), String> {
    match condition.split_once('=') {
        Some((column, text)) if !column.is_empty() => Ok((column.to_owned(), text.to_owned())),
        _ => Err(format!("{condition:?} is not a condition; write COLUMN=TEXT")),
    }
}

pub(crate) fn parse_encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .or_else(|| Encoding::for_label_no_replacement(label.replace('-', "").as_bytes()))
        .ok_or_else(|| {
            format!("{label:?} is not an encoding; try utf-8, utf-16le, windows-1250 or shift_jis")
        })
}

/// A string, a number or a list of them, as text.
struct Texts(Vec<String>);

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Texts {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a string, a number or a list of them")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        Ok(Self(vec![text.to_owned()]))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Self, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Self, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Self, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(Self(texts)) = items.next_element()? {
            self.0.extend(texts);
        }
        Ok(self)
    }
}

fn texts<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    Ok(Texts::deserialize(deserializer)?.0)
}

fn column<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let [column] = texts(deserializer)?.try_into().map_err(|_| de::Error::custom("give one column"))?;
    Ok(Some(column))
}

fn column_list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(Some(texts(deserializer)?.join(",")))
}

fn conditions<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(String, String)>, D::Error> {
    texts(deserializer)?.iter().map(|text| parse_condition(text).map_err(de::Error::custom)).collect()
}

fn encoding<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let label = String::deserialize(deserializer)?;
    parse_encoding(&label).map_err(de::Error::custom)?;
    Ok(Some(label))
}
