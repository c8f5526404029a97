//! One pass over history: a rule's matches at every k, on the feed and on a shuffled copy.

use std::ops::Range;

use fastrand::Rng;
use hashbrown::HashMap;

use super::shuffle::Walk;
use crate::cli::top::ensure_no_key_forgotten;
use crate::stream::sampler::{Clean, Sampler};
use crate::{Batch, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Missing, Overlap, Pattern, Rule};

/// The largest k tried unless one is given. The cost of a window grows with k.
const DEFAULT_LARGEST_K: usize = 256;

/// A key's steps are shuffled in blocks of this many, or of 16 windows if that is more.
const SHUFFLE_BLOCK: usize = 4096;

/// The most steps held over all keys, at 8 bytes each.
const MOST_HELD: usize = 1 << 22;

/// What one k gives.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) k: usize,
    pub(super) matches: u64,
    pub(super) disjoint: u64,
    pub(super) shuffled_matches: u64,
    pub(super) shuffled_disjoint: u64,
}

pub(super) struct Findings {
    pub(super) name: String,
    pub(super) length: usize,
    pub(super) samples: u64,
    pub(super) windows: u64,
    /// Samples equal to the one before.
    pub(super) ties: u64,
    /// From the earliest time to the latest, if they are known and differ.
    pub(super) seconds: Option<f64>,
    /// One for each k from 0.
    pub(super) rows: Vec<Row>,
    /// Whether a larger k would have matched more.
    pub(super) is_cut_short: bool,
}

pub(super) struct Study {
    matcher: KeyedMatcher,
    tally: Tally,
    sampler: Sampler,
    control: Control,
    rule: Rule,
}

impl Study {
    /// Ignores the rule's k and overlap.
    pub(super) fn new(
        rule: &Rule,
        builder: &KeyedMatcherBuilder,
        largest_k: Option<usize>,
        seed: u64,
    ) -> anyhow::Result<Self> {
        let largest_k = largest_k.unwrap_or(DEFAULT_LARGEST_K).min(greatest_distance(rule));
        let rule = rule.to_builder().max_distance(largest_k).overlap(Overlap::All).build()?;
        Ok(Self {
            matcher: builder.clone().rules([rule.clone()]).explain(false).build()?,
            tally: Tally::new(largest_k),
            sampler: Sampler::new(&builder.settings, rule.bars()),
            control: Control::new(&rule, builder.settings.max_keys, seed)?,
            rule,
        })
    }

    pub(super) fn matcher(&self) -> &KeyedMatcher {
        &self.matcher
    }

    pub(super) fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) -> anyhow::Result<()> {
        self.tally.add(self.matcher.push_rows(batch, rows.clone()));
        self.sampler.push_rows(batch, rows, |clean| self.control.push(&self.rule, &clean));
        ensure_no_key_forgotten(&self.matcher, "tune")?;
        self.control.search_ready();
        Ok(())
    }

    pub(super) fn finish(mut self) -> anyhow::Result<Findings> {
        self.tally.add(self.matcher.finish());
        self.sampler.finish(|clean| self.control.push(&self.rule, &clean));
        let control = &mut self.control;
        control.shuffle_all();
        control.search_ready();
        control.tally.add(control.matcher.finish());

        let counts = self.tally.counts().zip(control.tally.counts()).enumerate();
        let rows = counts.map(|(k, ((matches, disjoint), (shuffled_matches, shuffled_disjoint)))| Row {
            k,
            matches,
            disjoint,
            shuffled_matches,
            shuffled_disjoint,
        });
        let nanoseconds = control.times.map(|(earliest, latest)| latest.abs_diff(earliest));
        Ok(Findings {
            name: self.rule.name().to_owned(),
            length: control.length,
            samples: control.samples,
            windows: control.windows,
            ties: control.ties,
            seconds: nanoseconds.filter(|&span| span > 0).map(|span| span as f64 / 1e9),
            rows: rows.collect(),
            is_cut_short: self.rule.max_distance() < greatest_distance(&self.rule),
        })
    }
}

fn greatest_distance(rule: &Rule) -> usize {
    rule.patterns().iter().map(Pattern::greatest_distance).min().unwrap_or(0)
}

