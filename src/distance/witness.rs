//! Which samples to blame for a window's distance.

use super::height::{Height, height};
use super::scalar::ScalarTable;
use crate::shape::pattern::Pattern;
use crate::shape::sample::Level;

impl ScalarTable {
    /// A smallest set of outliers, rising, unless it has more than `k` members. Where there is a
    /// choice it leans to the samples furthest from the median, for which `value` gives each
    /// offset's number. Of two trees, they are those of the further one.
    pub fn outliers(
        &mut self,
        pattern: &Pattern,
        window: &[Level],
        k: usize,
        value: impl Fn(usize) -> f64,
    ) -> Option<Vec<usize>> {
        pattern.sides().iter().try_fold(Vec::new(), |most, side| {
            let own = self.outliers_in_one_tree(side, window, k, &value)?;
            Some(if own.len() > most.len() { own } else { most })
        })
    }

    fn outliers_in_one_tree(
        &mut self,
        pattern: &Pattern,
        window: &[Level],
        k: usize,
        value: impl Fn(usize) -> f64,
    ) -> Option<Vec<usize>> {
        let heights: Vec<Height> =
            pattern.nodes().iter().map(|&node| height(node, window, pattern.tree().flip())).collect();
        let mut kept = self.kept_nodes(pattern, window, &heights, k)?;
        let mut outliers: Vec<usize> = (0..kept.len()).filter(|&index| !kept[index]).collect();
        let position = |index: usize| pattern.nodes()[index].position as usize;
        if !outliers.is_empty() {
            let mut offsets: Vec<usize> = (0..window.len()).collect();
            let median = value(*offsets.select_nth_unstable_by_key(window.len() / 2, |&at| window[at]).1);
            let strangeness = |index: usize| (value(position(index)) - median).abs();
            for outlier in &mut outliers {
                if let Some(rival) = only_conflict(pattern.depths(), &heights, &kept, *outlier)
                    && strangeness(rival) > strangeness(*outlier)
                {
                    kept.swap(rival, std::mem::replace(outlier, rival));
                }
            }
        }
        outliers.iter_mut().for_each(|outlier| *outlier = position(*outlier));
        outliers.sort_unstable();
        Some(outliers)
    }

    /// Whether each of the pattern's nodes is in one largest set that can be kept.
    fn kept_nodes(
        &mut self,
        pattern: &Pattern,
        window: &[Level],
        heights: &[Height],
        k: usize,
    ) -> Option<Vec<bool>> {
        let mut replaced: Vec<Option<Height>> = vec![None; pattern.len()];
        self.fill(pattern.nodes(), window, pattern.tree().flip(), k, |node, entry| {
            replaced[node.position as usize] = Some(entry);
        })?;
        let mut kept = vec![false; pattern.len()];
        // The height of the nearest kept ancestor of each subtree still to visit.
        let mut floors: Vec<Height> = vec![Height::MIN];
        for (index, node) in pattern.nodes().iter().enumerate().rev() {
            let (floor, own) = (floors.pop()?, heights[index]);
            // Keeping a node is no gain if it shuts out a descendant that the floor admits.
            kept[index] = own >= floor && replaced[node.position as usize].is_none_or(|entry| entry < floor);
            floors.extend(std::iter::repeat_n(if kept[index] { own } else { floor }, node.children.into()));
        }
        Some(kept)
    }
}

/// The kept node that is out of order with this one, if there is exactly one. The two can then
/// change places. Nodes are in post-order.
fn only_conflict(depths: &[u32], heights: &[Height], kept: &[bool], node: usize) -> Option<usize> {
    let descendants = (0..node).rev().take_while(|&other| depths[other] > depths[node]);
    let mut shallowest = depths[node];
    let ancestors = (node + 1..depths.len()).filter(|&other| {
        let is_ancestor = depths[other] < shallowest;
        shallowest = shallowest.min(depths[other]);
        is_ancestor
    });
    let too_low = descendants.filter(|&other| heights[other] < heights[node]);
    let too_high = ancestors.filter(|&other| heights[other] > heights[node]);
    let mut conflicts = too_low.chain(too_high).filter(|&other| kept[other]);
    conflicts.next().filter(|_| conflicts.next().is_none())
}
