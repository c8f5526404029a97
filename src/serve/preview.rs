//! What a rule would have found in the history. It works on copies, so matching never waits for it.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::history::{History, Trace};
use crate::analysis::{Nearest, Trial, Tuner};
use crate::stream::settings::Settings;
use crate::{Batch, Error, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Late, Missing, Record, Rule};

/// The most keys searched, and the most rows of each: the latest.
const MOST_KEYS: usize = 10_000;
const ROWS_A_KEY: u64 = 500_000;

/// After this long it answers with what it has.
const TIME_ALLOWED: Duration = Duration::from_secs(2);

/// The rows between two looks at the clock double while they take less than this, up to so many.
const SHORT_STRIDE: Duration = Duration::from_millis(10);
const LONGEST_STRIDE: u64 = 4096;

const LARGEST_K: usize = 32;

/// A shorter history says nothing about a day.
const SHORTEST_SECONDS: f64 = 5.0;

pub(super) struct Previewer {
    pub history: Arc<History>,
    settings: Settings,
}

/// An ISO time, to the millisecond at most.
fn spell(nanoseconds: i64) -> String {
    jiff::Timestamp::from_millisecond(nanoseconds.div_euclid(1_000_000)).unwrap_or_default().to_string()
}

impl Previewer {
    pub fn new(history: Arc<History>, settings: &Settings) -> Self {
        let mut settings =
            Settings { idle_timeout: None, max_keys: MOST_KEYS + 1, explain: true, ..settings.clone() };
        // What those would refuse never reached the history.
        settings.late = if settings.late == Late::Error { Late::Keep } else { settings.late };
        settings.missing = if settings.missing == Missing::Error { Missing::Skip } else { settings.missing };
        Self { history, settings }
    }

    fn builder(&self, rule: &Rule) -> KeyedMatcherBuilder {
        let mut builder = KeyedMatcher::builder().rule(rule.clone());
        builder.settings = self.settings.clone();
        builder
    }

    /// A rule must not take the times of arrival for the samples' own.
    fn batch(&self, key: &str, trace: &Trace, positions: Range<u64>, rule: &Rule) -> Result<Batch, Error> {
        let (mut batch, has_times) =
            (Batch::new(self.history.value_type), trace.has_times || !rule.preparation.needs_time());
        for row in positions.map(|position| trace.row(position)) {
            let record =
                row.value(self.history.value_type).map_or(Record::missing(), Record::new).with_key(key);
            batch.push(if has_times { record.with_time(row.time) } else { record })?;
        }
        Ok(batch)
    }

    /// Why the rule would make the daemon refuse samples like those that it has had lately, if it would.
    pub fn objection_to(&self, rule: &Rule) -> Option<String> {
        let matcher = self.builder(rule).build().ok()?;
        self.history.keys(|_| true, MOST_KEYS).1.into_iter().find_map(|key| {
            let trace = self.history.of(&key)?;
            let batch = self.batch(&key, &trace, latest(&trace, 256), rule).ok()?;
            matcher.first_refused(&batch).map(|(_, error)| complaint(&key, error))
        })
    }

    /// `first` is a key to search before the others. This blocks.
    pub fn run(&self, rule: &Rule, top: usize, first: Option<&str>) -> Result<Value, String> {
        let (builder, deadline) = (self.builder(rule), Instant::now() + TIME_ALLOWED);
        // The nearest are wanted whatever the threshold.
        let mut open = rule.clone();
        open.like.iter_mut().for_each(|like| like.min_fit = None);
        let mut nearest = Nearest::new(&self.builder(&open), top).map_err(|error| error.to_string())?;
        let mut tuner =
            Tuner::builder(&builder).largest_k(LARGEST_K).build().map_err(|error| error.to_string())?;

        let (count, mut keys) = self.history.keys(|key| rule.watches(key) && Some(key) != first, MOST_KEYS);
        let mut is_whole = count == keys.len();
        keys.splice(..0, first.filter(|key| rule.watches(key)).map(Arc::from));
        let mut searched: Vec<(Arc<str>, Trace, u64)> = Vec::new();
        'keys: for key in keys {
            let Some(trace) = self.history.of(&key) else { continue };
            let Range { start, end } = latest(&trace, ROWS_A_KEY);
            is_whole &= start == trace.positions().start;
            searched.push((key, trace, start));
            let (key, trace, _) = &searched[searched.len() - 1];
            // A key's first rows end no window, so they say nothing of what later ones cost.
            let (mut from, mut stride, first_window) = (start, 1, start + rule.points() as u64);
            while from < end {
                let began = Instant::now();
                if began > deadline {
                    is_whole = false;
                    break 'keys;
                }
                let to = end.min(first_window.max(from + stride));
                let batch = self.batch(key, trace, from..to, rule);
                let pushed = batch
                    .and_then(|batch| nearest.push_batch(&batch).and_then(|()| tuner.push_batch(&batch)));
                pushed.map_err(|error| complaint(key, error))?;
                stride = if began.elapsed() < SHORT_STRIDE { stride * 2 } else { stride / 2 };
                (from, stride) = (to, stride.clamp(1, LONGEST_STRIDE));
            }
        }

        let findings = tuner.finish().remove(0);
        let seconds = findings.seconds().filter(|&seconds| seconds >= SHORTEST_SECONDS);
        let threshold = |trial: &Trial| {
            let mut row = json!({ "alerts": trial.disjoint(), "per_day": seconds.map(|seconds| trial.disjoint() as f64 * 86_400.0 / seconds) });
            match trial.min_fit() {
                Some(fit) => row["min_fit"] = fit.into(),
                None => row["k"] = trial.max_distance().into(),
            }
            row
        };
        let placed = |found: &KeyedMatch| {
            let own = searched
                .iter()
                .find(|(key, ..)| **key == *found.key().unwrap_or(""))
                .filter(|_| rule.bars().is_none());
            own.map_or_else(|| json!(found), |(_, trace, start)| moved(found, trace, *start))
        };
        Ok(json!({
            "nearest": nearest.finish().iter().map(placed).collect::<Value>(),
            "thresholds": findings.trials().iter().map(threshold).collect::<Value>(),
            "keys": searched.len(),
            "samples": findings.samples(),
            "seconds": seconds,
            "whole": is_whole,
        }))
    }
}

fn latest(trace: &Trace, most: u64) -> Range<u64> {
    let Range { start, end } = trace.positions();
    start.max(end.saturating_sub(most))..end
}

fn complaint(key: &str, error: Error) -> String {
    let reason = if let Error::Refused { reason, .. } = error { reason } else { error.to_string() };
    format!("under this rule, samples of the key {key:?} would be refused: {reason}")
}

/// The search counted from `start`. This gives the match the feed's own positions, and its times.
fn moved(found: &KeyedMatch, trace: &Trace, start: u64) -> Value {
    let mut fields = json!(found);
    let shift = |position: &mut Value| *position = (position.as_u64().unwrap_or(0) + start).into();
    for (name, field) in fields.as_object_mut().into_iter().flatten() {
        match (name.as_str(), field) {
            ("start" | "end" | "known_at", position) => shift(position),
            ("positions", Value::Array(positions)) => positions.iter_mut().for_each(shift),
            ("spikes", Value::Array(spikes)) => {
                spikes.iter_mut().for_each(|spike| shift(&mut spike["position"]))
            }
            _ => {}
        }
    }
    for (name, position) in [("start_time", found.start()), ("end_time", found.end().max(1) - 1)] {
        fields[name] = spell(trace.row(start + position).time).into();
    }
    fields
}
