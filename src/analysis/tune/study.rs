//! One pass over history: some rules' matches at every k, on the feed and on a shuffled copy.

use std::ops::Range;

use fastrand::Rng;
use hashbrown::HashMap;

use super::findings::{History, Trial};
use super::shuffle::Walk;
use super::tally::{Counts, Events, Tally};
use crate::stream::sampler::{Point, Sampler};
use crate::stream::view::spec::View;
use crate::{Batch, Error, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Missing, Pattern, Rule, Value};

/// The rows searched at a time, which bounds the matches held.
const STRIDE: usize = 8192;

/// A key's steps are shuffled in blocks of this many, or of 16 windows if that is more.
const SHUFFLE_BLOCK: usize = 4096;

/// The most steps held over all keys, at 8 bytes each.
const MOST_HELD: usize = 1 << 22;

#[derive(Debug)]
pub(super) struct Study {
    real: Counter,
    sampler: Sampler,
    control: Control,
}

/// What a study found.
pub(super) struct Outcome {
    pub history: History,
    /// The first rule's windows at its shortest duration.
    pub windows: u64,
    /// For each rule, one for each step: each k from 0 to its own, or each least fit.
    pub trials: Vec<Vec<Trial>>,
}

/// A rule that matches every window of so many of this rule's points, and so counts them.
pub(super) fn counter_of_windows(rule: &Rule, points: usize) -> Result<Rule, Error> {
    let mut counter =
        Rule::builder(rule.name(), &Pattern::new(&vec![0; points])?).max_distance(points).build()?;
    (counter.preparation, counter.swings, counter.keys) =
        (rule.preparation, rule.swings.clone(), rule.keys.clone());
    Ok(counter)
}

impl Study {
    /// The rules differ only in what follows their preparation, and there is at least one.
    pub fn new(
        builder: &KeyedMatcherBuilder,
        mut rules: Vec<Rule>,
        seed: u64,
        events: &Events,
    ) -> Result<Self, Error> {
        for (index, rule) in rules.iter_mut().enumerate() {
            rule.name = index.to_string().into();
        }
        let view = View { preparation: rules[0].preparation, reduction: None };
        Ok(Self {
            sampler: Sampler::new(&builder.settings, view),
            control: Control::new(&rules, builder.settings.max_keys, seed)?,
            real: Counter::new(builder.clone().rules(rules).explain(false), events)?,
        })
    }

    pub fn matcher(&self) -> &KeyedMatcher {
        &self.real.matcher
    }

