//! A record that spans lines.

use super::MAX_RECORD_BYTES;
use super::error::DecodeError;
use super::rows::Rows;

/// The lines so far of a record that has several.
#[derive(Clone, Debug, Default)]
pub(super) struct Held {
    pub(super) text: String,
    pub(super) first_line: u64,
    lines: usize,
}

impl Held {
    pub(super) fn lines(&self) -> usize {
        self.lines
    }

    pub(super) fn push(&mut self, line: &str, rows: &Rows) -> Result<(), DecodeError> {
        if self.lines == 0 {
            self.first_line = rows.line;
        } else {
            self.text.push('\n');
        }
        self.lines += 1;
        self.text.push_str(line);
        if self.text.len() <= MAX_RECORD_BYTES {
            return Ok(());
        }
        Err(rows.error(format_args!(
            "the record that starts on line {} is over the limit of {MAX_RECORD_BYTES} bytes; put each record on a line of its own",
            self.first_line
        )))
    }
}
