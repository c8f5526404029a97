//! Durations, sizes and lists, as the TOML file spells them.

use std::num::NonZeroU32;
use std::time::Duration;

use serde::Deserialize;

use crate::stream::given::parse_nonzero_duration;

/// A duration such as `"90s"`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Span(pub Duration);

impl TryFrom<String> for Span {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        parse_nonzero_duration(&text).map(Self)
    }
}

/// A number of bytes, or a text such as `"16MiB"`.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct Size(pub NonZeroU32);

impl TryFrom<toml::Value> for Size {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        parse_size(&value.as_str().map_or_else(|| value.to_string(), String::from)).map(Self)
    }
}

/// The same, or 0.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct SizeOrZero(pub usize);

impl TryFrom<toml::Value> for SizeOrZero {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        parse_size_or_zero(&value.as_str().map_or_else(|| value.to_string(), String::from)).map(Self)
    }
}

pub(crate) fn parse_size_or_zero(text: &str) -> Result<usize, String> {
    if text == "0" { Ok(0) } else { parse_size(text).map(|size| size.get() as usize) }
}

pub(crate) fn parse_size(text: &str) -> Result<NonZeroU32, String> {
    let (digits, unit) =
        text.split_at(text.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(text.len()));
    let unit: Option<u32> = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => Some(1),
        "kb" => Some(1_000),
        "mb" => Some(1_000_000),
        "gb" => Some(1_000_000_000),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        _ => None,
    };
    (digits.parse().ok().zip(unit))
        .and_then(|(count, unit): (u32, u32)| NonZeroU32::new(count.checked_mul(unit)?))
        .ok_or_else(|| {
            format!("{text:?} is not a size of under 4 GiB; write one such as 65536, 512KiB or 16MiB")
        })
}

/// One text, or a list.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
pub(super) enum Texts {
    One(String),
    Many(Vec<String>),
}

impl Default for Texts {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl Texts {
    pub fn as_slice(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Many(texts) => texts,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for (text, bytes) in [("7", Some(7)), ("2 kB", Some(2000)), ("16MiB", Some(16 << 20))] {
            assert_eq!(parse_size(text).ok().map(NonZeroU32::get), bytes);
        }
        for text in ["", "0", "-1", "1.5M", "4GiB", "1x"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
