//! Which text format the lines are in.

use super::choices::Format;
use super::error::DecodeError;
#[cfg(feature = "serve")]
use super::held::Held;
use super::rows::Rows;
use super::structured::{Influx, JsonLines};
use super::syntax::is_comment;
use super::table::{MAX_METADATA_LINES, Preamble, Start, Table};
use crate::Batch;

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a decoder has one, inside a box")]
pub(super) enum TextFormat {
    /// No record has come yet.
    Unknown(Preamble),
    Table(Table),
    Json(JsonLines),
    Influx(Influx),
}

impl Default for TextFormat {
    fn default() -> Self {
        Self::Unknown(Preamble::default())
    }
}

impl TextFormat {
    /// The fast path: reads leading lines that are like those before, and returns their length.
    #[inline]
    pub(super) fn read_fast(&mut self, lines: &str, rows: &mut Rows, batch: &mut Batch) -> usize {
        match self {
            Self::Table(table) => table.read_fast(lines, rows, batch),
            Self::Json(json) => json.read_fast(lines, rows, batch),
            _ => 0,
        }
    }

    pub(super) fn read_line(
        &mut self,
        line: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        // Files joined end to end have byte-order marks in the middle, and DOS ended one with ^Z.
        let line = line.trim_start_matches(['\u{feff}', '\u{1a}']);
        if let Some(head) = &mut rows.head {
            let is_wanted = rows.line <= MAX_METADATA_LINES && !line.trim().is_empty() && !is_comment(line);
            head.extend(is_wanted.then(|| (rows.line, line.to_owned())));
            return Ok(());
        }
        match self {
            Self::Table(table) => table.read_line(line, rows, batch),
            _ if line.trim().is_empty() && self.held_lines() == 0 => Ok(()),
            Self::Json(json) => json.read_line(line, rows, batch),
            Self::Influx(influx) => influx.read_line(line, rows, batch),
            Self::Unknown(_) if rows.line <= rows.options.skip_lines => {
                rows.counts.other_lines += 1;
                Ok(())
            }
            Self::Unknown(preamble) => {
                let detects = rows.options.format == Format::Auto
                    && !is_comment(line)
                    && !preamble.has_named_header(rows);
                let found = match rows.options.format {
                    Format::Jsonl => Self::Json(JsonLines::default()),
                    Format::Influx => Self::Influx(Influx::default()),
                    _ if detects && JsonLines::recognises(line) => Self::Json(JsonLines::default()),
                    _ if detects && Influx::recognises(line) => Self::Influx(Influx::default()),
                    _ => {
                        let start = preamble.read_line(line, rows)?;
                        return self.start_table(start, rows, batch);
                    }
                };
                rows.counts.other_lines += preamble.lines();
                *self = found;
                self.read_line(line, rows, batch)
            }
        }
    }

    fn start_table(&mut self, start: Start, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let Some((table, first_rows)) = start else { return Ok(()) };
        *self = Self::Table(table);
        first_rows
            .iter()
            .try_for_each(|(number, line)| rows.at_line(*number, |rows| self.read_line(line, rows, batch)))
    }

    /// How many lines wait for a later one to show what they are.
    pub(super) fn held_lines(&self) -> usize {
        match self {
            Self::Unknown(preamble) => preamble.held_lines(),
            Self::Table(table) => table.held.lines(),
            Self::Json(json) => json.held.lines(),
            Self::Influx(_) => 0,
        }
    }

    /// Settles the held lines, since no more of their record will come.
    pub(super) fn release(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        match self {
            Self::Unknown(preamble) => {
                let start = preamble.release(rows)?;
                self.start_table(start, rows, batch)
            }
            Self::Table(table) => table.release(rows, batch),
            Self::Json(json) => json.release(rows, batch),
            Self::Influx(_) => Ok(()),
        }
    }

    #[cfg(feature = "serve")]
    pub(super) fn forget_held(&mut self) {
        match self {
            Self::Unknown(preamble) => drop(preamble.take_held()),
            Self::Table(table) => table.held = Held::default(),
            Self::Json(json) => json.held = Held::default(),
            Self::Influx(_) => {}
        }
    }

    pub(super) fn finish(&mut self, rows: &mut Rows) -> Result<(), DecodeError> {
        if let Self::Unknown(preamble) = self { preamble.finish(rows) } else { Ok(()) }
    }

    pub(super) fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown(_))
    }

    pub(super) fn selector(&self) -> Option<&super::structured::Selector> {
        match self {
            Self::Json(json) => Some(&json.selector),
            Self::Influx(influx) => Some(&influx.selector),
            _ => None,
        }
    }
}
