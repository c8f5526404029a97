//! Pattern analysis (`lem:filtering_preprocess`): many different fragments, or one periodic one.

use std::collections::HashMap;

use crate::shape::periodicity::PeriodicStretch;
use crate::shape::tree::CartesianTree;

/// Disjoint fragments of one length.
#[derive(Clone, Debug)]
pub(super) struct Fragments {
    pub starts: Vec<usize>,
    pub length: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Analysis {
    /// No two of the fragments have the same tree.
    Rainbow(Fragments),
    /// A whole run of the pattern, with its smallest block period.
    Periodic(PeriodicStretch),
}

/// The lemma needs 4Δ² < m.
pub(super) fn largest_delta(length: usize) -> usize {
    ((length - 1) / 4).isqrt()
}

/// Finds Δ fragments, or a run of m / 4Δ samples or more with a period below Δ. For a Δ from 2 to
/// [`largest_delta`] one of the two exists.
pub(super) fn analyse(pattern: &CartesianTree, delta: usize) -> Option<Analysis> {
    let length = pattern.len().div_ceil(2 * delta);
    let mut starts: Vec<usize> = Vec::new();
    // For each tree taken so far, the last place at which it was met.
    let mut last_met: HashMap<Vec<usize>, usize> = HashMap::new();
    'fragments: while starts.len() < delta {
        let earliest = starts.last().map_or(0, |start| start + length);
        let mut repeat = None;
        for start in earliest..earliest + delta {
            match last_met.insert(pattern.encode_fragment(start, length), start) {
                None => {
                    starts.push(start);
                    continue 'fragments;
                }
                Some(previous) if previous >= earliest => repeat = repeat.or(Some((previous, start))),
                Some(_) => {}
            }
        }
        // Δ places showed fewer than Δ trees, so one came twice.
        let (previous, start) = repeat?;
        let overlapping = pattern.fragment(previous..start + length);
        let blocks = overlapping.fragment(overlapping.border_to_block(start - previous)?.range());
        let two_blocks = blocks.fragment(0..2 * blocks.periodic_stretch()?.period());
        // The longest run of these blocks gives case I the fewest candidates.
        let longest = pattern.runs(&two_blocks)?.into_iter().max_by_key(|run| run.stretch().range().len())?;
        return Some(Analysis::Periodic(longest.stretch().clone()));
    }
    Some(Analysis::Rainbow(Fragments { starts, length }))
}
