//! Lines of labelled values: `level=info lag=4.5`, `Oven:180.5,Fan:40`, `Temp: 21.5 °C  Hum: 40 %`.
//!
//! A time before the first label is the field `timestamp`, and for `--time` also `time`.

use std::borrow::Cow;

use super::select::Selector;
use super::tape::{Kind, Tape};
use crate::Batch;
use crate::feed::choices::Decimal;
use crate::feed::columns::{index_of_number, same_name};
use crate::feed::error::DecodeError;
use crate::feed::number::is_number;
use crate::feed::options::Options;
use crate::feed::rows::Rows;
use crate::feed::syntax::is_comment;
use crate::feed::time::{first_time_in, spelled};
use crate::feed::unit::Unit;

const SEPARATORS: [char; 5] = [' ', '\t', ',', ';', '|'];

/// The most labels that are read from a line.
const MAX_PAIRS: usize = 1024;

#[derive(Clone, Debug)]
pub(in crate::feed) struct Labelled {
    pub(in crate::feed) selector: Selector,
    tape: Tape,
}

impl Default for Labelled {
    fn default() -> Self {
        Self { selector: Selector::of_labels(), tape: Tape::default() }
    }
}

impl Labelled {
    /// The labels of the line's numbers. It has none unless it could be a record.
    pub(in crate::feed) fn labels<'a>(line: &'a str, options: &Options) -> Vec<&'a str> {
        let is_by_number = [&options.value, &options.key]
            .into_iter()
            .flatten()
            .any(|column| index_of_number(column).is_some());
        if is_by_number || options.delimiter.is_some() || is_comment(line) {
            return Vec::new();
        }
        let Parsed { stamp, pairs, rest } = parse(line);
        let labels: Vec<&str> =
            pairs.iter().filter(|pair| is_number(&pair.value)).map(|pair| pair.label).collect();
        // Where a number has no label, the line is a row and `TYO:7203` is one of its cells.
        let start = stamp.and_then(|stamp| line.split_once(stamp)).map_or("", |(start, _)| start);
        let mut unlabelled = pairs.iter().map(|pair| pair.before).chain([start, rest]);
        let has_cells = unlabelled.any(|words| words.split(SEPARATORS).any(is_number))
            || pairs.first().is_some_and(|first| [start, first.before].concat().contains([',', ';', '\t']))
            || (options.decimal != Some(Decimal::Comma) && has_cell_after_comma(line));
        if has_cells && !Self::has_value(&labels, options) { Vec::new() } else { labels }
    }

    /// Whether the text is one label and its number.
    pub(in crate::feed) fn is_one_number(text: &str) -> bool {
        pair(text).is_some_and(|(pair, after)| after.is_empty() && is_number(&pair.value))
    }

    /// Whether the value that the user named is among these labels.
    pub(in crate::feed) fn has_value(labels: &[&str], options: &Options) -> bool {
        options.value.as_deref().is_some_and(|value| labels.iter().any(|label| same_name(label, value)))
    }

    pub(in crate::feed) fn read_line(
        &mut self,
        line: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let Parsed { stamp, pairs, .. } = parse(line);
        if pairs.is_empty() || is_comment(line) {
            rows.counts.other_lines += 1;
            return Ok(());
        }
        match fill(&mut self.tape, stamp, &pairs, &rows.options) {
            Ok(()) => self.selector.read(&self.tape, rows, batch),
            Err(problem) => rows.unreadable(problem, None, batch),
        }
    }
}

/// Whether the line is such as `db:5432,7`.
fn has_cell_after_comma(line: &str) -> bool {
    let cells = || line.trim().split(',');
    let is_word = |cell: &str| !cell.contains(SEPARATORS);
    cells().zip(cells().skip(1)).any(|(before, cell)| is_word(before) && is_word(cell) && is_number(cell))
}

fn fill(tape: &mut Tape, stamp: Option<&str>, pairs: &[Pair<'_>], options: &Options) -> Result<(), String> {
    tape.clear();
    tape.push(Kind::Object, "")?;
    for pair in pairs {
        tape.name_next(pair.label);
        tape.push(Kind::Text, &pair.value)?;
    }
    // Some lines may have a label `time`, which is as often a duration.
    let is_free = |name: &&str| !pairs.iter().any(|pair| pair.label == *name);
    let names = ["timestamp", "time"].into_iter().filter(is_free);
    for (name, time) in names.take(1 + usize::from(options.time.is_some())).zip(stamp.into_iter().cycle()) {
        tape.name_next(name);
        tape.push(Kind::Label, time)?;
    }
    tape.close();
    Ok(())
}

struct Pair<'a> {
    /// The words since the last value, or since the line's time.
    before: &'a str,
    label: &'a str,
    value: Cow<'a, str>,
}

