//! A list of numbers as people write one, after `-p` or on a line of a file.

use crate::stream::value::Value;

/// What lies between semicolons, or else commas, or else spaces. Brackets may go around it all.
pub(crate) fn items(list: &str) -> impl Iterator<Item = &str> {
    let list = list.trim().trim_start_matches('[').trim_end_matches([']', ',']).trim();
    let separator = [';', ','].into_iter().find(|&separator| list.contains(separator));
    // Spaces may repeat, but nothing between two commas is a hole.
    list.split(move |letter: char| separator.map_or(letter.is_whitespace(), |separator| letter == separator))
        .map(str::trim)
        .filter(move |item| separator.is_some() || !item.is_empty())
}

/// An integer stays one, so that it is never rounded.
pub(crate) fn number(item: &str) -> Option<Value> {
    item.parse().map(Value::Integer).or_else(|_| item.parse().map(Value::Float)).ok()
}
