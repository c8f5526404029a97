//! Paths such as `data.0.price`, `data[0].price` and `data[].price`.
//!
//! A name that meets an array applies to each of its elements, so `data.price` is the last one.

use super::tape::{Kind, Node, Tape};
use crate::feed::columns::{index_of_number, same_name};

const EACH: &str = "*";

const MAX_LEAVES: usize = 256;

/// So many elements of an array count as fields.
pub(super) const LISTED_ELEMENTS: usize = MAX_LEAVES / 8;

#[derive(Clone, Debug)]
pub(super) struct Path {
    /// Steps with points between them.
    steps: String,
    /// Where the path is a bare number, that of a column from 1, its index.
    column: Option<usize>,
}

/// What to do at an array.
enum Step<'a> {
    Element(usize, &'a str),
    Each(&'a str),
}

impl Path {
    pub(super) fn parse(text: &str) -> Self {
        let mut steps = String::new();
        let mut rest = text.strip_prefix("$.").unwrap_or(text);
        while let Some((before, after)) = rest.split_once('[') {
            steps.push_str(before);
            let is_index =
                |(index, _): &(&str, &str)| *index == EACH || index.bytes().all(|byte| byte.is_ascii_digit());
            rest = match after.split_once(']').filter(is_index) {
                Some((index, after)) => {
                    steps.extend([".", if index.is_empty() { EACH } else { index }]);
                    after
                }
                None => {
                    steps.push('[');
                    after
                }
            };
        }
        steps.push_str(rest);
        Self { steps: steps.trim_start_matches('.').to_owned(), column: index_of_number(text) }
    }

    /// The path to a leaf. A row that is an array may come alone or among others.
    pub(super) fn to(leaf: &Leaf, tape: &Tape) -> Self {
        let index = leaf.steps.strip_prefix("*.").unwrap_or(&leaf.steps).parse::<usize>().ok();
        let column = index.filter(|_| tape.kind(0) == Kind::Array && tape.name(leaf.node).is_empty());
        Self { steps: column.map_or_else(|| leaf.steps.clone(), |index| index.to_string()), column }
    }

    pub(super) fn of_steps(steps: &str) -> Self {
        Self { steps: steps.to_owned(), column: None }
    }

    pub(super) fn ends_with_index(&self) -> bool {
        self.steps.rsplit('.').next().is_some_and(|last| last.parse::<usize>().is_ok())
    }

    pub(super) fn ends_with_each(&self) -> bool {
        self.steps.ends_with(EACH)
    }

    /// Adds every value that the path leads to. Returns whether it ends at several rows of several
    /// values, which it has run together.
    pub(super) fn find_all(&self, tape: &Tape, found: &mut Vec<usize>) -> bool {
        self.descend(tape, 0, &self.steps, false, found)
    }

    fn descend(&self, tape: &Tape, node: usize, steps: &str, is_row: bool, found: &mut Vec<usize>) -> bool {
        match self.step(tape, node, steps) {
            Some(Step::Element(child, rest)) => self.descend(tape, child, rest, false, found),
            Some(Step::Each(rest)) => {
                let holds_rows = tape.kind(node) == Kind::Array;
                let mut flattens = is_row && steps.is_empty() && tape.children(node).nth(1).is_some();
                tape.children(node)
                    .for_each(|child| flattens |= self.descend(tape, child, rest, holds_rows, found));
                flattens
            }
            None => {
                found.extend(Some(node).filter(|&node| steps.is_empty() && !tape.is_container(node)));
                false
            }
        }
    }

    /// The field that goes with the value at `anchor`: of several elements, the one that holds it.
    pub(super) fn find_beside(&self, tape: &Tape, anchor: usize) -> Option<usize> {
        self.find_below(tape, 0, anchor)
    }

    /// The same, for a path that starts at `node`.
    pub(super) fn find_below(&self, tape: &Tape, mut node: usize, anchor: usize) -> Option<usize> {
        let mut steps = self.steps.as_str();
        while let Some(step) = self.step(tape, node, steps) {
            (node, steps) = match step {
                Step::Element(child, rest) => (child, rest),
                Step::Each(rest) => (
                    tape.child_towards(node, anchor)
                        .or_else(|| parallel_element(tape, node, anchor))
                        .or_else(|| only_child(tape, node))?,
                    rest,
                ),
            };
        }
        Some(node).filter(|&node| steps.is_empty() && !tape.is_container(node))
    }

    fn step<'a>(&self, tape: &Tape, node: usize, steps: &'a str) -> Option<Step<'a>> {
        let (first, rest) = steps.split_once('.').unwrap_or((steps, ""));
        match tape.kind(node) {
            Kind::Object | Kind::Array if first == EACH => Some(Step::Each(rest)),
            Kind::Object if !steps.is_empty() => field(tape, node, steps),
            Kind::Array => {
                let holds_rows = tape.children(node).next().is_some_and(|first| tape.is_container(first));
                let index = match self.column {
                    Some(_) if holds_rows || steps.is_empty() => None,
                    Some(column) => Some(column),
                    None => first.parse().ok(),
                };
                let Some(index) = index else { return Some(Step::Each(steps)) };
                tape.children(node).nth(index).map(|child| Step::Element(child, rest))
            }
            _ => None,
        }
    }
}

