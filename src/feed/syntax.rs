//! What the text formats have in common.

use super::number::is_spreadsheet_error;

pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_ascii_start();
    (line.starts_with('#') || line.starts_with("//")) && !is_spreadsheet_error(line)
}

/// The index after the line end that starts at `end`.
#[inline(always)]
pub(super) fn after_line_end(bytes: &[u8], end: usize) -> usize {
    end + 1 + usize::from(bytes[end] == b'\r' && bytes.get(end + 1) == Some(&b'\n'))
}

/// The parts that are not empty, with spaces between them.
pub(super) fn join<'a, 'b>(joined: &'a mut String, parts: impl Iterator<Item = &'b str>) -> &'a str {
    joined.clear();
    for part in parts.filter(|part| !part.is_empty()) {
        if !joined.is_empty() {
            joined.push(' ');
        }
        joined.push_str(part);
    }
    joined
}
