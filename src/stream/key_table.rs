//! The keys in hand, and which of them to forget first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::duration::nanoseconds;
use super::pulse::Pulse;
use super::settings::Settings;

/// Stands for the time before any is known.
const NO_TIME: i64 = i64::MIN;

/// The latest and the first time of any key.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub now: i64,
    pub first: i64,
}

/// A key's first 15 bytes and its length: all of a short key, compared without reading its entry.
type Head = [u64; 2];

/// A key to look up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Probe<'a> {
    head: Head,
    /// What the head has no room for.
    tail: &'a [u8],
}

impl<'a> Probe<'a> {
    pub fn new(key: &'a str) -> Self {
        Self::at_start_of(key.as_bytes(), key.len())
    }

    /// The first `length` bytes of `text`. Reading past them saves a branch on the length.
    #[inline(always)]
    pub fn at_start_of(text: &'a [u8], length: usize) -> Self {
        let padded = || std::array::from_fn(|index| text.get(index).copied().unwrap_or(0));
        let sixteen = u128::from_le_bytes(text.first_chunk().copied().unwrap_or_else(padded));
        let held = length.min(15);
        let head = sixteen & ((1 << (8 * held)) - 1) | (length.min(16) as u128) << 120;
        Self { head: [head as u64, (head >> 64) as u64], tail: &text[held..length] }
    }

    #[inline(always)]
    fn hash(self, hasher: &RandomState) -> u64 {
        let head = (self.head[0], self.head[1]);
        if self.tail.is_empty() { hasher.hash_one(head) } else { hasher.hash_one((head, self.tail)) }
    }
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
    index: HashTable<(Head, u32)>,
    hasher: RandomState,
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
            index: HashTable::new(),
            hasher: RandomState::default(),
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

    pub fn find(&self, key: &str) -> Option<u32> {
        self.look_up(Probe::new(key))
    }

    #[inline(always)]
    pub fn look_up(&self, key: Probe<'_>) -> Option<u32> {
        let hash = key.hash(&self.hasher);
        // A comparison with no call in it lets the whole search be inlined.
        let place = if key.tail.is_empty() {
            self.index.find(hash, |(head, _)| (head[0] ^ key.head[0]) | (head[1] ^ key.head[1]) == 0)
        } else {
            self.index.find(hash, |&(head, slot)| {
                head == key.head && self.get(slot).name.as_bytes()[15..] == *key.tail
            })
        };
        place.map(|&(_, slot)| slot)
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
        self.slots[slot as usize] = Some(entry);
        let name = |slot: u32| self.slots[slot as usize].as_ref().map_or("", |entry| &entry.name);
        let hash = |&(_, slot): &(Head, u32)| Probe::new(name(slot)).hash(&self.hasher);
        let place = (Probe::new(name(slot)).head, slot);
        self.index.insert_unique(hash(&place), place, hash);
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
        let (now, second) = (self.clock.now, self.second);
        let entry = self.get_mut(slot);
        entry.pulse.beat(second);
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

    /// Sets the clock, also back. No key is then last heard in the future.
    #[cfg(feature = "serve")]
    pub fn set_clock(&mut self, now: i64) {
        self.advance(now);
        (self.clock, self.all_active_until) = (Clock { now, first: self.clock.first.min(now) }, NO_TIME);
        self.slots.iter_mut().flatten().for_each(|entry| entry.last_clock = entry.last_clock.min(now));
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
        let hash = Probe::new(&entry.name).hash(&self.hasher);
        self.index.find_entry(hash, |&(_, other)| other == slot).ok()?.remove();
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
