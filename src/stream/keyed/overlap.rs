//! The choice among one key's and one rule's matches that share rows. It goes by rows alone, so it
//! holds across scales.

use serde::{Deserialize, Serialize};

use crate::stream::rule::definition::Overlap;

/// The rows, or bars, from `start` up to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Span {
    pub start: u64,
    pub end: u64,
}

impl Span {
    pub fn length(self) -> u64 {
        self.end.saturating_sub(self.start)
    }

    pub fn shared(self, other: Self) -> u64 {
        self.end.min(other.end).saturating_sub(self.start.max(other.start))
    }

    /// Whether they share at least half of the rows that either covers.
    pub fn is_same_event(self, other: Self) -> bool {
        let either = Self { start: self.start.min(other.start), end: self.end.max(other.end) };
        self.shared(other) >= either.length().div_ceil(2)
    }

    /// Whether they share more than a quarter of the shorter, which two events may not.
    pub fn clashes_with(self, other: Self) -> bool {
        self.shared(other) > self.length().min(other.length()) / 4
    }

    /// The position from which no span of at least `length` clashes with it.
    pub fn clear_from(self, length: u64) -> u64 {
        self.end - self.length().min(length) / 4
    }

    /// The last rows that a span which is the same event can have.
    pub fn last_rows_of_same_event(self) -> std::ops::RangeInclusive<u64> {
        self.start..=self.end.saturating_add(self.length())
    }
}

/// [`Overlap::First`], whose whole memory is the end of the last match reported.
#[inline]
pub(crate) fn first_wins(free_from: &mut u64, span: Span) -> bool {
    let is_free = span.start >= *free_from;
    if is_free {
        *free_from = span.end;
    }
    is_free
}

/// A window that has passed every check.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub span: Span,
    /// The lower the better. Nothing can beat 0.
    pub cost: u64,
    /// Which of its rule's scales found it.
    pub scale: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Drop,
    Report,
    /// The caller [holds](Chooser::hold) it.
    Hold,
}

/// What is remembered between offers. `M` is the match that is held.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chooser<M> {
    /// The end of the last match reported, where overlaps are dropped.
    pub free_from: u64,
    /// The best match so far, or the best of each event that is not yet settled, in order.
    pub held: Vec<(Offer, M)>,
    /// Where overlaps are kept, the reported matches that another scale may yet find again.
    pub reported: Vec<Offer>,
}

impl<M> Default for Chooser<M> {
    fn default() -> Self {
        Self { free_from: 0, held: Vec::new(), reported: Vec::new() }
    }
}

impl<M> Chooser<M> {
    /// The position from which a window no longer overlaps the held match.
    #[inline]
    pub fn held_until(&self) -> Option<u64> {
        self.held.first().map(|(held, _)| held.span.end)
    }

    /// Offers come in the order in which they became known. Before one that starts at
    /// [`Self::held_until`] or later, the caller [releases](Self::release) the held match.
    #[inline]
    pub fn judge(&mut self, policy: Overlap, offer: Offer) -> Verdict {
        if policy == Overlap::All {
            let is_known = |seen: &Offer| seen.scale != offer.scale && seen.span.is_same_event(offer.span);
            if self.reported.iter().any(is_known) {
                return Verdict::Drop;
            }
            self.reported.push(offer);
            return Verdict::Report;
        }
        if policy == Overlap::First {
            return if first_wins(&mut self.free_from, offer.span) { Verdict::Report } else { Verdict::Drop };
        }
        if offer.span.start < self.free_from {
            return Verdict::Drop;
        }
        match self.held.first() {
            // A larger scale may be late with a match that lies wholly before the held one.
            Some((held, _)) if offer.span.end <= held.span.start => {}
            Some((held, _)) if held.cost <= offer.cost => return Verdict::Drop,
            _ => {
                self.held.clear();
                if offer.cost > 0 {
                    return Verdict::Hold;
                }
            }
        }
        self.free_from = offer.span.end;
        Verdict::Report
    }

    /// [`Overlap::Best`] for examples: an offer is held if it beats all that it clashes with, which go.
    #[inline]
    pub fn judge_event(&mut self, offer: Offer) -> Verdict {
        let clashes = |(held, _): &(Offer, M)| held.span.clashes_with(offer.span);
        let near = self.held.iter().rev().take_while(|(held, _)| held.span.end > offer.span.start);
        if offer.span.start < self.free_from
            || near.clone().any(|held| held.0.cost <= offer.cost && clashes(held))
        {
            return Verdict::Drop;
        }
        let first_near = self.held.len() - near.count();
        self.held.extract_if(first_near.., |held| clashes(held)).for_each(drop);
        Verdict::Hold
    }

    pub fn hold(&mut self, offer: Offer, found: M) {
        // Most keys hold one at a time.
        self.held.reserve_exact(usize::from(self.held.is_empty()));
        self.held
            .insert(self.held.partition_point(|(held, _)| held.span.end < offer.span.end), (offer, found));
    }

    /// Gives up the first held match, to be reported. An event leaves its last quarter free.
    pub fn release(&mut self, is_event: bool) -> Option<M> {
        let (offer, held) = (!self.held.is_empty()).then(|| self.held.remove(0))?;
        self.free_from = offer.span.clear_from(if is_event { u64::MAX } else { 0 });
        Some(held)
    }
}