/// Counts what `--overlap all` and `--overlap first` would report at each k.
struct Tally {
    at_distance: Vec<u64>,
    disjoint: Vec<u64>,
    /// For each key and k, the end of the last disjoint match.
    ends: HashMap<String, Vec<u64>>,
}

impl Tally {
    fn new(largest_k: usize) -> Self {
        Self { at_distance: vec![0; largest_k + 1], disjoint: vec![0; largest_k + 1], ends: HashMap::new() }
    }

    fn add(&mut self, matches: &[KeyedMatch]) {
        for found in matches {
            self.at_distance[found.distance()] += 1;
            let ends = self.ends.entry_ref(found.key().unwrap_or(""));
            let ends = ends.or_insert_with(|| vec![0; self.disjoint.len()]);
            for (end, disjoint) in ends.iter_mut().zip(&mut self.disjoint).skip(found.distance()) {
                if *end <= found.start() {
                    *end = found.end();
                    *disjoint += 1;
                }
            }
        }
    }

    /// The matches and the disjoint ones, for each k.
    fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        self.at_distance.iter().zip(&self.disjoint).scan(0, |matches, (at_distance, &disjoint)| {
            *matches += at_distance;
            Some((*matches, disjoint))
        })
    }
}

#[derive(Default)]
struct KeyState {
    walk: Walk,
    /// The samples since the last break.
    unbroken: usize,
}

/// The search of the shuffled feed, and what is learnt of the real one while copying it.
struct Control {
    matcher: KeyedMatcher,
    tally: Tally,
    length: usize,
    rng: Rng,
    /// Hashed with a fixed seed, so that keys draw from `rng` in the same order on every run.
    keys: HashMap<String, KeyState, foldhash::fast::FixedState>,
    held: usize,
    /// Shuffled samples that wait for the matcher. A missing one is a break.
    ready: Batch,
    samples: u64,
    windows: u64,
    ties: u64,
    times: Option<(i64, i64)>,
}

impl Control {
    fn new(rule: &Rule, most_keys: usize, seed: u64) -> anyhow::Result<Self> {
        // Its samples are already cleaned and made into bars.
        let plain = rule.to_builder().bars(None).build()?;
        Ok(Self {
            matcher: KeyedMatcher::builder()
                .rule(plain)
                .missing(Missing::Break)
                .max_keys(most_keys)
                .build()?,
            tally: Tally::new(rule.max_distance()),
            length: rule.length(),
            rng: Rng::with_seed(seed),
            keys: HashMap::default(),
            held: 0,
            ready: Batch::default(),
            samples: 0,
            windows: 0,
            ties: 0,
            times: None,
        })
    }

    fn push(&mut self, rule: &Rule, clean: &Clean<'_>) {
        if !rule.watches(clean.key) {
            return;
        }
        let state = self.keys.entry_ref(clean.key).or_default();
        if clean.after_break || state.walk.held() >= SHUFFLE_BLOCK.max(16 * self.length) {
            self.held -= state.walk.held();
            append(&mut self.ready, clean.key, state.walk.drain(&mut self.rng));
        }
        if clean.after_break {
            append(&mut self.ready, clean.key, [f64::NAN]);
            state.walk.cut();
            state.unbroken = 0;
        }
        state.unbroken += 1;
        self.samples += 1;
        self.windows += u64::from(state.unbroken >= self.length);
        self.ties += u64::from(state.walk.push(clean.value));
        if let Some(time) = clean.time {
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
            append(&mut self.ready, key, state.walk.drain(&mut self.rng));
        }
        self.held = 0;
    }

    fn search_ready(&mut self) {
        for from in (0..self.ready.len()).step_by(super::STRIDE) {
            self.tally
                .add(self.matcher.push_rows(&self.ready, from..self.ready.len().min(from + super::STRIDE)));
        }
        self.ready.clear();
    }
}

fn append(batch: &mut Batch, key: &str, samples: impl IntoIterator<Item = f64>) {
    for sample in samples {
        batch.push_float(sample);
        if !key.is_empty() {
            batch.set_key(key);
        }
    }
}
