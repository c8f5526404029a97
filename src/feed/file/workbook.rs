//! xlsx: one sheet, written out as a table of text with tabs, a line for each row.
//!
//! People lay sheets out as they do CSV files, with titles, units and totals, so the same code finds the table.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, BufWriter, Seek, Write};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::{Part, list, unwritable};
use crate::feed::choices::Decimal;
use crate::feed::columnar::Fault;
use crate::feed::columns::{index_of_number, same_name};
use crate::feed::compression::check_expansion;
use crate::feed::error::quoted;
use crate::feed::options::Options;
use crate::feed::spelling::Spelling;

/// Sheets are compared by so many of their first rows.
const WEIGHED_ROWS: u32 = 2000;

type Workbook = Xlsx<BufReader<File>>;

pub(super) fn read_sheet(file: File, options: &Options) -> Result<Part, Fault> {
    let length = file.metadata()?.len();
    let mut workbook = Workbook::new(BufReader::new(file))?;
    let (name, remark) = choose_sheet(&mut workbook, options)?;
    let (mut rows, mut width) = (0, 0);
    let mut has_commas = options.decimal == Some(Decimal::Comma);
    for_each_cell(&mut workbook, &name, u32::MAX, false, |row, column, text| {
        has_commas |=
            text.contains(',') && Spelling::of(&text).and_then(|own| own.evidence()) == Some(Decimal::Comma);
        (rows, width) = (rows.max(u64::from(row) + 1), width.max(column.saturating_add(1)));
        Ok(())
    })?;
    check_expansion(length, rows.saturating_mul(width.into())).map_err(Fault::Refused)?;
    let merges =
        workbook.merge_cells_by_sheet_name(&name)?.into_iter().filter(|merge| merge.end.0 > merge.start.0);
    let mut sheet = SheetWriter {
        text: BufWriter::new(tempfile::tempfile().map_err(unwritable)?),
        row: 0,
        cells: vec![String::new(); width as usize],
        merges: merges.map(|merge| (merge.start, merge.end.0)).collect(),
        written: 0,
        length,
        held_until: vec![0; width as usize],
    };
    // Keys and the like are never read as numbers, so they need no mark.
    let conditions = options.conditions.iter().map(|(name, _)| name);
    let labels: Vec<&String> = options.key.iter().chain(conditions).collect();
    let mut label_columns: Vec<usize> = labels.iter().filter_map(|label| index_of_number(label)).collect();
    for_each_cell(&mut workbook, &name, u32::MAX, has_commas, |row, column, text| {
        let is_label = label_columns.contains(&(column as usize));
        if has_commas && !is_label && labels.iter().any(|label| same_name(label, &text)) {
            label_columns.push(column as usize);
        }
        let unmarked = text.strip_prefix('\'').filter(|rest| is_label && rest.parse::<f64>().is_ok());
        sheet.put(row, column, unmarked.map(str::to_owned).unwrap_or(text))
    })?;
    sheet.end_row()?;
    let mut file = sheet.text.into_inner().map_err(|error| unwritable(error.into_error()))?;
    file.rewind()?;
    Ok(Part { name, file, remark })
}

/// The sheet that is wanted, or else the first with about as many rows of numbers as any, and with
/// the value's name if one has it.
fn choose_sheet(workbook: &mut Workbook, options: &Options) -> Result<(String, Option<String>), Fault> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = &options.sheet {
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        let found =
            names.iter().find(|name| same_name(name, wanted)).or_else(|| names.get(index_of_number(wanted)?));
        let refusal = || {
            Fault::Refused(format!(
                "there is no sheet {} for --sheet; the sheets are {}",
                quoted(wanted),
                list(&names)
            ))
        };
        return Ok(((*found.ok_or_else(refusal)?).to_owned(), None));
    }
    let mut weighed = Vec::new();
    for sheet in &sheets {
        let (mut has_name, mut count, mut last) = (false, 0_u32, None);
        for_each_cell(
            workbook,
            &sheet.name,
            if sheets.len() > 1 { WEIGHED_ROWS } else { 0 },
            false,
            |row, _, text| {
                has_name |= options
                    .value
                    .as_deref()
                    .is_some_and(|value| index_of_number(value).is_none() && same_name(value, &text));
                count += u32::from(crate::feed::number::is_number(&text) && last.replace(row) != Some(row));
                Ok(())
            },
        )?;
        weighed.push((
            (count > 0, has_name, sheet.visible == SheetVisible::Visible),
            count,
            sheet.name.as_str(),
        ));
    }
    let &(best, most, _) = weighed.iter().max().ok_or_else(|| Fault::damaged("it has no sheet"))?;
    let name =
        weighed.iter().find(|&&(merit, count, _)| merit == best && 2 * count >= most).map_or("", |own| own.2);
    let others: Vec<&str> =
        weighed.iter().filter(|&&(_, count, own)| count > 0 && own != name).map(|own| own.2).collect();
    let remark = (!others.is_empty())
        .then(|| format!("reading the sheet {}; --sheet chooses another: {}", quoted(name), list(&others)));
    Ok((name.to_owned(), remark))
}

