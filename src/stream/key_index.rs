//! From a key's bytes to its slot.
//!
//! It is an open table with linear probing, and not a general hash map, because those hide where a key
//! lies. Here the places of many keys are asked for before any is read, and a short key needs no other memory.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::quality::RandomState;

use crate::distance::simd::prefetch;

/// The keys whose places are asked for together.
pub(super) const KEYS_A_LOOKUP: usize = 64;

/// Up to this many places, the table stays in the cache and is kept nearly empty, so that a key is
/// almost always in the first place tried.
const CACHED_PLACES: usize = 1 << 13;

/// A key's first 15 bytes and its length: all of a short key.
type Head = [u64; 2];

const HEAD_BYTES: usize = 15;

/// Keys end to end: all their bytes, where the first starts, and where each ends.
pub(super) type PackedKeys<'a> = (&'a [u8], usize, &'a [usize]);

#[derive(Clone, Copy, Debug, PartialEq)]
struct Place {
    head: Head,
    hash: u32,
    slot: u32,
}

/// No key has such a length.
const FREE: Place = Place { head: [0, u64::MAX], hash: 0, slot: u32::MAX };

#[derive(Clone, Debug)]
pub(super) struct KeyIndex {
    /// A power of two, of which at least half are free.
    places: Vec<Place>,
    /// By slot.
    heads: Vec<Head>,
    len: usize,
    hasher: RandomState,
}

impl Default for KeyIndex {
    fn default() -> Self {
        Self { places: vec![FREE; 2], heads: Vec::new(), len: 0, hasher: RandomState::default() }
    }
}

impl KeyIndex {
    pub fn len(&self) -> usize {
        self.len
    }

    /// `name` gives the key in a slot.
    #[inline]
    pub fn find<'a>(&self, key: &[u8], name: impl Fn(u32) -> &'a [u8]) -> Option<u32> {
        self.find_at(key, 0..key.len(), name)
    }

    /// Writes the slots of up to [`KEYS_A_LOOKUP`] keys, as far as the first that has none, and says how many.
    #[inline(never)]
    pub fn find_known<'a>(
        &self,
        (text, first, ends): PackedKeys<'_>,
        name: impl Fn(u32) -> &'a [u8],
        slots: &mut [u32; KEYS_A_LOOKUP],
    ) -> usize {
        let (mut start, mut count) = (first, 0);
        // Keys that take turns have slots that follow on, and need no hash. The first miss may be a new turn.
        for _ in 0..3 {
            let (Some(&end), Some(slot)) = (ends.get(count), slots.get_mut(count)) else { return count };
            let Some(found) = self.find_at(text, start..end, &name) else { return count };
            (*slot, start, count) = (found, end, count + 1);
            let mut next = found + 1;
            let heads = self.heads.get(next as usize..).unwrap_or_default();
            for ((&end, slot), &head) in ends[count..].iter().zip(&mut slots[count..]).zip(heads) {
                let Some(&sixteen) = text[start..].first_chunk() else { break };
                if end - start > HEAD_BYTES || head_of(u128::from_le_bytes(sixteen), end - start) != head {
                    break;
                }
                (*slot, start, next, count) = (next, end, next + 1, count + 1);
            }
        }
        if self.places.len() > CACHED_PLACES {
            ends[count..].iter().fold(start, |start, &end| {
                prefetch(&self.places[self.home(self.place_for(&text[start..], end - start))]);
                end
            });
        }
        for (&end, slot) in ends[count..].iter().zip(&mut slots[count..]) {
            let Some(found) = self.find_at(text, start..end, &name) else { break };
            (*slot, start, count) = (found, end, count + 1);
        }
        count
    }

    #[inline(always)]
    fn find_at<'a>(&self, text: &[u8], key: Range<usize>, name: impl Fn(u32) -> &'a [u8]) -> Option<u32> {
        let wanted = self.place_for(&text[key.start..], key.len());
        self.slot_of(wanted, |slot| key.len() <= HEAD_BYTES || *name(slot) == text[key.clone()])
    }

    /// Adds a key that is not there.
    pub fn insert(&mut self, key: &[u8], slot: u32) {
        self.len += 1;
        let wanted = (2 * self.len).max((8 * self.len).min(CACHED_PLACES));
        if self.places.len() < wanted {
            let old = std::mem::replace(&mut self.places, vec![FREE; wanted.next_power_of_two()]);
            old.into_iter().filter(|&place| place != FREE).for_each(|place| self.put(place));
        }
        let place = Place { slot, ..self.place_for(key, key.len()) };
        self.put(place);
        self.heads.resize(self.heads.len().max(slot as usize + 1), FREE.head);
        self.heads[slot as usize] = place.head;
    }

    /// Removes a key that is there, and moves back those that it had pushed on.
    pub fn remove(&mut self, key: &[u8], slot: u32) {
        let mut hole = self.home(self.place_for(key, key.len()));
        while self.places[hole].slot != slot {
            hole = self.after(hole);
        }
        let (mut index, mask) = (self.after(hole), self.places.len() - 1);
        while self.places[index] != FREE {
            if index.wrapping_sub(self.home(self.places[index])) & mask >= index.wrapping_sub(hole) & mask {
                self.places[hole] = self.places[index];
                hole = index;
            }
            index = self.after(index);
        }
        (self.places[hole], self.heads[slot as usize]) = (FREE, FREE.head);
        self.len -= 1;
    }

    /// For the first `length` bytes of `text`. Reading past them saves a branch on the length.
    #[inline(always)]
    fn place_for(&self, text: &[u8], length: usize) -> Place {
        let sixteen = text.first_chunk().map_or_else(|| padded(text), |&bytes| u128::from_le_bytes(bytes));
        let head = head_of(sixteen, length);
        let hash = if length <= HEAD_BYTES {
            self.hasher.hash_one((head[0], head[1]))
        } else {
            self.hash_long(&text[..length])
        };
        Place { head, hash: hash as u32, slot: 0 }
    }

    #[inline(never)]
    fn hash_long(&self, key: &[u8]) -> u64 {
        self.hasher.hash_one(key)
    }

    #[inline(always)]
    fn slot_of(&self, wanted: Place, is_same: impl Fn(u32) -> bool) -> Option<u32> {
        let mut index = self.home(wanted);
        loop {
            let Place { head, hash, slot } = self.places[index];
            if (head[0] ^ wanted.head[0]) | (head[1] ^ wanted.head[1]) == 0
                && hash == wanted.hash
                && is_same(slot)
            {
                return Some(slot);
            }
            if slot == FREE.slot {
                return None;
            }
            index = self.after(index);
        }
    }

    fn put(&mut self, place: Place) {
        let mut index = self.home(place);
        while self.places[index] != FREE {
            index = self.after(index);
        }
        self.places[index] = place;
    }

    #[inline(always)]
    fn home(&self, place: Place) -> usize {
        place.hash as usize & (self.places.len() - 1)
    }

    #[inline(always)]
    fn after(&self, index: usize) -> usize {
        (index + 1) & (self.places.len() - 1)
    }
}

