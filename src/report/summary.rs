//! A bounded summary of a feed and its matches: all that the page shows.

use std::ops::Range;

use foldhash::HashMap;

use super::trace::{INKS, Nearness, Trace};
use crate::analysis::shortlist::Shortlist;
use crate::stream::sampler::{Point, Sampler};
use crate::stream::view::spec::{Preparation, View};
use crate::{Bars, Batch, KeyedMatch, KeyedMatcherBuilder, Rule};

/// With the pattern's card these fill two rows of four.
const MOST_CARDS: usize = 7;

/// The most series that are traced. Each takes 20 KB, and up to 8 KB more for each ink with matches.
const MOST_TRACES: usize = 1024;

pub(super) struct Summary {
    pub findings: Vec<Findings>,
    findings_by_name: HashMap<String, usize>,
    pub axes: Vec<Axis>,
    pub rows: u64,
}

/// What one rule matched.
pub(super) struct Findings {
    pub rule: Rule,
    pub ink: usize,
    pub axis: usize,
    pub matches: u64,
    /// Of the matches, since `--top` goes beyond the rule's own limit.
    pub greatest_distance: usize,
    shortlist: Shortlist,
    /// Once finished: disjoint matches, nearest first, and in order of arrival at one distance.
    pub nearest: Vec<KeyedMatch>,
}

/// The feed as the positions of the rules with these bars count it. Spikes are left in, to be seen.
pub(super) struct Axis {
    pub bars: Option<Bars>,
    sampler: Sampler,
    pub traces: Traces,
}

/// The traces of the first keys that some rule looks at.
pub(super) struct Traces {
    rules: Vec<Rule>,
    pub list: Vec<Trace>,
    by_key: HashMap<String, usize>,
    /// Saves hashing while the key stays the same.
    latest: usize,
    limit: usize,
    pub is_partial: bool,
}

impl Summary {
    pub fn new(builder: &KeyedMatcherBuilder) -> Self {
        let mut groups: Vec<Vec<Rule>> = Vec::new();
        let mut findings = Vec::new();
        for (index, rule) in builder.current_rules().iter().enumerate() {
            let axis = groups.iter().position(|group| group[0].bars() == rule.bars()).unwrap_or(groups.len());
            groups.resize_with(groups.len().max(axis + 1), Vec::new);
            groups[axis].push(rule.clone());
            let ink = index.min(INKS - 1);
            findings.push(Findings {
                rule: rule.clone(),
                ink,
                axis,
                matches: 0,
                greatest_distance: 0,
                shortlist: Shortlist::of_events(MOST_CARDS),
                nearest: Vec::new(),
            });
        }
        let limit = MOST_TRACES.div_ceil(groups.len().max(1));
        let axes = groups.into_iter().map(|rules| {
            let bars = rules[0].bars();
            let view = View { preparation: Preparation { bars, despike: false }, reduction: None };
            Axis { bars, sampler: Sampler::new(&builder.settings, view), traces: Traces::new(rules, limit) }
        });
        let findings_by_name = findings.iter().map(|found| found.rule.name().to_owned()).zip(0..).collect();
        Self { findings, findings_by_name, axes: axes.collect(), rows: 0 }
    }

    pub fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) {
        self.rows += rows.len() as u64;
        for Axis { sampler, traces, .. } in &mut self.axes {
            sampler.push_rows(batch, rows.clone(), |sample| traces.push(&sample));
        }
    }

    pub fn push_match(&mut self, found: &KeyedMatch) {
        let Some(&index) = self.findings_by_name.get(found.pattern()) else { return };
        let findings = &mut self.findings[index];
        findings.matches += 1;
        findings.greatest_distance = findings.greatest_distance.max(found.distance());
        if findings.shortlist.offer(found, findings.matches) {
            findings.shortlist.prune();
        }
        if let Some(trace) = self.axes[findings.axis].traces.of(found.key().unwrap_or_default()) {
            trace.mark(findings.ink, found.start()..found.end(), Nearness::of(found));
        }
    }

    /// Closes the open bars, and picks the cards.
    pub fn finish(&mut self) {
        for findings in &mut self.findings {
            findings.nearest = findings.shortlist.finish().collect();
        }
        for Axis { sampler, traces, .. } in &mut self.axes {
            sampler.finish(|sample| traces.push(&sample));
        }
    }
}

impl Traces {
    fn new(rules: Vec<Rule>, limit: usize) -> Self {
        Self { rules, list: Vec::new(), by_key: HashMap::default(), latest: 0, limit, is_partial: false }
    }

    fn push(&mut self, sample: &Point<'_>) {
        if let Some(trace) = self.of(sample.key) {
            trace.push(sample.position, sample.value.to_f64(), sample.time_text);
        }
    }

    /// The key's trace, which is begun if there is room.
    fn of(&mut self, key: &str) -> Option<&mut Trace> {
        // With AVX-512, glibc's `memcmp` is very slow on an empty string's dangling pointer.
        let is_key = |trace: &Trace| if key.is_empty() { trace.key.is_empty() } else { trace.key == key };
        if !self.list.get(self.latest).is_some_and(is_key) {
            self.latest = self.by_key.get(key).copied().or_else(|| self.begin(key))?;
        }
        self.list.get_mut(self.latest)
    }

    fn begin(&mut self, key: &str) -> Option<usize> {
        if self.is_partial || !self.rules.iter().any(|rule| rule.watches(key)) {
            return None;
        }
        self.is_partial = self.list.len() == self.limit;
        (!self.is_partial).then(|| {
            self.by_key.insert(key.to_owned(), self.list.len());
            self.list.push(Trace::new(key));
            self.list.len() - 1
        })
    }
}
