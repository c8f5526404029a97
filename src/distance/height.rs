//! The order in which the tables compare samples, ties included.

use crate::shape::sample::Level;
use crate::shape::tree::Node;

/// A level and a tie in one number. A kept ancestor's must not exceed a kept descendant's.
pub(super) type Height = i128;

#[inline(always)]
pub(super) fn height(node: Node, window: &[Level], flip: Level) -> Height {
    // One more than the tie, so that even the lowest level stays above `Height::MIN`.
    Height::from(window[node.position as usize] ^ flip) << 64 | Height::from(node.tie + 1)
}
