//! Finds a table's first row, and its header among the titles, comments and units above it.
//!
//! Each line is split in every likely way. It is the first row if it has numbers and, split the
//! same way, an earlier line has names above them. A line that mixes words and numbers and has
//! no header may be a title, so it waits for the next line to be like it.

use std::cmp::Reverse;
use std::collections::{HashSet, VecDeque};
use std::mem;

use super::Table;
use super::cells::{Cells, Split};
use super::roles::columns_of;
use crate::feed::columns::{self, Look, index_of_number, is_time_name, same_name};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::layout::is_comment;
use crate::feed::options::{Decimal, Options};
use crate::feed::rows::Rows;
use crate::feed::time::is_recent_epoch;

/// A header is looked for among this many lines above the first row, of this many bytes.
const KEPT_LINES: usize = 32;
const KEPT_BYTES: usize = 256 << 10;

/// The most lines, comments aside, above the first row.
const MAX_LINES: u64 = 1000;

/// Rows of a table without the named column, before a warning and before an error. A few may be
/// a table of metadata above the one that is wanted.
const STRAY_ROWS_TO_WARN: u32 = 3;
const STRAY_ROWS_TO_FAIL: u32 = 30;
const STILL_LOOKING: &str = "; still looking for it";

/// A table, and its rows so far with their line numbers.
type Start = Option<(Table, Vec<(u64, String)>)>;

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Preamble {
    kept: VecDeque<(u64, String)>,
    lines: u64,
    comments: u64,
    /// Whether the last line may be the first row.
    is_holding: bool,
    stray_rows: u32,
    /// What to say if the named column never comes.
    missing_column: Option<DecodeError>,
}

/// One way to read a line as a row.
struct Guess {
    split: Split,
    cells: Cells,
    looks: Vec<Look>,
    header: Option<Cells>,
}

impl Guess {
    fn count(&self, is_counted: impl Fn(Look) -> bool) -> usize {
        self.looks.iter().filter(|&&look| is_counted(look)).count()
    }

    fn words(&self) -> usize {
        self.count(|look| look == Look::Text)
    }

    fn could_be_prose(&self) -> bool {
        self.split.is_aligned() && self.words() > self.count(Look::is_data)
    }

    fn is_row(&self, is_named: bool) -> bool {
        let has_number = self.looks.contains(&Look::Number);
        // A dash may be a unit, but NaN is not.
        let is_hole =
            |(cell, look): (&str, &Look)| *look == Look::Marker && cell.contains(char::is_alphanumeric);
        let has_hole = self.cells.iter().zip(&self.looks).any(is_hole);
        let Some(header) = &self.header else { return has_number || (has_hole && self.words() == 0) };
        let has_digit = |index: usize| self.cells.get(index).contains(|symbol: char| symbol.is_ascii_digit());
        match header.iter().position(is_time_name).filter(|_| header.len() > 1) {
            Some(time) if matches!(self.looks.get(time), Some(Look::Time(_))) => true,
            Some(time) if !has_digit(time) => has_number && self.words() <= 1 + self.count(Look::is_data),
            _ => {
                has_number
                    || has_hole
                    || (is_named && self.count(Look::is_data) > 0)
                    || self.looks == [Look::Marker]
            }
        }
    }

    /// Whether no title looks like this.
    fn is_sure(&self, options: &Options) -> bool {
        let is_described = !self.split.is_aligned() && (options.key.is_some() || options.delimiter.is_some());
        match self.header {
            Some(_) => !self.could_be_prose() || first_name(options).is_some(),
            None => {
                self.words() == 0
                    || matches!(self.looks[0], Look::Time(_))
                    || (is_described && self.looks.len() > 1)
                    || is_recent_epoch(self.cells.get(0))
            }
        }
    }
}

