//! Compiled patterns.

use std::fmt;
use std::sync::Arc;

use super::sample::{Level, Sample};
use super::tree::{CartesianTree, Node, Tree};
use crate::error::Error;

/// The most samples that a pattern may have.
pub const MAX_PATTERN_LENGTH: usize = 1 << 20;

/// A shape to look for: the Cartesian tree of some example samples.
///
/// Clones share one compiled form. A pattern of any sample type searches feeds of any other.
#[derive(Clone)]
pub struct Pattern(Arc<Compiled>);

struct Compiled {
    tree: Tree,
    samples: Vec<f64>,
    cartesian_tree: CartesianTree,
    nodes: Vec<Node>,
    depths: Vec<u32>,
    greatest_tie: u32,
    falls: Vec<u64>,
    /// For both trees, a pattern of troughs and one of peaks. The fields above are the first's.
    sides: Option<[Pattern; 2]>,
}

impl Pattern {
    /// Compiles the tree of troughs of these samples.
    ///
    /// # Errors
    /// If a sample is NaN, or there are none or more than [`MAX_PATTERN_LENGTH`].
    pub fn new<T: Sample>(samples: &[T]) -> Result<Self, Error> {
        Self::with_tree(samples, Tree::Troughs)
    }

    /// Compiles the chosen tree of these samples.
    ///
    /// # Errors
    /// As for [`Pattern::new`].
    pub fn with_tree<T: Sample>(samples: &[T], tree: Tree) -> Result<Self, Error> {
        check_length(samples.len())?;
        let levels = tree.levels_of(samples, "pattern")?;
        Ok(Self::compile(levels, samples.iter().map(|sample| sample.nearest_f64()).collect(), tree))
    }

    /// `levels` are flipped for `tree`, and as many as `samples`, within [`check_length`].
    pub(crate) fn compile(levels: Vec<Level>, samples: Vec<f64>, tree: Tree) -> Self {
        let mut falls = vec![0; levels.len().div_ceil(64)];
        for (step, pair) in levels.windows(2).enumerate() {
            falls[step / 64] |= u64::from(pair[1] < pair[0]) << (step % 64);
        }
        let side = |tree: Tree| {
            Self::compile(levels.iter().map(|level| level ^ tree.flip()).collect(), samples.clone(), tree)
        };
        let sides = (tree == Tree::Both).then(|| [Tree::Troughs, Tree::Peaks].map(side));
        let cartesian_tree = CartesianTree::from_levels(levels);
        let (nodes, depths, greatest_tie) = heavy_child_first(&cartesian_tree);
        Self(Arc::new(Compiled { tree, samples, cartesian_tree, nodes, depths, greatest_tie, falls, sides }))
    }

    /// The number of samples, m.
    #[expect(clippy::len_without_is_empty, reason = "a pattern is never empty")]
    #[inline]
    pub fn len(&self) -> usize {
        self.0.samples.len()
    }

    /// Whether troughs, peaks or both are compared.
    #[inline]
    pub fn tree(&self) -> Tree {
        self.0.tree
    }

    /// The example samples, each as the nearest `f64`.
    pub fn samples(&self) -> &[f64] {
        &self.0.samples
    }

    /// The tree itself. Of [both](Tree::Both), it is that of troughs.
    pub fn cartesian_tree(&self) -> &CartesianTree {
        &self.0.cartesian_tree
    }

    /// The largest distance that a window can have. With this k or more, every window matches.
    pub fn greatest_distance(&self) -> usize {
        // Leaves never constrain each other, so they can always be kept.
        let inner_nodes = |side: &Self| side.nodes().iter().filter(|node| node.children > 0).count();
        self.sides().iter().map(inner_nodes).fold(0, usize::max)
    }

    /// The patterns of one tree each that a window is measured against. Engines see only these.
    #[inline]
    pub(crate) fn sides(&self) -> &[Self] {
        self.0.sides.as_ref().map_or(std::slice::from_ref(self), |sides| sides)
    }

    /// Children before parents, and the larger child first, so that few rows wait at any time.
    #[inline]
    pub(crate) fn nodes(&self) -> &[Node] {
        &self.0.nodes
    }

    /// The number of ancestors of each of [`Self::nodes`].
    pub(crate) fn depths(&self) -> &[u32] {
        &self.0.depths
    }

    pub(crate) fn greatest_tie(&self) -> u32 {
        self.0.greatest_tie
    }

    /// One bit a step: whether the next flipped level is lower.
    #[inline]
    pub(crate) fn falls(&self) -> &[u64] {
        &self.0.falls
    }
}

pub(crate) fn check_length(length: usize) -> Result<(), Error> {
    if (1..=MAX_PATTERN_LENGTH).contains(&length) {
        Ok(())
    } else {
        Err(Error::Length { what: "pattern", length, limit: MAX_PATTERN_LENGTH })
    }
}

/// The nodes, their depths, and the root's tie. Ties count left edges down from the root's.
fn heavy_child_first(tree: &CartesianTree) -> (Vec<Node>, Vec<u32>, u32) {
    let mut nodes: Vec<Node> = Vec::with_capacity(tree.len());
    let mut depths: Vec<u32> = Vec::with_capacity(tree.len());
    let mut waiting: Vec<(usize, u32, u32)> = tree.root().map(|root| (root, 0, 0)).into_iter().collect();
    while let Some((node, depth, left_depth)) = waiting.pop() {
        let before = waiting.len();
        waiting.extend(tree.left(node).map(|child| (child, depth + 1, left_depth + 1)));
        waiting.extend(tree.right(node).map(|child| (child, depth + 1, left_depth)));
        waiting[before..].sort_by_key(|&(child, ..)| std::cmp::Reverse(tree.subtree_size(child)));
        nodes.push(Node { position: node as u32, tie: left_depth, children: (waiting.len() - before) as u8 });
        depths.push(depth);
    }
    nodes.reverse();
    depths.reverse();
    let greatest_tie = nodes.iter().map(|node| node.tie).max().unwrap_or(0);
    nodes.iter_mut().for_each(|node| node.tie = greatest_tie - node.tie);
    (nodes, depths, greatest_tie)
}

/// Patterns are equal when they match the same windows, whatever their samples.
impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        let mut sides = self.sides().iter().zip(other.sides());
        self.tree() == other.tree()
            && sides.all(|(one, other)| one.cartesian_tree() == other.cartesian_tree())
    }
}

impl Eq for Pattern {}

impl fmt::Debug for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Pattern");
        fields.field("len", &self.len()).field("tree", &self.tree()).finish_non_exhaustive()
    }
}
