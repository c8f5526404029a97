//! Finds a table's first row without looking ahead, and its header among the titles, comments and units above it.
//!
//! Each line is split in every likely way. It is the first row if it has numbers and, split the
//! same way, an earlier line has names above them. A line that mixes words and numbers and has
//! no header may be a title, so it waits for the next line to be like it.

use std::mem;
use std::sync::Arc;

use super::body::{Table, columns_of};
use super::cells::{Cells, Split};
use super::guess::{Context, Guess, first_name};
use super::layout::{Layout, Numbered};
use crate::feed::columns::{self, same_name};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::rows::Rows;
use crate::feed::syntax::is_comment;

/// A header is looked for among this many lines above the first row, of this many bytes.
const KEPT_LINES: usize = 32;
const KEPT_BYTES: usize = 256 << 10;

/// The most lines, comments aside, above the first row.
const MAX_LINES: u64 = 1000;

/// Each line is compared with those kept above it. This bounds the bytes compared in all.
const MAX_COMPARED_BYTES: usize = 8 << 20;

/// Rows of a table without the named column, before a warning and before an error. A few may be
/// a table of metadata above the one that is wanted.
const STRAY_ROWS_TO_WARN: u32 = 3;
const STRAY_ROWS_TO_FAIL: u32 = 30;
const STILL_LOOKING: &str = "; still looking for it";

/// A table, and its rows so far.
pub(in crate::feed) type Start = Option<(Table, Vec<Numbered>)>;

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Preamble {
    kept: Vec<Numbered>,
    lines: u64,
    comments: u64,
    compared_bytes: usize,
    /// Whether the last line may be the first row.
    is_holding: bool,
    /// Whether the value's column, though given as a number, is one of a header's names.
    value_is_name: bool,
    stray_rows: u32,
    /// What to say if the named column never comes.
    missing_column: Option<DecodeError>,
}

impl Preamble {
    pub(in crate::feed) fn lines(&self) -> u64 {
        self.lines + self.comments
    }

    pub(in crate::feed) fn held_lines(&self) -> usize {
        usize::from(self.is_holding)
    }

    pub(in crate::feed) fn take_held(&mut self) -> Option<Numbered> {
        let is_holding = mem::take(&mut self.is_holding);
        self.lines -= u64::from(is_holding);
        self.kept.pop_if(|_| is_holding)
    }

    /// The last lines, oldest first.
    pub(in crate::feed) fn kept(&self) -> &[Numbered] {
        &self.kept
    }

