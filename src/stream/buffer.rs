//! The sliding buffer: a block, where its samples lie in the feed, and how far it has been searched.

use crate::distance::simd::Cpu;
use crate::search::block::Block;
use crate::shape::sample::{Level, Sample};

/// The samples of a long slice that are searched in one pass: few enough to stay in the first cache.
const SAMPLES_A_PASS: usize = 2048;

/// When a matcher searches. The matches are the same either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Emit {
    /// As soon as a match's last sample has arrived.
    #[default]
    Eager,
    /// When a block of 3m/2 samples has filled, and at the end: up to m/2 samples later.
    Blocks,
}

/// How a buffer is cut into blocks.
#[derive(Clone, Copy, Debug)]
pub(super) struct BlockSize {
    /// The longest pattern, m.
    pub window: usize,
    /// The most samples held at once.
    pub capacity: usize,
}

impl BlockSize {
    /// Holds one block, or with `spare` room several that are searched in one pass.
    #[inline]
    pub fn for_passes(window: usize, emit: Emit, spare: usize) -> Self {
        // A pass copies the overlap and redoes its step bits, so it should dwarf the overlap.
        let pass = SAMPLES_A_PASS.max((8 * window).min(1 << 16)) - 1;
        // An eager search never waits for a block to fill, so it can slide sooner to save memory.
        let least = window.div_ceil(if emit == Emit::Eager { 8 } else { 2 });
        Self { window, capacity: window + least.max(pass.min(spare)) }
    }

    /// The samples between the starts of two blocks that overlap by m.
    fn stride(self) -> u64 {
        self.window.div_ceil(2) as u64
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Buffer {
    pub block: Block,
    /// Every window that ends before this ordinal has been searched.
    pub searched: u64,
    /// `(ordinal, position)` wherever skipped rows move the two further apart.
    pub jumps: Vec<(u64, u64)>,
}

impl Buffer {
    /// The index in the block of the first sample that no searched window ends with.
    #[inline]
    pub fn unsearched(&self) -> usize {
        (self.searched - self.block.origin()) as usize
    }

    /// Whether it is time to search.
    #[inline]
    pub fn is_due(&self, emit: Emit, size: BlockSize) -> bool {
        let blocks_filled = |samples: u64| samples.saturating_sub(size.window as u64) / size.stride();
        self.searched < self.block.end()
            && (emit == Emit::Eager
                || self.block.len() >= size.capacity
                || blocks_filled(self.block.end()) > blocks_filled(self.searched))
    }

    #[inline]
    pub fn mark_searched(&mut self) {
        self.searched = self.block.end();
    }

    /// Slides if the buffer is full, which it may be only once it has been searched.
    #[inline]
    pub fn make_room(&mut self, size: BlockSize) {
        if self.block.len() >= size.capacity {
            let waiting = (self.block.end() - self.searched) as usize;
            self.keep_last(size.window + waiting);
        }
    }

    /// Takes all these levels without sliding, whatever the size. `jumps` has the index and position of
    /// the first, and of each that does not follow on.
    #[inline]
    pub fn outgrow(&mut self, cpu: Cpu, (levels, jumps): (&[Level], &[(usize, u64)]), size: BlockSize) {
        let (Some((&(_, position), later)), end) = (jumps.split_first(), self.block.end()) else { return };
        self.jump_to(position);
        if self.jumps.capacity() < self.jumps.len() + later.len() + 1 {
            self.jumps.reserve_exact((later.len() + 1).max(self.jumps.len() / 8));
        }
        self.jumps.extend(later.iter().map(|&(index, position)| (end + index as u64, position)));
        self.block.reserve(self.block.len() + levels.len(), size.capacity);
        self.block.extend(cpu, levels);
    }

    /// Takes levels whose windows have been searched elsewhere, for which it needs no spare room.
    #[inline(always)]
    pub fn take_searched(&mut self, levels: &[Level], window: usize) {
        let (capacity, end) = (BlockSize::for_passes(window, Emit::Eager, 0).capacity, self.block.end());
        let kept = &levels[levels.len().saturating_sub(window)..];
        if self.block.len() + levels.len() > capacity {
            self.block.keep_last(window - kept.len());
            self.block.pass_over(levels.len() - kept.len());
            self.forget_jumps();
            self.block.reserve(capacity, capacity);
        }
        let taken = &levels[(self.block.end() - end) as usize..];
        self.block.reserve(self.block.len() + taken.len(), capacity);
        self.block.push_all(taken);
        self.mark_searched();
    }

    /// Slides a searched buffer that has been let outgrow its size, and gives the memory back.
    #[inline]
    pub fn trim(&mut self, size: BlockSize) {
        self.make_room(size);
        self.block.reserve(0, size.capacity);
        if self.jumps.capacity() > 2 * size.capacity {
            self.jumps.shrink_to(size.capacity);
        }
    }

    /// Forgets all but the newest `count` samples.
    pub fn keep_last(&mut self, count: usize) {
        self.block.keep_last(count);
        self.forget_jumps();
    }

    #[inline]
    fn forget_jumps(&mut self) {
        if self.jumps.len() > 1 {
            let passed = self.jumps.partition_point(|&(ordinal, _)| ordinal <= self.block.origin());
            self.jumps.drain(..passed.saturating_sub(1));
        }
    }

    /// Says that the next sample has this position in the feed.
    #[inline]
    pub fn jump_to(&mut self, position: u64) {
        let ordinal = self.block.end();
        if self.position(ordinal) != position {
            self.jumps.pop_if(|last| last.0 == ordinal);
            self.jumps.push((ordinal, position));
        }
    }

    #[inline]
    pub fn position(&self, ordinal: u64) -> u64 {
        let passed = match self.jumps.last() {
            Some(&(last, _)) if last > ordinal => self.jumps.partition_point(|&(first, _)| first <= ordinal),
            _ => self.jumps.len(),
        };
        self.jumps[..passed].last().map_or(ordinal, |&(first, position)| position + (ordinal - first))
    }

    /// The positions of a window: its first sample's, and one past its last sample's.
    #[inline]
    pub fn span(&self, start: usize, length: usize) -> (u64, u64) {
        let first = self.block.origin() + start as u64;
        (self.position(first), self.position(first + length as u64 - 1) + 1)
    }

    /// The ordinal of the first sample held that is at this position or later, or else the next one.
    pub fn first_ordinal_from(&self, position: u64) -> u64 {
        let (mut low, mut high) = (self.block.origin(), self.block.end());
        while low < high {
            let middle = low.midpoint(high);
            if self.position(middle) < position { low = middle + 1 } else { high = middle }
        }
        low
    }

    #[inline]
    pub fn push(&mut self, level: Level, size: BlockSize) {
        self.make_room(size);
        self.block.reserve(self.block.len() + 1, size.capacity);
        self.block.push(level);
    }

    /// Takes samples until the buffer is full or they run out, and says how many.
    pub fn fill<T: Sample>(&mut self, cpu: Cpu, samples: &[T], size: BlockSize) -> usize {
        self.make_room(size);
        let room = size.capacity.saturating_sub(self.block.len()).max(1);
        let taken = &samples[..samples.len().min(room)];
        self.block.reserve(self.block.len() + taken.len(), size.capacity);
        let whole = self.block.extend(cpu, taken);
        for sample in &taken[whole..] {
            if sample.is_missing() {
                self.skip();
            } else {
                self.block.push(sample.level());
            }
        }
        taken.len()
    }

    /// Counts a row that has no sample.
    #[inline]
    pub fn skip(&mut self) {
        self.jump_to(self.position(self.block.end()) + 1);
    }
}
