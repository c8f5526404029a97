//! What a message of samples holds: a MessagePack batch in columns, or JSON.

use std::fmt;

use hashbrown::HashMap;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::format::{self, encode};
use super::json;
use super::names::{Name, key_in_subject};
use super::offsets::{Publishers, Standing};
use super::place::Place;
use crate::{Batch, Record, Value};

/// Bounds the memory that decoding a message takes.
const MAX_ROWS: usize = 65_536;

/// The most that a number, or the length of a string, takes in MessagePack.
const NUMBER_BYTES: usize = 9;

/// A batch as it is published. A column is empty, or has one entry for each value.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "Text: Deserialize<'de>"))]
struct Columns<Text> {
    version: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    publisher: Option<String>,
    /// How many rows the publisher has sent to this partition before.
    #[serde(default)]
    offset: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    finish: bool,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    keys: Vec<Text>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    key_indexes: Vec<u32>,
    values: Vec<Option<Number>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    times: Vec<Option<i64>>,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    time_texts: Vec<Text>,
}

/// A value that is read in one step, and never rounded on the way.
#[derive(Clone, Copy, Debug, Serialize)]
struct Number(Value);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl de::Visitor<'_> for Visitor {
            type Value = Value;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a float, a signed 64-bit integer or nil")
            }

            fn visit_f64<E>(self, float: f64) -> Result<Value, E> {
                Ok(Value::Float(float))
            }

            fn visit_i64<E>(self, integer: i64) -> Result<Value, E> {
                Ok(Value::Integer(integer))
            }

            fn visit_u64<E: de::Error>(self, integer: u64) -> Result<Value, E> {
                let too_large = |_| E::invalid_value(de::Unexpected::Unsigned(integer), &self);
                integer.try_into().map(Value::Integer).map_err(too_large)
            }
        }

        deserializer.deserialize_any(Visitor).map(Self)
    }
}

/// One publisher's next message to one partition.
#[derive(Debug)]
pub(super) struct Draft {
    columns: Columns<String>,
    indexes: HashMap<String, u32>,
    bytes: usize,
}

/// An encoded batch, and the id by which the server knows a repeat of it.
#[derive(Debug)]
pub(super) struct Sealed {
    pub id: String,
    pub payload: Vec<u8>,
}

impl Draft {
    pub fn new(publisher: &Name) -> Self {
        Self::at(Some(publisher.to_string()), 0)
    }

