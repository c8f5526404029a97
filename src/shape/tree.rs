//! Cartesian trees and their two encodings.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::sample::{Level, Sample};
use crate::error::Error;

/// Which extreme stands at the root of a Cartesian tree. Of equal ones it is the leftmost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Tree {
    /// The minimum: compares the depths of troughs and ignores the heights of peaks.
    #[default]
    Troughs,
    /// The maximum: compares the heights of peaks and ignores the depths of troughs.
    Peaks,
    /// Each of the two: a window's distance is the larger of its distances in them.
    Both,
}

impl Tree {
    /// XOR with this turns a level into one whose *minimum* belongs at the root. A pattern of
    /// both trees keeps its levels as for troughs.
    #[inline(always)]
    pub(crate) fn flip(self) -> Level {
        match self {
            Self::Troughs | Self::Both => 0,
            Self::Peaks => !0,
        }
    }

    /// The flipped levels of a sequence without holes.
    pub(crate) fn levels_of<T: Sample>(self, samples: &[T], what: &'static str) -> Result<Vec<Level>, Error> {
        match samples.iter().position(T::is_missing) {
            Some(index) => Err(Error::NotANumber { what, index }),
            None => Ok(samples.iter().map(|sample| sample.level() ^ self.flip()).collect()),
        }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Troughs => "troughs",
            Self::Peaks => "peaks",
            Self::Both => "both",
        })
    }
}

/// The Cartesian tree of a sequence. A node is the index of its sample.
///
/// Two trees are equal when they have the same shape, whatever their samples were.
///
/// ```
/// use shapestream::{Tree, toolbox::CartesianTree};
///
/// let tree = CartesianTree::new(&[7, 2, 9, 4], Tree::Troughs)?;
/// assert_eq!((tree.root(), tree.right(1), tree.left(3)), (Some(1), Some(3), Some(2)));
/// assert_eq!(tree.parent_distances(), [0, 0, 1, 2]);
/// assert_eq!(tree.next_distances(), [1, 0, 1, 0]);
/// assert_eq!(tree, CartesianTree::new(&[0.5, -3.0, 80.0, -3.0], Tree::Troughs)?);
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CartesianTree {
    levels: Vec<Level>,
    parent_distances: Vec<usize>,
    next_distances: Vec<usize>,
    children: Vec<[Option<u32>; 2]>,
    root: Option<usize>,
}

impl CartesianTree {
    /// Builds the tree in linear time.
    ///
    /// # Errors
    /// If a sample is NaN, there are more than `u32::MAX`, or `tree` is [`Tree::Both`].
    pub fn new<T: Sample>(samples: &[T], tree: Tree) -> Result<Self, Error> {
        if tree == Tree::Both {
            return Err(Error::Invalid(
                "a Cartesian tree has one root; build troughs and peaks apart".into(),
            ));
        }
        if u32::try_from(samples.len()).is_err() {
            return Err(Error::Length { what: "sequence", length: samples.len(), limit: u32::MAX as usize });
        }
        Ok(Self::from_levels(tree.levels_of(samples, "sequence")?))
    }

    pub(crate) fn from_levels(levels: Vec<Level>) -> Self {
        let mut parent_distances = vec![0; levels.len()];
        let mut next_distances = vec![0; levels.len()];
        let mut children = vec![[None; 2]; levels.len()];
        let mut right_spine: Vec<usize> = Vec::new();
        for (node, &level) in levels.iter().enumerate() {
            while let Some(higher) = right_spine.pop_if(|last| levels[*last] > level) {
                next_distances[higher] = node - higher;
                children[node][0] = Some(higher as u32);
            }
            if let Some(&lower) = right_spine.last() {
                parent_distances[node] = node - lower;
                children[lower][1] = Some(node as u32);
            }
            right_spine.push(node);
        }
        let root = right_spine.first().copied();
        Self { levels, parent_distances, next_distances, children, root }
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.levels.len()
    }

    /// Whether the sequence was empty.
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    /// The root, unless the tree is empty.
    pub fn root(&self) -> Option<usize> {
        self.root
    }

    /// The left child of `node`, if both exist.
    pub fn left(&self, node: usize) -> Option<usize> {
        self.children.get(node)?[0].map(|child| child as usize)
    }

    /// The right child of `node`, if both exist.
    pub fn right(&self, node: usize) -> Option<usize> {
        self.children.get(node)?[1].map(|child| child as usize)
    }

    /// The PD encoding: how far back the nearest sample that is not higher lies, or 0 for none.
    pub fn parent_distances(&self) -> &[usize] {
        &self.parent_distances
    }

    /// The ND encoding: how far ahead the nearest lower sample lies, or 0 for none.
    pub fn next_distances(&self) -> &[usize] {
        &self.next_distances
    }

    /// Levels whose tree of minima this is.
    pub(crate) fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The PD encoding of `length` samples from `start`, taken on their own.
    pub(crate) fn encode_fragment(&self, start: usize, length: usize) -> Vec<usize> {
        let distances = self.parent_distances[start..start + length].iter().enumerate();
        distances.map(|(before, &distance)| clip(distance, before)).collect()
    }

    /// The number of nodes under `node`, itself included.
    pub(crate) fn subtree_size(&self, node: usize) -> usize {
        let behind = if self.parent_distances[node] == 0 { node + 1 } else { self.parent_distances[node] };
        let ahead =
            if self.next_distances[node] == 0 { self.len() - node } else { self.next_distances[node] };
        behind + ahead - 1
    }
}

/// A parent distance as a fragment sees it when only `before` of its samples come earlier.
#[inline(always)]
pub(crate) fn clip(distance: usize, before: usize) -> usize {
    if distance > before { 0 } else { distance }
}

impl PartialEq for CartesianTree {
    fn eq(&self, other: &Self) -> bool {
        self.parent_distances == other.parent_distances
    }
}

impl Eq for CartesianTree {}

/// A node in an order that puts children before their parent, as the tables visit them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub position: u32,
    /// Decides between equal samples: it is smaller than an ancestor's exactly when the path
    /// between the two has a left edge, so that such a tie counts as out of order.
    pub tie: u32,
    pub children: u8,
}

/// Lists the nodes of the tree of `levels` bottom-up, in one pass and without building it.
pub(crate) fn list_nodes(levels: &[Level], right_spine: &mut Vec<(u32, bool)>, nodes: &mut Vec<Node>) {
    nodes.clear();
    right_spine.clear();
    for next in 0..=levels.len() {
        let mut closed_any = false;
        let closes =
            |last: &mut (u32, bool)| levels.get(next).is_none_or(|&low| levels[last.0 as usize] > low);
        while let Some((position, has_left)) = right_spine.pop_if(closes) {
            // The end of a subtree moves left exactly along left edges, so it serves as the tie.
            nodes.push(Node {
                position,
                tie: next as u32,
                children: u8::from(has_left) + u8::from(closed_any),
            });
            closed_any = true;
        }
        right_spine.push((next as u32, closed_any));
    }
}