/// The first column that the user gave by name, and its flag.
fn first_name(options: &Options) -> Option<(&str, &'static str)> {
    let time = options.time.as_deref().filter(|time| !time.contains(','));
    let condition = options.conditions.first().map(|(column, _)| column.as_str());
    let given = [
        (options.value.as_deref(), "--value"),
        (options.key.as_deref(), "--key"),
        (time, "--time"),
        (condition, "--where"),
    ];
    given
        .into_iter()
        .find_map(|(column, flag)| Some((column.filter(|column| index_of_number(column).is_none())?, flag)))
}

fn header_cells(line: &str, split: Split) -> Cells {
    Cells::of(if is_comment(line) { line.trim_start_matches(['#', '/', ' ']) } else { line }, split)
}

impl Preamble {
    pub(in crate::feed) fn lines(&self) -> u64 {
        self.lines + self.comments
    }

    pub(in crate::feed) fn held_lines(&self) -> usize {
        usize::from(self.is_holding)
    }

    pub(in crate::feed) fn forget_held(&mut self) {
        if mem::take(&mut self.is_holding) {
            self.kept.pop_back();
            self.lines -= 1;
        }
    }

    /// Whether the last line is a delimited header with the column that the user named.
    pub(in crate::feed) fn has_named_header(&self, rows: &Rows) -> bool {
        let (Some((name, _)), Some((_, line))) = (first_name(&rows.options), self.kept.back()) else {
            return false;
        };
        let has_name = |cells: Cells| cells.len() > 1 && cells.iter().any(|cell| same_name(cell, name));
        !is_comment(line) && b"\t;|,".iter().any(|&delimiter| has_name(Cells::of(line, Split::At(delimiter))))
    }

    pub(in crate::feed) fn read_line(&mut self, line: &str, rows: &mut Rows) -> Result<Start, DecodeError> {
        if line.trim_matches([',', ';', '|', '"', ' ', '\t']).is_empty() {
            return Ok(None);
        }
        if line.contains('\0') {
            return Err(rows.error("the input is not text; pass --format msgpack or f64le, or --encoding"));
        }
        let name = first_name(&rows.options);
        let guess = if is_comment(line) { None } else { self.guess(line, name.map(|(name, _)| name), rows) };
        let was_holding = mem::take(&mut self.is_holding);
        match guess {
            Some(guess) if was_holding && self.follows_its_like(&guess, rows) => {
                self.is_holding = true;
                let mut start = self.start_at_held(Some(guess.split), rows)?;
                if let Some((_, first_rows)) = &mut start {
                    first_rows.push((rows.line, line.to_owned()));
                    return Ok(start);
                }
            }
            Some(guess) if guess.is_sure(&rows.options) => {
                return self.start(guess, (rows.line, line.to_owned()), rows);
            }
            Some(_) => self.is_holding = true,
            None if name.is_some() && !is_comment(line) => self.note_stray_row(line, rows)?,
            None => {}
        }
        self.keep(line, rows)?;
        Ok(None)
    }

    fn keep(&mut self, line: &str, rows: &Rows) -> Result<(), DecodeError> {
        *if is_comment(line) { &mut self.comments } else { &mut self.lines } += 1;
        self.kept.push_back((rows.line, line.to_owned()));
        let is_full = |kept: &VecDeque<(u64, String)>| {
            kept.len() > KEPT_LINES
                || (kept.len() > 1 && kept.iter().map(|(_, line)| line.len()).sum::<usize>() > KEPT_BYTES)
        };
        while is_full(&self.kept) {
            self.kept.pop_front();
        }
        if self.lines > MAX_LINES { Err(self.no_rows(rows)) } else { Ok(()) }
    }

    /// The best way to read the line as a row, under a header that has `name` if one is given.
    fn guess(&self, line: &str, name: Option<&str>, rows: &Rows) -> Option<Guess> {
        let splits = Split::candidates(rows.options.delimiter).iter();
        let guesses = splits.filter_map(|&split| self.guess_with(line, split, name, rows));
        guesses.min_by_key(|guess| {
            let splits_numbers =
                guess.split == Split::At(b',') && rows.options.decimal == Some(Decimal::Comma);
            let misfits = guess.header.as_ref().map(|header| !fits(header, &guess.cells));
            (misfits.is_none(), misfits, guess.words(), splits_numbers)
        })
    }

