//! A table's rows, once its columns are known. This is the path that reads any row.

use std::mem;
use std::ops::Range;

use super::cells::{Cells, Quotes, Split};
use super::guess::{is_bare_numbering, is_indexed_numbering};
use super::interruption::{Interruption, Landmarks};
use super::layout::Layout;
use crate::Batch;
use crate::feed::choices::{Delimiter, Format};
use crate::feed::columns::{self, Column, Look};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::held::Held;
use crate::feed::number::{Reading, is_number};
use crate::feed::options::Options;
use crate::feed::roles::Roles;
use crate::feed::rows::{Rows, Texts};
use crate::feed::structured::Labelled;
use crate::feed::syntax::{is_comment, join};
use crate::feed::time::unit_named;
use crate::feed::unit::{Unit, unbracketed};
use crate::feed::word::Field;
use crate::shape::sample::Level;

/// The most lines that a row with line ends in quotes may have.
const MAX_ROW_LINES: usize = 100;

/// So many rows on end that do not fit are an error: the first, while the table has had fewer samples.
const MISFITS_TO_FAIL: [u64; 2] = [30, 1000];

/// A row of units is among this many lines above the first row.
const UNIT_ROWS: usize = 3;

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
    pub(super) landmarks: Landmarks,
    /// The names of the columns, for a message.
    pub(in crate::feed) listed: String,
    pub(super) width: usize,
    pub(super) roles: Roles,
    pub(in crate::feed) held: Held,
    cells: Cells,
    pub(super) starts: Vec<usize>,
    pub(super) group: Vec<SimpleRow>,
    pub(super) joined_time: String,
    /// Whether the lines belong to another table, until this one's header comes again.
    pub(super) is_elsewhere: bool,
    /// Whether a row has lacked its time. The first that does is held, since it may be a total.
    has_had_timeless_row: bool,
    holds_timeless_row: bool,
    /// Whether a row has had a word in place of its time.
    has_had_wordy_row: bool,
    misfits: Misfits,
    /// Whether aligned text has units as cells of their own.
    has_unit_cells: bool,
}

/// Rows on end that do not fit the table.
#[derive(Clone, Copy, Debug, Default)]
struct Misfits {
    first_line: u64,
    count: u64,
    samples_before: u64,
}

pub(super) fn columns_of<'a>(header: &'a Cells, row: &'a Cells, rows: &Rows) -> Vec<Column<'a>> {
    let column = |index: usize| Column::of(header.get(index), row.get(index), &rows.numbers);
    (0..header.filled_len().max(row.filled_len()).max(1)).map(column).collect()
}

/// Says how the first lines were taken, if they could mean something else.
fn other_reading(layout: &Layout, roles: &Roles, options: &Options) -> Option<String> {
    let Layout { split, header, typical, .. } = layout;
    let position =
        options.value.as_deref().and_then(columns::index_of_number).filter(|&index| index != roles.value);
    if position.is_some() && (is_indexed_numbering(header) || is_bare_numbering(header)) {
        let (name, number) = (quoted(header.get(roles.value)), roles.value + 1);
        return Some(format!(
            "--value is taken as the name {name}, which is column {number}; to count columns instead, pass --skip-lines {}",
            layout.first_row - 1
        ));
    }
    let mut above = layout.above.iter().filter(|line| !is_comment(line));
    if let (true, Some(line), None) = (is_bare_numbering(header), above.next(), above.next()) {
        let line = quoted(line);
        return Some(format!(
            "the line {line} above is taken as the header; if it is a row, put a header above it"
        ));
    }
    // Two columns often start at 0 and 1.
    if header.len() == 0
        && layout.rows.first().is_some_and(|first| first.len() > 2 && is_bare_numbering(first))
    {
        return Some(
            "a row that counts from 0 is read as samples; if it is the header, pass --skip-lines 1"
                .to_owned(),
        );
    }
    let is_guessed = options.format == Format::Auto && options.delimiter.is_none() && options.value.is_none();
    let joined = format!("{},{}", typical.get(roles.value.checked_sub(1)?), typical.get(roles.value));
    (is_guessed && *split == Split::At(b',') && header.len() == 0 && Labelled::is_one_number(&joined)).then(
        || {
            format!(
                "{} is read as two cells; if it is one labelled number, pass --format logfmt",
                quoted(&joined)
            )
        },
    )
}

