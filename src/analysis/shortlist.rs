//! The best few matches that share no row, of any number that go by.
//!
//! The answer is the greedy one: go through all by rank, and pick each that shares no row with a
//! pick. Few need keeping. Of windows of m points a pick overlaps fewer than 2m, so the best 2mN hold
//! the answer, and a pick that no later window can unseat discards its neighbours at once.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::KeyedMatch;
use crate::stream::keyed::overlap::Span;

/// The lower the better: the match's cost, then what the caller breaks ties by, then its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank<'a>(u64, u64, &'a str);

impl<'a> Rank<'a> {
    fn new(found: &'a KeyedMatch, tie: u64) -> Self {
        Self(found.cost(), tie, found.key().unwrap_or(""))
    }

    pub fn by_start(found: &'a KeyedMatch) -> Self {
        Self::new(found, found.start())
    }
}

#[derive(Clone, Debug)]
struct Candidate {
    found: KeyedMatch,
    tie: u64,
    /// Nothing still to come is waited for on its account.
    is_closed: bool,
}

impl Candidate {
    fn rank(&self) -> Rank<'_> {
        Rank::new(&self.found, self.tie)
    }
}

/// The matches of one rule that may yet be picked.
#[derive(Debug)]
pub(crate) struct Shortlist {
    count: usize,
    /// The points in a window, if every window is offered and the greedy answer is wanted exactly.
    window: Option<usize>,
    candidates: Vec<Candidate>,
    /// Nothing that ranks after this one is picked.
    cutoff: Option<Candidate>,
    prune_at: usize,
}

impl Shortlist {
    /// For windows of so many points, which come in order within a key.
    pub fn of_windows(count: usize, points: usize) -> Self {
        Self { window: Some(points), ..Self::of_events(count) }
    }

    /// For matches of any length and order. One that a better one unseats does not come back.
    pub fn of_events(count: usize) -> Self {
        Self { count, window: None, candidates: Vec::new(), cutoff: None, prune_at: 0 }
    }

    pub fn cutoff(&self) -> Option<&KeyedMatch> {
        self.cutoff.as_ref().map(|cutoff| &cutoff.found)
    }

    /// Says whether it was kept.
    pub fn offer(&mut self, found: &KeyedMatch, tie: u64) -> bool {
        let is_kept = self.cutoff.as_ref().is_none_or(|cutoff| Rank::new(found, tie) < cutoff.rank());
        if is_kept {
            self.candidates.push(Candidate { found: found.clone(), tie, is_closed: self.window.is_none() });
        }
        is_kept
    }

    pub fn prune_if_due(&mut self) {
        if self.candidates.len() > self.prune_at {
            self.close_passed();
            self.prune();
            self.prune_at = 2 * self.candidates.len();
        }
    }

    /// The picks, best first.
    pub fn finish(&mut self) -> impl Iterator<Item = KeyedMatch> {
        self.candidates.iter_mut().for_each(|candidate| candidate.is_closed = true);
        self.prune();
        self.candidates.drain(..).map(|candidate| candidate.found)
    }

    /// A key's windows come in order, so none to come starts before the latest seen.
    fn close_passed(&mut self) {
        let mut latest: HashMap<Option<&str>, u64> = HashMap::default();
        for Candidate { found, .. } in &self.candidates {
            let start = latest.entry(found.key()).or_default();
            *start = found.start().max(*start);
        }
        let passed: Vec<bool> = self
            .candidates
            .iter()
            .map(|Candidate { found, .. }| found.end() <= latest[&found.key()])
            .collect();
        self.candidates.iter_mut().zip(passed).for_each(|(candidate, passed)| candidate.is_closed |= passed);
    }

    /// Runs the greedy choice as far as it is certain, and drops what it rules out.
    pub fn prune(&mut self) {
        self.candidates.sort_by(|one, other| one.rank().cmp(&other.rank()));
        let enough = self.window.map_or(usize::MAX, |points| self.count.saturating_mul(2 * points - 1));
        self.cutoff.take_if(|_| self.window.is_none());
        let (mut picked, mut undecided) = (Spans::default(), Spans::default());
        let mut keep: Vec<bool> = Vec::new();
        for candidate @ Candidate { found, is_closed, .. } in &self.candidates {
            let is_beaten = picked.overlaps(found);
            keep.push(!is_beaten);
            if is_beaten {
                continue;
            }
            if *is_closed && !undecided.overlaps(found) { &mut picked } else { &mut undecided }.insert(found);
            if picked.0.len() == self.count || picked.0.len() + undecided.0.len() == enough {
                self.cutoff = Some(candidate.clone());
                break;
            }
        }
        let mut keep = keep.into_iter();
        self.candidates.retain(|_| keep.next() == Some(true));
    }
}

/// Spans by key and start. None lies inside another, so only neighbours need checking. Matches
/// of examples may share a little.
#[derive(Default)]
struct Spans<'a>(BTreeMap<(Option<&'a str>, u64), Span>);

impl<'a> Spans<'a> {
    fn insert(&mut self, found: &'a KeyedMatch) {
        self.0.insert((found.key(), found.start()), found.span());
    }

    fn overlaps(&self, found: &'a KeyedMatch) -> bool {
        let starting_before_its_end = self.0.range((found.key(), 0)..(found.key(), found.end()));
        let mut sharing = starting_before_its_end.rev().take_while(|(_, span)| span.shared(found.span()) > 0);
        sharing.any(|(_, span)| found.fit().is_none() || span.clashes_with(found.span()))
    }
}
