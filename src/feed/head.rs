//! The first lines of text, and what they show together about its format and layout.

use std::collections::HashMap;
use std::sync::Arc;

use super::choices::Format;
use super::foresight::Foresight;
use super::rows::Rows;
use super::structured::{Influx, JsonLines, Labelled};
use super::syntax::is_comment;
use super::table::{Layout, Numbered, weigh};

/// Enough for the longest preamble that is allowed, and for rows below it.
pub(super) const MAX_LINES: usize = 1200;

/// Adds a line to those that are kept, unless it is blank or there are enough.
pub(super) fn keep(line: &str, rows: &mut Rows) {
    let is_blank = line.trim_matches([',', ';', '|', ' ', '\t']).is_empty();
    if let Some(head) = rows.head.as_mut().filter(|head| head.len() < MAX_LINES)
        && !is_blank
        && rows.line > rows.options.skip_lines
    {
        head.push((rows.line, line.to_owned()));
    }
}

/// Fills in what the kept lines show. Where they show nothing, a decoder goes by each line as it comes.
pub(super) fn foresee(rows: &Rows, foresight: &mut Foresight) {
    let head = rows.head.as_deref().unwrap_or_default();
    let detects = rows.options.format == Format::Auto;
    let is_record = |(_, line): &&Numbered| {
        detects && !is_comment(line) && (JsonLines::recognises(line) || Influx::recognises(line))
    };
    let first_lines = &head[..head.len().min(8)];
    if first_lines.iter().all(|line| is_record(&line)) {
        return;
    }
    let table = weigh(&with_whole_rows(head), rows);
    let above = |first_row: u64| head.iter().take_while(move |(number, _)| *number <= first_row);
    if head
        .iter()
        .take(table.as_ref().map_or(MAX_LINES, |(layout, _)| above(layout.first_row).count()))
        .any(|line| is_record(&line))
    {
        // Only a delimited table with a header outweighs a record above it.
        let is_table = |(layout, rows): &(Layout, usize)| {
            layout.is_plain() && head.iter().filter(is_record).count() * 4 < *rows
        };
        foresight.layout = table.filter(is_table).map(|(layout, _)| Arc::new(layout));
        return;
    }
    let labelled = if detects { count_labelled(head, rows) } else { 0 };
    match table {
        Some((layout, rows)) if rows > labelled || (rows == labelled && layout.is_plain()) => {
            let is_binary =
                above(layout.first_row - 1).any(|(_, line)| line.trim_matches('\0').contains('\0'));
            foresight.layout = (!is_binary).then(|| Arc::new(layout));
        }
        _ if labelled > 0 => foresight.options.format = Format::Logfmt,
        _ => {}
    }
}

/// The lines, with those of a row that has line ends in quotes made one.
fn with_whole_rows(head: &[Numbered]) -> Vec<Numbered> {
    const MAX_ROW_LINES: usize = 20;
    let is_open = |line: &str| line.matches('"').count() % 2 == 1;
    let (mut rows, mut rest) = (Vec::new(), head);
    while let [(number, line), later @ ..] = rest {
        let opens = is_open(line)
            && line
                .rsplit_once('"')
                .is_some_and(|(before, _)| before.is_empty() || before.ends_with([',', ';', '\t', '|']));
        let closing =
            later.iter().take(if opens { MAX_ROW_LINES } else { 0 }).position(|(_, line)| line.contains('"'));
        let length = 1 + closing.filter(|&at| is_open(&later[at].1)).map_or(0, |at| at + 1);
        let parts: Vec<&str> = rest[..length].iter().map(|(_, line)| line.as_str()).collect();
        rows.push((*number, parts.join(" ")));
        rest = &rest[length..];
    }
    rows
}

/// How many lines are labelled as another is. Settings have each label once.
fn count_labelled(head: &[Numbered], rows: &Rows) -> usize {
    let lines: Vec<Vec<&str>> = head.iter().map(|(_, line)| Labelled::labels(line, &rows.options)).collect();
    let mut counts = HashMap::new();
    lines.iter().filter_map(|labels| labels.first()).for_each(|label| *counts.entry(label).or_insert(0) += 1);
    let repeats = counts.values().any(|&count| count > 1);
    let labelled = counts.values().sum();
    // A live source may have sent one line so far.
    let is_only_line = matches!(&lines[..], [labels] if labels.len() > 1);
    if (repeats && 2 * counts.len() <= labelled + 1) || is_only_line { labelled } else { 0 }
}
