//! Lines of labelled values: `level=info lag=4.5`, `Oven:180.5,Fan:40`, `Temp: 21.5 °C  Hum: 40 %`.
//!
//! A time before the first label is the field `timestamp`, and for `--time` also `time`.

use std::borrow::Cow;

use super::select::Selector;
use super::tape::{Kind, Tape};
use crate::Batch;
use crate::feed::choices::Decimal;
use crate::feed::columns::{index_of_number, same_name};
use crate::feed::error::{DecodeError, quoted};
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
    /// The whole label of the first sample.
    first_label: Option<String>,
    has_mixed_labels: bool,
}

impl Default for Labelled {
    fn default() -> Self {
        Self {
            selector: Selector::of_labels(),
            tape: Tape::default(),
            first_label: None,
            has_mixed_labels: false,
        }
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
        let Parsed { stamp, pairs, rest } = parse(line, options);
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
        let Parsed { stamp, pairs, .. } = parse(line, &rows.options);
        if pairs.is_empty() || is_comment(line) {
            rows.counts.other_lines += 1;
            return Ok(());
        }
        match fill(&mut self.tape, stamp, &pairs, &rows.options) {
            Ok(()) => self.selector.read(&self.tape, rows, batch)?,
            Err(problem) => return rows.unreadable(problem, None, batch),
        }
        // The tape has its root, and then a node for each pair.
        let picked = self.selector.single_sample().and_then(|picked| pairs.get(picked.value.checked_sub(1)?));
        if let Some(pair) = picked.filter(|pair| !pair.is_tight && !self.has_mixed_labels) {
            self.follow_label(pair, rows);
        }
        Ok(())
    }

    /// Warns once if the value has come under two labels that end alike.
    fn follow_label(&mut self, pair: &Pair<'_>, rows: &mut Rows) {
        rows.events += u64::from(self.first_label.is_none());
        let first = self.first_label.get_or_insert_with(|| pair.whole.to_owned());
        if first != pair.whole && first.ends_with(pair.label) {
            self.has_mixed_labels = true;
            rows.note(format_args!(
                "{} and {} are read as one series; to read one of them, give --value its whole label",
                quoted(first),
                quoted(pair.whole)
            ));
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
    /// The label's last word, unless the line or the user needs more of it.
    label: &'a str,
    /// With the words before it that could be part of it.
    whole: &'a str,
    /// Whether it is written `lag=4`, in which the words before are mostly a message.
    is_tight: bool,
    value: Cow<'a, str>,
}

struct Parsed<'a> {
    /// The time before the first label.
    stamp: Option<&'a str>,
    pairs: Vec<Pair<'a>>,
    /// The words after the last value.
    rest: &'a str,
}

fn parse<'a>(line: &'a str, options: &Options) -> Parsed<'a> {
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
        let start = line.len() - rest.len();
        let whole = &line[start - qualifier_length(before)..start + pair.label.len()];
        pairs.push(Pair { before, whole, ..pair });
        (rest, from) = (after, line.len() - after.len());
    }
    lengthen_labels(&mut pairs, options);
    Parsed { stamp, pairs, rest: &line[from..line.len() - rest.len()] }
}

/// The length of the last words of the text, where they could start a label such as `Room temp`.
fn qualifier_length(before: &str) -> usize {
    const MOST_WORDS: usize = 3;
    const LOG_LEVELS: [&str; 7] = ["trace", "debug", "info", "notice", "warn", "warning", "error"];
    let is_part = |word: &&str| {
        !word.is_empty()
            && word.chars().all(char::is_alphanumeric)
            && !LOG_LEVELS.iter().any(|level| level.eq_ignore_ascii_case(word))
    };
    let words = before.strip_suffix(' ').unwrap_or("").rsplit([' ', '\t', ',', ';', '|']);
    words.take(MOST_WORDS).take_while(is_part).map(|word| word.len() + 1).sum()
}

/// Gives a label as many words as the user did, or all of them if its last would not tell it apart.
fn lengthen_labels(pairs: &mut [Pair<'_>], options: &Options) {
    let conditions = options.conditions.iter().map(|(name, _)| name.as_str());
    let names = options.named_values().chain(options.key.as_deref()).chain(options.time.as_deref());
    let names: Vec<&str> = names.chain(conditions).collect();
    let last_words: Vec<&str> = pairs.iter().map(|pair| pair.label).collect();
    for pair in pairs.iter_mut().filter(|pair| pair.whole != pair.label) {
        let whole = pair.whole;
        let mut endings =
            std::iter::once(whole).chain(whole.match_indices(' ').map(|(at, _)| &whole[at + 1..]));
        let named =
            endings.find(|ending| *ending != pair.label && names.iter().any(|name| same_name(name, ending)));
        let is_shared = last_words.iter().filter(|&&word| word == pair.label).count() > 1;
        let is_wanted = is_shared || (options.each_column && !pair.is_tight);
        pair.label = named.unwrap_or(if is_wanted { whole } else { pair.label });
    }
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
    let is_tight = text[label.len()..].starts_with('=');
    if rest.len() < after.len() && self::label(rest).is_some() {
        // `lag= next=1` has an empty value, while `INFO: lag=1` has a prefix.
        return is_tight.then_some((
            Pair { before: "", label, whole: label, is_tight, value: Cow::Borrowed("") },
            after,
        ));
    }
    let (value, after) = rest.strip_prefix('"').map_or_else(|| bare_value(rest), quoted_value);
    Some((Pair { before: "", label, whole: label, is_tight, value }, after))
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
