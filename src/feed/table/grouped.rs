//! The fastest path for tables, for *simple* rows: no quotes, padding or conditions, and a time that
//! fits the stencil of the row before.
//!
//! A row's work is one long chain of dependent steps. So each step is done for a group of rows in
//! a short loop, in which the processor overlaps one row with the next.

use std::ops::Range;

use super::body::{SimpleRow, Table};
use super::scan::{Kernel, find_cells};
use crate::feed::number::Numbers;
use crate::feed::rows::Rows;
use crate::feed::syntax::after_line_end;
use crate::feed::time::Stencil;
use crate::feed::word::Field;
use crate::{Batch, MAX_KEY_BYTES};

/// Groups start small, since what follows a row that is not simple is scanned in vain.
const FIRST_GROUP: usize = 8;
const LARGEST_GROUP: usize = 128;

impl Table {
    /// Reads the leading simple rows, and returns their length. The batch ends with the row before.
    pub(super) fn read_grouped(
        &mut self,
        kernel: impl Kernel,
        lines: &str,
        delimiter: u8,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> usize {
        let (value, key, time) = (self.roles.value, self.roles.key, self.roles.time.first().copied());
        let columns = [value, key.unwrap_or(value), time.unwrap_or(value)];
        let stencil = rows.times.stencil(batch.time_text(batch.len() - 1).as_bytes());
        if columns.iter().any(|&index| index >= self.width)
            || time.is_some() != stencil.is_some()
            || (key.is_none() && !rows.default_key.is_empty())
        {
            return 0;
        }
        let last_first_byte = if self.landmarks.starts_with_digit { b'9' } else { b'z' };
        let (mut start, mut size) = (0, FIRST_GROUP);
        loop {
            self.group.resize(size.max(self.group.len()), SimpleRow::default());
            let (group, starts) = (&mut self.group[..size], &mut self.starts[..]);
            let mut count = kernel.run(
                #[inline(always)]
                || {
                    find_rows(
                        kernel,
                        lines.as_bytes(),
                        start,
                        [delimiter, last_first_byte],
                        columns,
                        starts,
                        group,
                    )
                },
            );
            count = kernel.run(
                #[inline(always)]
                || read_values(lines, &rows.numbers, &mut group[..count]),
            );
            if let Some(stencil) = &stencil {
                count = kernel.run(
                    #[inline(always)]
                    || read_times(lines.as_bytes(), stencil, &mut group[..count]),
                );
            }
            if key.is_some() {
                count = group[..count]
                    .iter()
                    .take_while(|row| is_key(&lines.as_bytes()[row.key_cell.clone()]))
                    .count();
            }
            kernel.run(
                #[inline(always)]
                || append(lines, &group[..count], (key.is_some(), time.is_some()), rows.line, batch),
            );
            rows.line += count as u64;
            rows.counts.samples += count as u64;
            start = group[..count].last().map_or(start, |row| row.next);
            if count < size {
                return start;
            }
            size = LARGEST_GROUP.min(2 * size);
        }
    }
}

// Each step returns how many of the leading rows have passed it.

#[inline(always)]
fn find_rows(
    kernel: impl Kernel,
    bytes: &[u8],
    mut start: usize,
    [delimiter, last_first_byte]: [u8; 2],
    [value, key, time]: [usize; 3],
    starts: &mut [usize],
    group: &mut [SimpleRow],
) -> usize {
    for (count, row) in group.iter_mut().enumerate() {
        let end = find_cells(kernel, bytes, start, delimiter, starts);
        // Other first bytes may start a comment, a label or a byte-order mark.
        let Some(end) = end.filter(|_| {
            (b'0'..=last_first_byte).contains(&bytes[start]) || matches!(bytes[start], b'-' | b',')
        }) else {
            return count;
        };
        let cell = |index: usize| starts[index]..starts[index + 1] - 1;
        start = after_line_end(bytes, end);
        (row.value_cell, row.key_cell, row.time_cell, row.next) = (cell(value), cell(key), cell(time), start);
    }
    group.len()
}

#[inline(always)]
fn read_values(lines: &str, numbers: &Numbers, group: &mut [SimpleRow]) -> usize {
    for (count, row) in group.iter_mut().enumerate() {
        let Some(level) = numbers.read_plain(Field::within(lines, row.value_cell.clone())) else {
            return count;
        };
        row.level = level;
    }
    group.len()
}

#[inline(always)]
fn read_times(bytes: &[u8], stencil: &Stencil, group: &mut [SimpleRow]) -> usize {
    for (count, row) in group.iter_mut().enumerate() {
        let Range { start, end } = row.time_cell;
        let Some(time) = stencil.read(&bytes[start..], end - start) else { return count };
        row.time = time;
    }
    group.len()
}

#[inline(always)]
fn is_key(cell: &[u8]) -> bool {
    cell.first() > Some(&b' ') && cell.last() > Some(&b' ') && cell.len() <= MAX_KEY_BYTES
}

#[inline(always)]
fn append(
    lines: &str,
    group: &[SimpleRow],
    (has_keys, has_times): (bool, bool),
    line: u64,
    batch: &mut Batch,
) {
    let first = batch.len();
    batch.push_levels(group.iter().map(|row| row.level), line);
    if has_keys {
        batch.set_keys(first, lines, group.iter().map(|row| row.key_cell.clone()));
    }
    if has_times {
        batch.set_times(first, group.iter().map(|row| row.time));
        batch.set_time_texts(first, lines, group.iter().map(|row| row.time_cell.clone()));
    }
}
