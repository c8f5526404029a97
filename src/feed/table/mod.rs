//! Delimited and aligned text.

mod cells;
mod preamble;
mod roles;
mod scan;

use std::mem;

use self::cells::{Cells, Quotes, Split};
pub(super) use self::preamble::Preamble;
use self::roles::Roles;
use super::columns::{Look, same_name};
use super::error::{DecodeError, quoted};
use super::layout::{Held, is_comment};
use super::lines::after_line_end;
use super::number::Reading;
use super::rows::{Rows, Texts};
use crate::Batch;

/// The most lines that a row with line ends in quotes may have.
const MAX_ROW_LINES: usize = 100;

/// What stands in place of the time in a row that sums up the others.
const SUMMARY_LABELS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "average", "mean", "min", "max"];

/// The rows of a table whose columns are known.
#[derive(Clone, Debug)]
pub(super) struct Table {
    split: Split,
    /// No cells where there is no header.
    header: Cells,
    /// The unit rows and the like, which come again with a repeated header.
    header_lines: Vec<String>,
    width: usize,
    roles: Roles,
    pub(super) held: Held,
    cells: Cells,
    starts: Vec<usize>,
    joined_time: String,
}

impl Table {
    fn new(
        split: Split,
        header: Cells,
        header_lines: Vec<String>,
        first: &Cells,
        rows: &mut Rows,
    ) -> Result<Self, DecodeError> {
        let roles = Roles::choose(&header, first, rows)?;
        let width = if header.len() == 0 {
            first.len()
        } else {
            header.filled_len().max(header.len().min(first.len()))
        };
        Ok(Self {
            split,
            header,
            header_lines,
            width,
            roles,
            held: Held::default(),
            cells: Cells::default(),
            starts: Vec::new(),
            joined_time: String::new(),
        })
    }

    /// The fast path: reads leading rows without quotes or surprises, and returns their length.
    pub(super) fn read_familiar(&mut self, lines: &str, rows: &mut Rows, batch: &mut Batch) -> usize {
        let delimiter = match self.split {
            _ if self.held.lines() > 0 => return 0,
            Split::At(delimiter) => delimiter,
            Split::Whole => b'\n',
            _ => return 0,
        };
        self.starts.resize(self.width + 1, 0);
        let (bytes, starts, roles) = (lines.as_bytes(), &mut self.starts[..], &self.roles);
        let mut start = 0;
        while let Some(end) = scan::find_cells(bytes, start, delimiter, starts) {
            // A comment, or a byte-order mark.
            if matches!(bytes[start], b'#' | b'/' | 0x1a | 0xef)
                || (bytes[start] <= b' ' && is_comment(&lines[start..end]))
            {
                break;
            }
            let cell = |index: usize| match starts.get(index..index + 2) {
                Some(&[from, to]) => lines[from..to - 1].trim_ascii(),
                _ => "",
            };
            let Some(level) = rows.numbers.read_plain(cell(roles.value).as_bytes()) else { break };
            if roles.conditions.iter().all(|(index, text)| cell(*index) == text) {
                let time = match roles.time[..] {
                    [] => "",
                    [index] => cell(index),
                    _ => join(&mut self.joined_time, roles.time.iter().map(|&index| cell(index))),
                };
                let key = roles.key.map_or("", cell);
                if (time.is_empty() && !roles.time.is_empty()) || !rows.push_familiar(level, key, time, batch)
                {
                    break;
                }
            } else {
                rows.counts.filtered += 1;
            }
            rows.line += 1;
            start = after_line_end(bytes, end);
        }
        start
    }

    pub(super) fn read_line(
        &mut self,
        line: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        if self.held.lines() > 0 {
            return self.continue_row(line, rows, batch);
        }
        let quotes = self.cells.fill(line, self.split);
        // A key may start with a hash.
        let is_keyed_row =
            || self.roles.key == Some(0) && self.cells.len() == self.width && !line.starts_with("# ");
        if is_comment(line) && !is_keyed_row() {
            rows.counts.other_lines += 1;
            Ok(())
        } else if quotes == Quotes::Open {
            self.held.push(line, rows)
        } else {
            self.read_cells(line, rows, batch)
        }
    }

    fn continue_row(&mut self, line: &str, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        self.held.push(line, rows)?;
        let quotes =
            if line.contains('"') { self.cells.fill(&self.held.text, self.split) } else { Quotes::Open };
        match quotes {
            Quotes::Open if self.held.lines() < MAX_ROW_LINES => Ok(()),
            Quotes::Closed => {
                let held = mem::take(&mut self.held);
                let current = mem::replace(&mut rows.line, held.first_line);
                self.read_cells(&held.text, rows, batch)?;
                rows.line = current;
                Ok(())
            }
            _ => self.give_up_row(rows, batch),
        }
    }

