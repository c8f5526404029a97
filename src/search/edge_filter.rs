//! A lower bound from tree edges, for feeds whose steps agree with the pattern's and little else.
//!
//! An edge whose ends are out of order needs a substitution at one of them. Edges that share no
//! node each need their own.

use super::exact_check::broken;
use crate::distance::simd::{Kernel, Simd};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;
use crate::shape::tree::Tree;

/// The edges between two looks at whether any window is left.
const EDGES_A_LOOK: usize = 4;

/// Edges that share no node and are not steps, as `(parent, child)`; none if too few to exceed k.
#[derive(Clone, Debug)]
pub(super) struct Edges(Vec<(usize, usize)>);

impl Edges {
    pub fn new(pattern: &Pattern, k: usize) -> Self {
        let tree = pattern.cartesian_tree();
        let mut taken = vec![false; pattern.len()];
        let mut edges: Vec<(usize, usize)> = Vec::new();
        for parent in pattern.nodes().iter().map(|node| node.position as usize) {
            let mut children = tree.left(parent).into_iter().chain(tree.right(parent));
            if let Some(child) = children.find(|&child| !taken[child] && child.abs_diff(parent) > 1) {
                taken[parent] = true;
                edges.push((parent, child));
            }
        }
        // About half of the edges fail by chance, so fewer than this would seldom decide.
        edges.truncate(if edges.len() > 3 * k { 32 + 8 * k } else { 0 });
        Self(edges)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Clears the survivors that break more than `k` of the edges. Bit 0 is the window at `levels[0]`.
pub(super) struct EdgeFilter<'a> {
    pub edges: &'a Edges,
    pub tree: Tree,
    pub k: usize,
    pub levels: &'a [Level],
    pub survivors: &'a mut [u64],
}

impl Kernel for EdgeFilter<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { edges, tree, k, levels, survivors } = self;
        let planes_used = (usize::BITS - k.leading_zeros()) as usize;
        // A lone survivor is verified sooner than 64 windows are compared.
        for (word, alive) in survivors.iter_mut().enumerate().filter(|(_, alive)| alive.count_ones() > 1) {
            // Bit planes that start k short of full, as in the step filter.
            let mut planes: [u64; 20] = std::array::from_fn(|bit| (k as u64 >> bit & 1).wrapping_sub(1));
            for (index, &edge) in edges.0.iter().enumerate() {
                let Some(mut carry) = broken(simd, &levels[64 * word..], edge, tree) else { continue };
                for plane in &mut planes[..planes_used] {
                    (*plane, carry) = (*plane ^ carry, *plane & carry);
                }
                *alive &= !carry;
                if index % EDGES_A_LOOK == 0 && *alive == 0 {
                    break;
                }
            }
        }
    }
}
