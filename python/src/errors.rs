//! The library's errors as Python's, with remedies in keywords in place of flags.

use std::fmt::Display;

use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyValueError};
use shapestream::Error;
use shapestream::feed::file::{self, ErrorKind};

pub fn invalid(message: impl Display) -> PyErr {
    PyValueError::new_err(in_keywords(&message.to_string()))
}

/// What is wrong with a record, without its place.
pub fn of_record(error: Error) -> String {
    match error {
        Error::Refused { reason, .. } => reason,
        Error::Inexact { value, value_type, .. } => {
            let other = if value_type == "f64" { "i64" } else { "f64" };
            format!("{value} is not exact as {value_type}; pass type=\"{other}\"")
        }
        error => error.to_string(),
    }
}

/// An error about rows in memory, of which the first is `first_row`.
pub fn at_row(first_row: usize, error: Error) -> PyErr {
    let row = match error {
        Error::Refused { line, .. } => first_row + line as usize - 1,
        Error::Inexact { .. } | Error::TooLong { .. } => first_row,
        _ => return invalid(error),
    };
    invalid(format!("row {row}: {}", of_record(error)))
}

pub fn of_file(error: file::Error) -> PyErr {
    match error.kind() {
        // Given a number, OSError becomes the subclass for it.
        ErrorKind::Io(cause) | ErrorKind::TemporaryFile(cause) if let Some(number) = cause.raw_os_error() => {
            PyOSError::new_err((number, error.to_string()))
        }
        _ => invalid(error),
    }
}

/// Respells `--date-order` as `` `date_order` `` and `-k 1` as `k=1`. Quoted text is the user's, and stays.
pub fn in_keywords(message: &str) -> String {
    let (mut respelled, mut is_quoted) = (String::new(), false);
    let mut words = message.split_inclusive(' ').peekable();
    while let Some(word) = words.next() {
        let flag = word.strip_prefix("--").or_else(|| word.starts_with("-k ").then(|| &word[1..]));
        match flag.filter(|flag| !is_quoted && flag.starts_with(char::is_alphabetic)) {
            Some(flag) => {
                let end = flag.find(|letter: char| !letter.is_alphabetic() && letter != '-');
                let (name, rest) = flag.split_at(end.unwrap_or(flag.len()));
                let name = name.replace('-', "_");
                let is_number =
                    |next: &&str| next.starts_with(char::is_numeric) && !next.contains(['/', '%']);
                respelled += &match rest == " " && words.peek().is_some_and(is_number) {
                    true => format!("{name}="),
                    false => format!("`{name}`{rest}"),
                };
            }
            None => respelled += word,
        }
        is_quoted ^= (word.matches('"').count() - word.matches("\\\"").count()) % 2 == 1;
    }
    respelled
}
