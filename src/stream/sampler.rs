//! The samples that a rule gets, without the rule.

use std::ops::Range;

use super::bars::{BarMaker, Bars, ClosedBar, OpenBar};
use super::batch::Batch;
use super::counts::KeyedCounts;
use super::intake::{self, Intake};
use super::key_table::{Entry, KeyTable};
use super::settings::Settings;
use super::value::Value;
use crate::error::Error;

/// A sample or a bar, as a window would hold it. A bar has the time of its last sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clean<'a> {
    pub key: &'a str,
    pub position: u64,
    pub value: Value,
    pub time: Option<i64>,
    pub time_text: &'a str,
    /// No window holds both this sample and its key's previous one.
    pub after_break: bool,
}

#[derive(Clone, Debug, Default)]
struct KeyState {
    intake: Intake,
    bar: Option<Box<OpenBar>>,
    /// The time of the last sample that went into a bar.
    time: Option<i64>,
    unbroken: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    settings: Settings,
    maker: Option<BarMaker>,
    keys: KeyTable<KeyState>,
    counts: KeyedCounts,
}

impl Sampler {
    pub fn new(settings: &Settings, bars: Option<Bars>) -> Self {
        let maker = bars.map(|bars| BarMaker(bars, settings.value_type));
        Self {
            settings: settings.clone(),
            maker,
            keys: KeyTable::new(settings),
            counts: KeyedCounts::default(),
        }
    }

    /// The first row that the settings forbid.
    pub fn first_refused(&self, batch: &Batch) -> Option<(usize, Error)> {
        let needs_time = self.settings.needs_time() || self.maker.is_some_and(|maker| maker.0.needs_time());
        let latest = |key: &str| self.keys.get(self.keys.find(key)?).state.intake.latest;
        intake::first_refused(&self.settings, needs_time, batch, latest)
    }

    pub fn push_rows(&mut self, batch: &Batch, rows: Range<usize>, mut each: impl FnMut(Clean<'_>)) {
        let mut only_slot: Option<u32> = None;
        let has_one_slot =
            !rows.is_empty() && self.settings.idle_timeout.is_none() && batch.has_one_key(rows.clone());
        for row in rows {
            let (key, time, time_text) = (batch.key(row), batch.time(row), batch.time_text(row));
            let slot = only_slot.unwrap_or_else(|| self.slot_for(batch, row, &mut each));
            only_slot = has_one_slot.then_some(slot);
            let state = self.keys.touch(slot, self.counts.records);
            self.counts.records += 1;
            let position = state.intake.rows;
            let verdict = state.intake.judge(&self.settings, batch, row, &mut self.counts);
            if verdict.breaks {
                state.interrupt(self.maker, key, &mut each);
            }
            let Some(level) = verdict.sample else { continue };
            if let Some(maker) = self.maker {
                let before = std::mem::replace(&mut state.time, time);
                let time_of_bar = if maker.0.needs_time() { before } else { time };
                state.bar.get_or_insert_default().add(maker, level, (time, time_text), |bar| {
                    each(clean(maker, bar, key, time_of_bar, &mut state.unbroken));
                });
            } else {
                let after_break = !std::mem::replace(&mut state.unbroken, true);
                let value = self.settings.value_type.value_at(level);
                each(Clean { key, position, value, time, time_text, after_break });
            }
        }
    }

    /// Ends the input, which closes the open time bars in the order of their keys.
    pub fn finish(&mut self, mut each: impl FnMut(Clean<'_>)) {
        let mut entries: Vec<&mut Entry<KeyState>> =
            self.keys.entries_mut().map(|(_, entry)| entry).collect();
        entries.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        for Entry { name, state, .. } in entries {
            state.interrupt(self.maker, name, &mut each);
        }
    }

    pub fn counts(&self) -> KeyedCounts {
        KeyedCounts { keys: self.keys.len() as u64, ..self.counts }
    }

    #[inline]
    fn slot_for(&mut self, batch: &Batch, row: usize, each: &mut impl FnMut(Clean<'_>)) -> u32 {
        if let Some(time) = batch.time(row) {
            self.keys.advance(time);
            while self.keys.idle().is_some() {
                self.evict(each);
            }
        }
        self.keys.look_up(batch.probe(row)).unwrap_or_else(|| {
            while self.keys.in_the_way().is_some() {
                self.evict(each);
            }
            self.keys.insert_new(batch.key(row), self.counts.records, KeyState::default())
        })
    }

    fn evict(&mut self, each: &mut impl FnMut(Clean<'_>)) {
        if let Some(mut entry) = self.keys.remove_quietest() {
            entry.state.interrupt(self.maker, &entry.name, each);
            self.counts.evicted += 1;
        }
    }
}

impl KeyState {
    fn interrupt(&mut self, maker: Option<BarMaker>, key: &str, each: &mut impl FnMut(Clean<'_>)) {
        if let (Some(maker), Some(open)) = (maker, &mut self.bar) {
            open.interrupt(maker, |bar| each(clean(maker, bar, key, self.time, &mut self.unbroken)));
        }
        self.unbroken = false;
    }
}

fn clean<'a>(
    maker: BarMaker,
    bar: ClosedBar<'a>,
    key: &'a str,
    time: Option<i64>,
    unbroken: &mut bool,
) -> Clean<'a> {
    let value = maker.0.value_type(maker.1).value_at(bar.level);
    let after_break = !std::mem::replace(unbroken, true);
    Clean { key, position: bar.position, value, time, time_text: bar.last_time, after_break }
}
