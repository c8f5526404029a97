//! The input options as a user gives them: as flags, or as the keys of a table.

use std::fmt;

use encoding_rs::Encoding;
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};

use super::choices::{DateOrder, Decimal, Delimiter, Format, TimeUnit};
use crate::ValueType;

/// `None` is "not given", which leaves the option to a more general table or to its default.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default, deny_unknown_fields, rename = "Options", expecting = "struct Options")]
pub(crate) struct GivenOptions {
    /// How records are written; compression, Parquet, Arrow, NumPy and xlsx are always detected [default: auto]
    #[cfg_attr(feature = "cli", arg(long, value_enum))]
    pub(super) format: Option<Format>,

    /// The samples' column: its name, its number from 1, or a dotted path such as data.price;
    /// if repeated, each is a series whose key is its name
    #[cfg_attr(feature = "cli", arg(long, value_name = "COLUMN"))]
    #[serde(deserialize_with = "some_texts")]
    pub(super) value: Option<Vec<String>>,

    /// Take each numeric column as a series whose key is its name
    #[cfg_attr(
        feature = "cli",
        arg(long, num_args = 0, default_missing_value = "true", conflicts_with = "value")
    )]
    pub(super) each_column: Option<bool>,

    /// The column that tells one series from another
    #[cfg_attr(feature = "cli", arg(long, value_name = "COLUMN"))]
    #[serde(deserialize_with = "column")]
    pub(super) key: Option<String>,

    /// The time's column, or those of the date and the clock
    #[cfg_attr(feature = "cli", arg(long, value_name = "COLUMN[,COLUMN]"))]
    #[serde(deserialize_with = "column_list")]
    pub(super) time: Option<String>,

    /// Keep only records with this text in this column; may be repeated, and all must hold
    #[cfg_attr(feature = "cli", arg(long = "where", value_name = "COLUMN=TEXT", value_parser = parse_condition))]
    #[serde(rename = "where", deserialize_with = "conditions")]
    pub(super) conditions: Option<Vec<(String, String)>>,

    /// How samples are compared [default: f64]
    #[cfg_attr(feature = "cli", arg(long = "type", value_name = "TYPE", value_enum))]
    #[serde(rename = "type")]
    pub(super) value_type: Option<ValueType>,

    /// Another marker of a missing sample, such as -999; may be repeated
    #[cfg_attr(feature = "cli", arg(long, value_name = "TEXT", allow_negative_numbers = true))]
    #[serde(deserialize_with = "some_texts")]
    pub(super) na: Option<Vec<String>>,

    /// Stop at the first unreadable record instead of taking its value as missing
    #[cfg_attr(feature = "cli", arg(long, num_args = 0, default_missing_value = "true"))]
    pub(super) strict: Option<bool>,

    /// What parts the cells of a row [default: detected]
    #[cfg_attr(feature = "cli", arg(long, value_enum, hide_short_help = true))]
    pub(super) delimiter: Option<Delimiter>,

    /// The decimal mark, which settles 1,234 [default: detected]
    #[cfg_attr(feature = "cli", arg(long, value_name = "MARK", value_enum, hide_short_help = true))]
    pub(super) decimal: Option<Decimal>,

    /// Whether the day, the month or the year comes first, which settles 03/04/2024 [default: detected]
    #[cfg_attr(feature = "cli", arg(long, value_name = "ORDER", value_enum, hide_short_help = true))]
    pub(super) date_order: Option<DateOrder>,

    /// The unit of numeric times [default: told from their size]
    #[cfg_attr(feature = "cli", arg(long, value_name = "UNIT", value_enum, hide_short_help = true))]
    pub(super) time_unit: Option<TimeUnit>,

    /// The text's encoding, such as windows-1250 or shift_jis [default: UTF-8, UTF-16 or windows-1252]
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", value_parser = known_encoding, hide_short_help = true))]
    #[serde(deserialize_with = "encoding")]
    pub(super) encoding: Option<String>,

    /// Ignore this many lines at the start [default: 0]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", hide_short_help = true))]
    pub(super) skip_lines: Option<u64>,

    /// The sheet of a workbook, or the file in a zip archive [default: the one with a table]
    #[cfg_attr(feature = "cli", arg(long, alias = "member", value_name = "NAME", hide_short_help = true))]
    pub(super) sheet: Option<String>,
}

/// Splits `COLUMN=TEXT`.
fn parse_condition(condition: &str) -> Result<(String, String), String> {
    match condition.split_once('=') {
        Some((column, text)) if !column.is_empty() => Ok((column.to_owned(), text.to_owned())),
        _ => Err(format!("{condition:?} is not a condition; write COLUMN=TEXT")),
    }
}

pub(super) fn parse_encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .or_else(|| Encoding::for_label_no_replacement(label.replace('-', "").as_bytes()))
        .ok_or_else(|| {
            format!("{label:?} is not an encoding; try utf-8, utf-16le, windows-1250 or shift_jis")
        })
}

fn known_encoding(label: &str) -> Result<String, String> {
    parse_encoding(label).map(|_| label.to_owned())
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

fn some_texts<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<String>>, D::Error> {
    texts(deserializer).map(Some)
}

fn column<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let [column] = texts(deserializer)?.try_into().map_err(|_| de::Error::custom("give one column"))?;
    Ok(Some(column))
}

fn column_list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(Some(texts(deserializer)?.join(",")))
}

fn conditions<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<(String, String)>>, D::Error> {
    let conditions: Result<_, _> = texts(deserializer)?.iter().map(|text| parse_condition(text)).collect();
    conditions.map(Some).map_err(de::Error::custom)
}

fn encoding<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    known_encoding(&String::deserialize(deserializer)?).map(Some).map_err(de::Error::custom)
}