struct Parsed<'a> {
    /// The time before the first label.
    stamp: Option<&'a str>,
    pairs: Vec<Pair<'a>>,
    /// The words after the last value.
    rest: &'a str,
}

fn parse(line: &str) -> Parsed<'_> {
    let (mut rest, mut from, mut stamp, mut pairs) = (line, 0, None, Vec::new());
    while !rest.is_empty() && pairs.len() < MAX_PAIRS {
        // Serial plotters put `>` before a label.
        rest = rest.trim_start_matches(SEPARATORS).trim_start_matches('>');
        let Some((pair, after)) = pair(rest) else {
            rest = &rest[word(rest).len()..];
            continue;
        };
        let mut before = &line[from..line.len() - rest.len()];
        if pairs.is_empty() {
            stamp = first_time_in(before);
            before = stamp.and_then(|stamp| before.split_once(stamp)).map_or(before, |(_, later)| later);
        }
        pairs.push(Pair { before, ..pair });
        (rest, from) = (after, line.len() - after.len());
    }
    Parsed { stamp, pairs, rest: &line[from..line.len() - rest.len()] }
}

fn word(text: &str) -> &str {
    &text[..text.find(SEPARATORS).unwrap_or(text.len())]
}

/// A leading label, and the text after its `=` or `:`.
fn label(text: &str) -> Option<(&str, &str)> {
    let is_part = |symbol: char| symbol.is_alphanumeric() || "_.-/()[]%°".contains(symbol);
    let (label, rest) = text.split_at(text.find(|symbol| !is_part(symbol))?);
    let after = rest
        .strip_prefix(" = ")
        .or_else(|| rest.strip_prefix(" : "))
        .or_else(|| rest.strip_prefix(['=', ':']))?;
    let is_label = label.starts_with(|first: char| first.is_alphabetic() || first == '_');
    (is_label && !after.starts_with("//")).then_some((label, after))
}

fn pair(text: &str) -> Option<(Pair<'_>, &str)> {
    let (label, after) = label(text)?;
    let rest = after.trim_start_matches([' ', '\t']);
    if rest.len() < after.len() && self::label(rest).is_some() {
        // `lag= next=1` has an empty value, while `INFO: lag=1` has a prefix.
        let is_empty = text[label.len()..].starts_with('=');
        return is_empty.then_some((Pair { before: "", label, value: Cow::Borrowed("") }, after));
    }
    let (value, after) = rest.strip_prefix('"').map_or_else(|| bare_value(rest), quoted_value);
    Some((Pair { before: "", label, value }, after))
}

fn quoted_value(inside: &str) -> (Cow<'_, str>, &str) {
    let mut is_escaped = false;
    let end = inside.find(|symbol| {
        let ends = symbol == '"' && !is_escaped;
        is_escaped = symbol == '\\' && !is_escaped;
        ends
    });
    let (value, after) = end.map_or((inside, ""), |end| (&inside[..end], &inside[end + 1..]));
    (if value.contains('\\') { value.replace("\\\"", "\"").into() } else { value.into() }, after)
}

/// A word, with the decimals after its comma, the unit after its number or the clock after its date.
fn bare_value(text: &str) -> (Cow<'_, str>, &str) {
    let mut end = word(text).len();
    while let Some(more) = text[end..].strip_prefix(',').filter(|more| more.starts_with(char::is_numeric)) {
        end += 1 + word(more).len();
    }
    if let Some(more) = text[end..].strip_prefix(' ').filter(|more| label(more).is_none()) {
        let longer = &text[..end + 1 + word(more).len()];
        let has_unit = Unit::parse(word(more)).is_some() && word(more) != "in" && is_number(longer);
        if has_unit || (word(more).contains(':') && spelled(longer).is_some()) {
            end = longer.len();
        }
    }
    (text[..end].into(), &text[end..])
}
