//! Chooses Δ, and with it the case (the proof of `thm:main`).
//!
//! A large Δ makes a rainbow strong, but the run found in its place may be too short to reject
//! anything. So each outcome is priced by its *load*: the most samples that it can put through the
//! table for each sample of any feed. `docs/algorithm.md` derives the loads.

use super::analysis::{Analysis, analyse, largest_delta};
use super::marking::Marking;
use super::periodic::Periodic;
use crate::shape::tree::CartesianTree;

#[derive(Clone, Debug)]
pub(super) enum Case {
    Marking(Marking),
    Periodic(Periodic),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    pub delta: usize,
    pub load: f64,
}

/// The case with the least load. `None` if there is neither a run nor a rainbow of over k fragments.
pub(super) fn choose(pattern: &CartesianTree, k: usize) -> Option<(Case, Bound)> {
    let length = pattern.len();
    let mut best: Option<(Case, Bound)> = None;
    for delta in candidates(length, k) {
        let least = best.as_ref().map_or(f64::INFINITY, |(_, bound)| bound.load);
        // Different trees never occur at one place, so a sample gives at most one mark.
        let rainbow_load = length as f64 / delta.saturating_sub(k).max(1) as f64;
        // The guarantee allows for a rainbow of this Δ or a smaller one, so it is met already.
        if least <= rainbow_load {
            break;
        }
        let (case, load) = match analyse(pattern, delta)? {
            Analysis::Rainbow(fragments) => {
                (Case::Marking(Marking::new(pattern, fragments, true, k)?), rainbow_load)
            }
            Analysis::Periodic(run) => {
                let periodic = Periodic::new(pattern, run, k);
                let load = periodic.load(length);
                (Case::Periodic(periodic), load)
            }
        };
        if load < least {
            best = Some((case, Bound { delta, load }));
        }
    }
    best
}

/// Falling: the largest Δ, the theorem's √m / k^1.5, and its 2k with the doublings of that. All but
/// the first are over k, and they add up to a few times the first, as does the time to try them.
fn candidates(length: usize, k: usize) -> Vec<usize> {
    let (largest, k) = (largest_delta(length), k.max(1));
    let balanced = (length / 16 / k / k / k).isqrt().max(2 * k);
    let doublings = std::iter::successors(Some(2 * k), |delta| Some(2 * delta));
    let mut deltas: Vec<usize> = doublings.take_while(|&delta| delta < largest).collect();
    deltas.extend([balanced, largest].into_iter().filter(|delta| (2..=largest).contains(delta)));
    deltas.sort_unstable_by(|one, other| other.cmp(one));
    deltas.dedup();
    deltas
}
