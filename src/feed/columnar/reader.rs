//! Makes records of typed columns, with the roles and the rules of a table of text.

use std::fmt::Write;
use std::ops::Range;

use super::frames::{Data, FRAME_ROWS, Fault, Field, Frames, Meaning, Values};
use crate::feed::columns::{Column, Look, is_time_name};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::number::Reading;
use crate::feed::roles::Roles;
use crate::feed::rows::{Rows, Texts};
use crate::feed::time::{Speller, Style};
use crate::feed::word;
use crate::shape::sample::Level;
use crate::{Batch, MAX_KEY_BYTES, Value};

/// The roles are chosen by so many rows.
const ROWS_IN_HAND: usize = 200;

/// The fast path is offered so many rows at once. Where it takes none, so many go the slow way.
const PLAIN_RUN: usize = 512;
const OTHER_RUN: usize = 4;

pub(in crate::feed) struct FrameReader<'a> {
    frames: &'a mut dyn Frames,
    /// In terms of the frame's columns.
    roles: Roles,
    columns: Vec<usize>,
    meanings: Vec<Meaning>,
    frame: Vec<Values>,
    /// The frame's rows that are left.
    left: Range<usize>,
    speller: Speller,
    levels: Vec<Level>,
    texts: [String; 3],
}

impl<'a> FrameReader<'a> {
    /// Starts at the first row.
    pub(in crate::feed) fn new(frames: &'a mut dyn Frames, rows: &mut Rows) -> Result<Self, DecodeError> {
        rows.unit = "record";
        let cells = first_cells(frames, rows).map_err(|fault| rows.error(fault.explain(frames.what())))?;
        let fields = frames.fields();
        let columns: Vec<Column<'_>> =
            fields.iter().zip(&cells).map(|(field, cells)| column(field, cells, rows)).collect();
        let mut roles =
            Roles::choose(&columns, |index| cells[index].iter().map(String::as_str).collect(), rows)?;
        let columns: Vec<usize> = (0..fields.len()).filter(|&index| roles.uses(index)).collect();
        for Field { name, meaning } in columns.iter().map(|&index| &fields[index]) {
            if let Meaning::Unreadable(what) = meaning {
                return Err(rows.error(format_args!(
                    "the column {} holds {what}; choose another, or convert it",
                    quoted(name)
                )));
            }
        }
        let listed = roles.series.iter_mut().chain(&mut roles.conditions).map(|(index, _)| index);
        for index in listed.chain(&mut roles.time).chain(&mut roles.key).chain([&mut roles.value]) {
            *index = columns.partition_point(|column| column < index);
        }
        let meanings = columns.iter().map(|&index| fields[index].meaning).collect();
        let (frame, levels, speller) = (Vec::new(), Vec::new(), Speller::default());
        Ok(Self {
            frames,
            roles,
            columns,
            meanings,
            frame,
            left: 0..0,
            speller,
            levels,
            texts: Default::default(),
        })
    }

    pub(in crate::feed) fn progress(&self) -> u64 {
        self.frames.progress()
    }

    /// Whether the next step reads from the input.
    pub(in crate::feed) fn is_between_frames(&self) -> bool {
        self.left.is_empty()
    }