impl Table {
    pub(in crate::feed) fn new(layout: &Layout, rows: &mut Rows) -> Result<Self, DecodeError> {
        let Layout { split, header, typical: first, .. } = layout;
        let above = layout.above.iter().rev().take(UNIT_ROWS).map(|line| Cells::of(line, *split));
        let unit_rows: Vec<Cells> = above.take_while(|cells| cells != header && header.len() > 0).collect();
        let mut columns = columns_of(header, first, rows);
        for (index, column) in columns.iter_mut().enumerate() {
            let mut cells = unit_rows.iter().map(|cells| cells.get(index));
            column.unit = cells.find(|cell| unit_named(unbracketed(cell)).is_some()).unwrap_or("");
        }
        let cells_of = |index: usize| layout.rows.iter().map(|row| row.get(index)).collect();
        let roles = Roles::choose(&columns, cells_of, rows)?;
        if let Some(doubt) = other_reading(layout, &roles, &rows.options) {
            rows.note(doubt);
        }
        let width = if header.len() == 0 {
            first.len()
        } else {
            header.filled_len().max(header.len().min(first.len()))
        };
        Ok(Self {
            split: *split,
            header: header.clone(),
            landmarks: Landmarks::new(layout, &roles, rows),
            listed: columns::list(&columns),
            width,
            has_had_wordy_row: false,
            roles,
            held: Held::default(),
            cells: Cells::default(),
            starts: Vec::new(),
            group: Vec::new(),
            joined_time: String::new(),
            is_elsewhere: false,
            has_had_timeless_row: false,
            holds_timeless_row: false,
            misfits: Misfits::default(),
            has_unit_cells: split.is_aligned() && first.iter().any(|cell| Unit::parse(cell).is_some()),
        })
    }

    pub(in crate::feed) fn read_line(
        &mut self,
        line: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        if self.holds_timeless_row {
            let next = Cells::of(line, self.split);
            let goes_on =
                !is_comment(line) && Look::of(next.get(self.roles.value), &rows.numbers) != Look::Text;
            self.settle_timeless_row(goes_on && next.filled_len() > 0, rows, batch)?;
        }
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
        if self.holds_timeless_row {
            self.settle_timeless_row(!rows.is_ending, rows, batch)?;
        }
        while self.held.lines() > 0 {
            self.give_up_row(rows, batch)?;
        }
        Ok(())
    }

    #[cfg(feature = "serve")]
    pub(in crate::feed) fn forget_held(&mut self) {
        (self.held, self.holds_timeless_row) = (Held::default(), false);
    }

    /// Whether it has refused its rows for good.
    pub(in crate::feed) fn has_failed(&self) -> bool {
        let Misfits { count, samples_before, .. } = self.misfits;
        count >= MISFITS_TO_FAIL[usize::from(samples_before >= MISFITS_TO_FAIL[0])]
    }

    /// The only row without a time is a sample if rows follow it, and else a total.
    fn settle_timeless_row(
        &mut self,
        rows_follow: bool,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let held = mem::take(&mut self.held);
        self.holds_timeless_row = false;
        rows.at_line(held.first_line, |rows| {
            if rows_follow {
                self.cells.fill(&held.text, self.split);
                return self.read_cells(&held.text, rows, batch);
            }
            rows.counts.other_lines += 1;
            rows.complain(
                format_args!("{} closes the rows and has no time, as a total does", quoted(&held.text)),
                "skipped",
            )
        })
    }

    fn read_cells(&mut self, line: &str, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        // In a single column, an empty cell in quotes is the only way to write a hole.
        if self.cells.filled_len() == 0 && (self.width > 1 || line.trim().is_empty()) {
            self.landmarks.last_break = Some(rows.line);
            return Ok(());
        }
        let (cells, roles) = (&self.cells, &self.roles);
        let value = cells.get(roles.value);
        let time = join(&mut self.joined_time, roles.time.iter().map(|&index| cells.get(index)));
        let lacks_time = time.is_empty() && !roles.time.is_empty();
        let has_digit = time.contains(|symbol: char| symbol.is_ascii_digit());
        let is_timed = has_digit && !self.landmarks.is_dated_summary(time);
        // Delimited rows may leave out empty cells at their end. In aligned ones, nothing says which are left out.
        let is_long_enough =
            if self.split.is_aligned() { cells.len() >= self.width } else { cells.len() > roles.value };
        let is_remark = |cell: &str| {
            cell.is_empty() || (self.split.is_aligned() && Look::of(cell, &rows.numbers) == Look::Text)
        };
        let fits = is_long_enough && cells.iter().skip(self.width).all(is_remark);
        let is_kept = roles.conditions.iter().all(|(index, text)| cells.get(*index) == text);
        let is_plain = rows.numbers.read_plain(Field::of(value)).is_some();
        let has_label = self.landmarks.has_label(cells, rows);
        let is_ordinary =
            is_timed || (roles.time.is_empty() && fits && is_kept && (is_plain || is_number(value)));
        let is_header = !is_plain && self.landmarks.repeats_timed_header(line);
        if (has_label || is_header || self.is_elsewhere || !is_ordinary) && self.skips(line, rows)? {
            rows.counts.other_lines += 1;
            return Ok(());
        }
        let (cells, roles) = (&self.cells, &self.roles);
        if !fits {
            return self.refuse_row(line, rows, batch);
        }
        if !is_kept {
            rows.counts.filtered += 1;
            return Ok(());
        }
        if lacks_time && !rows.options.needs_time && !mem::replace(&mut self.has_had_timeless_row, true) {
            rows.events += 1;
            if rows.counts.samples > 1 {
                self.holds_timeless_row = true;
                return self.held.push(line, rows);
            }
        }
        let has_word = (has_label && roles.value != 0) || (self.landmarks.has_times && !lacks_time);
        // With --time, or where the time matters, each such row has a warning of its own.
        let is_told = rows.options.time.is_some() || rows.options.needs_time;
        if has_word && !has_digit && !is_told && !mem::replace(&mut self.has_had_wordy_row, true) {
            rows.note(format_args!(
                "{} has a word where other rows have a time or a number; it is read as a sample, so remove it if it is a total",
                quoted(line)
            ));
        }
        // The fast paths learn nothing from a plain value's row, so this one must not either.
        if !is_plain && (self.split != Split::At(b',') || cells.get(roles.value).contains(',')) {
            rows.numbers.learn_from(cells.iter());
        }
        let (key, time) = (roles.key.map_or("", |index| cells.get(index)), &self.joined_time);
        if roles.series.is_empty() {
            let (reading, value) = self.read_value(roles.value, key, rows);
            return rows.push(reading, Texts { value, key, time }, batch);
        }
        roles.series.iter().try_for_each(|(index, name)| {
            let key = &rows.series_key(key, name);
            let (reading, value) = self.read_value(*index, key, rows);
            rows.push(reading, Texts { value, key, time }, batch)
        })
    }

