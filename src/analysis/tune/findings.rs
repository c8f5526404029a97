//! What a history has shown of one rule.

use super::tally::from_thousandths;

/// What one setting finds, in the feed and in a copy of it whose steps are shuffled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trial {
    pub(crate) k: usize,
    /// In thousandths.
    pub(crate) min_fit: Option<u16>,
    pub(crate) matches: u64,
    pub(crate) disjoint: u64,
    pub(crate) shuffled_matches: u64,
    pub(crate) shuffled_disjoint: u64,
    /// Of the known events, those that were found and all.
    pub(crate) found: u64,
    pub(crate) events: u64,
}

impl Trial {
    /// The outliers allowed.
    pub fn max_distance(&self) -> usize {
        self.k
    }

    /// The least fit, if the rule has examples.
    pub fn min_fit(&self) -> Option<f64> {
        self.min_fit.map(from_thousandths)
    }

    /// The [known events](crate::analysis::TunerBuilder::event) that the alerts find, if any were given.
    pub fn found(&self) -> Option<u64> {
        (self.events > 0).then_some(self.found)
    }

    /// The share of the alerts that find a known event, if there are both.
    pub fn precision(&self) -> Option<f64> {
        self.found().filter(|_| self.disjoint > 0).map(|found| found as f64 / self.disjoint as f64)
    }

    /// The share of the known events that are found, if there are any.
    pub fn recall(&self) -> Option<f64> {
        self.found().map(|found| found as f64 / self.events as f64)
    }

    /// What [`Overlap::All`](crate::Overlap::All) would report. With examples, the same as [`Self::disjoint`].
    pub fn matches(&self) -> u64 {
        self.matches
    }

    /// What [`Overlap::First`](crate::Overlap::First) would report, or with examples
    /// [`Overlap::Best`](crate::Overlap::Best): the number of alerts.
    pub fn disjoint(&self) -> u64 {
        self.disjoint
    }

    /// [`Self::matches`] in the shuffled feed.
    pub fn shuffled_matches(&self) -> u64 {
        self.shuffled_matches
    }

    /// [`Self::disjoint`] in the shuffled feed.
    pub fn shuffled_disjoint(&self) -> u64 {
        self.shuffled_disjoint
    }

    /// The shuffle finds a fifth as many at most, and the excess is two standard deviations of a
    /// Poisson count.
    pub(crate) fn beats_the_shuffle(&self) -> bool {
        let (real, chance) = (self.disjoint as f64, self.shuffled_disjoint as f64);
        real >= 5.0 * chance && real - chance > 2.0 * (real + chance).sqrt()
    }
}

/// How much history there was, after cleaning and bars.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct History {
    pub samples: u64,
    /// Samples equal to the one before.
    pub ties: u64,
    /// From the earliest time to the latest, if they are known and differ.
    pub seconds: Option<f64>,
}

/// One rule's [`Trial`] at each k, or at each least fit.
#[derive(Clone, Debug)]
pub struct Findings {
    pub(crate) name: String,
    /// The samples or swings in the shortest window.
    pub(crate) length: usize,
    pub(crate) is_on_swings: bool,
    pub(crate) history: History,
    pub(crate) windows: u64,
    pub(crate) trials: Vec<Trial>,
    pub(crate) is_cut_short: bool,
}

impl Findings {
    /// The rule's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The samples or bars of the keys that the rule watches.
    pub fn samples(&self) -> u64 {
        self.history.samples
    }

    /// The seconds from the earliest time to the latest, if they are known and differ.
    pub fn seconds(&self) -> Option<f64> {
        self.history.seconds
    }

    /// The windows that there were to search. With none, the history is too short.
    pub fn windows(&self) -> u64 {
        self.windows
    }

    /// From the strictest: each k from 0, or each least fit from 0.999 down to 0.05.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Whether a larger k than was tried could have matched more.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}
