//! Takes the samples, keys and times out of a record.

use super::path::{Leaf, Path, leaves};
use super::tape::{Kind, Tape};
use crate::Batch;
use crate::feed::columns::{self, Column, Look};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::number::Reading;
use crate::feed::options::Options;
use crate::feed::rows::{Rows, Texts};

/// Numbers with these names describe the message, and are never chosen as the value unasked.
const COUNTER_NAMES: [&str; 7] = ["id", "sid", "seq", "sequence", "reqid", "version", "code"];

/// Records without the value, before the first with it, that bring a warning.
const RECORDS_TO_WARN: u64 = 100;
const LISTED_FIELDS: usize = 50;

#[derive(Clone, Debug)]
struct Paths {
    value: Option<Path>,
    key: Option<Path>,
    /// `None` until the first sample has shown it.
    time: Option<Vec<Path>>,
    conditions: Vec<Path>,
}

impl Paths {
    fn new(options: &Options) -> Self {
        Self {
            value: options.value.as_deref().map(Path::parse),
            key: options.key.as_deref().map(Path::parse),
            time: options.time.as_deref().map(|parts| parts.split(',').map(Path::parse).collect()),
            conditions: options.conditions.iter().map(|(path, _)| Path::parse(path)).collect(),
        }
    }
}

/// The nodes that a sample came from.
#[derive(Clone, Debug, Default)]
pub(super) struct Picked {
    pub(super) value: usize,
    pub(super) key: Option<usize>,
    pub(super) time: Vec<usize>,
    pub(super) conditions: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Selector {
    paths: Option<Paths>,
    values: Vec<usize>,
    picked: Picked,
    /// Whether the last record was one sample, which `picked` describes.
    was_single: bool,
    has_found_value: bool,
    fields_seen: Vec<String>,
    key: String,
    time: String,
}

impl Selector {
    pub(super) fn single_sample(&self) -> Option<&Picked> {
        self.was_single.then_some(&self.picked)
    }

    /// The fields of the records so far, if none had the value.
    pub(in crate::feed) fn fields_seen(&self) -> Option<String> {
        (!self.has_found_value && !self.fields_seen.is_empty()).then(|| self.fields_seen.join(", "))
    }

    pub(super) fn read(
        &mut self,
        tape: &Tape,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let mut paths = self.paths.take().unwrap_or_else(|| Paths::new(&rows.options));
        let outcome = self.read_by(&mut paths, tape, rows, batch);
        self.paths = Some(paths);
        outcome
    }

    fn read_by(
        &mut self,
        paths: &mut Paths,
        tape: &Tape,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        self.was_single = false;
        if paths.value.is_none() {
            if !self.meets_conditions(paths, tape, 1, rows) && tape.kind(0) == Kind::Object {
                rows.counts.filtered += 1;
                return Ok(());
            }
            paths.value = choose_value(paths, tape, rows)?;
        }
        self.values.clear();
        if let Some(path) = &paths.value {
            path.find_all(tape, &mut self.values);
        }
        if self.values.is_empty()
            && self.has_found_value
            && rows.options.value.is_none()
            && rows.counts.samples == 1
        {
            self.choose_again(paths, tape, rows);
        }
        if self.values.is_empty() {
            self.note_without_value(tape, rows);
        } else if !self.has_found_value {
            self.has_found_value = true;
            rows.events += 1;
        }
        for index in 0..self.values.len() {
            self.read_sample(paths, tape, self.values[index], rows, batch)?;
        }
        Ok(())
    }

    /// The one sample so far may have been a number in a greeting. A field such as `price` overrules it.
    fn choose_again(&mut self, paths: &mut Paths, tape: &Tape, rows: &mut Rows) {
        let Ok(Some(path)) = choose_value(paths, tape, rows) else { return };
        path.find_all(tape, &mut self.values);
        match self.values.first().map(|&node| tape.name(node)).filter(|name| columns::is_value_name(name)) {
            Some(name) => {
                rows.note(format_args!(
                    "reading {} from here on; pass --value to leave out the first sample",
                    quoted(name)
                ));
                *paths = Paths { value: Some(path), ..Paths::new(&rows.options) };
            }
            None => self.values.clear(),
        }
    }

    fn meets_conditions(&mut self, paths: &Paths, tape: &Tape, value: usize, rows: &Rows) -> bool {
        self.picked.conditions.clear();
        paths.conditions.iter().zip(&rows.options.conditions).all(|(path, (_, wanted))| {
            let Some(node) = path.find_beside(tape, value) else { return false };
            self.picked.conditions.push(node);
            self.key.clear();
            tape.spell(node, &mut self.key);
            self.key == *wanted
        })
    }