/// Calls `take` with the row, the column and the text of each filled cell above the row `end`.
fn for_each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    end: u32,
    has_commas: bool,
    mut take: impl FnMut(u32, u32, String) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell()?.filter(|cell| cell.get_position().0 < end) {
        let ((row, column), text) = (cell.get_position(), spell(cell.get_value(), has_commas));
        if !text.is_empty() {
            take(row, column, text)?;
        }
    }
    Ok(())
}

struct SheetWriter {
    text: BufWriter<File>,
    row: u32,
    cells: Vec<String>,
    /// The last row of each cell that is merged downwards, by its first.
    merges: BTreeMap<(u32, u32), u32>,
    /// The last row of the merged cell in each column.
    held_until: Vec<u32>,
    written: u64,
    length: u64,
}

impl SheetWriter {
    fn put(&mut self, row: u32, column: u32, text: String) -> Result<(), Fault> {
        if row < self.row {
            return Err(Fault::damaged("its rows are out of order"));
        }
        while self.row < row {
            self.end_row()?;
        }
        // A key or a date that is merged over several rows belongs to each.
        let is_label = text.parse::<f64>().is_err() || column == 0;
        self.held_until[column as usize] =
            self.merges.get(&(row, column)).copied().filter(|_| is_label).unwrap_or(0);
        self.cells[column as usize] = text;
        Ok(())
    }

    fn end_row(&mut self) -> Result<(), Fault> {
        let line = self.cells.join("\t") + "\n";
        self.written += line.len() as u64;
        check_expansion(self.length, self.written).map_err(Fault::Refused)?;
        self.text.write_all(line.as_bytes()).map_err(unwritable)?;
        let ended = self.cells.iter_mut().zip(&self.held_until).filter(|(_, until)| **until <= self.row);
        ended.for_each(|(cell, _)| cell.clear());
        self.row = self.row.saturating_add(1);
        Ok(())
    }
}

/// `has_commas` says that the sheet's cells of text have decimal commas.
fn spell(cell: &DataRef<'_>, has_commas: bool) -> String {
    let text = |text: &str| {
        let text = text.trim().replace(['\t', '\n', '\r'], " ");
        let is_grouped =
            || text.contains('.') && Spelling::of(&text).is_some_and(|own| own.fits(Decimal::Comma));
        // The apostrophe keeps the text `1.234` from passing for a numeric cell.
        if has_commas && text.parse::<f64>().is_ok() && is_grouped() {
            format!("'{text}")
        } else if text.starts_with('"') {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    };
    match cell {
        DataRef::Int(integer) => integer.to_string(),
        DataRef::Float(float) => spell_float(*float),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own),
        DataRef::SharedString(own) => text(own),
        DataRef::Bool(boolean) => boolean.to_string(),
        DataRef::DateTime(time) => spell_time(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn spell_float(float: f64) -> String {
    if float.abs() < 2_f64.powi(53) { float.to_string() } else { format!("{float:e}") }
}

fn spell_time(time: &ExcelDateTime) -> String {
    if time.is_duration() {
        return spell_float((time.as_f64() * 86_400_000.0).round() / 1000.0) + "s";
    }
    let (year, month, day, hour, minute, second, milliseconds) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let fraction = if milliseconds == 0 { String::new() } else { format!(".{milliseconds:03}") };
    let clock = format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    match time.as_f64() {
        ..1.0 => clock,
        _ if clock == "00:00:00" => date,
        _ => format!("{date} {clock}"),
    }
}
