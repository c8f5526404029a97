//! The report of a search: a bounded summary of the feed and its matches, drawn as one HTML page.
//!
//! The page has no script, so it also works in a mail client, a CI artefact viewer and on paper.

mod chart;
mod nearest;
mod page;
mod scale;
mod text;
mod trace;
mod window;

use std::ops::Range;

use foldhash::HashMap;

use self::nearest::Nearest;
pub(crate) use self::page::PAGE_START;
use self::trace::Trace;
use crate::stream::sampler::{Clean, Sampler};
use crate::{Bars, Batch, KeyedMatch, KeyedMatcherBuilder, Rule};

/// The most series that are traced. Each takes 20 KB, and up to 8 KB more for each ink with matches.
const MOST_TRACES: usize = 1024;

/// Rules have an ink each, except that the last ink is shared by all that remain.
const INKS: usize = 6;

/// All that the page shows. Its `Display` is the page.
pub(crate) struct Summary {
    findings: Vec<Findings>,
    findings_by_name: HashMap<String, usize>,
    views: Vec<View>,
    rows: u64,
}

/// What one rule matched.
struct Findings {
    rule: Rule,
    ink: usize,
    view: usize,
    matches: u64,
    /// Of the matches, since `--top` goes beyond the rule's own limit.
    greatest_distance: usize,
    nearest: Nearest,
}

/// The feed as the rules with these bars see it, which is what their positions count.
struct View {
    bars: Option<Bars>,
    sampler: Sampler,
    traces: Traces,
}

/// The traces of the first keys that some rule looks at.
struct Traces {
    rules: Vec<Rule>,
    list: Vec<Trace>,
    by_key: HashMap<String, usize>,
    /// Saves hashing while the key stays the same.
    latest: usize,
    limit: usize,
    is_partial: bool,
}

impl Summary {
    pub(crate) fn new(builder: &KeyedMatcherBuilder) -> Self {
        let mut groups: Vec<Vec<Rule>> = Vec::new();
        let mut findings = Vec::new();
        for (index, rule) in builder.current_rules().iter().enumerate() {
            let view = groups.iter().position(|group| group[0].bars() == rule.bars()).unwrap_or(groups.len());
            groups.resize_with(groups.len().max(view + 1), Vec::new);
            groups[view].push(rule.clone());
            let ink = index.min(INKS - 1);
            findings.push(Findings {
                rule: rule.clone(),
                ink,
                view,
                matches: 0,
                greatest_distance: 0,
                nearest: Nearest::default(),
            });
        }
        let limit = MOST_TRACES.div_ceil(groups.len().max(1));
        let views = groups.into_iter().map(|rules| {
            let bars = rules[0].bars();
            View { bars, sampler: Sampler::new(&builder.settings, bars), traces: Traces::new(rules, limit) }
        });
        let findings_by_name = findings.iter().map(|found| found.rule.name().to_owned()).zip(0..).collect();
        Self { findings, findings_by_name, views: views.collect(), rows: 0 }
    }

    pub(crate) fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) {
        self.rows += rows.len() as u64;
        for View { sampler, traces, .. } in &mut self.views {
            sampler.push_rows(batch, rows.clone(), |sample| traces.push(&sample));
        }
    }

    pub(crate) fn push_match(&mut self, found: &KeyedMatch) {
        let Some(&index) = self.findings_by_name.get(found.pattern()) else { return };
        let findings = &mut self.findings[index];
        findings.matches += 1;
        findings.greatest_distance = findings.greatest_distance.max(found.distance());
        findings.nearest.offer(found);
        if let Some(trace) = self.views[findings.view].traces.of(found.key().unwrap_or_default()) {
            trace.mark(findings.ink, found.start()..found.end(), found.distance());
        }
    }

    /// Closes the open bars.
    pub(crate) fn finish(&mut self) {
        for View { sampler, traces, .. } in &mut self.views {
            sampler.finish(|sample| traces.push(&sample));
        }
    }
}

impl Traces {
    fn new(rules: Vec<Rule>, limit: usize) -> Self {
        Self { rules, list: Vec::new(), by_key: HashMap::default(), latest: 0, limit, is_partial: false }
    }

    fn push(&mut self, sample: &Clean<'_>) {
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