    fn read_sample(
        &mut self,
        paths: &mut Paths,
        tape: &Tape,
        value: usize,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        if !self.meets_conditions(paths, tape, value, rows) {
            rows.counts.filtered += 1;
            return Ok(());
        }
        self.picked.value = value;
        self.picked.key = paths.key.as_ref().and_then(|path| path.find_beside(tape, value));
        self.key.clear();
        match (self.picked.key, &rows.options.key) {
            (Some(key), _) => tape.spell(key, &mut self.key),
            (None, Some(wanted)) if rows.default_key.is_empty() => {
                let problem = format!(
                    "the record has no {} for --key; its fields are {}",
                    quoted(wanted),
                    list(tape, value)
                );
                return rows.unreadable(problem, None, batch);
            }
            _ => {}
        }
        if paths.time.is_none() {
            paths.time = Some(choose_time(tape, &self.picked, rows)?);
            rows.events += 1;
        }
        self.picked.time.clear();
        self.picked.time.extend(paths.time.iter().flatten().filter_map(|path| path.find_beside(tape, value)));
        self.time.clear();
        for &part in &self.picked.time {
            if !self.time.is_empty() {
                self.time.push(' ');
            }
            tape.spell(part, &mut self.time);
        }
        let lacks_time = self.picked.time.is_empty() && rows.options.time.is_some();
        if let Some(wanted) = rows.options.time.clone().filter(|_| lacks_time && !rows.options.needs_time) {
            let problem = format!(
                "the record has no {} for --time; its fields are {}",
                quoted(&wanted),
                list(tape, value)
            );
            rows.complain(problem, "the sample is kept")?;
        }
        let reading = match tape.kind(value) {
            Kind::Null => Reading::Missing,
            Kind::Literal => rows.numbers.read_literal(tape.text(value)),
            Kind::Binary(number) => rows.numbers.read_value(number),
            _ => rows.numbers.read(tape.text(value)),
        };
        let mut spelled = String::new();
        if !matches!(reading, Reading::Sample(_)) {
            tape.spell(value, &mut spelled);
        }
        self.was_single = self.values.len() == 1 && !lacks_time;
        rows.push(reading, Texts { value: &spelled, key: &self.key, time: &self.time }, batch)
    }

    fn note_without_value(&mut self, tape: &Tape, rows: &mut Rows) {
        rows.counts.without_value += 1;
        if self.has_found_value || rows.counts.without_value > RECORDS_TO_WARN {
            return;
        }
        rows.events += 1;
        for field in leaves(tape, 0).iter().map(|leaf| quoted(&shown(leaf))) {
            if self.fields_seen.len() < LISTED_FIELDS && !self.fields_seen.contains(&field) {
                self.fields_seen.push(field);
            }
        }
        if let Some(fields) = self.fields_seen().filter(|_| rows.counts.without_value == RECORDS_TO_WARN) {
            rows.note(format_args!(
                "no record so far has the value; check --value against the fields {fields}"
            ));
        }
    }
}

/// The path as the user would give it. A bare number would count from 1.
fn shown(leaf: &Leaf) -> String {
    if leaf.steps.parse::<usize>().is_ok() { format!("[{}]", leaf.steps) } else { leaf.steps.clone() }
}

fn list(tape: &Tape, anchor: usize) -> String {
    let fields: Vec<String> =
        leaves(tape, anchor).iter().take(LISTED_FIELDS).map(|leaf| quoted(&shown(leaf))).collect();
    fields.join(", ")
}

/// Calls `choose` with the leaves as the columns of a table.
fn with_columns<T>(tape: &Tape, leaves: &[Leaf], rows: &Rows, choose: impl FnOnce(&[Column<'_>]) -> T) -> T {
    let mut cells = vec![String::new(); leaves.len()];
    leaves.iter().zip(&mut cells).for_each(|(leaf, cell)| tape.spell(leaf.node, cell));
    let columns = leaves.iter().zip(&cells).map(|(leaf, cell)| {
        let look = match (tape.kind(leaf.node), Look::of(cell, &rows.numbers)) {
            (Kind::Label, _) | (Kind::Text, Look::Empty) => Look::Text,
            (_, look) => look,
        };
        Column { name: tape.name(leaf.node), cell, look }
    });
    choose(&columns.collect::<Vec<Column<'_>>>())
}

fn choose_value(paths: &Paths, tape: &Tape, rows: &mut Rows) -> Result<Option<Path>, DecodeError> {
    let leaves = leaves(tape, 0);
    let chosen = with_columns(tape, &leaves, rows, |columns| {
        let is_free = |index: usize| {
            let node = leaves[index].node;
            let mut named = paths.key.iter().chain(paths.time.iter().flatten()).chain(&paths.conditions);
            let words = columns::words(columns[index].name);
            let is_counter = words.last().is_some_and(|word| COUNTER_NAMES.contains(&word.as_str()));
            let is_hole = columns[index].look != Look::Number
                && node != 0
                && !columns::is_value_name(columns[index].name);
            !is_counter && !is_hole && !named.any(|path| path.find_beside(tape, node) == Some(node))
        };
        let time = if paths.time.is_some() || tape.nodes.len() == 1 {
            Vec::new()
        } else {
            columns::choose_time(columns, |_| true)
        };
        columns::choose_value(columns, |index| is_free(index) && !time.contains(&index))
    });
    rows.events += 1;
    let hint = if tape.kind(0) == Kind::Array { ", or \"[]\" for every element" } else { "" };
    let several = |_| {
        rows.error(format_args!(
            "several fields could be the value; choose one with --value: {}{hint}",
            list(tape, 0)
        ))
    };
    Ok(chosen.map_err(several)?.map(|index| Path::to(&leaves[index], tape)))
}

fn choose_time(tape: &Tape, picked: &Picked, rows: &Rows) -> Result<Vec<Path>, DecodeError> {
    let mut leaves = leaves(tape, picked.value);
    let parent = |node: usize| tape.nodes[node].parent;
    leaves.sort_by_key(|leaf| parent(leaf.node) != parent(picked.value));
    let is_free = |index: usize| leaves[index].node != picked.value && Some(leaves[index].node) != picked.key;
    let chosen = with_columns(tape, &leaves, rows, |columns| columns::choose_time(columns, is_free));
    if chosen.is_empty() && rows.options.needs_time {
        return Err(rows.error(format_args!(
            "times are needed; choose their field with --time: {}",
            list(tape, picked.value)
        )));
    }
    Ok(chosen.into_iter().map(|index| Path::to(&leaves[index], tape)).collect())
}
