//! Distance 0 without a table: every edge of the tree is in order.

use crate::distance::simd::{Kernel, Simd};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;
use crate::shape::tree::Tree;

/// Every edge as `(parent, child)`, those that are steps last: the step filter has seen them.
#[derive(Clone, Debug)]
pub(super) struct AllEdges(Vec<(u32, u32)>);

impl AllEdges {
    pub fn new(pattern: &Pattern) -> Self {
        let tree = pattern.cartesian_tree();
        let edges_of = |parent: usize| {
            tree.left(parent)
                .into_iter()
                .chain(tree.right(parent))
                .map(move |child| (parent as u32, child as u32))
        };
        let mut edges: Vec<(u32, u32)> = (0..pattern.len()).flat_map(edges_of).collect();
        edges.sort_by_key(|&(parent, child)| parent.abs_diff(child) == 1);
        Self(edges)
    }

    #[inline]
    pub fn hold_in(&self, window: &[Level], tree: Tree) -> bool {
        self.0.iter().all(|&(parent, child)| {
            let (low, high) = (window[parent as usize] ^ tree.flip(), window[child as usize] ^ tree.flip());
            (low, parent) < (high, child)
        })
    }
}

/// Bit i says whether the edge is out of order in the window at `levels[i]`. `None` if there are
/// too few levels for 64 windows.
#[inline(always)]
pub(super) fn broken<S: Simd>(
    simd: S,
    levels: &[Level],
    (parent, child): (usize, usize),
    tree: Tree,
) -> Option<u64> {
    let (parents, children) = (levels[parent..].first_chunk()?, levels[child..].first_chunk()?);
    let (low, high) = if tree == Tree::Troughs { (parents, children) } else { (children, parents) };
    Some(if child < parent { !simd.less_bits(low, high) } else { simd.less_bits(high, low) })
}

/// Whether every one of a word's survivors is at distance 0, as on a counter. It may say no wrongly.
pub(super) struct AllExact<'a> {
    pub edges: &'a AllEdges,
    pub tree: Tree,
    pub levels: &'a [Level],
    pub survivors: u64,
}

impl Kernel for AllExact<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> bool {
        for &(parent, child) in &self.edges.0 {
            let edge = (parent as usize, child as usize);
            if broken(simd, self.levels, edge, self.tree).is_none_or(|broken| broken & self.survivors != 0) {
                return false;
            }
        }
        true
    }
}