    /// Takes the held row's first line as cut short, and the other lines as rows of their own.
    fn give_up_row(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let held = mem::take(&mut self.held);
        let current = mem::replace(&mut rows.line, held.first_line);
        rows.unreadable("a quote is never closed", None, batch)?;
        for line in held.text.split('\n').skip(1) {
            rows.line += 1;
            self.read_line(line, rows, batch)?;
        }
        rows.line = current;
        Ok(())
    }

    pub(super) fn release(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        while self.held.lines() > 0 {
            self.give_up_row(rows, batch)?;
        }
        Ok(())
    }

    fn read_cells(&mut self, line: &str, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let (cells, roles) = (&self.cells, &self.roles);
        // In a single column, an empty cell in quotes is the only way to write a hole.
        if cells.filled_len() == 0 && (self.width > 1 || line.trim().is_empty()) {
            return Ok(());
        }
        let value = cells.get(roles.value);
        if self.split != Split::At(b',') || value.contains(',') {
            rows.numbers.learn_from(cells.iter());
        }
        let fits = cells.filled_len() <= self.width
            && if self.split.is_aligned() {
                cells.len() == self.width
            } else {
                cells.len() > roles.value || cells.len() > 1
            };
        let reading = if fits { rows.numbers.read(value) } else { Reading::Unreadable };
        let time = join(&mut self.joined_time, roles.time.iter().map(|&index| cells.get(index)));
        let is_ordinary = matches!(reading, Reading::Sample(_))
            && (roles.time.is_empty() || time.contains(|symbol: char| symbol.is_ascii_digit()));
        if !is_ordinary {
            if self.header_lines.iter().any(|known| known == line) || self.adopt_header(rows) {
                rows.counts.other_lines += 1;
                return Ok(());
            }
            let labels_summary =
                |cell: &str| SUMMARY_LABELS.iter().any(|label| same_name(label, cell.trim_end_matches(':')));
            if let Some(&time) = self.roles.time.first()
                && (labels_summary(self.cells.get(time))
                    || (self.cells.get(time).is_empty() && labels_summary(self.cells.get(0))))
            {
                rows.complain(format_args!("{} sums up other rows", quoted(line)), "skipped")?;
                rows.counts.other_lines += 1;
                return Ok(());
            }
        }
        let (cells, roles) = (&self.cells, &self.roles);
        if !fits || cells.len() <= roles.value {
            let (found, width) = (cells.len(), self.width);
            let key = roles.key.map(|index| cells.get(index)).filter(|key| !key.is_empty() && found > 1);
            return rows.unreadable(
                format_args!("{} has {found} cells where the table has {width}", quoted(line)),
                key,
                batch,
            );
        }
        if !roles.conditions.iter().all(|(index, text)| cells.get(*index) == text) {
            rows.counts.filtered += 1;
            return Ok(());
        }
        let key = roles.key.map_or("", |index| cells.get(index));
        rows.push(reading, Texts { value: cells.get(roles.value), key, time: &self.joined_time }, batch)
    }

    /// If the row is a header with every column in use, goes by it from now on.
    fn adopt_header(&mut self, rows: &mut Rows) -> bool {
        let moved = |index: usize| {
            let name = Some(self.header.get(index)).filter(|name| !name.is_empty())?;
            let position =
                |is_same: fn(&str, &str) -> bool| self.cells.iter().position(|cell| is_same(cell, name));
            if self.cells.get(index) == name {
                Some(index)
            } else {
                position(|one, other| one == other).or_else(|| position(same_name))
            }
        };
        let old = &self.roles;
        let Some(roles) = (|| {
            Some(Roles {
                value: moved(old.value)?,
                key: old.key.map_or(Some(None), |key| moved(key).map(Some))?,
                time: old.time.iter().map(|&time| moved(time)).collect::<Option<_>>()?,
                conditions: old
                    .conditions
                    .iter()
                    .map(|(index, text)| Some((moved(*index)?, text.clone())))
                    .collect::<Option<_>>()?,
            })
        })() else {
            return false;
        };
        if self.cells.iter().any(|cell| Look::of(cell, &rows.numbers).is_data()) {
            return false;
        }
        rows.events += 1;
        (self.roles, self.width, self.header) = (roles, self.cells.len(), self.cells.clone());
        true
    }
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
