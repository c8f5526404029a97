//! The rows that wait to be worked off, under a counting sort by key.

use crate::stream::view::points::Rows;

/// One key's waiting rows.
#[derive(Clone, Copy, Debug)]
struct Bucket {
    slot: u32,
    /// How many they are; once sorted, where they end.
    rows: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Waiting {
    pub first_row: usize,
    buckets: Vec<Bucket>,
    /// Apart from the keys' entries, so that sorting reads none of them. It may be out of date.
    bucket_of_slot: Vec<u32>,
    bucket_of_row: Vec<u32>,
    sorted: Vec<usize>,
}

impl Waiting {
    pub fn holds(&self, slot: u32) -> bool {
        let bucket =
            self.bucket_of_slot.get(slot as usize).and_then(|&bucket| self.buckets.get(bucket as usize));
        bucket.is_some_and(|bucket| bucket.slot == slot)
    }

    /// Adds the next rows, by their keys' slots.
    #[inline]
    pub fn add(&mut self, slots: &[u32]) {
        let first = self.bucket_of_row.len();
        self.bucket_of_row.extend_from_slice(slots);
        let Self { buckets, bucket_of_slot, bucket_of_row, .. } = self;
        for place in &mut bucket_of_row[first..] {
            let slot = *place;
            if bucket_of_slot.len() <= slot as usize {
                std::hint::cold_path();
                bucket_of_slot.resize(slot as usize + 1, 0);
            }
            *place = bucket_of_slot[slot as usize];
            match buckets.get_mut(*place as usize).filter(|bucket| bucket.slot == slot) {
                Some(bucket) => bucket.rows += 1,
                None => {
                    *place = buckets.len() as u32;
                    bucket_of_slot[slot as usize] = *place;
                    buckets.push(Bucket { slot, rows: 1 });
                }
            }
        }
    }

    /// Adds rows of one key, which are all that will wait.
    pub fn add_only(&mut self, slot: u32, rows: usize) {
        self.buckets.push(Bucket { slot, rows: rows as u32 });
    }

    /// The number of rows that were added one by one.
    pub fn len(&self) -> usize {
        self.bucket_of_row.len()
    }

    /// The slot of the `nth` of those.
    pub fn slot_of_row(&self, nth: usize) -> u32 {
        self.slot(self.bucket_of_row[nth] as usize)
    }

    /// The number of keys that have rows.
    #[inline]
    pub fn keys(&self) -> usize {
        self.buckets.len()
    }

    #[inline]
    pub fn slot(&self, bucket: usize) -> u32 {
        self.buckets[bucket].slot
    }

    pub fn sort(&mut self) {
        if self.bucket_of_row.is_empty() {
            return;
        }
        let mut start = 0;
        for bucket in &mut self.buckets {
            start += std::mem::replace(&mut bucket.rows, start);
        }
        if self.sorted.len() < start as usize {
            self.sorted.resize(start as usize, 0);
        }
        let (buckets, sorted) = (&mut self.buckets[..], &mut self.sorted[..]);
        for (&bucket, row) in self.bucket_of_row.iter().zip(self.first_row..) {
            let next = &mut buckets[bucket as usize].rows;
            sorted[*next as usize] = row;
            *next += 1;
        }
    }

    /// A key's rows, once sorted.
    #[inline]
    pub fn rows(&self, bucket: usize) -> Rows<'_> {
        match self.buckets[..] {
            [only] => Rows::Run { first: self.first_row, count: only.rows as usize },
            _ => Rows::Listed(self.listed(bucket)),
        }
    }

    /// A key's rows, once sorted, if they were added one by one.
    #[inline]
    pub fn listed(&self, bucket: usize) -> &[usize] {
        let start = bucket.checked_sub(1).map_or(0, |previous| self.buckets[previous].rows);
        &self.sorted[start as usize..self.buckets[bucket].rows as usize]
    }

    pub fn restart_at(&mut self, row: usize) {
        self.buckets.clear();
        self.bucket_of_row.clear();
        self.first_row = row;
    }
}
