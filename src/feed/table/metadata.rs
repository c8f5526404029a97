//! Tells a block of metadata from the table below it, where the head of a file can be seen whole.

use super::cells::{Cells, Split};
use super::guess::Numbered;
use crate::feed::columns::Look;
use crate::feed::number::Numbers;

/// More rows than this with a time and a number are a table of their own.
const MAX_DATED_ROWS: usize = 3;

/// The last line of the metadata, if a header and rows of another kind, with times, follow it.
pub(in crate::feed) fn end_of_metadata(head: &[Numbered], numbers: &Numbers) -> Option<u64> {
    b"\t;|,".iter().find_map(|&delimiter| {
        let looks_of = |(_, line): &Numbered| -> Vec<Look> {
            let cells = Cells::of(line, Split::At(delimiter));
            cells.iter().take(cells.filled_len()).map(|cell| Look::of(cell, numbers)).collect()
        };
        let lines: Vec<Vec<Look>> = head.iter().map(looks_of).collect();
        let is_time = |look: &Look| matches!(look, Look::Time(_));
        let is_dated = |looks: &[Look]| looks.iter().any(is_time) && looks.contains(&Look::Number);
        let is_header = |looks: &[Look]| looks.len() > 1 && !looks.iter().any(|look| look.is_data());
        let starts_table =
            |three: &[Vec<Look>]| is_header(&three[0]) && is_dated(&three[1]) && is_dated(&three[2]);
        let header = lines.windows(3).position(starts_table)?;
        let above = &lines[..header];
        let has_digit = |index: usize| head[index].1.contains(|symbol: char| symbol.is_ascii_digit());
        let last = (0..header).rfind(|&index| has_digit(index) && !is_header(&lines[index]))?;
        let times_at = |looks: &[Look]| looks.iter().map(is_time).collect::<Vec<bool>>();
        let goes_on_below = times_at(&lines[last]) == times_at(&lines[header + 1]);
        let is_short = above.iter().filter(|looks| is_dated(looks)).count() <= MAX_DATED_ROWS;

        (is_short && !goes_on_below).then_some(head[last].0)
    })
}
