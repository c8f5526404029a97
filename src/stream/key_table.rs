//! The keys in hand, and which of them to forget first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::duration::nanoseconds;
use super::settings::Settings;

/// Stands for the time before any is known.
const NO_TIME: i64 = i64::MIN;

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
    pub state: S,
}

#[derive(Clone, Debug)]
pub(super) struct KeyTable<S> {
    index: HashTable<u32>,
    hasher: RandomState,
    slots: Vec<Option<Entry<S>>>,
    free: Vec<u32>,
    /// Each slot under a record that it once had. Only the top is ever brought up to date, so a
    /// record costs the heap nothing.
    quietest: BinaryHeap<Reverse<(u64, u32)>>,
    pub clock: Clock,
    /// No key is idle until the clock passes this.
    all_active_until: i64,
    max_keys: usize,
    idle_timeout: Option<i64>,
}

impl<S> KeyTable<S> {
    pub fn new(settings: &Settings) -> Self {
        Self {
            index: HashTable::new(),
            hasher: RandomState::default(),
            slots: Vec::new(),
            free: Vec::new(),
            quietest: BinaryHeap::new(),
            clock: Clock { now: NO_TIME, first: NO_TIME },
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
        self.index.find(self.hasher.hash_one(key.as_bytes()), |&slot| &*self.get(slot).name == key).copied()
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
        let hash = self.hasher.hash_one(entry.name.as_bytes());
        self.slots[slot as usize] = Some(entry);
        let name = |slot: u32| self.slots[slot as usize].as_ref().map_or("", |entry| &entry.name);
        self.index.insert_unique(hash, slot, |&slot| self.hasher.hash_one(name(slot).as_bytes()));
        slot
    }

    /// Adds a key whose first record has this number.
    pub fn insert_new(&mut self, key: &str, record: u64, state: S) -> u32 {
        self.insert(Entry { name: key.into(), last_record: record, last_clock: self.clock.now, state })
    }

    /// Notes that a key had the record with this number.
    #[inline]
    pub fn touch(&mut self, slot: u32, record: u64) -> &mut S {
        let now = self.clock.now;
        let entry = self.get_mut(slot);
        (entry.last_record, entry.last_clock) = (record, now);
        &mut entry.state
    }

    #[inline]
    pub fn advance(&mut self, time: i64) {
        if self.clock.now == NO_TIME {
            self.clock.first = time;
        }
        self.clock.now = self.clock.now.max(time);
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
        if self.len() >= self.max_keys { self.quietest() } else { None }
    }

    /// Removes the key that `idle` or `in_the_way` has just named.
    pub fn remove_quietest(&mut self) -> Option<Entry<S>> {
        let Reverse((_, slot)) = self.quietest.pop()?;
        let entry = self.slots[slot as usize].take()?;
        let hash = self.hasher.hash_one(entry.name.as_bytes());
        self.index.find_entry(hash, |&other| other == slot).ok()?.remove();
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