    fn at(publisher: Option<String>, offset: u64) -> Self {
        let columns = Columns { version: format::BATCH.version, publisher, offset, ..Columns::default() };
        Self { columns, indexes: HashMap::new(), bytes: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.values.is_empty()
    }

    pub fn is_full(&self, max_bytes: usize) -> bool {
        let Columns { values, times, time_texts, .. } = &self.columns;
        // The columns of times are filled out to every row as soon as they have one entry.
        let time_columns = usize::from(!times.is_empty()) + usize::from(!time_texts.is_empty());
        self.bytes + values.len() * time_columns * NUMBER_BYTES >= max_bytes || values.len() == MAX_ROWS
    }

    pub fn push(&mut self, record: Record<'_>) {
        let Columns { keys, key_indexes, values, times, time_texts, .. } = &mut self.columns;
        let key = record.key().unwrap_or("");
        key_indexes.push(*self.indexes.entry_ref(key).or_insert_with(|| {
            self.bytes += key.len() + NUMBER_BYTES;
            keys.push(key.to_owned());
            keys.len() as u32 - 1
        }));
        if record.time().is_some() {
            times.resize(values.len(), None);
            times.push(record.time());
        }
        if let Some(text) = record.time_text() {
            self.bytes += text.len();
            time_texts.resize(values.len(), String::new());
            time_texts.push(text.to_owned());
        }
        values.push(record.value().map(Number));
        // With an index below 2^16, and room for the two columns of times to be filled with blanks.
        self.bytes += NUMBER_BYTES + 3 + 2;
    }

    /// Encodes the message and starts the next.
    pub fn seal(&mut self, finish: bool) -> Sealed {
        let (offset, rows) = (self.columns.offset, self.columns.values.len());
        let next = Self::at(self.columns.publisher.clone(), offset + rows as u64);
        let mut columns = Columns { finish, ..std::mem::replace(self, next).columns };
        if columns.keys.len() == 1 {
            columns.key_indexes.clear();
        }
        if !columns.times.is_empty() {
            columns.times.resize(rows, None);
        }
        if !columns.time_texts.is_empty() {
            columns.time_texts.resize(rows, String::new());
        }
        let publisher = columns.publisher.as_deref().unwrap_or_default();
        Sealed { id: format!("{publisher}:{offset}:{rows}:{finish}"), payload: encode(&columns) }
    }
}

/// Fills `batch` with the message's rows, less those that its publisher is already past.
pub(super) fn decode(
    subject: &str,
    payload: &[u8],
    place: Place,
    known: &Publishers,
    batch: &mut Batch,
) -> Result<Standing, String> {
    batch.clear();
    let subject_key = key_in_subject(subject)?;
    let default_key = subject_key.as_deref().unwrap_or("");
    let standing = match payload.trim_ascii_start().first() {
        Some(b'{') => json::decode(payload, default_key, place, batch).map(|()| Standing::default())?,
        Some(0x80..=0x8f | 0xde | 0xdf) => {
            let columns = rmp_serde::from_slice::<Columns<&str>>(payload);
            columns.map_err(|error| format!("not a batch: {error}"))?.unpack(
                default_key,
                place,
                known,
                batch,
            )?
        }
        _ => return Err(r#"send JSON such as {"key":"a","value":1.5}, or a MessagePack batch"#.into()),
    };
    if batch.len() > MAX_ROWS {
        return Err(format!("{} rows are over the limit of {MAX_ROWS} a message; split it", batch.len()));
    }
    Ok(standing)
}

impl Columns<&str> {
    fn check(&self) -> Result<(), String> {
        if !format::BATCH.reads(self.version) {
            let readable = format::BATCH.readable();
            return Err(format!("the batch has version {}; this worker reads {readable}", self.version));
        }
        if let Some(publisher) = &self.publisher {
            publisher.parse::<Name>().map_err(|remedy| format!("bad publisher: {remedy}"))?;
        }
        let rows = self.values.len();
        let columns = [
            ("key_indexes", self.key_indexes.len(), self.keys.len() > 1),
            ("times", self.times.len(), false),
            ("time_texts", self.time_texts.len(), false),
        ];
        match columns.into_iter().find(|&(_, length, needed)| length != rows && (length > 0 || needed)) {
            Some((name, length, _)) => Err(format!("{name} has {length} entries for {rows} values")),
            None => Ok(()),
        }
    }

    fn unpack(
        self,
        default_key: &str,
        place: Place,
        known: &Publishers,
        batch: &mut Batch,
    ) -> Result<Standing, String> {
        self.check()?;
        let keys = if self.keys.is_empty() { &[default_key][..] } else { &self.keys };
        if !self.values.is_empty() {
            keys.iter().try_for_each(|key| place.check(key))?;
        }
        let rows = self.values.len() as u64;
        let end = self.offset.checked_add(rows).ok_or("the offset is too large")?;
        let standing = match &self.publisher {
            Some(id) => known.judge(id, self.offset..end, self.finish),
            None => Standing { finish: self.finish, ..Standing::default() },
        };
        for (row, value) in self.values.iter().enumerate().skip(standing.passed()) {
            let index = self.key_indexes.get(row).map_or(0, |&index| index as usize);
            let key = keys.get(index).ok_or_else(|| format!("row {row}: there is no key {index}"))?;
            let mut record = value.map_or(Record::missing(), |value| Record::new(value.0)).with_key(key);
            if let Some(&Some(time)) = self.times.get(row) {
                record = record.with_time(time);
            }
            let text = self.time_texts.get(row).copied().unwrap_or("");
            batch.push(record.with_time_text(text)).map_err(|error| format!("row {row}: {error}"))?;
        }
        Ok(standing)
    }
}