    /// Adds some records to the batch, and says whether there were any left.
    pub(in crate::feed) fn step(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<bool, DecodeError> {
        if self.left.is_empty() {
            let frame = self
                .frames
                .next(&self.columns)
                .map_err(|fault| rows.error(fault.explain(self.frames.what())))?;
            let Some(frame) = frame else { return Ok(false) };
            (self.left, self.frame) = (0..frame[0].data.len(), frame);
        }
        let count = (FRAME_ROWS / self.roles.series.len().max(1)).max(1);
        let (mut row, end) = (self.left.start, self.left.end.min(self.left.start + count));
        while row < end {
            let plain = self.read_plain(row..end.min(row + PLAIN_RUN), rows, batch);
            let others = if plain == 0 { OTHER_RUN.min(end - row) } else { 0 };
            for row in row..row + others {
                self.read_row(row, rows, batch)?;
                rows.line += 1;
            }
            row += plain + others;
        }
        self.left.start = end;
        Ok(true)
    }

    /// The fast path: reads the leading rows that need no text parsed, and returns their number.
    fn read_plain(&mut self, range: Range<usize>, rows: &mut Rows, batch: &mut Batch) -> usize {
        let Self { roles, frame, meanings, levels, .. } = self;
        let (value, key) = (&frame[roles.value], roles.key.map(|key| &frame[key]));
        let time = match roles.time[..] {
            [] if !rows.options.needs_time => None,
            [time] if matches!(frame[time].data, Data::Integers(_)) => Some((&frame[time], meanings[time])),
            _ => return 0,
        };
        let is_plain = matches!(meanings[roles.value], Meaning::Float(_) | Meaning::Integer)
            && roles.series.is_empty()
            && roles.conditions.is_empty()
            && key.is_none_or(|key| key.text(range.start).is_some());
        if !is_plain {
            return 0;
        }
        let level = |value: Value| {
            if let Reading::Sample(level) = rows.numbers.read_value(value) { Some(level) } else { None }
        };
        let has_null = |row: &usize| {
            [Some(value), time.map(|(time, _)| time)].iter().flatten().any(|own| own.is_null(*row))
        };
        let has_nulls = !value.nulls.is_empty() || time.is_some_and(|(time, _)| !time.nulls.is_empty());
        let end = range.clone().take_while(|_| has_nulls).find(has_null).unwrap_or(range.end);
        levels.clear();
        match (&value.data, meanings[roles.value]) {
            (Data::Floats(cells), Meaning::Float(width)) => {
                rows.numbers.read_floats(&cells[range.start..end], width, levels)
            }
            (Data::Integers(cells), _) => {
                levels.extend(cells[range.start..end].iter().map_while(|&cell| level(Value::Integer(cell))))
            }
            _ => {}
        }
        let (first, default_key) = (batch.len(), rows.default_key.as_str());
        let key_of = |row: usize| {
            key.and_then(|key| key.text(row)).filter(|key| !key.is_empty()).unwrap_or(default_key)
        };
        let has_keys = key.is_some() || !default_key.is_empty();
        let mut range = range.start..range.start + levels.len();
        if has_keys {
            range.end = range.clone().find(|&row| key_of(row).len() > MAX_KEY_BYTES).unwrap_or(range.end);
        }
        match time {
            Some((Values { data: Data::Integers(cells), .. }, Meaning::Time(scale, style)))
                if style != Style::Clock =>
            {
                let cells = &cells[range.clone()];
                let fits = |cell: &&i64| cell.checked_mul(scale).is_some_and(|time| time != i64::MIN);
                let count = cells.iter().take_while(fits).count();
                batch.push_levels(levels[..count].iter().copied(), rows.line);
                batch.set_times(first, cells[..count].iter().map(|cell| cell * scale));
                batch.spell_times_with(style.spelling());
            }
            Some((Values { data: Data::Integers(cells), .. }, Meaning::Integer)) => {
                let mut digits = itoa::Buffer::new();
                for ((&cell, &level), line) in cells[range.clone()].iter().zip(&*levels).zip(rows.line..) {
                    let text = digits.format(cell);
                    let Some(time) = rows.times.read_fast(word::Field::of(text)) else { break };
                    batch.push_levels(std::iter::once(level), line);
                    batch.set_time(time);
                    batch.set_time_text(text);
                }
            }
            Some(_) => {}
            None => batch.push_levels(levels[..range.len()].iter().copied(), rows.line),
        }
        if has_keys {
            (first..batch.len()).zip(range).for_each(|(own, row)| batch.set_key_of(own, key_of(row)));
        }
        let count = (batch.len() - first) as u64;
        (rows.line, rows.counts.samples) = (rows.line + count, rows.counts.samples + count);
        count as usize
    }

    fn read_row(&mut self, row: usize, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let Self { roles, frame, meanings, speller, texts: [text, key, time], .. } = self;
        let mut fill = |text: &mut String, columns: &[usize]| {
            text.clear();
            for &column in columns {
                text.extend((!text.is_empty()).then_some(' '));
                spell(&frame[column], meanings[column], row, speller, text);
            }
        };
        for (column, wanted) in &roles.conditions {
            fill(text, &[*column]);
            if text != wanted {
                rows.counts.filtered += 1;
                return Ok(());
            }
        }
        fill(key, roles.key.as_slice());
        fill(time, &roles.time);
        let mut push = |column: usize, key: &str, rows: &mut Rows| {
            text.clear();
            let reading = match (&frame[column].data, meanings[column]) {
                _ if frame[column].is_null(row) => Reading::Missing,
                (Data::Floats(cells), Meaning::Float(width)) => rows.numbers.read_float(cells[row], width),
                (Data::Integers(cells), Meaning::Integer) => {
                    rows.numbers.read_value(Value::Integer(cells[row]))
                }
                (_, meaning) => {
                    fill(text, &[column]);
                    let is_literal = matches!(meaning, Meaning::Integer | Meaning::Decimal(_));
                    if is_literal { rows.numbers.read_literal(text) } else { rows.numbers.read(text) }
                }
            };
            if reading == Reading::Inexact {
                fill(text, &[column]);
            }
            rows.push(reading, Texts { value: text, key, time }, batch)
        };
        if roles.series.is_empty() {
            return push(roles.value, key, rows);
        }
        roles.series.iter().try_for_each(|(column, name)| push(*column, &rows.series_key(key, name), rows))
    }
}

/// The first cells, as text, of the columns whose type does not say all that choosing roles needs.
fn first_cells(frames: &mut dyn Frames, rows: &Rows) -> Result<Vec<Vec<String>>, Fault> {
    let options = &rows.options;
    let fields = frames.fields().to_vec();
    if fields.is_empty() {
        return Err(Fault::Refused("the table has no column; write one with numbers".to_owned()));
    }
    let named_time =
        |name: &str| options.time.iter().flat_map(|time| time.split(',')).any(|time| time == name);
    let has_time = fields.iter().any(|field| {
        named_time(&field.name) || (is_time_name(&field.name) && matches!(field.meaning, Meaning::Time(..)))
    });
    let is_telling = |&index: &usize| match fields[index].meaning {
        Meaning::Unreadable(_) | Meaning::Time(..) => false,
        _ if named_time(&fields[index].name)
            || Column::of(&fields[index].name, "", &rows.numbers).mentions_time() =>
        {
            true
        }
        Meaning::Text => options.value.is_none() || !has_time,
        Meaning::Integer => !has_time && fields.len() > 1,
        _ => index == 0 && fields[0].name.is_empty() && fields.len() > 1,
    };
    let columns: Vec<usize> = (0..fields.len()).filter(is_telling).collect();
    let mut cells = vec![Vec::new(); fields.len()];
    frames.rewind()?;
    if columns.is_empty() {
        return Ok(cells);
    }
    let mut speller = Speller::default();
    for (values, &column) in frames.next(&columns)?.unwrap_or_default().iter().zip(&columns) {
        for row in (0..values.data.len()).filter(|&row| !values.is_null(row)).take(ROWS_IN_HAND) {
            let mut text = String::new();
            spell(values, fields[column].meaning, row, &mut speller, &mut text);
            cells[column].push(text);
        }
    }
    frames.rewind()?;
    Ok(cells)
}

/// The column as a table of text would show it. One that was not looked into has a cell of its type.
fn column<'a>(field: &'a Field, cells: &'a [String], rows: &Rows) -> Column<'a> {
    let typical = cells.iter().map(String::as_str).find(|cell| !rows.numbers.is_missing(cell));
    let of = |cell: &'a str| Column::of(&field.name, cell, &rows.numbers);
    match (field.meaning, typical) {
        (Meaning::Time(_, Style::Date), _) => of("1970-01-01"),
        (Meaning::Time(_, Style::Local | Style::Utc), _) => of("1970-01-01T00:00:00"),
        (Meaning::Time(_, Style::Clock), _) => of("00:00:00"),
        (Meaning::Time(_, Style::Duration), _) => Column { unit: "s", ..of("0s") },
        (Meaning::Text, Some(cell)) => of(cell),
        (Meaning::Text | Meaning::Unreadable(_), _) => Column { look: Look::Text, ..of("") },
        (_, cell) => Column { look: Look::Number, ..of(cell.unwrap_or("numbers")) },
    }
}

/// Appends a cell as text. A null has none.
fn spell(values: &Values, meaning: Meaning, row: usize, speller: &mut Speller, text: &mut String) {
    let integer = match &values.data {
        _ if values.is_null(row) => return,
        Data::Floats(cells) if cells[row].is_nan() => return,
        Data::Floats(cells) => return write!(text, "{}", cells[row]).expect("a string takes any text"),
        Data::Texts(_) | Data::Coded(..) => return text.push_str(values.text(row).unwrap_or("")),
        Data::Integers(cells) => i128::from(cells[row]),
        Data::Wide(cells) => cells[row],
    };
    let mut digits = itoa::Buffer::new();
    match meaning {
        Meaning::Time(scale, style) => {
            match i64::try_from(integer).ok().and_then(|count| count.checked_mul(scale)) {
                Some(time) => text.push_str(speller.spell(time, style)),
                None => text.push_str("out of range"),
            }
        }
        Meaning::Decimal(scale @ 1..=76) => {
            let (digits, scale) = (digits.format(integer.unsigned_abs()), scale as usize);
            let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
            let (sign, whole) =
                (if integer < 0 { "-" } else { "" }, if whole.is_empty() { "0" } else { whole });
            write!(text, "{sign}{whole}.{fraction:0>scale$}").expect("a string takes any text");
        }
        Meaning::Decimal(scale) if scale != 0 => {
            write!(text, "{integer}e{}", -i64::from(scale)).expect("a string takes any text")
        }
        _ => text.push_str(digits.format(integer)),
    }
}
