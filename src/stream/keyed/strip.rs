//! Searches many keys at once, where each brings too few samples to fill a vector.
//!
//! Each key's new samples, after as many old ones as a window needs, are laid end to end in one
//! block. It is searched like any other, but only at the windows that lie within one key's stretch.

use super::rulebook::Rulebook;
use crate::search::block::Block;
use crate::search::scratch::Scratch;
use crate::shape::sample::Level;

/// Enough to fill the lanes with survivors, and few enough for their keys to stay in the cache.
const SAMPLES_A_STRIP: usize = 1 << 13;
const KEYS_A_STRIP: usize = 128;

/// A key with so many rows starts a word of windows, so that no other's level blurs its rough table.
const FEWEST_ALIGNED: usize = 16;

/// One key's part of the strip.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    bucket: usize,
    start: usize,
    first_new: usize,
    end: usize,
    /// The ordinal of `start` in the key's own buffer.
    origin: u64,
}

/// A window within k, by the ordinal of its first sample in its key's buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyHit {
    bucket: usize,
    pub rule: usize,
    pub variant: usize,
    pub first: u64,
    pub distance: usize,
}

/// One key's new samples, whose windows have been searched.
#[derive(Clone, Copy, Debug)]
pub(super) struct Searched<'a> {
    /// One for each row.
    pub levels: &'a [Level],
    /// In the order of their rules, variants and starts.
    pub hits: &'a [KeyHit],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Strip {
    block: Block,
    stretches: Vec<Stretch>,
    /// One bit a window: whether to search it.
    starts: Vec<u64>,
    hits: Vec<KeyHit>,
}

impl Strip {
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.stretches.len() >= KEYS_A_STRIP || self.block.len() >= SAMPLES_A_STRIP
    }

    /// Adds the key of a bucket: the end of its own block, then these rows of `levels`.
    #[inline]
    pub fn lay(&mut self, bucket: usize, (own, window): (&Block, usize), levels: &[Level], rows: &[usize]) {
        if rows.len() >= FEWEST_ALIGNED {
            self.block.push_all(&[0; 64][..self.block.len().wrapping_neg() % 64]);
        }
        let (start, old) = (self.block.len(), &own.levels()[(own.len() + 1).saturating_sub(window)..]);
        self.block.push_all(old);
        self.block.gather(levels, rows);
        let (first_new, origin) = (start + old.len(), own.end() - old.len() as u64);
        self.stretches.push(Stretch { bucket, start, first_new, end: self.block.len(), origin });
    }

    /// Searches what has been laid. `watches` takes a rule and a bucket.
    pub fn search(&mut self, book: &Rulebook, watches: impl Fn(usize, usize) -> bool, scratch: &mut Scratch) {
        let mut marked = None;
        for (rule, plans) in book.plans.iter().enumerate() {
            let length = book.rules[rule].points();
            if !book.rules[rule].keys.is_empty() {
                self.mark(length, |bucket| watches(rule, bucket));
                marked = None;
            } else if marked.replace(length) != Some(length) {
                self.mark(length, |_| true);
            }
            for (variant, plan) in plans.iter().enumerate() {
                plan.search_among(&mut self.block, &self.starts, scratch);
                let mut stretches = &self.stretches[..];
                self.hits.extend(scratch.hits.drain(..).map(|hit| {
                    if stretches[0].end <= hit.start {
                        stretches = &stretches[stretches.partition_point(|one| one.end <= hit.start)..];
                    }
                    let Stretch { bucket, start, origin, .. } = stretches[0];
                    let first = origin + (hit.start - start) as u64;
                    KeyHit { bucket, rule, variant, first, distance: hit.distance }
                }));
            }
        }
        self.hits.sort_unstable();
    }

    /// Marks the windows of this length that end with a new sample of a chosen bucket.
    fn mark(&mut self, length: usize, chosen: impl Fn(usize) -> bool) {
        self.starts.clear();
        self.starts.resize(self.block.len().div_ceil(64), 0);
        for stretch in self.stretches.iter().filter(|stretch| chosen(stretch.bucket)) {
            let mut from = (stretch.first_new + 1).saturating_sub(length).max(stretch.start);
            let to = (stretch.end + 1).saturating_sub(length);
            while from < to {
                let count = (to - from).min(64 - from % 64);
                self.starts[from / 64] |= u64::MAX >> (64 - count) << (from % 64);
                from += count;
            }
        }
    }

    /// Gives each bucket with what the search found for it, and empties the strip.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(usize, Searched<'_>)) {
        let mut rest = &self.hits[..];
        for Stretch { bucket, first_new, end, .. } in self.stretches.drain(..) {
            let hits;
            (hits, rest) = rest.split_at(rest.iter().take_while(|hit| hit.bucket == bucket).count());
            take(bucket, Searched { levels: &self.block.levels()[first_new..end], hits });
        }
        self.hits.clear();
        self.block.keep_last(0);
    }
}
