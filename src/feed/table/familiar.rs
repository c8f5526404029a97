//! The fast paths for tables, for rows without quotes or surprises.
//!
//! Most rows are *bare*: no padding, no conditions, and a time that fits a stencil. Their loop is
//! kept small. A second loop takes the others that it can.

use std::ops::Range;

use super::cells::Split;
use super::scan::{Kernel, Portable, find_cells};
use super::{MAX_METADATA_LINES, Table, join};
use crate::feed::layout::is_comment;
use crate::feed::lines::after_line_end;
use crate::feed::rows::Rows;
use crate::feed::word::Field;
use crate::{Batch, MAX_KEY_BYTES};

/// A shorter run of bare rows does not pay for its stencil, and the next try comes later.
const PAYING_BYTES: usize = 512;

impl Table {
    /// Reads the leading rows that it can, and returns their length.
    pub(in crate::feed) fn read_familiar(
        &mut self,
        lines: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> usize {
        let delimiter = match self.split {
            _ if self.held.lines() > 0 || (rows.surveying && rows.line <= MAX_METADATA_LINES) => return 0,
            Split::At(delimiter) => delimiter,
            Split::Whole => b'\n',
            _ => return 0,
        };
        self.starts.resize(self.width + 1, 0);
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = super::scan::Avx2::detect() {
            return kernel.run(
                #[inline(always)]
                || self.read_with(kernel, lines, delimiter, rows, batch),
            );
        }
        self.read_with(Portable, lines, delimiter, rows, batch)
    }

    #[inline(always)]
    fn read_with(
        &mut self,
        kernel: impl Kernel,
        lines: &str,
        delimiter: u8,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> usize {
        let may_be_bare = self.roles.conditions.is_empty() && self.roles.time.len() <= 1;
        let (mut start, mut patience) = (0, 1);
        loop {
            // The row that `read_bare` goes on from must be in the batch, with its line.
            let (length, count) =
                self.read_dressed(kernel, &lines[start..], delimiter, patience, rows, batch);
            start += length;
            if count < patience {
                return start;
            }
            let bare =
                if may_be_bare { self.read_bare(kernel, &lines[start..], delimiter, rows, batch) } else { 0 };
            start += bare;
            patience = if bare > PAYING_BYTES { 1 } else { 2 * patience };
        }
    }

    #[inline(always)]
    fn read_bare(
        &mut self,
        kernel: impl Kernel,
        lines: &str,
        delimiter: u8,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> usize {
        let (bytes, starts, roles) = (lines.as_bytes(), &mut self.starts[..], &self.roles);
        let (value, key, time) = (roles.value, roles.key, roles.time.first().copied());
        let stencil = rows.times.stencil(batch.time_text(batch.len() - 1).as_bytes());
        let has_every_cell =
            [Some(value), key, time].into_iter().flatten().all(|index| index < starts.len() - 1);
        if !has_every_cell
            || time.is_some() != stencil.is_some()
            || (key.is_none() && !rows.default_key.is_empty())
        {
            return 0;
        }
        let (numbers, rows_before, mut start) = (&rows.numbers, batch.len(), 0);
        while let Some(end) = find_cells(kernel, bytes, start, delimiter, starts) {
            let cell = |index: usize| starts[index]..starts[index + 1] - 1;
            if !matches!(bytes[start], b'0'..=b'z' | b'-' | b',') {
                break;
            }
            let Some(level) = numbers.read_plain(Field::within(lines, cell(value))) else { break };
            let key = match key {
                Some(index) if is_bare_key(&bytes[cell(index)]) => &lines[cell(index)],
                Some(_) => break,
                None => "",
            };
            if let (Some(index), Some(stencil)) = (time, &stencil) {
                let range = cell(index);
                let Some(time) = stencil.read(&bytes[range.start..], range.end - range.start) else { break };
                batch.push_level(Some(level));
                batch.set_time(time);
                batch.set_time_text(&lines[range]);
            } else {
                batch.push_level(Some(level));
            }
            if !key.is_empty() {
                batch.set_key(key);
            }
            start = after_line_end(bytes, end);
        }
        let count = (batch.len() - rows_before) as u64;
        rows.line += count;
        rows.counts.samples += count;
        start
    }

    /// Reads up to `most` rows, and returns their length and their number.
    #[inline(always)]
    fn read_dressed(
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
            if !bytes[start].is_ascii_alphanumeric() && may_be_no_row(&lines[start..end]) {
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
                if !rows.push_familiar(level, key, time, batch) {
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
fn is_bare_key(key: &[u8]) -> bool {
    key.len() <= MAX_KEY_BYTES && key.first() > Some(&b' ') && key.last() > Some(&b' ')
}

fn may_be_no_row(line: &str) -> bool {
    line.starts_with(['\u{feff}', '\u{1a}']) || is_comment(line)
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
