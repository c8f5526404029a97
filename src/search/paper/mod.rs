//! The algorithm of Charalampopoulos, Ellert and Mohamed, made to take one sample at a time.

mod analysis;
mod choice;
mod marking;
mod periodic;
mod tracker;
mod trimming;

use std::fmt;

use super::stats::Stats;
use crate::distance::scalar::ScalarTable;
use crate::shape::pattern::Pattern;
use crate::shape::periodicity::RootEnd;
use crate::shape::sample::Level;
use choice::{Bound, Case, choose};
use marking::Marking;
use periodic::Periodic;
pub(crate) use tracker::Tracker;
use trimming::Trimmed;

/// Which case of the paper's algorithm a pattern and a k fall into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PaperCase {
    /// More than k fragments with different trees mark the candidates.
    Rainbow,
    /// k is too large for a rainbow, so equal pieces, which may repeat, mark the candidates.
    Pieces,
    /// Case I: a periodic run with many bad blocks beside it, which a candidate must share.
    AlignedBadBlocks,
    /// Case II: nearly all of the pattern is periodic, and candidates are trimmed.
    Trimming(RootEnd),
}

/// The paper's algorithm, prepared for one pattern and one k.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pattern: Pattern,
    k: usize,
    case: Case,
    /// Pieces have none.
    bound: Option<Bound>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace {
    window_bad: Vec<usize>,
    trimmed: Trimmed,
}

impl Route {
    /// `None` where no case is sound: there is no periodic run and no k + 1 pieces of two samples.
    pub fn new(pattern: &Pattern, k: usize) -> Option<Self> {
        let tree = pattern.cartesian_tree();
        let (case, bound) = match choose(tree, k) {
            Some((case, bound)) => (case, Some(bound)),
            None => (Case::Marking(Marking::of_pieces(tree, k)?), None),
        };
        Some(Self { pattern: pattern.clone(), k, case, bound })
    }

    pub fn case(&self) -> PaperCase {
        match &self.case {
            Case::Marking(marking) if marking.is_rainbow => PaperCase::Rainbow,
            Case::Marking(_) => PaperCase::Pieces,
            Case::Periodic(periodic) if periodic.trimming.is_none() => PaperCase::AlignedBadBlocks,
            Case::Periodic(periodic) => PaperCase::Trimming(periodic.run.root_end()),
        }
    }

    /// The samples that one window puts through the table, on a feed that resembles the pattern.
    pub fn samples_verified(&self) -> usize {
        let length = self.pattern.len();
        match &self.case {
            // The pattern has a rainbow, so pieces that are long seldom repeat either.
            Case::Marking(Marking { fragments, is_rainbow, .. }) if *is_rainbow || fragments.length >= 16 => {
                length / fragments.starts.len()
            }
            Case::Marking(_) => length,
            Case::Periodic(Periodic { trimming: Some(trimming), .. }) => trimming.typical_length(length),
            Case::Periodic(periodic) => length / periodic.run.range().len().isqrt(),
        }
    }

    /// The distance of the window that starts at ordinal `start`, unless it is over k. Windows
    /// come in order; the tracker reads only the samples that it has not seen.
    #[inline]
    pub fn distance(
        &self,
        tracker: &mut Tracker,
        (start, window): (u64, &[Level]),
        workspace: &mut Workspace,
        table: &mut ScalarTable,
        stats: &mut Stats,
    ) -> Option<usize> {
        let flip = self.pattern.tree().flip();
        self.catch_up(tracker, start, window);
        match &self.case {
            Case::Marking(marking) => marking.admits(tracker, start).then_some(())?,
            Case::Periodic(periodic) => {
                let Workspace { window_bad, trimmed } = workspace;
                periodic.admits(tracker, start, window_bad).then_some(())?;
                let trimming = periodic.trimming.as_ref();
                if trimming.is_some_and(|trimming| trimming.trim(&self.pattern, window, window_bad, trimmed))
                {
                    stats.trimmed += 1;
                    return trimmed.distance(table, flip, self.k);
                }
            }
        }
        stats.verified_singly += 1;
        table.distance(self.pattern.nodes(), window, flip, self.k)
    }

    #[inline]
    fn catch_up(&self, tracker: &mut Tracker, start: u64, window: &[Level]) {
        if tracker.next <= start {
            tracker.scan.restart();
            tracker.ring.0.resize(window.len().next_power_of_two(), 0);
            (tracker.first, tracker.next) = (start, start);
        }
        let flip = self.pattern.tree().flip();
        for level in &window[(tracker.next - start) as usize..] {
            match &self.case {
                Case::Marking(marking) => marking.take(tracker, level ^ flip),
                Case::Periodic(periodic) => periodic.take(tracker, level ^ flip),
            }
            tracker.next += 1;
        }
    }
}

impl fmt::Display for Route {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.case {
            Case::Marking(Marking { fragments, is_rainbow, marks_needed, .. }) => write!(
                formatter,
                "{} {} of {} samples, of which a match shows at least {marks_needed} exactly",
                fragments.starts.len(),
                if *is_rainbow { "different fragments (a rainbow)" } else { "equal pieces" },
                fragments.length,
            ),
            Case::Periodic(Periodic { run, bad, trimming, .. }) => {
                write!(formatter, "samples {:?} have block period {}; ", run.range(), run.period())?;
                match trimming {
                    None => write!(formatter, "candidates line up with {} bad blocks (case I)", bad.len()),
                    Some(trimming) => write!(
                        formatter,
                        "with {} bad and {} implicitly bad blocks, windows are trimmed to about {} samples (case II)",
                        bad.len(),
                        trimming.implicitly_bad,
                        trimming.typical_length(self.pattern.len()),
                    ),
                }
            }
        }?;
        self.bound.iter().try_for_each(|Bound { delta, load }| {
            let load = load.ceil();
            write!(
                formatter,
                ". With Δ = {delta}, no long feed averages over {load} samples a window in the table"
            )
        })
    }
}
