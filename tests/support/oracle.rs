//! The distance, computed as naively as long patterns allow.

/// A sample, then minus its node's left depth. A kept ancestor's may not exceed a kept descendant's.
type Height = (i128, i64);

const IMPOSSIBLE: Height = (i128::MIN, 0);
const UNBOUNDED: Height = (i128::MAX, 0);

pub struct Oracle {
    /// Position, left depth and children, children first.
    nodes: Vec<(usize, i64, [Option<usize>; 2])>,
}

impl Oracle {
    pub fn new(pattern: &[i64]) -> Self {
        let root = |from: usize, to: usize| (from..to).min_by_key(|&index| pattern[index]);
        let mut nodes = Vec::new();
        let mut waiting = vec![(0, pattern.len(), 0)];
        while let Some((from, to, left_depth)) = waiting.pop() {
            let Some(node) = root(from, to) else { continue };
            nodes.push((node, left_depth, [root(from, node), root(node + 1, to)]));
            waiting.extend([(from, node, left_depth + 1), (node + 1, to, left_depth)]);
        }
        nodes.reverse();
        Self { nodes }
    }

    /// The distance of every window, capped at k + 1.
    pub fn distances(&self, feed: &[i64], k: usize) -> Vec<usize> {
        let width = k + 1;
        let mut rows = vec![IMPOSSIBLE; self.nodes.len() * width];
        let distance = |window: &[i64]| {
            let mut root = 0;
            for &(node, left_depth, children) in &self.nodes {
                let own = (i128::from(window[node]), -left_depth);
                let mut substituted = IMPOSSIBLE;
                for spent in 0..width {
                    let entry = |side: usize, x: usize| {
                        children[side].map_or(UNBOUNDED, |child| rows[child * width + x])
                    };
                    let below =
                        (0..=spent).map(|left| entry(0, left).min(entry(1, spent - left))).max().unwrap();
                    rows[node * width + spent] =
                        if own <= below { substituted.max(own) } else { substituted };
                    substituted = below;
                }
                root = node;
            }
            (0..width).find(|spent| rows[root * width + spent] != IMPOSSIBLE).unwrap_or(width)
        };
        feed.windows(self.nodes.len()).map(distance).collect()
    }

    /// `(start, end, distance)` of every match.
    pub fn matches(&self, feed: &[i64], k: usize) -> Vec<(u64, u64, usize)> {
        let length = self.nodes.len() as u64;
        let windows = (0..).zip(self.distances(feed, k));
        windows
            .filter(|&(_, distance)| distance <= k)
            .map(|(start, distance)| (start, start + length, distance))
            .collect()
    }
}
