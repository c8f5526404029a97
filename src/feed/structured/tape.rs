//! One parsed record, whatever its format.

use std::fmt::Write;
use std::ops::Range;

use crate::Value;
use crate::feed::MAX_DEPTH;

/// The most fields in one object. It bounds the search for each sample's key and time.
const MAX_FIELDS: usize = 4096;

/// The most values in one record, which bounds the memory of its tape and its rows.
const MAX_NODES: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Object,
    Array,
    Null,
    /// A number whose text is a literal.
    Literal,
    /// A number from a binary format, without text.
    Binary(Value),
    /// A string, which may hold a number.
    Text,
    /// Text that is never chosen as the value unasked: a tag or a boolean.
    Label,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) kind: Kind,
    pub(super) name: Range<usize>,
    pub(super) text: Range<usize>,
    pub(super) parent: usize,
    /// The index after this node's last descendant.
    pub(super) end: usize,
    /// Its index among its parent's children, and the number of its own.
    pub(super) place: u32,
    pub(super) count: u32,
}

/// One record's values in the order written. The root is node 0, and its own parent.
#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    pub(super) nodes: Vec<Node>,
    pub(super) text: String,
    /// The containers that are not yet closed, and the number of children of each.
    pub(super) open: Vec<(usize, usize)>,
    next_name: Range<usize>,
}

impl Tape {
    pub(super) fn clear(&mut self) {
        self.nodes.clear();
        self.text.clear();
        self.open.clear();
        self.next_name = 0..0;
    }

    fn store(&mut self, text: &str) -> Range<usize> {
        self.text.push_str(text);
        self.text.len() - text.len()..self.text.len()
    }

    /// Names the next node.
    pub(super) fn name_next(&mut self, name: &str) {
        self.next_name = self.store(name);
    }

    /// Adds a node. An object or an array then takes those that follow, until [`Self::close`].
    pub(super) fn push(&mut self, kind: Kind, text: &str) -> Result<(), String> {
        let index = self.nodes.len();
        let parent = self.open.last().map_or(0, |&(parent, _)| parent);
        if let Some((_, children)) = self.open.last_mut() {
            *children += 1;
            if *children > MAX_FIELDS && self.nodes[parent].kind == Kind::Object {
                return Err(format!("an object is over the limit of {MAX_FIELDS} fields"));
            }
        }
        if index == MAX_NODES {
            return Err(format!("the record is over the limit of {MAX_NODES} values"));
        }
        let (name, text) = (std::mem::take(&mut self.next_name), self.store(text));
        let place = self.open.last().map_or(0, |&(_, children)| children as u32 - 1);
        self.nodes.push(Node { kind, name, text, parent, end: index + 1, place, count: 0 });
        if self.is_container(index) {
            self.open.push((index, 0));
        }
        if self.open.len() > MAX_DEPTH {
            return Err(format!("the record is nested deeper than the limit of {MAX_DEPTH}"));
        }
        Ok(())
    }

    pub(super) fn close(&mut self) {
        if let Some((index, children)) = self.open.pop() {
            self.nodes[index].count = children as u32;
            self.nodes[index].end = self.nodes.len();
        }
    }

    pub(super) fn kind(&self, node: usize) -> Kind {
        self.nodes[node].kind
    }

    pub(super) fn is_container(&self, node: usize) -> bool {
        matches!(self.kind(node), Kind::Object | Kind::Array)
    }

    pub(super) fn name(&self, node: usize) -> &str {
        &self.text[self.nodes[node].name.clone()]
    }

    pub(super) fn text(&self, node: usize) -> &str {
        &self.text[self.nodes[node].text.clone()]
    }

    /// Appends the node as text, a binary number included.
    pub(super) fn spell(&self, node: usize, text: &mut String) {
        match self.kind(node) {
            Kind::Binary(value) => write!(text, "{value}").expect("a string takes any text"),
            _ => text.push_str(self.text(node)),
        }
    }

    pub(super) fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        let within = move |child: usize| Some(child).filter(|&child| child < self.nodes[node].end);
        std::iter::successors(within(node + 1), move |&child| within(self.nodes[child].end))
    }

    /// The node, its parent, and so on up to the root.
    pub(super) fn ancestors(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| (node > 0).then(|| self.nodes[node].parent))
    }

    /// The child of `ancestor` that is or contains `node`.
    pub(super) fn child_towards(&self, ancestor: usize, node: usize) -> Option<usize> {
        let mut child = Some(node).filter(|node| (ancestor + 1..self.nodes[ancestor].end).contains(node))?;
        while self.nodes[child].parent != ancestor {
            child = self.nodes[child].parent;
        }
        Some(child)
    }
}
