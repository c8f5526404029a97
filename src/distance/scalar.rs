//! The table for one window, made to give up early.
//!
//! A row of the plain table is some impossible entries, then a rising list. Here one counter
//! stands for the impossible entries of all rows, and only the lists are kept:
//!
//! ```text
//! list = merge(children's lists)
//! if own <= list's lowest: add own
//! else: own replaces the highest entry below it, and the counter rises
//! ```

use super::height::{Height, height};
use crate::shape::sample::Level;
use crate::shape::tree::Node;

#[derive(Clone, Debug, Default)]
pub(crate) struct ScalarTable {
    /// The waiting lists end to end, each with its lowest entry last.
    entries: Vec<Height>,
    list_starts: Vec<usize>,
    merging: Vec<Height>,
}

impl ScalarTable {
    /// The distance, unless it is over `k`.
    #[inline]
    pub fn distance(&mut self, nodes: &[Node], window: &[Level], flip: Level, k: usize) -> Option<usize> {
        self.fill(nodes, window, flip, k, |_, _| {})
    }

    /// Tells `on_replace` of each node that raises the distance, and the entry that it replaces.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        nodes: &[Node],
        window: &[Level],
        flip: Level,
        k: usize,
        mut on_replace: impl FnMut(Node, Height),
    ) -> Option<usize> {
        if self.entries.len() < nodes.len() {
            self.entries.resize(nodes.len(), 0);
            self.list_starts.resize(nodes.len(), 0);
        }
        let (entries, list_starts) = (&mut self.entries[..], &mut self.list_starts[..]);
        let (mut top, mut lists, mut distance) = (0, 0, 0);
        for &node in nodes {
            let own = height(node, window, flip);
            if node.children == 0 {
                list_starts[lists] = top;
                lists += 1;
            } else if node.children == 2 {
                lists -= 1;
                let (start, middle) = (list_starts[lists - 1], list_starts[lists]);
                top =
                    start + merge(&mut entries[start..top], middle - start, k - distance, &mut self.merging);
            }
            if node.children == 0 || own <= entries[top - 1] {
                entries[top] = own;
                top += 1;
                continue;
            }
            if distance == k {
                return None;
            }
            distance += 1;
            let list = &mut entries[list_starts[lists - 1]..top];
            let below = list.partition_point(|&entry| entry >= own);
            on_replace(node, list[below]);
            list[below] = own;
        }
        Some(distance)
    }
}

/// Merges the falling lists on either side of `middle` and returns the new length. Only the lowest
/// `spare + 1` entries can still decide anything, so entries of the second beyond them are dropped.
#[inline(always)]
fn merge(lists: &mut [Height], middle: usize, spare: usize, merging: &mut Vec<Height>) -> usize {
    let (first, second) = lists.split_at(middle);
    let ceiling = if spare < middle { first[middle - 1 - spare] } else { Height::MAX };
    merging.clear();
    for &entry in second.iter().rev().take(spare.saturating_add(1)).take_while(|&&entry| entry < ceiling) {
        merging.push(entry);
    }
    let length = middle + merging.len();
    let (mut unread, mut unwritten) = (middle, length);
    for &entry in merging.iter() {
        while unread > 0 && lists[unread - 1] < entry {
            unread -= 1;
            unwritten -= 1;
            lists[unwritten] = lists[unread];
        }
        unwritten -= 1;
        lists[unwritten] = entry;
    }
    length
}
