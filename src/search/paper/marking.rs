//! The aperiodic case (`lem:aper_case`).
//!
//! k substitutions spoil at most k of Δ disjoint fragments, so a match shows the other Δ - k
//! exactly (`lem:comb_mark`). Each exact occurrence marks the window that it would belong to.

use super::analysis::Fragments;
use super::tracker::Tracker;
use crate::search::exact::Automaton;
use crate::shape::sample::Level;
use crate::shape::tree::CartesianTree;

#[derive(Clone, Debug)]
pub(super) struct Marking {
    pub fragments: Fragments,
    pub is_rainbow: bool,
    pub marks_needed: usize,
    automaton: Automaton,
}

impl Marking {
    /// `None` unless there are more than `k` fragments.
    pub fn new(pattern: &CartesianTree, fragments: Fragments, is_rainbow: bool, k: usize) -> Option<Self> {
        let marks_needed = fragments.starts.len().checked_sub(k).filter(|&marks| marks > 0)?;
        let encode = |&start: &usize| pattern.encode_fragment(start, fragments.length);
        let automaton = Automaton::new(&fragments.starts.iter().map(encode).collect::<Vec<_>>());
        Some(Self { fragments, is_rainbow, marks_needed, automaton })
    }

    /// Cuts the pattern into up to 2k + 1 equal pieces. They may repeat, which costs time only.
    pub fn of_pieces(pattern: &CartesianTree, k: usize) -> Option<Self> {
        // A single sample has only one tree, so a piece needs two.
        let length = (pattern.len() / (2 * k + 1)).max(2);
        let starts = (0..(pattern.len() / length).min(2 * k + 1)).map(|piece| piece * length).collect();
        Self::new(pattern, Fragments { starts, length }, false, k)
    }

    /// Takes the sample at `tracker.next`. The ring holds the marks of the window at each ordinal.
    #[inline(always)]
    pub fn take(&self, tracker: &mut Tracker, level: Level) {
        let Tracker { scan, ring, next, first, .. } = tracker;
        ring[*next] = 0;
        self.automaton.step(scan, level, |fragment| {
            let back = (self.fragments.starts[fragment] + self.fragments.length - 1) as u64;
            if back <= *next - *first {
                ring[*next - back] += 1;
            }
        });
    }

    #[inline]
    pub fn admits(&self, tracker: &Tracker, start: u64) -> bool {
        tracker.ring[start] as usize >= self.marks_needed
    }
}
