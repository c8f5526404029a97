//! Which arrays of a record are columns, and which are the parts of one reading, such as x, y and z.

use super::fields::with_columns;
use super::nearby::as_column;
use super::path::{LISTED_ELEMENTS, Leaf, Path, first_leaves};
use super::tape::{Kind, Tape};
use crate::feed::columns::{self, Look};
use crate::feed::rows::Rows;

/// An array whose elements are the samples of one series.
pub(super) struct ArrayColumn {
    pub(super) array: usize,
    pub(super) steps: String,
    /// Whether it holds numbers and has no other role.
    pub(super) is_series: bool,
    /// Whether an array of times shows it to be a column.
    pub(super) is_sure: bool,
}

/// `taken` are the paths that the user gave another role, and `time` those of the time.
pub(super) fn array_columns(tape: &Tape, taken: &[&Path], time: &[Path], rows: &Rows) -> Vec<ArrayColumn> {
    let array_of = |leaf: &Leaf| tape.nodes[leaf.node].parent;
    let is_element =
        |leaf: &Leaf| tape.kind(array_of(leaf)) == Kind::Array && !tape.name(array_of(leaf)).is_empty();
    let (firsts, fields): (Vec<Leaf>, Vec<Leaf>) =
        first_leaves(tape, 0, 0, 1).into_iter().partition(is_element);
    if firsts.is_empty() {
        return Vec::new();
    }
    let typical = |leaf: &Leaf| {
        let is_filled = |&node: &usize| tape.kind(node) != Kind::Null && !tape.is_container(node);
        let node = tape.children(array_of(leaf)).find(is_filled).unwrap_or(leaf.node);
        as_column(tape, node, leaf.steps.strip_suffix(".0").unwrap_or(&leaf.steps).to_owned())
    };
    let mut leaves: Vec<Leaf> = firsts.iter().map(typical).collect();
    leaves.sort_by_key(|leaf| leaf.name != leaf.node);
    let leads_to = |path: &Path, leaf: &Leaf| {
        !path.ends_with_index() && path.find_beside(tape, leaf.node) == Some(leaf.node)
    };
    let times_among = |leaves: &[Leaf]| -> Vec<usize> {
        if time.is_empty() {
            return with_columns(tape, leaves, rows, |columns| columns::choose_time(columns, |_| true));
        }
        (0..leaves.len()).filter(|&index| time.iter().any(|path| leads_to(path, &leaves[index]))).collect()
    };
    let (times, has_own_time) = (times_among(&leaves), !times_among(&fields).is_empty());
    let length = |index: usize| tape.nodes[array_of(&leaves[index])].count as usize;
    let looks: Vec<Look> =
        with_columns(tape, &leaves, rows, |columns| columns.iter().map(|own| own.look).collect());
    let column = |(index, leaf): (usize, &Leaf)| {
        let is_sure = times.iter().any(|&time| length(time) == length(index));
        let has_peer = (0..leaves.len()).any(|other| other != index && length(other) == length(index));
        // A data frame lists the names of its rows and columns.
        let array = array_of(leaf);
        let is_names = ["index", "columns"].contains(&tape.name(array))
            && tape.children(tape.nodes[array].parent).any(|field| tape.name(field) == "data");
        let is_free = !is_names && !times.contains(&index) && !taken.iter().any(|path| leads_to(path, leaf));
        (is_sure || is_names || length(index) > LISTED_ELEMENTS || (has_peer && !has_own_time)).then(|| {
            ArrayColumn {
                array,
                steps: leaf.steps.clone(),
                is_series: is_free && looks[index].is_numeric(),
                is_sure,
            }
        })
    };
    leaves.iter().enumerate().filter_map(column).collect()
}
