//! Pattern files that hold nothing but numbers.

use std::borrow::Cow;

use anyhow::{Context, ensure};

use crate::analysis::CutError;
use crate::stream::rule::list::{items, number};
use crate::{MAX_PATTERN_LENGTH, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrangement {
    /// One number a line.
    Column,
    /// One line of numbers, or a bracketed array of them.
    Row,
}

/// Tells a list from a feed by the start of the file.
pub(super) fn arrangement(head: &[u8]) -> Option<Arrangement> {
    let text = decode(head);
    let mut lines = lines(&text).map(|(_, line)| line).peekable();
    let first = *lines.peek()?;
    number(lines.clone().flat_map(items).next()?)?;
    // Several bracketed lines are the records of a feed.
    let is_array = first.starts_with('[') && text.matches('[').count() == 1;
    if is_array || (lines.clone().count() == 1 && items(first).count() > 1) {
        Some(Arrangement::Row)
    } else {
        lines.all(|line| items(line).count() == 1).then_some(Arrangement::Column)
    }
}

/// Every item must be a number: closing over a hole would silently give another shape.
pub(super) fn read(bytes: &[u8], flag: &str) -> anyhow::Result<Vec<Value>> {
    let mut values: Vec<Value> = Vec::new();
    for (line_number, line) in lines(&decode(bytes)) {
        for item in items(line) {
            let value = number(item).filter(|value| !value.to_f64().is_nan()).with_context(|| {
                let item: String = item.chars().take(40).collect();
                let place = format!("line {line_number}: item {} of the pattern", values.len() + 1);
                format!("{place}, {item:?}, is not a number; remove it or fill it in")
            })?;
            ensure!(
                values.len() < MAX_PATTERN_LENGTH,
                "{}; choose fewer with --{flag}-rows",
                CutError::TooLong
            );
            values.push(value);
        }
    }
    Ok(values)
}

/// A byte-order mark may say that the text is UTF-16.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// The lines that are neither blank nor comments, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}
