//! The fast path for tables, for rows without quotes or surprises. It hands runs of simple rows to
//! a faster one still, and reads the others singly.

use std::ops::Range;

use super::body::Table;
use super::cells::Split;
use super::interruption::starts_with_letter;
use super::scan::{Kernel, Portable, find_cells};
use crate::Batch;
use crate::feed::rows::Rows;
use crate::feed::syntax::{after_line_end, is_comment, join};
use crate::feed::word::Field;

/// A shorter run of simple rows does not pay for its stencil, and the next try comes later.
const PAYING_BYTES: usize = 512;

impl Table {
    /// Reads the leading rows that it can, and returns their length.
    pub(in crate::feed) fn read_fast(&mut self, lines: &str, rows: &mut Rows, batch: &mut Batch) -> usize {
        let delimiter = match self.split {
            _ if self.held.lines() > 0 || self.is_elsewhere || !self.roles.series.is_empty() => return 0,
            Split::At(delimiter) => delimiter,
            Split::Whole => b'\n',
            _ => return 0,
        };
        self.starts.resize(self.width + 1, 0);
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = super::scan::Avx2::detect() {
            return self.read_with(kernel, lines, delimiter, rows, batch);
        }
        self.read_with(Portable, lines, delimiter, rows, batch)
    }

    fn read_with(
        &mut self,
        kernel: impl Kernel,
        lines: &str,
        delimiter: u8,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> usize {
        let may_be_simple = self.roles.conditions.is_empty() && self.roles.time.len() <= 1;
        let (mut start, mut patience) = (0, 1);
        loop {
            // The row that `read_grouped` goes on from must be in the batch, with its line.
            let (length, count) = kernel.run(
                #[inline(always)]
                || self.read_singly(kernel, &lines[start..], delimiter, patience, rows, batch),
            );
            start += length;
            if count < patience {
                return start;
            }
            let grouped = if may_be_simple {
                self.read_grouped(kernel, &lines[start..], delimiter, rows, batch)
            } else {
                0
            };
            start += grouped;
            patience = if grouped > PAYING_BYTES { 1 } else { 2 * patience };
        }
    }

    /// Reads up to `most` rows, and returns their length and their number.
    #[inline(always)]
    fn read_singly(
        &mut self,
        kernel: impl Kernel,
        lines: &str,
        delimiter: u8,
        most: usize,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> (usize, usize) {
        let (bytes, starts, roles) = (lines.as_bytes(), &mut self.starts[..], &self.roles);
        let (value, key, first_time) = (roles.value, roles.key, roles.time.first().copied());
        let (mut start, mut count) = (0, 0);
        while count < most
            && let Some(end) = find_cells(kernel, bytes, start, delimiter, starts)
        {
            if !bytes[start].is_ascii_digit()
                && may_be_no_row(&lines[start..end], self.landmarks.starts_with_digit)
            {
                break;
            }
            let cell = |index: usize| trimmed(bytes, starts, index);
            let Some(level) = rows.numbers.read_plain(Field::within(lines, cell(value))) else { break };
            if roles.conditions.iter().all(|(index, text)| lines[cell(*index)] == *text) {
                let time = match first_time {
                    None => None,
                    Some(index) if roles.time.len() == 1 => {
                        let range = cell(index);
                        Some((&lines[range.clone()], Field::within(lines, range)))
                    }
                    Some(_) => {
                        let text =
                            join(&mut self.joined_time, roles.time.iter().map(|&index| &lines[cell(index)]));
                        Some((text, Field::of(text)))
                    }
                };
                let key = match key {
                    Some(index) => &lines[cell(index)],
                    None => "",
                };
                if !rows.push_fast(level, key, time, batch) {
                    break;
                }
            } else {
                rows.counts.filtered += 1;
            }
            rows.line += 1;
            (start, count) = (after_line_end(bytes, end), count + 1);
        }
        (start, count)
    }
}

#[inline(always)]
fn may_be_no_row(line: &str, starts_with_digit: bool) -> bool {
    match line.as_bytes().first() {
        Some(first) if first.is_ascii_alphabetic() => starts_with_digit,
        _ => {
            let has_label = starts_with_digit && starts_with_letter(line.trim_ascii_start());
            has_label || line.starts_with(['\u{feff}', '\u{1a}']) || is_comment(line)
        }
    }
}

/// Where a cell is, without its padding. It is empty past the last cell.
#[inline(always)]
fn trimmed(bytes: &[u8], starts: &[usize], index: usize) -> Range<usize> {
    let (mut from, mut to) =
        if index < starts.len() - 1 { (starts[index], starts[index + 1] - 1) } else { (0, 0) };
    while from < to && bytes[from] <= b' ' {
        from += 1;
    }
    while from < to && bytes[to - 1] <= b' ' {
        to -= 1;
    }
    from..to
}
