//! A record's fields as the columns of a table, and the choice of the value among them.

use super::path::{Leaf, Path, leaves_below};
use super::tape::{Kind, Tape};
use crate::feed::columns::{self, Column, Look};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::rows::Rows;

/// Numbers with these names describe the message, and are never chosen as the value unasked.
const COUNTER_NAMES: [&str; 7] = ["id", "sid", "seq", "sequence", "reqid", "version", "code"];

pub(super) const LISTED_FIELDS: usize = 50;

/// The path as the user would give it. A bare number would count from 1.
pub(super) fn shown(leaf: &Leaf) -> String {
    if leaf.steps.parse::<usize>().is_ok() { format!("[{}]", leaf.steps) } else { leaf.steps.clone() }
}

pub(super) fn list(tape: &Tape, anchor: usize) -> String {
    let leaves = leaves_below(tape, 0, anchor);
    leaves.iter().take(LISTED_FIELDS).map(|leaf| quoted(&shown(leaf))).collect::<Vec<String>>().join(", ")
}

/// Calls `choose` with the leaves as the columns of a table.
pub(super) fn with_columns<T>(
    tape: &Tape,
    leaves: &[Leaf],
    rows: &Rows,
    choose: impl FnOnce(&[Column<'_>]) -> T,
) -> T {
    let mut cells = vec![String::new(); leaves.len()];
    leaves.iter().zip(&mut cells).for_each(|(leaf, cell)| tape.spell(leaf.node, cell));
    let columns = leaves.iter().zip(&cells).map(|(leaf, cell)| {
        let look = match (tape.kind(leaf.node), Look::of(cell, &rows.numbers)) {
            (Kind::Label, look @ Look::Time(_)) => look,
            (Kind::Label, _) | (Kind::Text, Look::Empty) => Look::Text,
            (_, look) => look,
        };
        Column { name: tape.name(leaf.name), unit: "", cell, look }
    });
    choose(&columns.collect::<Vec<Column<'_>>>())
}

/// The fields of a record that could be its value.
pub(super) struct Candidates {
    pub(super) leaves: Vec<Leaf>,
    /// Indexes of leaves: those that are numbers, and those that are empty so far.
    pub(super) numeric: Vec<usize>,
    pub(super) holes: Vec<usize>,
    chosen: Result<Option<usize>, String>,
}

impl Candidates {
    /// `taken` are the paths that the user gave another role.
    pub(super) fn of(tape: &Tape, taken: &[&Path], rows: &Rows) -> Self {
        let leaves = leaves_below(tape, 0, 0);
        let (numeric, holes, chosen) = with_columns(tape, &leaves, rows, |columns| {
            let has_time = rows.options.time.is_none() && tape.nodes.len() > 1;
            let time = if has_time { columns::choose_time(columns, |_| true) } else { Vec::new() };
            let is_free = |index: &usize| {
                let node = leaves[*index].node;
                let words = columns::words(columns[*index].name);
                let is_counter = words.last().is_some_and(|word| COUNTER_NAMES.contains(&word.as_str()));
                !is_counter
                    && !time.contains(index)
                    && !taken.iter().any(|path| path.find_beside(tape, node) == Some(node))
            };
            let with = |wanted: fn(Look) -> bool| -> Vec<usize> {
                (0..columns.len()).filter(|&index| wanted(columns[index].look)).filter(is_free).collect()
            };
            let could_be_chosen = |index: usize| {
                let Column { look, name, .. } = columns[index];
                is_free(&index)
                    && (look.is_numeric() || leaves[index].node == 0 || columns::is_value_name(name))
            };
            let holes = with(|look| matches!(look, Look::Empty | Look::Marker));
            (with(Look::is_numeric), holes, columns::choose_value(columns, could_be_chosen))
        });
        Self { leaves, numeric, holes, chosen }
    }

    /// The only numeric field, else the one with a name such as `price`.
    pub(super) fn only(&self, tape: &Tape, rows: &Rows) -> Result<Option<&Leaf>, DecodeError> {
        let chosen = self.chosen.as_ref().map_err(|_| several(&list(tape, 0), tape, rows))?;
        Ok(chosen.map(|index| &self.leaves[index]))
    }
}

pub(super) fn several(fields: &str, tape: &Tape, rows: &Rows) -> DecodeError {
    let hint = if tape.kind(0) == Kind::Array { ", or \"[]\" for every element" } else { "" };
    rows.error(format_args!("several fields could be the value; choose one with --value: {fields}{hint}"))
}