    fn guess_with(&self, line: &str, split: Split, name: Option<&str>, rows: &Rows) -> Option<Guess> {
        let cells = Cells::of(line, split);
        let needed =
            rows.options.value.as_deref().and_then(index_of_number).filter(|_| split == Split::Whole);
        if (cells.len() == 1) != (split == Split::Whole) || (needed > Some(0) && line.contains([',', ' '])) {
            return None;
        }
        let looks: Vec<Look> = cells.iter().map(|cell| Look::of(cell, &rows.numbers)).collect();
        if looks.iter().all(|look| matches!(look, Look::Text | Look::Empty)) {
            return None;
        }
        let header = self.header_above(&cells, &looks, split, name, rows);
        Some(Guess { split, cells, looks, header })
            .filter(|guess| guess.is_row(name.is_some()) && (name.is_none() || guess.header.is_some()))
    }

    fn header_above(
        &self,
        row: &Cells,
        looks: &[Look],
        split: Split,
        name: Option<&str>,
        rows: &Rows,
    ) -> Option<Cells> {
        let candidates = self.kept.iter().enumerate().filter_map(|(index, (_, line))| {
            let cells = header_cells(line, split);
            let own_looks: Vec<Look> = cells.iter().map(|cell| Look::of(cell, &rows.numbers)).collect();
            let names: HashSet<&str> = cells
                .iter()
                .zip(&own_looks)
                .filter(|(_, look)| **look == Look::Text)
                .map(|(cell, _)| cell)
                .collect();
            let fits = fits(&cells, row);
            let qualifies = match name {
                Some(name) => {
                    let is_delimited = matches!(split, Split::At(_)) && cells.len() > 1 && !is_comment(line);
                    (fits || is_delimited) && cells.iter().any(|cell| same_name(cell, name))
                }
                None => {
                    let names_data = own_looks.iter().zip(looks).any(|(own, below)| {
                        *own == Look::Text && *below != Look::Text && *below != Look::Empty
                    });
                    let is_dated = own_looks.iter().any(|look| matches!(look, Look::Time(_)));
                    // A title padded with delimiters fills only its first cell.
                    let is_title = cells.filled_len() == 1 && row.filled_len() > 1;
                    fits && names_data && !is_dated && !is_title
                }
            };
            let has_time = cells.iter().any(is_time_name);
            // Above one column, titles come before the name. Above several, units come after the names.
            let place = if split == Split::Whole { self.kept.len() - index } else { index };
            let merit = (fits, !is_comment(line), names.len(), has_time, Reverse(place));
            qualifies.then_some((merit, cells))
        });
        candidates.max_by_key(|(merit, _)| *merit).map(|(_, header)| header)
    }

    /// Whether the held line has as many cells as this one, and numbers in the same places.
    fn follows_its_like(&self, guess: &Guess, rows: &Rows) -> bool {
        let Some((_, held)) = self.kept.back() else { return false };
        let held = Cells::of(held, guess.split);
        let is_alike = |(cell, look): (&str, &Look)| {
            let own = Look::of(cell, &rows.numbers);
            !((own == Look::Text && look.is_data()) || (own.is_data() && *look == Look::Text))
        };
        held.len() == guess.cells.len() && held.iter().zip(&guess.looks).all(is_alike)
    }

    pub(in crate::feed) fn release(&mut self, rows: &mut Rows) -> Result<Start, DecodeError> {
        self.start_at_held(None, rows)
    }

