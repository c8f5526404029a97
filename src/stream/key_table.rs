//! The keys in hand, and which of them to forget first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::batch::NO_TIME;
use super::duration::nanoseconds;
use super::key_index::{KEYS_A_LOOKUP, KeyIndex, PackedKeys};
use super::pulse::Pulse;
use super::settings::Settings;
use crate::distance::simd::prefetch;

/// The latest and the first time of any key.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub now: i64,
    pub first: i64,
}

#[derive(Clone, Debug)]
pub(super) struct Entry<S> {
    pub name: Arc<str>,
    /// The number of its last record among those of all keys, and the clock then.
    pub last_record: u64,
    pub last_clock: i64,
    pub pulse: Pulse,
    pub state: S,
}

#[derive(Clone, Debug)]
pub(super) struct KeyTable<S> {
    index: KeyIndex,
    slots: Vec<Option<Entry<S>>>,
    free: Vec<u32>,
    /// Each slot under a record that it once had. Only the top is ever brought up to date, so a
    /// record costs the heap nothing.
    quietest: BinaryHeap<Reverse<(u64, u32)>>,
    pub clock: Clock,
    /// Whether the records' times move the clock, or only the caller does.
    pub follows_records: bool,
    /// What the pulses go by.
    pub second: u32,
    /// No key is idle until the clock passes this.
    all_active_until: i64,
    max_keys: usize,
    idle_timeout: Option<i64>,
}

