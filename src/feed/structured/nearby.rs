//! A value's time is the nearest one to it: a parallel array's, its own row's or the name of a
//! field above it, before the reply's.

use super::fields::{list, with_columns};
use super::path::{Leaf, Path, leaves_below, parallel_element};
use super::tape::{Kind, Tape};
use crate::feed::columns::{self, Column};
use crate::feed::error::DecodeError;
use crate::feed::rows::Rows;
use crate::feed::time;

/// Where a part of the time is, seen from the value.
#[derive(Clone, Debug)]
pub(super) enum Place {
    /// A path from the root.
    Field(Path),
    /// A path from the container so many levels above the value.
    Near(usize, Path),
    /// The name of the field so many levels above the value.
    Name(usize),
}

impl Place {
    /// Appends the time's text, and returns the node whose value it is, if it is one's.
    pub(super) fn spell(&self, tape: &Tape, value: usize, text: &mut String) -> Option<usize> {
        let node = match self {
            Self::Field(path) => path.find_beside(tape, value),
            Self::Near(levels, path) => path.find_below(tape, tape.ancestors(value).nth(*levels)?, value),
            Self::Name(levels) => {
                text.push_str(tape.name(tape.ancestors(value).nth(*levels)?));
                None
            }
        }?;
        if !text.is_empty() {
            text.push(' ');
        }
        tape.spell(node, text);
        Some(node)
    }
}

/// `is_column` says that the value's neighbours in its array are values too.
pub(super) fn choose_time(
    tape: &Tape,
    value: usize,
    key: Option<usize>,
    is_column: bool,
    rows: &Rows,
) -> Result<Vec<Place>, DecodeError> {
    let choose = |leaves: &[Leaf], is_plain: &dyn Fn(&Column<'_>) -> bool| {
        let is_free = |index: usize| leaves[index].node != value && Some(leaves[index].node) != key;
        with_columns(tape, leaves, rows, |columns| {
            let chosen = columns::choose_time(columns, is_free);
            if chosen.iter().any(|&index| is_plain(&columns[index])) { chosen } else { Vec::new() }
        })
    };
    let near = |levels: usize, leaves: &[Leaf], chosen: Vec<usize>| -> Vec<Place> {
        chosen.into_iter().map(|index| Place::Near(levels, Path::of_steps(&leaves[index].steps))).collect()
    };
    let parent = |node: usize| tape.nodes[node].parent;
    let in_parallel = |is_plain: &dyn Fn(&Column<'_>) -> bool| {
        tape.ancestors(value).enumerate().find_map(|(levels, container)| {
            let leaves = parallel_leaves(tape, container, value);
            Some(near(levels, &leaves, choose(&leaves, is_plain))).filter(|places| !places.is_empty())
        })
    };
    // One element of a list of times is not the time of every value in another list.
    let is_listed = tape.ancestors(value).skip(1).any(|node| tape.kind(node) == Kind::Array);
    let could_be_own = |leaf: &Leaf| {
        let list = parent(leaf.node);
        let is_other_list = tape.kind(list) == Kind::Array && tape.child_towards(list, value).is_none();
        let holds_times =
            || tape.children(list).take(2).filter(|&node| holds_instant(tape, node)).count() == 2;
        let is_neighbour = is_column && list == parent(value);
        !(is_neighbour || (is_listed && is_other_list && holds_times()))
    };
    if let Some(places) = is_column.then(|| in_parallel(&|_| true)).flatten() {
        return Ok(places);
    }
    for (levels, node) in tape.ancestors(value).enumerate().take_while(|&(_, node)| node != 0) {
        if levels > usize::from(is_column) {
            let repeats = tape.kind(tape.nodes[node].parent) == Kind::Array;
            let mut leaves = leaves_below(tape, node, value);
            leaves.retain(could_be_own);
            leaves.sort_by_key(|leaf| tape.nodes[leaf.node].parent != node);
            let is_plain =
                |column: &Column<'_>| match (columns::is_time_name(column.name), column.holds_instant()) {
                    (true, true) => true,
                    (true, false) => repeats && column.name != "t",
                    (false, holds_instant) => {
                        holds_instant && (column.name.is_empty() || (repeats && column.mentions_time()))
                    }
                };
            let chosen = choose(&leaves, &is_plain);
            if !chosen.is_empty() {
                return Ok(near(levels, &leaves, chosen));
            }
        }
        let name = tape.name(node);
        if time::spelled(name).is_some() || time::is_recent_epoch(name) || time::is_packed_date(name) {
            return Ok(vec![Place::Name(levels)]);
        }
    }
    let mut leaves = leaves_below(tape, 0, value);
    leaves.retain(could_be_own);
    leaves.sort_by_key(|leaf| parent(leaf.node) != parent(value));
    let chosen = choose(&leaves, &|_| true);
    // Beside the record's own time, a list of dates such as `holidays` may be as long by chance.
    let has_own_time = chosen.iter().any(|&index| tape.kind(parent(leaves[index].node)) == Kind::Object);
    let is_axis = |column: &Column<'_>| column.name.is_empty() || column.mentions_time();
    if let Some(places) = in_parallel(&|column| column.holds_instant() && (!has_own_time || is_axis(column)))
    {
        return Ok(places);
    }
    if chosen.is_empty() && rows.options.needs_time {
        return Err(rows
            .error(format_args!("times are needed; choose their field with --time: {}", list(tape, value))));
    }
    Ok(chosen.into_iter().map(|index| Place::Field(Path::to(&leaves[index], tape))).collect())
}

/// The elements in the value's place, in the object's other arrays of the same length.
fn parallel_leaves(tape: &Tape, object: usize, value: usize) -> Vec<Leaf> {
    let arrays = tape.children(object).filter(|_| tape.kind(object) == Kind::Object);
    let leaf = |array: usize| {
        let node =
            parallel_element(tape, array, value).filter(|&node| node != value && !tape.is_container(node))?;
        Some(as_column(tape, node, tape.name(array).to_owned()))
    };
    let mut leaves: Vec<Leaf> = arrays.filter_map(leaf).collect();
    leaves.sort_by_key(|leaf| leaf.name != leaf.node);
    leaves
}

/// An element that goes by its array's name. An `index` has none, like a data frame's first column.
pub(super) fn as_column(tape: &Tape, node: usize, steps: String) -> Leaf {
    let array = tape.nodes[node].parent;
    let is_index = columns::is_axis_name(tape.name(array)) && !columns::is_time_name(tape.name(array));
    Leaf { node, name: if is_index { node } else { array }, steps }
}

fn holds_instant(tape: &Tape, node: usize) -> bool {
    let mut text = String::new();
    tape.spell(node, &mut text);
    time::is_instant(&text)
}
