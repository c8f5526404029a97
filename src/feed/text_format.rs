//! Which text format the lines are in.

use super::choices::Format;
use super::error::DecodeError;
use super::head;
#[cfg(feature = "serve")]
use super::held::Held;
use super::rows::Rows;
use super::structured::{Influx, JsonLines, Labelled, Selector};
use super::syntax::is_comment;
use super::table::{Doubt, Layout, Numbered, Preamble, Start, Table};
use crate::Batch;

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a decoder has one, inside a box")]
pub(super) enum TextFormat {
    /// No record has come yet.
    Unknown(Preamble),
    Table(Table),
    Json(JsonLines),
    Influx(Influx),
    Labelled(Labelled),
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
            _ if rows.units.watches_bare_numbers() => 0,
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
        if rows.head.is_some() {
            head::keep(line, rows);
            return Ok(());
        }
        match self {
            Self::Table(table) => {
                let outcome = table.read_line(line, rows, batch);
                // A source of messages goes on after an error, and may then find the right layout.
                if outcome.is_err() && table.has_failed() {
                    *self = Self::default();
                }
                outcome
            }
            _ if line.trim().is_empty() && self.held_lines() == 0 => Ok(()),
            Self::Json(json) => json.read_line(line, rows, batch),
            Self::Influx(influx) => influx.read_line(line, rows, batch),
            Self::Labelled(labelled) => labelled.read_line(line, rows, batch),
            Self::Unknown(_) if rows.line <= rows.options.skip_lines => {
                rows.counts.other_lines += 1;
                Ok(())
            }
            Self::Unknown(_) if rows.layout.is_some() => {
                let Some(layout) = rows.layout.take_if(|layout| rows.line >= layout.first_row) else {
                    return Ok(());
                };
                *self = Self::Table(foreseen_table(&layout, rows)?);
                self.read_line(line, rows, batch)
            }
            Self::Unknown(preamble) => {
                let detects = rows.options.format == Format::Auto
                    && !is_comment(line)
                    && !preamble.has_named_header(rows);
                let found = match rows.options.format {
                    Format::Jsonl => Self::Json(JsonLines::default()),
                    Format::Influx => Self::Influx(Influx::default()),
                    Format::Logfmt => Self::Labelled(Labelled::default()),
                    _ if detects && JsonLines::recognises(line) => Self::Json(JsonLines::default()),
                    _ if detects && Influx::recognises(line) => Self::Influx(Influx::default()),
                    _ => {
                        if let Some(earlier) = detects.then(|| labelled_above(line, preamble, rows)).flatten()
                        {
                            rows.counts.other_lines += preamble.lines().saturating_sub(earlier.len() as u64);
                            *self = Self::Labelled(Labelled::default());
                            self.read_again(&earlier, rows, batch)?;
                            return self.read_line(line, rows, batch);
                        }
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
        self.read_again(&first_rows, rows, batch)
    }

    fn read_again(
        &mut self,
        lines: &[Numbered],
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        lines
            .iter()
            .try_for_each(|(number, line)| rows.at_line(*number, |rows| self.read_line(line, rows, batch)))
    }

    /// How many lines wait for a later one to show what they are.
    pub(super) fn held_lines(&self) -> usize {
        match self {
            Self::Unknown(preamble) => preamble.held_lines(),
            Self::Table(table) => table.held.lines(),
            Self::Json(json) => json.held.lines(),
            Self::Influx(_) | Self::Labelled(_) => 0,
        }
    }

    /// Settles the held lines, since no more of their record will come.
    pub(super) fn release(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        match self {
            Self::Unknown(preamble) => {
                if let [(_, line)] = preamble.kept()
                    && rows.options.format == Format::Auto
                    && !Labelled::labels(line, &rows.options).is_empty()
                {
                    let only = preamble.kept().to_vec();
                    *self = Self::Labelled(Labelled::default());
                    return self.read_again(&only, rows, batch);
                }
                let start = preamble.release(rows)?;
                self.start_table(start, rows, batch)
            }
            Self::Table(table) => table.release(rows, batch),
            Self::Json(json) => json.release(rows, batch),
            Self::Influx(_) | Self::Labelled(_) => Ok(()),
        }
    }

    #[cfg(feature = "serve")]
    pub(super) fn forget_held(&mut self) {
        match self {
            Self::Unknown(preamble) => drop(preamble.take_held()),
            Self::Table(table) => table.forget_held(),
            Self::Json(json) => json.held = Held::default(),
            Self::Influx(_) | Self::Labelled(_) => {}
        }
    }

    pub(super) fn finish(&mut self, rows: &mut Rows) -> Result<(), DecodeError> {
        if let Self::Unknown(preamble) = self { preamble.finish(rows) } else { Ok(()) }
    }

    pub(super) fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown(_))
    }

    /// The columns, or the fields of the records if none had the value.
    pub(super) fn fields_seen(&self) -> Option<String> {
        let selector: &Selector = match self {
            Self::Unknown(_) => return None,
            Self::Table(table) => return Some(table.listed.clone()),
            Self::Json(json) => &json.selector,
            Self::Influx(influx) => &influx.selector,
            Self::Labelled(labelled) => &labelled.selector,
        };
        selector.fields_seen()
    }
}

fn foreseen_table(layout: &Layout, rows: &mut Rows) -> Result<Table, DecodeError> {
    match &layout.doubt {
        Some(Doubt::Error((line, question))) => return Err(rows.at_line(*line, |rows| rows.error(question))),
        Some(Doubt::Warning((line, remark))) => rows.at_line(*line, |rows| rows.note(remark)),
        None => {}
    }
    rows.counts.other_lines += layout.other_lines();
    Table::new(layout, rows)
}

/// If the line shows that the records are labelled lines, those that came just before it. One such
/// line could be a title, unless it has the value that the user named.
fn labelled_above(line: &str, preamble: &Preamble, rows: &Rows) -> Option<Vec<Numbered>> {
    let labels = Some(Labelled::labels(line, &rows.options)).filter(|labels| !labels.is_empty())?;
    let labels_of = |(_, line): &Numbered| -> Vec<String> {
        Labelled::labels(line, &rows.options).into_iter().map(String::from).collect()
    };
    let kept = preamble.kept();
    let above = &kept[kept.iter().rposition(|line| labels_of(line).is_empty()).map_or(0, |at| at + 1)..];
    let repeats = above.iter().flat_map(labels_of).any(|label| labels.contains(&label.as_str()));
    (repeats || Labelled::has_value(&labels, &rows.options)).then(|| above.to_vec())
}