impl<S> KeyTable<S> {
    pub fn new(settings: &Settings) -> Self {
        Self {
            index: KeyIndex::default(),
            slots: Vec::new(),
            free: Vec::new(),
            quietest: BinaryHeap::new(),
            clock: Clock { now: NO_TIME, first: NO_TIME },
            follows_records: true,
            second: 0,
            all_active_until: NO_TIME,
            max_keys: settings.max_keys.clamp(1, u32::MAX as usize),
            idle_timeout: settings.idle_timeout.map(nanoseconds),
        }
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    #[inline]
    pub fn find(&self, key: &str) -> Option<u32> {
        self.index.find(key.as_bytes(), |slot| self.get(slot).name.as_bytes())
    }

    /// See [`KeyIndex::find_known`].
    #[inline]
    pub fn find_known(&self, keys: PackedKeys<'_>, slots: &mut [u32; KEYS_A_LOOKUP]) -> usize {
        self.index.find_known(keys, |slot| self.get(slot).name.as_bytes(), slots)
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: u32) {
        prefetch(&self.slots[slot as usize]);
    }

    #[inline]
    pub fn get(&self, slot: u32) -> &Entry<S> {
        self.slots[slot as usize].as_ref().expect("a slot in use has an entry")
    }

    #[inline]
    pub fn get_mut(&mut self, slot: u32) -> &mut Entry<S> {
        self.slots[slot as usize].as_mut().expect("a slot in use has an entry")
    }

    /// The entry, unless the slot has been emptied.
    #[cfg(any(feature = "serve", feature = "cluster"))]
    pub fn try_get_mut(&mut self, slot: u32) -> Option<&mut Entry<S>> {
        self.slots[slot as usize].as_mut()
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<S>> {
        self.slots.iter().flatten()
    }

    pub fn entries_mut(&mut self) -> impl Iterator<Item = (u32, &mut Entry<S>)> {
        self.slots.iter_mut().zip(0..).filter_map(|(entry, slot)| Some((slot, entry.as_mut()?)))
    }

    /// Adds a key that is not there. The caller has made room.
    pub fn insert(&mut self, entry: Entry<S>) -> u32 {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        self.quietest.push(Reverse((entry.last_record, slot)));
        self.index.insert(entry.name.as_bytes(), slot);
        self.slots[slot as usize] = Some(entry);
        slot
    }

    /// Adds a key whose first record has this number.
    pub fn insert_new(&mut self, key: &str, record: u64, state: S) -> u32 {
        let pulse = Pulse::starting_at(self.second);
        self.insert(Entry { name: key.into(), last_record: record, last_clock: self.clock.now, pulse, state })
    }

    /// Notes that a key had the record with this number.
    #[inline]
    pub fn touch(&mut self, slot: u32, record: u64) -> &mut S {
        &mut self.touch_at(slot, record, None).state
    }

    /// The same, for a record after which the clock stood at `then`, if it has moved on.
    #[inline]
    pub fn touch_at(&mut self, slot: u32, record: u64, then: Option<i64>) -> &mut Entry<S> {
        let (clock, second) = (then.unwrap_or(self.clock.now), self.second);
        let entry = self.get_mut(slot);
        entry.pulse.beat(second);
        (entry.last_record, entry.last_clock) = (record, clock);
        entry
    }

    #[inline]
    pub fn advance(&mut self, time: i64) {
        if self.clock.now == NO_TIME {
            self.clock.first = time;
        }
        self.clock.now = self.clock.now.max(time);
    }

    /// Moves a clock that has started through these times, and notes it after each, as long as no key
    /// can be idle. Says how many it took.
    #[inline]
    pub fn advance_while_active(&mut self, times: &[i64], clocks: &mut Vec<i64>) -> usize {
        let (mut now, first) = (self.clock.now, clocks.len());
        if now == NO_TIME {
            return 0;
        }
        clocks.extend(times.iter().map(|&time| {
            now = now.max(time);
            now
        }));
        if self.may_be_idle_at(now) {
            clocks.truncate(first + clocks[first..].partition_point(|&clock| clock <= self.all_active_until));
        }
        self.clock.now = clocks[first..].last().copied().unwrap_or(self.clock.now);
        clocks.len() - first
    }

    /// Sets the clock, also back. No key is then last heard in the future.
    #[cfg(feature = "serve")]
    pub fn set_clock(&mut self, now: i64) {
        self.advance(now);
        (self.clock, self.all_active_until) = (Clock { now, first: self.clock.first.min(now) }, NO_TIME);
        self.slots.iter_mut().flatten().for_each(|entry| entry.last_clock = entry.last_clock.min(now));
    }

    /// Whether a key may be idle after a record with this time.
    #[inline]
    pub fn may_be_idle_at(&self, time: i64) -> bool {
        self.idle_timeout.is_some() && time.max(self.clock.now) > self.all_active_until
    }

    /// The quietest key, if it has been silent for longer than the timeout.
    #[inline]
    pub fn idle(&mut self) -> Option<u32> {
        let timeout = self.idle_timeout.filter(|_| self.clock.now > self.all_active_until)?;
        let slot = self.quietest()?;
        self.all_active_until = self.get(slot).last_clock.max(self.clock.first).saturating_add(timeout);
        (self.clock.now > self.all_active_until).then_some(slot)
    }

    /// The quietest key, if it must go before another can come.
    pub fn in_the_way(&mut self) -> Option<u32> {
        if self.is_full() { self.quietest() } else { None }
    }

    pub fn is_full(&self) -> bool {
        self.len() >= self.max_keys
    }

    /// Removes the key that `idle` or `in_the_way` has just named.
    pub fn remove_quietest(&mut self) -> Option<Entry<S>> {
        let Reverse((_, slot)) = self.quietest.pop()?;
        let entry = self.slots[slot as usize].take()?;
        self.index.remove(entry.name.as_bytes(), slot);
        self.free.push(slot);
        Some(entry)
    }

    fn quietest(&mut self) -> Option<u32> {
        loop {
            let mut top = self.quietest.peek_mut()?;
            let Reverse((record, slot)) = *top;
            let last_record = self.slots[slot as usize].as_ref()?.last_record;
            if record == last_record {
                return Some(slot);
            }
            *top = Reverse((last_record, slot));
        }
    }
}
