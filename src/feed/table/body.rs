//! A table's rows, once its columns are known. This is the path that reads any row.

use std::mem;
use std::ops::Range;

use super::cells::{Cells, Quotes, Split};
use super::roles::Roles;
use crate::Batch;
use crate::feed::columns::{Look, same_name};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::held::Held;
use crate::feed::number::Reading;
use crate::feed::rows::{Rows, Texts};
use crate::feed::syntax::{is_comment, join};
use crate::feed::word::Field;
use crate::shape::sample::Level;

/// The most lines that a row with line ends in quotes may have.
const MAX_ROW_LINES: usize = 100;

/// A table that ends by this line may be only the metadata of the one below.
pub(in crate::feed) const MAX_METADATA_LINES: u64 = 100;

/// What stands in place of the time in a row that sums up the others.
const SUMMARY_LABELS: [&str; 16] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "average",
    "mean",
    "min",
    "max",
    "minimum",
    "maximum",
    "mittelwert",
    "gesamt",
    "moyenne",
    "合計",
    "合计",
];

/// What the grouped path has found of one row so far.
#[derive(Clone, Debug, Default)]
pub(super) struct SimpleRow {
    pub(super) value_cell: Range<usize>,
    pub(super) key_cell: Range<usize>,
    pub(super) time_cell: Range<usize>,
    /// Where the next row starts.
    pub(super) next: usize,
    pub(super) level: Level,
    pub(super) time: i64,
}

/// The rows of a table whose columns are known.
#[derive(Clone, Debug)]
pub(in crate::feed) struct Table {
    pub(super) split: Split,
    /// No cells where there is no header.
    header: Cells,
    /// The unit rows and the like, which come again with a repeated header.
    header_lines: Vec<String>,
    pub(super) width: usize,
    pub(super) roles: Roles,
    pub(in crate::feed) held: Held,
    cells: Cells,
    pub(super) starts: Vec<usize>,
    pub(super) group: Vec<SimpleRow>,
    pub(super) joined_time: String,
    /// Whether each row so far has had a word where a time might be.
    has_only_labels: bool,
}

impl Table {
    pub(super) fn new(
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
            group: Vec::new(),
            joined_time: String::new(),
            has_only_labels: true,
        })
    }

    pub(in crate::feed) fn read_line(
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
                rows.at_line(held.first_line, |rows| self.read_cells(&held.text, rows, batch))
            }
            _ => self.give_up_row(rows, batch),
        }
    }

    /// Takes the held row's first line as cut short, and the other lines as rows of their own.
    fn give_up_row(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let held = mem::take(&mut self.held);
        rows.at_line(held.first_line, |rows| {
            rows.unreadable("a quote is never closed", None, batch)?;
            held.text.split('\n').skip(1).try_for_each(|line| {
                rows.line += 1;
                self.read_line(line, rows, batch)
            })
        })
    }

    pub(in crate::feed) fn release(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        while self.held.lines() > 0 {
            self.give_up_row(rows, batch)?;
        }
        Ok(())
    }

    fn read_cells(&mut self, line: &str, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        // In a single column, an empty cell in quotes is the only way to write a hole.
        if self.cells.filled_len() == 0 && (self.width > 1 || line.trim().is_empty()) {
            return Ok(());
        }
        if rows.surveying && rows.line <= MAX_METADATA_LINES {
            self.look_for_metadata(rows);
        }
        let (cells, roles) = (&self.cells, &self.roles);
        let value = cells.get(roles.value);
        let time = join(&mut self.joined_time, roles.time.iter().map(|&index| cells.get(index)));
        let is_timed = time.contains(|symbol: char| symbol.is_ascii_digit());
        // Delimited rows may leave out empty cells at their end. In aligned ones, nothing says which are left out.
        let is_long_enough =
            if self.split.is_aligned() { cells.len() >= self.width } else { cells.len() > roles.value };
        let is_remark = |cell: &str| {
            cell.is_empty() || (self.split.is_aligned() && Look::of(cell, &rows.numbers) == Look::Text)
        };
        let fits = is_long_enough && cells.iter().skip(self.width).all(is_remark);
        let is_kept = roles.conditions.iter().all(|(index, text)| cells.get(*index) == text);
        // The fast paths learn nothing from a plain value's row, so this one must not either.
        let is_plain = rows.numbers.read_plain(Field::of(value)).is_some();
        if fits && !is_plain && (self.split != Split::At(b',') || value.contains(',')) {
            rows.numbers.learn_from(cells.iter());
        }
        let reading = if fits && is_kept { rows.numbers.read(value) } else { Reading::Unreadable };
        let is_ordinary = matches!(reading, Reading::Sample(_)) && (is_timed || roles.time.is_empty());
        if !is_ordinary && !is_timed && self.is_no_row(line, rows)? {
            rows.counts.other_lines += 1;
            return Ok(());
        }
        let (cells, roles) = (&self.cells, &self.roles);
        let key = roles.key.map(|index| cells.get(index));
        if !fits {
            let problem =
                format!("the table has {} cells a row, but {} has {}", self.width, quoted(line), cells.len());
            rows.unreadable(problem, key.filter(|key| !key.is_empty() && cells.len() > 1), batch)
        } else if is_kept {
            let texts =
                Texts { value: cells.get(roles.value), key: key.unwrap_or(""), time: &self.joined_time };
            rows.push(reading, texts, batch)
        } else {
            rows.counts.filtered += 1;
            Ok(())
        }
    }

    /// Notes where the real rows start, if those so far have been such as `Decimals,4`.
    fn look_for_metadata(&mut self, rows: &mut Rows) {
        let label = self.cells.get(self.roles.time.first().copied().unwrap_or(0));
        let look = Look::of(label, &rows.numbers);
        if self.has_only_labels && rows.counts.records() > 0 && matches!(look, Look::Time(_)) {
            rows.doubts.first_dated_row.get_or_insert(rows.line);
        }
        self.has_only_labels &= look == Look::Text && !label.starts_with(char::is_numeric);
    }

    /// Whether the line is a header again or sums up other rows. A header with every column in
    /// use holds from now on.
    fn is_no_row(&mut self, line: &str, rows: &mut Rows) -> Result<bool, DecodeError> {
        let cells = &self.cells;
        let is_all_words = || !cells.iter().any(|cell| Look::of(cell, &rows.numbers).is_data());
        if let Some(roles) =
            self.roles.moved(&self.header, cells).filter(|_| *cells == self.header || is_all_words())
        {
            if *cells != self.header {
                rows.events += 1;
                (self.roles, self.width, self.header) = (roles, cells.len(), cells.clone());
            }
            return Ok(true);
        }
        if self.header_lines.iter().any(|known| known == line) {
            return Ok(true);
        }
        let Some(&time) = self.roles.time.first() else { return Ok(false) };
        let label = cells.get(if cells.get(time).is_empty() { 0 } else { time }).trim_end_matches(':');
        let is_summary = SUMMARY_LABELS.iter().any(|summary| same_name(summary, label));
        if is_summary {
            rows.complain(format_args!("{} sums up other rows", quoted(line)), "skipped")?;
        }
        Ok(is_summary)
    }
}