/// Where a record holds columns, the element of this array that is in the place of the anchor, or of its row.
pub(super) fn parallel_element(tape: &Tape, array: usize, anchor: usize) -> Option<usize> {
    let Node { kind, count, end, .. } = tape.nodes[array];
    let is_flat = kind == Kind::Array && end - array - 1 == count as usize;
    let is_in_step = |node: usize| {
        let own = tape.nodes[node].parent;
        tape.kind(own) == Kind::Array
            && tape.nodes[own].count == count
            && !(own..tape.nodes[own].end).contains(&array)
    };
    // An empty record has no node for an anchor.
    if !is_flat || anchor >= tape.nodes.len() {
        return None;
    }
    let inner = tape.ancestors(anchor).find(|&node| is_in_step(node))?;
    // In a square matrix a list goes with the rows, unless it names the columns.
    let row = Some(tape.nodes[inner].parent).filter(|&row| is_in_step(row) && tape.name(array) != "columns");
    Some(array + 1 + tape.nodes[row.unwrap_or(inner)].place as usize)
}

fn only_child(tape: &Tape, node: usize) -> Option<usize> {
    let mut children = tape.children(node);
    children.next().filter(|_| children.next().is_none())
}

/// The field that the steps start with. Its name may have points of its own.
fn field<'a>(tape: &Tape, object: usize, steps: &'a str) -> Option<Step<'a>> {
    let exact = tape.children(object).find_map(|child| match steps.strip_prefix(tape.name(child))? {
        "" => Some(Step::Element(child, "")),
        rest => {
            rest.strip_prefix('.').filter(|_| tape.is_container(child)).map(|rest| Step::Element(child, rest))
        }
    });
    exact.or_else(|| {
        // Terse feeds give `p` and `P` different meanings.
        let (first, rest) =
            Some(steps.split_once('.').unwrap_or((steps, ""))).filter(|(first, _)| first.len() > 1)?;
        let child = tape.children(object).find(|&child| same_name(tape.name(child), first))?;
        Some(Step::Element(child, rest))
    })
}

/// A value and a path that leads to it.
pub(super) struct Leaf {
    pub(super) node: usize,
    /// The node whose name it goes by.
    pub(super) name: usize,
    pub(super) steps: String,
}

/// The first values below a node. Of an array of records, only one is looked into: the one that holds
/// `anchor`, or else the first.
pub(super) fn leaves_below(tape: &Tape, top: usize, anchor: usize) -> Vec<Leaf> {
    first_leaves(tape, top, anchor, LISTED_ELEMENTS)
}

/// The same, with so many elements of each array of values.
pub(super) fn first_leaves(tape: &Tape, top: usize, anchor: usize, elements: usize) -> Vec<Leaf> {
    const MAX_STEPS_BYTES: usize = 512;
    let mut leaves = Vec::new();
    let mut pending = vec![Leaf { node: top, name: top, steps: String::new() }];
    while let Some(leaf) = pending.pop().filter(|_| leaves.len() < MAX_LEAVES) {
        let Leaf { node, ref steps, .. } = leaf;
        let below = |child: usize, step: &str| Leaf {
            node: child,
            name: child,
            steps: if steps.is_empty() { step.to_owned() } else { format!("{steps}.{step}") },
        };
        let children = tape.children(node).take(MAX_LEAVES);
        let next: Vec<Leaf> = match (tape.kind(node), tape.children(node).next()) {
            _ if steps.len() > MAX_STEPS_BYTES => continue,
            (Kind::Array, Some(first)) if tape.is_container(first) => {
                vec![below(tape.child_towards(node, anchor).unwrap_or(first), EACH)]
            }
            (Kind::Array, _) => {
                // A long array is a column, and must not crowd out the other fields.
                children
                    .take(if node == top { MAX_LEAVES } else { elements })
                    .enumerate()
                    .map(|(index, child)| below(child, &index.to_string()))
                    .collect()
            }
            (Kind::Object, _) => children.map(|child| below(child, tape.name(child))).collect(),
            _ => {
                leaves.push(leaf);
                continue;
            }
        };
        pending.extend(next.into_iter().rev());
    }
    leaves
}
