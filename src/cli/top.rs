//! `match --top N`: each rule's nearest disjoint windows.
//!
//! The answer is the greedy one: go through all windows by distance, then start, then key, and
//! pick each that shares no sample with a pick. Few windows need keeping. A pick overlaps fewer than
//! 2m of them, so the best 2mN hold the answer, and a pick that no later window can unseat discards
//! its neighbours at once. The worst window kept is the k for the rest of the search.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use crate::{Batch, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Overlap, Rule};

/// The rows searched between two chances to lower k.
const STRIDE: usize = 1024;

pub(super) struct Top {
    matcher: KeyedMatcher,
    /// In the order of the matcher's rules.
    shortlists: Vec<Shortlist>,
}

impl Top {
    /// Ignores the rules' k and overlap.
    pub(super) fn new(count: usize, builder: &KeyedMatcherBuilder) -> anyhow::Result<Self> {
        anyhow::ensure!(count > 0, "--top 0 would print nothing; ask for 1 or more");
        let shortlists: Vec<Shortlist> =
            builder.current_rules().iter().map(|rule| Shortlist::new(rule, count)).collect();
        let matcher = builder.clone().rules(rules_of(&shortlists)?).build()?;
        Ok(Self { matcher, shortlists })
    }

    /// The matcher, for its checks and counts.
    pub(super) fn matcher(&self) -> &KeyedMatcher {
        &self.matcher
    }

    pub(super) fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) -> anyhow::Result<()> {
        for from in rows.clone().step_by(STRIDE) {
            offer(&mut self.shortlists, self.matcher.push_rows(batch, from..rows.end.min(from + STRIDE)));
            ensure_no_key_forgotten(&self.matcher, "--top")?;
            self.shortlists.iter_mut().for_each(Shortlist::prune_if_due);
            let mut pairs = self.shortlists.iter().zip(self.matcher.rules());
            if pairs.any(|(shortlist, rule)| shortlist.max_distance() < rule.max_distance()) {
                let rules = rules_of(&self.shortlists)?;
                offer(&mut self.shortlists, self.matcher.set_rules(rules)?);
            }
        }
        Ok(())
    }

    /// The picks of all rules, nearest first.
    pub(super) fn finish(&mut self) -> Vec<KeyedMatch> {
        offer(&mut self.shortlists, self.matcher.finish());
        let mut picks: Vec<KeyedMatch> = self.shortlists.iter_mut().flat_map(Shortlist::finish).collect();
        picks.sort_by(|left, right| rank(left).cmp(&rank(right)));
        picks
    }
}

/// A forgotten key counts its rows from 0 again, after which positions no longer tell what overlaps.
pub(super) fn ensure_no_key_forgotten(matcher: &KeyedMatcher, user: &str) -> anyhow::Result<()> {
    anyhow::ensure!(
        matcher.counts().evicted() == 0,
        "a key was forgotten, and {user} needs each key's whole history; raise --max-keys, or use \
         --max-gap in place of --idle-timeout"
    );
    Ok(())
}

fn rules_of(shortlists: &[Shortlist]) -> Result<Vec<Rule>, crate::Error> {
    let rule = |shortlist: &Shortlist| {
        shortlist.rule.to_builder().max_distance(shortlist.max_distance()).overlap(Overlap::All).build()
    };
    shortlists.iter().map(rule).collect()
}

fn offer(shortlists: &mut [Shortlist], matches: &[KeyedMatch]) {
    for found in matches {
        if let Some(shortlist) = shortlists.iter_mut().find(|list| list.rule.name() == found.pattern()) {
            shortlist.offer(found);
        }
    }
}

fn rank(found: &KeyedMatch) -> (usize, u64, &str) {
    (found.distance(), found.start(), found.key().unwrap_or(""))
}

struct Candidate {
    found: KeyedMatch,
    /// No window still to come can overlap it.
    is_closed: bool,
}

/// The windows of one rule that may yet be picked.
struct Shortlist {
    rule: Rule,
    count: usize,
    candidates: Vec<Candidate>,
    /// No window that ranks after this one is picked.
    cutoff: Option<KeyedMatch>,
    prune_at: usize,
}

impl Shortlist {
    fn new(rule: &Rule, count: usize) -> Self {
        Self { rule: rule.clone(), count, candidates: Vec::new(), cutoff: None, prune_at: 0 }
    }

    fn max_distance(&self) -> usize {
        self.cutoff.as_ref().map_or(self.rule.length(), KeyedMatch::distance)
    }

    fn offer(&mut self, found: &KeyedMatch) {
        if self.cutoff.as_ref().is_none_or(|cutoff| rank(found) < rank(cutoff)) {
            self.candidates.push(Candidate { found: found.clone(), is_closed: false });
        }
    }

    fn prune_if_due(&mut self) {
        if self.candidates.len() > self.prune_at {
            self.close_passed();
            self.prune();
            self.prune_at = 2 * self.candidates.len();
        }
    }

    fn finish(&mut self) -> impl Iterator<Item = KeyedMatch> {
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
    fn prune(&mut self) {
        self.candidates.sort_by(|left, right| rank(&left.found).cmp(&rank(&right.found)));
        let enough = self.count.saturating_mul(2 * self.rule.length() - 1);
        let (mut picked, mut undecided) = (Spans::default(), Spans::default());
        let mut keep = Vec::new();
        for Candidate { found, is_closed } in &self.candidates {
            let is_beaten = picked.overlaps(found);
            keep.push(!is_beaten);
            if is_beaten {
                continue;
            }
            if *is_closed && !undecided.overlaps(found) { &mut picked } else { &mut undecided }.insert(found);
            if picked.0.len() == self.count || picked.0.len() + undecided.0.len() == enough {
                self.cutoff = Some(found.clone());
                break;
            }
        }
        let mut keep = keep.into_iter();
        self.candidates.retain(|_| keep.next() == Some(true));
    }
}

/// The ends of windows, by key and start. None lies inside another, so only neighbours need checking.
#[derive(Default)]
struct Spans<'a>(BTreeMap<(Option<&'a str>, u64), u64>);

impl<'a> Spans<'a> {
    fn insert(&mut self, found: &'a KeyedMatch) {
        self.0.insert((found.key(), found.start()), found.end());
    }

    fn overlaps(&self, found: &'a KeyedMatch) -> bool {
        let mut starting_before_its_end = self.0.range((found.key(), 0)..(found.key(), found.end()));
        starting_before_its_end.next_back().is_some_and(|(_, &end)| end > found.start())
    }
}
