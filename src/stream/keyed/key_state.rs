//! Everything that is kept of one key.

use super::event::KeyedMatch;
use super::overlap::Chooser;
use super::rulebook::Rulebook;
use super::series::Series;
use crate::stream::cleaning::Cleaner;
use crate::stream::view::coarse::Coarsener;
use crate::stream::view::stages::Stages;

#[derive(Clone, Debug)]
pub(in crate::stream) struct KeyState {
    pub cleaner: Cleaner,
    /// One for each of the rulebook's families, or none if they are all plain.
    pub stages: Box<[Stages]>,
    /// One for each of the rulebook's groups.
    pub series: Box<[Series]>,
    pub choosers: Choosers,
    /// See [`Rulebook::ignoring`].
    pub(super) ignoring: Box<[u64]>,
    /// Whether it is on the list of keys to store.
    pub changed: bool,
}

impl KeyState {
    pub fn new(book: &Rulebook, key: &str) -> Self {
        let is_plain = book.families.iter().all(|family| family.preparation.is_plain());
        Self {
            cleaner: Cleaner::default(),
            stages: vec![Stages::default(); if is_plain { 0 } else { book.families.len() }].into(),
            series: book.groups.iter().map(|_| Series::default()).collect(),
            choosers: Choosers::default(),
            ignoring: book.ignoring(key),
            changed: false,
        }
    }
}

pub(in crate::stream) type MatchChooser = Chooser<Box<KeyedMatch>>;

/// The choosers of the rules that have a recent or held match, each after its rule's index, in order.
#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Choosers(pub Vec<(usize, MatchChooser)>);

impl Choosers {
    /// The place of the rule's chooser, which is added if there is none.
    pub(super) fn place_of(&mut self, rule: usize) -> usize {
        self.0.binary_search_by_key(&rule, |&(rule, _)| rule).unwrap_or_else(|place| {
            self.0.reserve_exact(1);
            self.0.insert(place, (rule, Chooser::default()));
            place
        })
    }

    /// Gives up all that a rule holds, as when its feed ends. An event is then known at the latest sample.
    pub(super) fn release_all<'a>(
        book: &Rulebook,
        series: &'a [Series],
        (rule, chooser): &'a mut (usize, MatchChooser),
    ) -> impl Iterator<Item = KeyedMatch> + use<'a> {
        let latest = series[book.scales[*rule][0]].coarsener().map(Coarsener::latest);
        std::iter::from_fn(move || {
            let mut found = *chooser.release(latest.is_some())?;
            latest.into_iter().for_each(|latest| found.settle(latest));
            Some(found)
        })
    }

    /// Whether a later window of the rule can hear from its chooser.
    #[inline]
    pub fn is_needed(book: &Rulebook, series: &[Series], (rule, chooser): &(usize, MatchChooser)) -> bool {
        let [group] = book.scales[*rule][..] else { return true };
        let first = series[group].first_kept(&book.groups[group]);
        !chooser.held.is_empty() || chooser.free_from > series[group].buffer.position(first)
    }
}
