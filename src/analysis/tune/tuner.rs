//! Choosing k, or the least fit.

use std::ops::Range;

use hashbrown::HashMap;

use super::findings::{Findings, Trial};
use super::study::{Outcome, Study, counter_of_windows};
use super::tally::{Events, LOWEST_FIT, fit_ladder, from_thousandths};
use crate::stream::keyed::overlap::Span;
use crate::{Batch, Error, KeyedCounts, KeyedMatcherBuilder, Overlap, Rule};

/// The largest k tried unless one is given. The cost of a window grows with k.
const DEFAULT_LARGEST_K: usize = 256;

/// Chooses how a [`Tuner`] works.
#[derive(Clone, Debug)]
#[must_use]
pub struct TunerBuilder {
    matcher: KeyedMatcherBuilder,
    largest_k: usize,
    seed: u64,
    events: HashMap<String, Vec<Span>>,
}

impl TunerBuilder {
    /// Tries no larger k. The default is 256.
    pub fn largest_k(self, largest_k: usize) -> Self {
        Self { largest_k, ..self }
    }

    /// Sets the seed of the shuffle. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Adds a known event, to judge the matches by. Positions count as a match's do, and a feed
    /// without keys has the key `""`. A match finds it if they share half of what either covers.
    pub fn event(mut self, key: &str, Range { start, end }: Range<u64>) -> Self {
        self.events.entry_ref(key).or_default().push(Span { start, end });
        self
    }

    /// Makes a tuner that has seen nothing.
    ///
    /// # Errors
    /// If an event is empty, and as for [`KeyedMatcherBuilder::build`].
    pub fn build(mut self) -> Result<Tuner, Error> {
        for spans in self.events.values_mut() {
            if let Some(Span { start, end }) = spans.iter().find(|span| span.length() == 0) {
                return Err(Error::Invalid(format!(
                    "the event {start}..{end} is empty; its end must come after its start"
                )));
            }
            spans.sort_by_key(|span| (span.start, span.end));
            spans.dedup();
        }
        let events = Events::new(self.events);
        let study = |rule: &Rule| {
            if rule.like.is_some() {
                let rule =
                    rule.to_builder().min_fit(from_thousandths(LOWEST_FIT)).overlap(Overlap::Best).build()?;
                return Ok((rule.clone(), Study::new(&self.matcher, vec![rule], self.seed, &events)?));
            }
            let largest_k = self.largest_k.min(rule.greatest_distance());
            let at = |k: usize| Rule { max_distance: k, overlap: Overlap::All, ..rule.clone() };
            // With several sizes, which of them reports an event depends on k, so each k is run.
            let least_k = if rule.swings().len() > 1 { 0 } else { largest_k };
            let mut rules: Vec<Rule> = (least_k..=largest_k).map(at).collect();
            if !rule.swings().is_empty() {
                rules.push(counter_of_windows(rule, rule.points())?);
            }
            Ok((at(largest_k), Study::new(&self.matcher, rules, self.seed, &events)?))
        };
        let studies = self.matcher.current_rules().iter().map(study).collect::<Result<_, Error>>()?;
        Ok(Tuner { studies, events })
    }
}

/// Counts what each k, or for examples each least fit, would have found in a history, and in a copy whose steps are shuffled. The
/// copy has the feed's jumps and ties, and none of its shapes.
///
/// ```
/// use shapestream::{Batch, KeyedMatcher, Pattern, Rule, analysis::Tuner};
///
/// let tooth = Rule::builder("tooth", &Pattern::new(&[1, 2, 3, 4, 5, 6, 7, 0])?).build()?;
/// let mut tuner = Tuner::builder(&KeyedMatcher::builder().rule(tooth)).build()?;
/// let mut batch = Batch::default();
/// batch.extend_from_slice(&[1, 2, 3, 4, 5, 6, 7, 0].repeat(50))?;
/// tuner.push_batch(&batch)?;
/// let findings = &tuner.finish()[0];
/// assert_eq!(findings.trials()[0].disjoint(), 50);
/// println!("{}", findings.advise(None)?);
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Debug)]
pub struct Tuner {
    /// Each rule at the largest k tried.
    studies: Vec<(Rule, Study)>,
    events: Events,
}

impl Tuner {
    /// Starts choosing how to tune the matcher's rules, whose overlap is ignored, as is the setting tuned.
    pub fn builder(matcher: &KeyedMatcherBuilder) -> TunerBuilder {
        TunerBuilder {
            matcher: matcher.clone(),
            largest_k: DEFAULT_LARGEST_K,
            seed: 1,
            events: HashMap::new(),
        }
    }

    /// Takes the next records.
    ///
    /// # Errors
    /// As for [`Nearest::push_batch`](crate::analysis::Nearest::push_batch).
    pub fn push_batch(&mut self, batch: &Batch) -> Result<(), Error> {
        let refusals = self.studies.iter().filter_map(|(_, study)| study.matcher().first_refused(batch));
        refusals.min_by_key(|&(row, _)| row).map_or(Ok(()), |(_, error)| Err(error))?;
        self.studies.iter_mut().try_for_each(|(_, study)| study.push_batch(batch))
    }

    /// What has become of the records so far.
    pub fn counts(&self) -> KeyedCounts {
        self.studies.first().map(|(_, study)| study.matcher().counts()).unwrap_or_default()
    }

    /// Ends the input, and gives each rule's findings.
    pub fn finish(self) -> Vec<Findings> {
        self.studies.into_iter().map(|(rule, study)| findings(&rule, study.finish(), &self.events)).collect()
    }
}

fn findings(rule: &Rule, Outcome { history, mut windows, mut trials }: Outcome, events: &Events) -> Findings {
    let last = |trials: Vec<Trial>| trials.last().copied().unwrap_or_default();
    let is_on_swings = !rule.swings().is_empty();
    if is_on_swings {
        windows = trials.pop().map_or(0, |counted| last(counted).matches);
    }
    let mut trials =
        if trials.len() == 1 { trials.remove(0) } else { trials.into_iter().map(last).collect() };
    let events =
        events.iter().filter(|(key, _)| rule.watches(key)).map(|(_, spans)| spans.len() as u64).sum();
    trials.iter_mut().for_each(|trial| trial.events = events);
    for (trial, fit) in trials.iter_mut().zip(fit_ladder()).filter(|_| rule.like.is_some()) {
        (trial.k, trial.min_fit) = (rule.max_distance(), Some(fit));
    }
    Findings {
        name: rule.name().to_owned(),
        length: *rule.durations().start(),
        is_on_swings,
        history,
        windows,
        trials,
        is_cut_short: rule.like.is_none() && rule.max_distance() < rule.greatest_distance(),
    }
}