    /// The value in a column of the row in hand, and its text.
    fn read_value(&self, index: usize, key: &str, rows: &mut Rows) -> (Reading, &str) {
        let cell = self.cells.get(index);
        if self.has_unit_cells && !self.roles.uses(index + 1) {
            return (rows.read_apart(cell, self.cells.get(index + 1), key), cell);
        }
        if matches!(self.split, Split::Whole | Split::Gaps)
            && let Some((number, word)) = cell.rsplit_once(' ')
        {
            match rows.options.delimiter {
                None => rows.note_scaling(cell),
                Some(Delimiter::Space) if Unit::parse(word).is_some() => {
                    return (rows.read_apart(number, word, key), number);
                }
                Some(_) => {}
            }
        }
        (rows.numbers.read(cell), cell)
    }

    /// Counts a row with too many or too few cells, and gives up once there are only such.
    fn refuse_row(&mut self, line: &str, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let (cells, samples_before) = (&self.cells, rows.counts.samples);
        let problem =
            format!("the table has {} cells a row, but {} has {}", self.width, quoted(line), cells.len());
        if self.misfits.count == 0 || self.misfits.samples_before != samples_before {
            self.misfits = Misfits { first_line: rows.line, count: 0, samples_before };
        }
        // Notes below a table are no sign of a wrong guess.
        self.misfits.count += u64::from(
            2 * line.bytes().filter(u8::is_ascii_digit).count()
                >= line.bytes().filter(u8::is_ascii_alphabetic).count(),
        );
        if self.has_failed() {
            let first = self.misfits.first_line;
            return Err(rows.error(format_args!(
                "no row has fitted since line {first}: {problem}; pass --skip-lines {} if the table starts there, or check --delimiter",
                first - 1
            )));
        }
        let key =
            self.roles.key.map(|index| cells.get(index)).filter(|key| !key.is_empty() && cells.len() > 1);
        if self.roles.series.is_empty() || key.is_some() != self.roles.key.is_some() {
            return rows.unreadable(problem, key, batch);
        }
        self.roles.series.iter().try_for_each(|(_, name)| {
            rows.unreadable(&problem, Some(&rows.series_key(key.unwrap_or(""), name)), batch)
        })
    }

    /// Whether the line is no row of this table. A header with every column in use holds from now on.
    fn skips(&mut self, line: &str, rows: &mut Rows) -> Result<bool, DecodeError> {
        let shown = || quoted(line);
        match self.landmarks.judge(line, &self.cells, &self.header, &self.roles, rows) {
            Some(Interruption::Header(roles)) => {
                if mem::take(&mut self.is_elsewhere) || self.cells != self.header {
                    rows.events += 1;
                }
                if self.cells != self.header {
                    (self.roles, self.width, self.header) = (roles, self.cells.len(), self.cells.clone());
                }
                return Ok(true);
            }
            _ if self.is_elsewhere => {}
            None => return Ok(false),
            Some(Interruption::Preamble) => {}
            Some(Interruption::Setting) => {
                rows.complain(format_args!("{} is unlike the rows", shown()), "skipped")?
            }
            Some(Interruption::Summary) => {
                rows.complain(format_args!("{} sums up other rows", shown()), "skipped")?
            }
            Some(Interruption::OtherTable) => {
                let problem = format_args!("{} starts a table with other columns", shown());
                rows.complain(problem, "its rows are skipped, unless --value names one of those")?;
                self.is_elsewhere = true;
            }
        }
        self.landmarks.last_break = Some(rows.line);
        Ok(true)
    }
}
