//! Finds the table among the lines in hand: the long block of rows that are alike, and not merely
//! the first line with a number.
//!
//! The lines are split in each likely way, and each way gives blocks. A way's table is that of its
//! longest block, unless a real one comes before it. Of the ways that explain most lines, one with
//! a header wins, and then the one with the fewest words.

use std::cmp::Reverse;

use super::block::Block;
use super::cells::Split;
use super::extent::{Extent, SUBSTANTIAL_ROWS, Sheet};
use super::guess::{first_name, is_bare_numbering, is_unit_row, wants_later_cell};
use super::layout::{Doubt, Layout, Numbered};
use crate::feed::columns::{index_of_number, is_axis_name};
use crate::feed::error::quoted;
use crate::feed::rows::Rows;

/// Only so many of the longest blocks are followed up.
const WEIGHED_BLOCKS: usize = 6;

/// After so many lines in a row that start with a digit, the rest would change nothing.
const CONVINCING_LINES: usize = 128;

/// The table's layout, and how many lines in hand it explains. `None` unless two rows are alike.
pub(in crate::feed) fn weigh(head: &[Numbered], rows: &Rows) -> Option<(Layout, usize)> {
    let options = &rows.options;
    let head = enough_of(head);
    // A number past the last column may be a name, such as a year.
    let is_name = |value: &str| {
        index_of_number(value).is_some_and(|index| head.iter().all(|(_, line)| line.len() <= index))
    };
    let name = first_name(options, options.value.as_deref().is_some_and(is_name)).map(|(name, _)| name);
    let is_likely = |split: &&Split| match **split {
        Split::Whole => name.is_some() || !wants_later_cell(options),
        split => head.iter().any(|(_, line)| split.could_part(line)),
    };
    let splits = Split::candidates(options.delimiter).iter().filter(is_likely);
    let sheets: Vec<Sheet<'_>> = splits.map(|&split| Sheet::new(head, split, name, rows)).collect();
    let mut tables: Vec<_> = sheets.iter().filter_map(|sheet| table_of(sheet, name.is_some())).collect();
    let real = tables.iter().filter(|(table, _)| !table.could_be_settings());
    let real: Vec<(usize, bool)> =
        real.map(|(table, _)| (table.start, table.guess.header.is_some())).collect();
    tables.retain(|(table, _)| {
        let is_outdone = |&(start, has_header): &(usize, bool)| {
            start > table.block.last() && (has_header || table.guess.header.is_none())
        };
        !(table.could_be_settings() && real.iter().any(is_outdone))
    });
    let most = tables.iter().map(|(table, _)| table.coverage()).max()?;
    tables.retain(|(table, _)| 2 * table.coverage() > most);
    let (table, doubt) = tables.into_iter().min_by_key(|(table, _)| table.guess.demerit(options))?;
    let coverage = table.coverage();
    Some((layout(table, doubt, name.is_some()), coverage))
}

fn enough_of(head: &[Numbered]) -> &[Numbered] {
    let mut run = 0;
    let end = head.iter().position(|(_, line)| {
        let is_row = line.trim_start_matches([' ', '"', '-', '+']).starts_with(char::is_numeric);
        run = if is_row { run + 1 } else { 0 };
        run > CONVINCING_LINES
    });
    &head[..end.unwrap_or(head.len())]
}

fn table_of<'a>(sheet: &'a Sheet<'a>, is_named: bool) -> Option<(Extent<'a>, Option<Doubt>)> {
    let mut blocks: Vec<&Block> = sheet.blocks.iter().filter(|block| block.rows.len() > 1).collect();
    blocks.sort_by_key(|block| Reverse(block.rows.len()));
    let mut tables = blocks.into_iter().take(WEIGHED_BLOCKS).filter_map(|block| sheet.extent(block));
    let longest = tables.next()?;
    let Some(earlier) = tables.find(|table| table.start < longest.start) else {
        return Some((longest, None));
    };
    let count = earlier.block.rows.len();
    let is_comparable = 2 * count > longest.block.rows.len();
    let is_real = (is_comparable || count >= SUBSTANTIAL_ROWS) && !earlier.could_be_settings();
    if is_real && (is_named || longest.guess.header.is_none() || earlier.block.is_timed()) {
        return Some((earlier, None));
    }
    let (first, second) = (sheet.head[earlier.start].0, sheet.head[longest.start].0);
    let doubt = if is_real && is_comparable && !longest.block.is_timed() {
        let remedy = "choose one by giving --value a name from its header, or with --skip-lines";
        Doubt::Error((second, format!("one table starts on line {first} and another here; {remedy}")))
    } else {
        let remedy = "to read these, give --value a name from their header";
        Doubt::Warning((
            first,
            format!("the table is taken to start on line {second}, below these rows; {remedy}"),
        ))
    };
    Some((longest, Some(doubt)))
}

fn layout(table: Extent<'_>, doubt: Option<Doubt>, is_named: bool) -> Layout {
    let Extent { sheet, block, start, guess } = table;
    let header = guess.header.unwrap_or_default();
    let last_above = start.checked_sub(1).map(|at| (sheet.head[at].0, &sheet.lines[at]));
    let near_miss = last_above.filter(|(_, line)| {
        // A word and numbers could be a row whose time is bad.
        let is_sure_header =
            line.cells == header && (is_named || is_axis_name(header.get(0)) || is_bare_numbering(&header));
        let is_heading = line.is_comment || line.is_numbering || is_sure_header || is_unit_row(&line.cells);
        line.has_number() && !is_heading && !sheet.lines[start].follows_blank
    });
    let near_miss = near_miss.map(|(number, line)| {
        Doubt::Warning((number, format!("{} is unlike the rows below it; skipped", quoted(line.text))))
    });
    Layout {
        split: sheet.split,
        header,
        above: sheet.head[..start].iter().map(|(_, line)| line.clone()).collect(),
        first_row: sheet.head[start].0,
        typical: guess.cells,
        rows: block
            .rows
            .iter()
            .filter(|&&row| row >= start)
            .map(|&row| sheet.lines[row].cells.clone())
            .collect(),
        doubt: doubt.or(near_miss),
    }
}