    /// Makes the held line the first row, split as the next line showed if there is one.
    fn start_at_held(&mut self, split: Option<Split>, rows: &mut Rows) -> Result<Start, DecodeError> {
        let is_holding = mem::take(&mut self.is_holding);
        let Some((number, line)) = self.kept.pop_back_if(|_| is_holding) else { return Ok(None) };
        let guess = match split {
            Some(split) => self.guess_with(&line, split, None, rows),
            None => self
                .guess(&line, None, rows)
                .filter(|guess| !guess.could_be_prose() || guess.header.is_some()),
        };
        let Some(guess) = guess else {
            self.kept.push_back((number, line));
            return Ok(None);
        };
        self.lines -= 1;
        self.start(guess, (number, line), rows)
    }

    fn start(&mut self, guess: Guess, first: (u64, String), rows: &mut Rows) -> Result<Start, DecodeError> {
        if self.stray_rows >= STRAY_ROWS_TO_WARN {
            rows.warnings.retain(|warning| !warning.ends_with(STILL_LOOKING));
        }
        let (header, header_lines) = match guess.header {
            Some(header) => (header, self.kept.iter().map(|(_, line)| line.clone()).collect()),
            None => (Cells::default(), Vec::new()),
        };
        let current = mem::replace(&mut rows.line, first.0);
        let has_header = header.len() > 0;
        let table = Table::new(guess.split, header, header_lines, &guess.cells, rows)?;
        rows.line = current;
        rows.counts.other_lines += self.lines().saturating_sub(u64::from(has_header));
        Ok(Some((table, vec![first])))
    }

    /// Counts a row of a table that lacks the named column.
    fn note_stray_row(&mut self, line: &str, rows: &mut Rows) -> Result<(), DecodeError> {
        let (Some((name, flag)), Some(guess)) = (first_name(&rows.options), self.guess(line, None, rows))
        else {
            return Ok(());
        };
        let header = guess.header.unwrap_or_default();
        if let Err(problem) = columns::find(name, flag, &columns_of(&header, &guess.cells, rows))
            && (self.missing_column.is_none()
                || (header.len() > 0 && self.follows_header(&header, guess.split)))
        {
            self.missing_column = Some(rows.error(problem));
        }
        self.stray_rows += 1;
        match &self.missing_column {
            Some(_) if self.stray_rows >= STRAY_ROWS_TO_FAIL => Err(self.fail(rows)),
            Some(error) if self.stray_rows == STRAY_ROWS_TO_WARN => {
                rows.warnings.push(format!("{error}{STILL_LOOKING}"));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Whether this header is one of the last few lines, and so that of a new table.
    fn follows_header(&self, header: &Cells, split: Split) -> bool {
        self.kept.iter().rev().take(4).any(|(_, line)| header_cells(line, split) == *header)
    }

    fn fail(&self, rows: &mut Rows) -> DecodeError {
        rows.warnings.retain(|warning| !warning.ends_with(STILL_LOOKING));
        self.no_rows(rows)
    }

    fn no_rows(&self, rows: &Rows) -> DecodeError {
        self.missing_column.clone().unwrap_or_else(|| {
            let (number, line) = self.kept.back().cloned().unwrap_or((rows.line, String::new()));
            let problem =
                format!("no row of numbers has come by {}; check --format and --delimiter", quoted(&line));
            DecodeError::new(rows.unit, number, problem)
        })
    }

    /// The input has ended without a row. One line may be a header; more are an error.
    pub(in crate::feed) fn finish(&mut self, rows: &mut Rows) -> Result<(), DecodeError> {
        let preamble = mem::take(self);
        if preamble.lines > 1 || preamble.missing_column.is_some() {
            return Err(preamble.fail(rows));
        }
        rows.counts.other_lines += preamble.lines();
        if preamble.lines == 1 {
            rows.warnings.push(preamble.no_rows(rows).to_string());
        }
        Ok(())
    }
}

/// Whether the two have as many cells, give or take empty ones at the end.
fn fits(header: &Cells, row: &Cells) -> bool {
    header.filled_len() <= row.len() && row.filled_len() <= header.len()
}
