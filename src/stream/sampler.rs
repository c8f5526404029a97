//! The points that a view gives a rule, without the rule.

use std::ops::Range;

use super::batch::Batch;
use super::cleaning::Cleaner;
use super::counts::KeyedCounts;
use super::key_table::{Entry, KeyTable};
use super::refusal::{self, Demands};
use super::settings::Settings;
use super::value::{Value, ValueType};
use super::view::points::{Points, Rows};
use super::view::spec::{Sign, View};
use super::view::stages::{Ending, Reducer, StageScratch, Stages};
use super::view::times::{Recalled, Times};
use crate::error::Error;

/// A sample, a bar or a swing, as a window would hold it. A bar has the time of its last sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point<'a> {
    pub key: &'a str,
    pub position: u64,
    pub value: Value,
    pub time: Option<i64>,
    pub time_text: &'a str,
    /// The position and the time text at which it became certain.
    #[cfg(feature = "cli")]
    pub known: (u64, &'a str),
    /// No window holds both this point and its key's previous one.
    pub after_break: bool,
}

#[derive(Clone, Debug, Default)]
struct SampledKey {
    cleaner: Cleaner,
    stages: Stages,
    reducer: Option<Box<Reducer>>,
    is_unbroken: bool,
}

/// A view, and the memory that its keys share.
#[derive(Clone, Debug)]
struct Viewer {
    value_type: ValueType,
    view: View,
    stages: StageScratch,
    reduced: Points,
    recalled: Recalled,
}

#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    settings: Settings,
    viewer: Viewer,
    samples: Points,
    keys: KeyTable<SampledKey>,
    counts: KeyedCounts,
}

impl Sampler {
    pub fn new(settings: &Settings, view: View) -> Self {
        let (stages, reduced, recalled, samples, counts) = Default::default();
        let viewer = Viewer { value_type: settings.value_type, view, stages, reduced, recalled };
        Self { settings: settings.clone(), viewer, samples, keys: KeyTable::new(settings), counts }
    }

    /// The first row that the settings or the view forbid.
    pub fn first_refused(&self, batch: &Batch) -> Option<(usize, Error)> {
        let known = |key: &str| Some(self.keys.get(self.keys.find(key)?).state.cleaner);
        refusal::first_refused(&self.settings, &self.viewer.view, batch, known)
    }

    /// Gives `each` the points in the order of the rows that complete them.
    pub fn push_rows(&mut self, batch: &Batch, rows: Range<usize>, mut each: impl FnMut(Point<'_>)) {
        let is_one_run =
            !rows.is_empty() && self.settings.idle_timeout.is_none() && batch.has_one_key(rows.clone());
        let count = if is_one_run { rows.len() } else { 1 };
        for first in rows.step_by(count) {
            let slot = self.slot_for(batch, first, &mut each);
            self.counts.records += count as u64;
            let state = self.keys.touch(slot, self.counts.records - 1);
            let (mut cleaner, rows) = (state.cleaner, (batch, Rows::Run { first, count }));
            self.samples.clean(
                &self.settings,
                rows,
                (&mut cleaner, &mut self.counts),
                |samples, break_row| {
                    let ending = break_row.map_or(Ending::Open, Ending::Break);
                    self.viewer.run((batch.key(first), state), batch, (samples, ending), &mut each);
                },
            );
            state.cleaner = cleaner;
        }
    }

    /// Ends the input, which closes the open time bars in the order of their keys.
    pub fn finish(&mut self, mut each: impl FnMut(Point<'_>)) {
        let mut entries: Vec<&mut Entry<SampledKey>> =
            self.keys.entries_mut().map(|(_, entry)| entry).collect();
        entries.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        entries.into_iter().for_each(|entry| self.viewer.end(entry, &mut each));
    }

    #[cfg(feature = "cli")]
    pub fn counts(&self) -> KeyedCounts {
        KeyedCounts { keys: self.keys.len() as u64, ..self.counts }
    }

    #[inline]
    fn slot_for(&mut self, batch: &Batch, row: usize, each: &mut impl FnMut(Point<'_>)) -> u32 {
        if let Some(time) = batch.time(row) {
            self.keys.advance(time);
            while self.keys.idle().is_some() {
                self.evict(each);
            }
        }
        self.keys.find(batch.key(row)).unwrap_or_else(|| {
            while self.keys.in_the_way().is_some() {
                self.evict(each);
            }
            self.keys.insert_new(batch.key(row), self.counts.records, SampledKey::default())
        })
    }

    fn evict(&mut self, each: &mut impl FnMut(Point<'_>)) {
        if let Some(mut entry) = self.keys.remove_quietest() {
            self.viewer.end(&mut entry, each);
            self.counts.evicted += 1;
        }
    }
}

impl Viewer {
    fn end(&mut self, entry: &mut Entry<SampledKey>, each: &mut impl FnMut(Point<'_>)) {
        let nothing = (&Points::default(), Ending::Break(0));
        self.run((&entry.name, &mut entry.state), &Batch::default(), nothing, each);
    }

    #[inline]
    fn run(
        &mut self,
        (key, state): (&str, &mut SampledKey),
        batch: &Batch,
        (samples, ending): (&Points, Ending),
        each: &mut impl FnMut(Point<'_>),
    ) {
        let (View { preparation, reduction }, value_type) = (self.view, self.value_type);
        let mut times = Times::new(batch, &mut self.recalled);
        let mut points =
            state.stages.prepare((preparation, value_type), (samples, ending), &mut times, &mut self.stages);
        let value_type = preparation.value_type(value_type);
        if let Some(reduction) = reduction {
            let reducer = state.reducer.get_or_insert_with(|| Box::new(Reducer::new(reduction)));
            reducer.reduce((reduction, value_type), (points, ending), &mut times, &mut self.reduced);
            points = &self.reduced;
        }
        for (index, &level) in points.levels.iter().enumerate() {
            let origin = points.origin(index);
            let (time, time_text) = times.get(origin.0.last_time);
            each(Point {
                key,
                position: origin.0.start,
                value: value_type.value_at(level),
                time,
                time_text,
                #[cfg(feature = "cli")]
                known: (origin.1.position, times.text(origin.1.time)),
                after_break: !std::mem::replace(&mut state.is_unbroken, true),
            });
        }
        state.stages.tidy();
        state.is_unbroken &= ending.break_row().is_none();
    }
}

impl Demands for View {
    fn needs_time(&self) -> bool {
        self.preparation.needs_time()
    }

    fn sign(&self, _: Option<&str>) -> Sign {
        self.preparation.sign_for(self.swing_size())
    }
}
