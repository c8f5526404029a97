//! Counts a rule's matches at every strictness at once. A *step* is a k, or for examples a least
//! fit's place on a ladder that goes down from the strictest.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::stream::keyed::overlap::{Span, first_wins};
use crate::{KeyedMatch, Rule};

/// In thousandths: the fits above 0.99, after which come all hundredths down to [`LOWEST_FIT`].
const HIGHEST_FITS: [u16; 3] = [999, 998, 995];
pub(super) const LOWEST_FIT: u16 = 50;

pub(super) fn fit_ladder() -> impl Iterator<Item = u16> {
    HIGHEST_FITS.into_iter().chain((LOWEST_FIT / 10..100).rev().map(|hundredths| 10 * hundredths))
}

pub(super) fn from_thousandths(fit: u16) -> f64 {
    f64::from(fit) / 1000.0
}

/// Each key's known events, in order.
pub(super) type Events = Arc<HashMap<String, Vec<Span>>>;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    pub matches: u64,
    /// What would be reported: the disjoint matches, or for examples all.
    pub alerts: u64,
    /// The known events that an alert is the same event as.
    pub found: u64,
}

/// Where a key's last alert ended, and the last known event that it found.
#[derive(Clone, Copy, Debug, Default)]
struct Latest(u64, Option<usize>);

#[derive(Debug)]
pub(super) struct Tally {
    /// For each step. The matches are those that no stricter step has.
    counts: Vec<Counts>,
    /// For each key and step.
    latest: HashMap<String, Vec<Latest>>,
    events: Events,
}

impl Tally {
    pub fn new(rule: &Rule, events: Events) -> Self {
        let steps = if rule.like.is_some() { fit_ladder().count() } else { rule.max_distance() + 1 };
        Self { counts: vec![Counts::default(); steps], latest: HashMap::new(), events }
    }

    /// A worse match of an example never displaces a better, so one search stands for every least fit.
    pub fn add(&mut self, found: &KeyedMatch) {
        let place = |fit: f64| fit_ladder().take_while(|&least| fit < from_thousandths(least)).count();
        let (step, key) = (found.fit().map_or(found.distance(), place), found.key().unwrap_or(""));
        self.counts[step].matches += 1;
        let event = self.events.get(key).and_then(|events| same_event(events, found.span()));
        let latest = self.latest.entry_ref(key).or_insert_with(|| vec![Latest::default(); self.counts.len()]);
        for (Latest(end, last_event), counts) in latest.iter_mut().zip(&mut self.counts).skip(step) {
            if found.fit().is_some() || first_wins(end, found.span()) {
                counts.alerts += 1;
                counts.found += u64::from(event.is_some() && std::mem::replace(last_event, event) != event);
            }
        }
    }

    /// For each step.
    pub fn counts(&self) -> impl Iterator<Item = Counts> {
        self.counts.iter().scan(0, |matches, counts| {
            *matches += counts.matches;
            Some(Counts { matches: *matches, ..*counts })
        })
    }
}

/// The event that shares most with the span, of those that share half of what either covers.
fn same_event(events: &[Span], span: Span) -> Option<usize> {
    let first = events.partition_point(|event| event.start < span.start.saturating_sub(span.length()));
    let near = (first..events.len()).take_while(|&index| events[index].start < span.end);
    near.filter(|&index| events[index].is_same_event(span)).max_by_key(|&index| events[index].shared(span))
}
