//! The decoder's error.

/// Why decoding stopped. The message names the place and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{} {}: {}", .0.unit, .0.line, .0.message)]
pub struct DecodeError(Box<Details>);

/// Boxed, so that the result of each row fits a register.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    unit: &'static str,
    line: u64,
    message: String,
}

impl DecodeError {
    pub(super) fn new(unit: &'static str, line: u64, message: String) -> Self {
        Self(Box::new(Details { unit, line, message }))
    }

    /// The line, from 1. In a binary format it is the record's number.
    pub fn line(&self) -> u64 {
        self.0.line
    }
}

/// The input's own text for a message: short, quoted, and with control characters escaped.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN_CHARS: usize = 60;
    match text.char_indices().nth(SHOWN_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
