//! The plain O(mk) table of Kim and Han (`lem:compare`).
//!
//! Entry x of a node's row is the highest that its subtree's minimum can be after x substitutions.

use super::height::{Height, height};
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;

const IMPOSSIBLE: Height = Height::MIN;
const UNBOUNDED: Height = Height::MAX;

/// Rows of the nodes that wait for their parent: at most log m of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlainTable {
    rows: Vec<Height>,
    convolved: Vec<Height>,
}

impl PlainTable {
    /// The distance, unless it is over `k`.
    pub fn distance(&mut self, pattern: &Pattern, window: &[Level], k: usize) -> Option<usize> {
        let width = k + 1;
        let flip = pattern.tree().flip();
        self.rows.clear();
        self.convolved.resize(width, UNBOUNDED);
        for &node in pattern.nodes() {
            let top = self.rows.len();
            match node.children {
                // An absent child bounds nothing, so a lone child's row is its own convolution.
                0 => self.rows.resize(top + width, UNBOUNDED),
                1 => {}
                _ => {
                    let (first, second) = self.rows[top - 2 * width..].split_at_mut(width);
                    max_min_convolution(first, second, &mut self.convolved);
                    first.copy_from_slice(&self.convolved);
                    self.rows.truncate(top - width);
                }
            }
            let own = height(node, window, flip);
            let row = self.rows.len() - width;
            let mut substituted = IMPOSSIBLE;
            for entry in &mut self.rows[row..] {
                let children = *entry;
                *entry = if own <= children { substituted.max(own) } else { substituted };
                substituted = children;
            }
        }
        self.rows.iter().position(|&entry| entry != IMPOSSIBLE)
    }
}

/// `result[x]` becomes the largest `min(first[y], second[x - y])`. On rising rows each further
/// substitution is best spent on the lower side, so this is a merge.
fn max_min_convolution(first: &[Height], second: &[Height], result: &mut [Height]) {
    let mut spent_on_first = 0;
    for (spent, entry) in result.iter_mut().enumerate() {
        let (left, right) = (first[spent_on_first], second[spent - spent_on_first]);
        *entry = left.min(right);
        spent_on_first += usize::from(left <= right);
    }
}