    fn context<'a>(&'a self, name: Option<&'a str>, rows: &'a Rows) -> Context<'a> {
        Context { above: &self.kept, name, rows }
    }

    /// Whether the last line is a delimited header with the column that the user named.
    pub(in crate::feed) fn has_named_header(&self, rows: &Rows) -> bool {
        let (Some((name, _)), Some((_, line))) =
            (first_name(&rows.options, self.value_is_name), self.kept.last())
        else {
            return false;
        };
        let has_name = |cells: Cells| cells.len() > 1 && cells.iter().any(|cell| same_name(cell, name));
        !is_comment(line) && b"\t;|,".iter().any(|&delimiter| has_name(Cells::of(line, Split::At(delimiter))))
    }

    pub(in crate::feed) fn read_line(&mut self, line: &str, rows: &mut Rows) -> Result<Start, DecodeError> {
        if line.trim_matches([',', ';', '|', '"', ' ', '\t']).is_empty() {
            return Ok(None);
        }
        let options = Arc::clone(&rows.options);
        let is_sure_comment = is_comment(line) && (options.key.is_none() || line.starts_with("# "));
        self.compared_bytes += if is_sure_comment { 0 } else { bytes(&self.kept) };
        if self.compared_bytes > MAX_COMPARED_BYTES {
            return Err(self.fail(rows));
        }
        let named = first_name(&options, self.value_is_name);
        let context = self.context(named.map(|(name, _)| name), rows);
        // A key in the first column may start with a hash.
        let is_keyed_row = |guess: &Guess| match (&guess.header, &options.key) {
            (Some(header), Some(key)) => same_name(header.get(0), key) && guess.fits(header),
            _ => false,
        };
        let guess = match is_comment(line) {
            _ if is_sure_comment => None,
            true => Guess::best(line, context).filter(is_keyed_row),
            false => Guess::best(line, context),
        };
        if guess.is_none() && line.trim_matches('\0').contains('\0') {
            return Err(rows.error("the input is not text; pass --format msgpack or f64le, or --encoding"));
        }
        let held = self.kept.last().filter(|_| self.is_holding);
        let this_row = (rows.line, line.to_owned());
        match (guess, named) {
            (Some(guess), None) if guess.has_value_as_name(&options) => {
                (self.value_is_name, self.is_holding) = (true, false)
            }
            (Some(guess), _) if held.is_some_and(|(_, held)| guess.is_like(held, rows)) => {
                if let Some((table, mut first_rows)) = self.start_at_held(Some(guess.split), rows)? {
                    first_rows.push(this_row);
                    return Ok(Some((table, first_rows)));
                }
                return self.read_line(line, rows);
            }
            (Some(guess), _) if guess.is_sure(context) => return self.start(guess, this_row, rows),
            (None, Some((name, flag))) if !is_comment(line) => self.note_stray_row(line, name, flag, rows)?,
            (guess, _) => self.is_holding = guess.is_some(),
        }
        self.keep(this_row);
        if self.lines > MAX_LINES { Err(self.fail(rows)) } else { Ok(None) }
    }

    fn keep(&mut self, (number, line): Numbered) {
        *if is_comment(&line) { &mut self.comments } else { &mut self.lines } += 1;
        self.kept.push((number, line));

        while self.kept.len() > KEPT_LINES || (self.kept.len() > 1 && bytes(&self.kept) > KEPT_BYTES) {
            self.kept.remove(0);
        }
    }

    pub(in crate::feed) fn release(&mut self, rows: &mut Rows) -> Result<Start, DecodeError> {
        self.start_at_held(None, rows)
    }

    /// Makes the held line the first row, split as the next line showed if there is one.
    fn start_at_held(&mut self, split: Option<Split>, rows: &mut Rows) -> Result<Start, DecodeError> {
        let Some(held) = self.take_held() else { return Ok(None) };
        let context = self.context(None, rows);
        let guess = match split {
            Some(split) => Guess::as_row(&held.1, split, context),
            None => Guess::best(&held.1, context)
                .filter(|guess| !guess.could_be_prose() || guess.header.is_some()),
        };
        match guess {
            Some(guess) => self.start(guess, held, rows),
            None => {
                self.keep(held);
                Ok(None)
            }
        }
    }

    fn start(&mut self, guess: Guess, first: Numbered, rows: &mut Rows) -> Result<Start, DecodeError> {
        withdraw_warning(rows);
        let has_header = guess.header.is_some();
        let layout = Layout {
            split: guess.split,
            header: guess.header.unwrap_or_default(),
            above: self.kept.iter().map(|(_, line)| line.clone()).collect(),
            first_row: first.0,
            rows: vec![guess.cells.clone()],
            typical: guess.cells,
            doubt: None,
        };
        let table = rows.at_line(first.0, |rows| Table::new(&layout, rows))?;
        rows.counts.other_lines += self.lines().saturating_sub(u64::from(has_header));
        Ok(Some((table, vec![first])))
    }

    /// Counts the line if it is a row of a table that lacks the named column.
    fn note_stray_row(
        &mut self,
        line: &str,
        name: &str,
        flag: &str,
        rows: &mut Rows,
    ) -> Result<(), DecodeError> {
        let Some(guess) = Guess::best(line, self.context(None, rows)) else { return Ok(()) };
        let header = guess.header.clone().unwrap_or_default();
        let is_new_table = self.kept.iter().rev().take(4).any(|(_, line)| guess.header_cells(line) == header);
        if let Err(problem) = columns::find(name, flag, &columns_of(&header, &guess.cells, rows))
            && self
                .missing_column
                .as_ref()
                .is_none_or(|known| is_new_table && !known.to_string().ends_with(&problem))
        {
            self.missing_column = Some(rows.error(problem));
        }
        self.stray_rows += 1;
        match &self.missing_column {
            Some(_) if self.stray_rows >= STRAY_ROWS_TO_FAIL => return Err(self.fail(rows)),
            Some(error) if self.stray_rows == STRAY_ROWS_TO_WARN => {
                rows.warnings.push(format!("{error}{STILL_LOOKING}"))
            }
            _ => {}
        }
        Ok(())
    }

    /// Gives up. A source of messages goes on afterwards, so the search starts afresh.
    fn fail(&mut self, rows: &mut Rows) -> DecodeError {
        withdraw_warning(rows);
        let Self { missing_column, mut kept, .. } = mem::take(self);
        missing_column.unwrap_or_else(|| {
            let (number, line) = kept.pop().unwrap_or((rows.line, String::new()));
            let problem =
                format!("no row of numbers has come by {}; check --format and --delimiter", quoted(&line));
            DecodeError::new(rows.unit, number, problem)
        })
    }

    /// The input has ended without a row. One line may be a header; more are an error.
    pub(in crate::feed) fn finish(&mut self, rows: &mut Rows) -> Result<(), DecodeError> {
        let (lines, skipped, lacks_column) = (self.lines, self.lines(), self.missing_column.is_some());
        let error = self.fail(rows);
        if lines > 1 || lacks_column {
            return Err(error);
        }
        rows.counts.other_lines += skipped;
        if lines == 1 {
            rows.warnings.push(error.to_string());
        }
        Ok(())
    }
}

fn bytes(lines: &[Numbered]) -> usize {
    lines.iter().map(|(_, line)| line.len()).sum()
}

/// The search for the column is over, so a warning about it that nobody has seen is stale.
fn withdraw_warning(rows: &mut Rows) {
    rows.warnings.retain(|warning| !warning.ends_with(STILL_LOOKING));
}
