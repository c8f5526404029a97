//! Each rule's nearest disjoint windows.

use std::ops::Range;

use super::shortlist::{Rank, Shortlist};
use crate::{Batch, Error, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Overlap, Rule};

/// The rows searched between two chances to lower k.
const STRIDE: usize = 1024;

/// Finds each rule's N nearest windows that share no row, with no need for a k.
///
/// Windows are picked by distance, then start, then key, passing over any that overlaps a pick. For
/// a rule with several swing sizes they are picked among those that [`Overlap::Best`] reports.
/// So they are for a rule with examples, by fit; it keeps its k, and its least fit if that was set.
/// Memory grows with N and the pattern's length, and not with the input.
#[derive(Debug)]
pub struct Nearest {
    matcher: KeyedMatcher,
    /// In the order of the matcher's rules.
    shortlists: Vec<Shortlist>,
}

impl Nearest {
    /// Looks for `count` windows for each of the builder's rules, whose k and overlap are ignored.
    ///
    /// # Errors
    /// If `count` is 0, and as for [`KeyedMatcherBuilder::build`].
    pub fn new(builder: &KeyedMatcherBuilder, count: usize) -> Result<Self, Error> {
        if count == 0 {
            return Err(Error::Invalid("the nearest 0 windows are none; ask for 1 or more".into()));
        }
        let (mut rules, mut shortlists): (Vec<Rule>, Vec<Shortlist>) = Default::default();
        for rule in builder.current_rules() {
            if let Some(like) = &rule.like {
                let min_fit = like.min_fit.unwrap_or(0.0);
                rules.push(rule.to_builder().min_fit(min_fit).overlap(Overlap::Best).build()?);
                shortlists.push(Shortlist::of_events(count));
                continue;
            }
            // Windows of several scales nest, so any number of them could wait on one.
            let (overlap, shortlist) = match rule.views().len() {
                1 => (Overlap::All, Shortlist::of_windows(count, rule.points())),
                _ => (Overlap::Best, Shortlist::of_events(count)),
            };
            rules.push(rule.to_builder().max_distance(rule.points()).overlap(overlap).build()?);
            shortlists.push(shortlist);
        }
        Ok(Self { matcher: builder.clone().rules(rules).build()?, shortlists })
    }

    /// Takes the next records.
    ///
    /// # Errors
    /// As for [`KeyedMatcher::push_batch`], and [`Error::KeyForgotten`] once a key is evicted.
    pub fn push_batch(&mut self, batch: &Batch) -> Result<(), Error> {
        self.matcher.first_refused(batch).map_or(Ok(()), |(_, error)| Err(error))?;
        self.push_rows(batch, 0..batch.len())
    }

    /// Ends the input, and gives the picks of all rules, nearest first.
    pub fn finish(&mut self) -> Vec<KeyedMatch> {
        let rules = self.matcher.rules().to_vec();
        offer(&rules, &mut self.shortlists, self.matcher.finish());
        let mut picks: Vec<KeyedMatch> = self.shortlists.iter_mut().flat_map(Shortlist::finish).collect();
        picks.sort_by(|one, other| Rank::by_start(one).cmp(&Rank::by_start(other)));
        picks
    }

    /// The matcher that does the searching, for its counts.
    pub fn matcher(&self) -> &KeyedMatcher {
        &self.matcher
    }

    /// Takes rows that come before the matcher's first refused.
    pub(crate) fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) -> Result<(), Error> {
        let mut rules = self.matcher.rules().to_vec();
        for from in rows.clone().step_by(STRIDE) {
            offer(
                &rules,
                &mut self.shortlists,
                self.matcher.push_rows(batch, from..rows.end.min(from + STRIDE)),
            );
            self.matcher.ensure_no_key_forgotten()?;
            let mut is_narrower = false;
            for (shortlist, rule) in self.shortlists.iter_mut().zip(&mut rules) {
                shortlist.prune_if_due();
                // The worst window kept is the k for the rest of the search.
                let worst = shortlist.cutoff().filter(|_| rule.overlap == Overlap::All);
                if let Some(worst) = worst.filter(|worst| worst.distance() < rule.max_distance) {
                    (rule.max_distance, is_narrower) = (worst.distance(), true);
                }
            }
            if is_narrower {
                offer(&rules, &mut self.shortlists, self.matcher.set_rules(rules.clone())?);
            }
        }
        Ok(())
    }
}

fn offer(rules: &[Rule], shortlists: &mut [Shortlist], matches: &[KeyedMatch]) {
    for found in matches {
        if let Some(index) = rules.iter().position(|rule| rule.name() == found.pattern()) {
            shortlists[index].offer(found, found.start());
        }
    }
}