    /// Takes a batch that the matcher does not refuse.
    pub fn push_batch(&mut self, batch: &Batch) -> Result<(), Error> {
        for rows in strides(batch) {
            self.real.push_rows(batch, rows.clone());
            self.sampler.push_rows(batch, rows, |point| self.control.push(&point));
            self.real.matcher.ensure_no_key_forgotten()?;
            self.control.search_ready();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Outcome {
        self.sampler.finish(|point| self.control.push(&point));
        self.control.shuffle_all();
        self.control.search_ready();
        let Control { counter, history, windows, times, .. } = self.control;
        let trial = |(k, (real, chance)): (usize, (Counts, Counts))| Trial {
            k,
            min_fit: None,
            matches: real.matches,
            disjoint: real.alerts,
            shuffled_matches: chance.matches,
            shuffled_disjoint: chance.alerts,
            found: real.found,
            events: 0,
        };
        let trials = |(real, chance): (Tally, Tally)| {
            real.counts().zip(chance.counts()).enumerate().map(trial).collect()
        };
        let nanoseconds = times.map(|(earliest, latest)| latest.abs_diff(earliest));
        Outcome {
            history: History {
                seconds: nanoseconds.filter(|&span| span > 0).map(|span| span as f64 / 1e9),
                ..history
            },
            windows,
            trials: self.real.finish().into_iter().zip(counter.finish()).map(trials).collect(),
        }
    }
}

fn strides(batch: &Batch) -> impl Iterator<Item = Range<usize>> {
    (0..batch.len()).step_by(STRIDE).map(|from| from..batch.len().min(from + STRIDE))
}

/// A matcher whose rules are named by their indexes, and a tally for each.
#[derive(Debug)]
struct Counter {
    matcher: KeyedMatcher,
    tallies: Vec<Tally>,
}

impl Counter {
    fn new(builder: KeyedMatcherBuilder, events: &Events) -> Result<Self, Error> {
        let tallies =
            builder.current_rules().iter().map(|rule| Tally::new(rule, Events::clone(events))).collect();
        Ok(Self { matcher: builder.build()?, tallies })
    }

    fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) {
        Self::count(&mut self.tallies, self.matcher.push_rows(batch, rows));
    }

    fn finish(mut self) -> Vec<Tally> {
        Self::count(&mut self.tallies, self.matcher.finish());
        self.tallies
    }

    fn count(tallies: &mut [Tally], matches: &[KeyedMatch]) {
        for found in matches {
            if let Some(tally) = found.pattern().parse().ok().and_then(|index: usize| tallies.get_mut(index))
            {
                tally.add(found);
            }
        }
    }
}

#[derive(Debug)]
struct ShuffledKey {
    walk: Walk,
    /// The samples since the last break.
    unbroken: usize,
}

/// The search of the shuffled feed, and what is learnt of the real one while copying it.
#[derive(Debug)]
struct Control {
    counter: Counter,
    rule: Rule,
    /// The fewest samples in a window.
    shortest: usize,
    block: usize,
    /// Whether ratios are shuffled in place of differences, which keeps percentages meaningful.
    is_by_ratio: bool,
    rng: Rng,
    /// Hashed with a fixed seed, so that keys draw from `rng` in the same order on every run.
    keys: HashMap<String, ShuffledKey, foldhash::fast::FixedState>,
    held: usize,
    /// Shuffled samples that wait for the matcher. A missing one is a break.
    ready: Batch,
    history: History,
    windows: u64,
    times: Option<(i64, i64)>,
}

impl Control {
    fn new(rules: &[Rule], most_keys: usize, seed: u64) -> Result<Self, Error> {
        // Its samples are already cleaned and prepared.
        let plain = |rule: &Rule| Rule { preparation: Default::default(), ..rule.clone() };
        let builder = KeyedMatcher::builder().rules(rules.iter().map(plain));
        let rule = rules[0].clone();
        Ok(Self {
            counter: Counter::new(builder.missing(Missing::Break).max_keys(most_keys), &Events::default())?,
            // A block keeps its ends where they were, and with them any swing that is longer.
            block: if rule.swings().is_empty() {
                SHUFFLE_BLOCK.max(16 * rule.durations().end())
            } else {
                MOST_HELD
            },
            shortest: *rule.durations().start(),
            is_by_ratio: rule.swings().iter().any(|size| size.is_percent()),
            rule,
            rng: Rng::with_seed(seed),
            keys: HashMap::default(),
            held: 0,
            ready: Batch::default(),
            history: History::default(),
            windows: 0,
            times: None,
        })
    }

    fn push(&mut self, point: &Point<'_>) {
        if !self.rule.watches(point.key) || self.is_by_ratio && point.value.to_f64() <= 0.0 {
            return;
        }
        let value = if self.is_by_ratio { Value::Float(point.value.to_f64().ln()) } else { point.value };
        let state = self.keys.entry_ref(point.key).or_insert_with(|| {
            // Order alone needs no level, but a percentage does.
            let level =
                Some(value.to_f64()).filter(|level| level.is_finite() && !self.rule.swings().is_empty());
            ShuffledKey { walk: Walk::starting_at(level.unwrap_or(0.0)), unbroken: 0 }
        });
        if point.after_break || state.walk.held() >= self.block {
            self.held -= state.walk.held();
            append(&mut self.ready, point.key, self.is_by_ratio, state.walk.drain(&mut self.rng));
        }
        if point.after_break {
            append(&mut self.ready, point.key, false, [f64::NAN]);
            state.walk.cut();
            state.unbroken = 0;
        }
        state.unbroken += 1;
        self.history.samples += 1;
        self.windows += u64::from(state.unbroken >= self.shortest);
        self.history.ties += u64::from(state.walk.push(value));
        if let Some(time) = point.time {
            let (earliest, latest) = self.times.unwrap_or((time, time));
            self.times = Some((earliest.min(time), latest.max(time)));
        }
        self.held += 1;
        if self.held >= MOST_HELD {
            self.shuffle_all();
        }
    }

    fn shuffle_all(&mut self) {
        for (key, state) in &mut self.keys {
            append(&mut self.ready, key, self.is_by_ratio, state.walk.drain(&mut self.rng));
        }
        self.held = 0;
    }

    fn search_ready(&mut self) {
        strides(&self.ready).for_each(|rows| self.counter.push_rows(&self.ready, rows));
        self.ready.clear();
    }
}

fn append(batch: &mut Batch, key: &str, are_logarithms: bool, samples: impl IntoIterator<Item = f64>) {
    for sample in samples {
        batch.push_float(if are_logarithms { sample.exp() } else { sample });
        if !key.is_empty() {
            batch.set_key(key);
        }
    }
}