#[inline(always)]
fn head_of(sixteen: u128, length: usize) -> Head {
    /// By length: the bytes that are kept, and the mark of the length.
    static FORMS: [(u128, u64); 17] = {
        let (mut forms, mut length) = ([(u128::MAX >> 8, 16 << 56); 17], 0);
        while length <= HEAD_BYTES {
            forms[length] = ((1 << (8 * length)) - 1, (length as u64) << 56);
            length += 1;
        }
        forms
    };
    let (kept, mark) = FORMS[length.min(16)];
    [(sixteen & kept) as u64, ((sixteen & kept) >> 64) as u64 | mark]
}

/// Up to 15 bytes, as a little-endian number.
#[inline]
fn padded(text: &[u8]) -> u128 {
    text.iter().rev().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_list_through_insertions_and_removals() {
        let mut rng = fastrand::Rng::with_seed(1);
        let names: Vec<String> =
            (0..9000).map(|key| "\0".repeat(key % 23) + &(key / 23).to_string()).collect();
        let name = |slot: u32| names[slot as usize].as_bytes();
        let (mut index, mut is_held) = (KeyIndex::default(), vec![false; names.len()]);
        for _ in 0..60_000 {
            let slot = rng.u32(..names.len() as u32);
            let was_held = is_held[slot as usize];
            assert_eq!(index.find(name(slot), name), was_held.then_some(slot));
            if was_held {
                index.remove(name(slot), slot)
            } else {
                index.insert(name(slot), slot)
            }
            is_held[slot as usize] = !was_held;
        }
        assert_eq!(index.len(), is_held.iter().filter(|&&held| held).count());
        assert!(index.places.len() > CACHED_PLACES);
    }
}
