//! The choices that make a keyed matcher.

use std::time::Duration;

use super::matcher::KeyedMatcher;
use super::rulebook::Rulebook;
use crate::distance::simd::InstructionSet;
use crate::error::Error;
use crate::search::plan::Engine;
use crate::stream::buffer::Emit;
use crate::stream::rule::definition::Rule;
use crate::stream::searcher::{Searcher, SearcherBuilder};
use crate::stream::settings::{Late, Missing, Settings};
use crate::stream::value::ValueType;

/// Chooses a [`KeyedMatcher`]'s rules, and what it does with imperfect records.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct KeyedMatcherBuilder {
    pub(crate) settings: Settings,
    pub(in crate::stream) rules: Vec<Rule>,
}

impl KeyedMatcher {
    /// Starts choosing rules and settings.
    pub fn builder() -> KeyedMatcherBuilder {
        KeyedMatcherBuilder::default()
    }
}

impl KeyedMatcherBuilder {
    /// Adds a rule.
    pub fn rule(mut self, rule: Rule) -> Self {
        self.rules.push(rule);
        self
    }

    /// Replaces the rules.
    pub fn rules(mut self, rules: impl IntoIterator<Item = Rule>) -> Self {
        self.rules = rules.into_iter().collect();
        self
    }

    /// Sets how samples are compared. The default is `f64`.
    pub fn value_type(mut self, value_type: ValueType) -> Self {
        self.settings.value_type = value_type;
        self
    }

    /// Sets what a record without a value does.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.settings.missing = missing;
        self
    }

    /// Ignores a sample that equals its key's previous one.
    pub fn skip_repeats(mut self, skip_repeats: bool) -> Self {
        self.settings.skip_repeats = skip_repeats;
        self
    }

    /// Sets what a sample does whose time steps back. Any choice but the default needs times.
    pub fn late(mut self, late: Late) -> Self {
        self.settings.late = late;
        self
    }

    /// Lets no window span a longer time between two samples. It needs times.
    pub fn max_gap(mut self, max_gap: Duration) -> Self {
        self.settings.max_gap = Some(max_gap);
        self
    }

    /// Caps the keys, by default at a million. A new key then evicts the longest silent, whose
    /// feed ends there; if that one returns, its positions start again from 0.
    pub fn max_keys(mut self, max_keys: usize) -> Self {
        self.settings.max_keys = max_keys;
        self
    }

    /// Evicts a key that has been silent for longer. The clock is the latest time of any record,
    /// or of [`KeyedMatcher::advance_clock`].
    pub fn idle_timeout(mut self, idle_timeout: Duration) -> Self {
        self.settings.idle_timeout = Some(idle_timeout);
        self
    }

    /// Forces an algorithm.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.settings.engine = engine;
        self
    }

    /// Forces vector instructions. The default is the fastest that the processor has.
    pub fn instruction_set(mut self, instruction_set: InstructionSet) -> Self {
        self.settings.instruction_set = Some(instruction_set);
        self
    }

    /// Sets when matches are reported.
    pub fn emit(mut self, emit: Emit) -> Self {
        self.settings.emit = emit;
        self
    }

    /// Gives each match its window and its outliers, at O(mk) a match.
    pub fn explain(mut self, explain: bool) -> Self {
        self.settings.explain = explain;
        self
    }

    /// Makes a matcher that has seen nothing.
    ///
    /// # Errors
    /// If two rules have one name, the cap on keys is 0, or the processor lacks a forced
    /// instruction set.
    pub fn build(self) -> Result<KeyedMatcher, Error> {
        Ok(KeyedMatcher::with_rulebook(Rulebook::new(self.settings, self.rules)?))
    }

    /// A [`Searcher`] that finds the same matches in one series, if there is one rule, and neither it
    /// nor a setting asks for more than a pattern and a k. It takes slices as they are, and is faster.
    pub fn searcher(&self) -> Option<Searcher> {
        let [rule] = &self.rules[..] else { return None };
        let Settings { value_type, max_keys, engine, emit, instruction_set, .. } = self.settings;
        let plain_settings =
            Settings { value_type, max_keys, engine, emit, instruction_set, ..Settings::default() };
        let (pattern, k) = (&rule.patterns()[0], rule.max_distance());
        if self.settings != plain_settings || *rule != Rule::builder(rule.name(), pattern).max_distance(k).0 {
            return None;
        }
        let builder = Searcher::builder(pattern).max_distance(k).engine(engine).emit(emit);
        instruction_set.into_iter().fold(builder, SearcherBuilder::instruction_set).build().ok()
    }

    pub(crate) fn current_rules(&self) -> &[Rule] {
        &self.rules
    }

    /// Whether every sample must have a time.
    pub fn needs_time(&self) -> bool {
        self.settings.needs_time() || self.rules.iter().any(|rule| rule.preparation.needs_time())
    }
}
