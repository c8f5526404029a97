//! Lines among a table's rows that are none: headers, settings, totals and other tables.

use std::collections::HashSet;
use std::sync::Arc;

use super::cells::Cells;
use super::layout::Layout;
use crate::feed::columns::{Look, is_time_name, same_name, words};
use crate::feed::roles::Roles;
use crate::feed::rows::Rows;
use crate::feed::time::{Spelled, spelled, starts_as_date};

/// Words that make any label that of a row which sums up the others.
const TOTAL_WORDS: &str = "total totals subtotal sum summary overall summe gesamt 合計 合计";

/// Words that do so alone, or in place of a time. They are also part of names, as in `Max Power`.
const STATISTIC_WORDS: &str = "average averages avg mean median count min max minimum maximum std stdev stddev \
    deviation variance mittelwert durchschnitt anzahl moyenne promedio 平均";

pub(super) enum Interruption {
    /// A header with every column in use, perhaps in other places.
    Header(Roles),
    /// A line like one of those above the first row.
    Preamble,
    /// A label in place of a number or a time, after a blank line or a preamble.
    Setting,
    Summary,
    /// A header that lacks a column in use.
    OtherTable,
}

/// What tells interruptions from rows.
#[derive(Clone, Debug)]
pub(super) struct Landmarks {
    /// The lines above the first row, and their first cells.
    lines: Arc<HashSet<String>>,
    labels: Arc<HashSet<String>>,
    /// The names in those that start with a clock, as `sar` writes its header.
    timed_headers: Arc<HashSet<String>>,
    /// Whether rows start with a number, a time or an empty cell, so that one with a word there is odd.
    pub(super) starts_with_digit: bool,
    /// Whether the time's column holds times.
    pub(super) has_times: bool,
    /// Whether there is a column of times, and they are not all such as `Min 1`.
    has_plain_times: bool,
    /// The last line that was blank or an interruption.
    pub(super) last_break: Option<u64>,
}

impl Landmarks {
    pub(super) fn new(layout: &Layout, roles: &Roles, rows: &Rows) -> Self {
        let label = |line: &String| Cells::of(line, layout.split).get(0).to_owned();
        let first = layout.typical.get(0);
        let is_name = roles.key == Some(0) || roles.conditions.iter().any(|(column, _)| *column == 0);
        let times = || layout.rows.iter().filter_map(|row| Some(row.get(*roles.time.first()?)));
        let is_data = |cell: &str| Look::of(cell, &rows.numbers).is_data();
        Self {
            lines: Arc::new(layout.above.iter().cloned().collect()),
            labels: Arc::new(layout.above.iter().map(label).collect()),
            timed_headers: Arc::new(layout.above.iter().filter_map(|line| names_after_clock(line)).collect()),
            starts_with_digit: !is_name
                && (first.is_empty() || (!starts_with_letter(first) && is_data(first))),
            has_times: times().any(is_data),
            has_plain_times: times().any(|time| is_data(time) || !time.contains(char::is_numeric)),
            last_break: None,
        }
    }

    /// Whether a word stands first, where rows have a number or a time.
    pub(super) fn has_label(&self, cells: &Cells, rows: &Rows) -> bool {
        self.starts_with_digit
            && starts_with_letter(cells.get(0))
            && Look::of(cells.get(0), &rows.numbers) == Look::Text
    }

    /// Whether the line is one of those above the first row, with a later clock.
    pub(super) fn repeats_timed_header(&self, line: &str) -> bool {
        !self.timed_headers.is_empty()
            && names_after_clock(line).is_some_and(|names| self.timed_headers.contains(&names))
    }

    /// Whether a time's cell that has digits is such as `Total for 2024` or `1/2/2024 Total`.
    pub(super) fn is_dated_summary(&self, time: &str) -> bool {
        // These two spare ordinary dates the search for words.
        let starts_with_word = || starts_with_letter(time) && !starts_as_date(time);
        let ends_with_word = || time.bytes().rev().take(3).all(|byte| byte >= b'A');
        self.has_plain_times
            && (starts_with_word() || ends_with_word())
            && is_summary(time, &[TOTAL_WORDS, STATISTIC_WORDS])
    }

    pub(super) fn judge(
        &self,
        line: &str,
        cells: &Cells,
        header: &Cells,
        roles: &Roles,
        rows: &Rows,
    ) -> Option<Interruption> {
        let is_all_words = !cells.iter().any(|cell| Look::of(cell, &rows.numbers).is_data());
        let (old, new): (Vec<&str>, Vec<&str>) = (header.iter().collect(), cells.iter().collect());
        if let Some(roles) = roles.moved(&old, &new).filter(|_| cells == header || is_all_words) {
            return Some(Interruption::Header(roles));
        }
        let has_label = self.has_label(cells, rows);
        let is_known_name = |cell: &str| !cell.is_empty() && old.iter().any(|name| same_name(name, cell));
        let is_header = is_all_words && cells.filled_len() > 1 && !old.is_empty();
        let time = roles.time.first().map_or("", |&time| cells.get(time));
        let label = if time.is_empty() { cells.get(0) } else { time }.trim_end_matches(':');
        let follows_break = self.last_break.is_some_and(|line| line + 1 == rows.line);
        // Several words in the key's or the value's own column are a name, or a fault that stands for a sample.
        let is_label_apart = !time.is_empty() || (roles.value != 0 && roles.key != Some(0));
        let summary_words: &[&str] = match words(label).len() {
            1 => &[TOTAL_WORDS, STATISTIC_WORDS],
            _ if self.has_plain_times && is_label_apart => &[TOTAL_WORDS, STATISTIC_WORDS],
            _ if is_label_apart || same_name(label, "grand total") => &[TOTAL_WORDS],
            _ => &[],
        };
        if self.lines.contains(line) || self.repeats_timed_header(line) {
            Some(Interruption::Preamble)
        } else if is_header && has_label && (is_known_name(cells.get(0)) || is_time_name(cells.get(0))) {
            Some(Interruption::OtherTable)
        } else if has_label && self.labels.contains(cells.get(0)) {
            Some(Interruption::Preamble)
        } else if (has_label || !roles.time.is_empty()) && is_summary(label, summary_words) {
            Some(Interruption::Summary)
        } else {
            (has_label && follows_break && roles.value != 0).then_some(Interruption::Setting)
        }
    }
}

fn names_after_clock(line: &str) -> Option<String> {
    let mut words = line.split_ascii_whitespace();
    let first = words.next()?;
    let names: Vec<&str> = words.filter(|word| !["AM", "PM"].contains(word)).collect();
    let are_names = names.len() > 1 && !names.iter().any(|name| name.starts_with(char::is_numeric));
    (are_names && spelled(first) == Some(Spelled::Clock)).then(|| names.join(" "))
}

fn is_summary(label: &str, lists: &[&str]) -> bool {
    let is_listed = |word: &String| lists.iter().flat_map(|list| list.split(' ')).any(|own| own == word);
    words(label).iter().any(is_listed)
}

/// The fast paths leave such rows alone, as they do every first byte from `A` up.
pub(super) fn starts_with_letter(text: &str) -> bool {
    text.bytes().next().is_some_and(|first| first >= b'A' || first == b'*')
}
