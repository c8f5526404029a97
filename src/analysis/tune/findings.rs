//! What a history has shown of one rule.

/// What one setting finds, in the feed and in a copy of it whose steps are shuffled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trial {
    pub(crate) k: usize,
    pub(crate) matches: u64,
    pub(crate) disjoint: u64,
    pub(crate) shuffled_matches: u64,
    pub(crate) shuffled_disjoint: u64,
}

impl Trial {
    /// The outliers allowed.
    pub fn max_distance(&self) -> usize {
        self.k
    }

    /// What [`Overlap::All`](crate::Overlap::All) would report.
    pub fn matches(&self) -> u64 {
        self.matches
    }

    /// What [`Overlap::First`](crate::Overlap::First) would report: the number of alerts.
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

/// One rule's [`Trial`] at each k.
#[derive(Clone, Debug)]
pub struct Findings {
    pub(crate) name: String,
    /// The points in a window.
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

    /// One for each k from 0.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Whether a larger k than was tried could have matched more.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}
