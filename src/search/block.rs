//! The samples in hand, with the step bits that every pattern over them shares.

use crate::distance::simd::{Cpu, Kernel, Simd};
use crate::shape::sample::{Level, Sample};
use crate::shape::tree::Tree;

/// Below this many samples a plain loop beats a call through the dispatcher.
const FEW: usize = 8;

/// One bit a step, worked out when first asked for. Bits past the known ones are zero.
#[derive(Clone, Debug, Default)]
struct Steps {
    words: Vec<u64>,
    known: usize,
}

/// A stretch of a feed. Each sample has an *ordinal*: its number among all that were ever added.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    levels: Vec<Level>,
    origin: u64,
    /// Falls, then rises.
    steps: [Steps; 2],
}

impl Block {
    pub fn starting_at(origin: u64, levels: Vec<Level>) -> Self {
        Self { levels, origin, steps: Default::default() }
    }

    #[inline]
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.levels.len()
    }

    /// The ordinal of the first sample held.
    #[inline]
    pub fn origin(&self) -> u64 {
        self.origin
    }

    /// The ordinal that the next sample will get.
    #[inline]
    pub fn end(&self) -> u64 {
        self.origin + self.levels.len() as u64
    }

    #[inline]
    pub fn push(&mut self, level: Level) {
        self.levels.push(level);
    }

    /// Adds the samples before the first missing one, and says how many they were.
    #[inline]
    pub fn extend<T: Sample>(&mut self, cpu: Cpu, samples: &[T]) -> usize {
        let before = self.levels.len();
        let append = Append { levels: &mut self.levels, samples };
        if if samples.len() < FEW { append.append() } else { cpu.run(append) } {
            self.levels.truncate(before + samples.iter().take_while(|sample| !sample.is_missing()).count());
        }
        self.levels.len() - before
    }

    /// Makes room for `wanted` samples, and gives back memory beyond `limit`.
    #[inline]
    pub fn reserve(&mut self, wanted: usize, limit: usize) {
        if self.levels.capacity() < wanted {
            self.levels.reserve_exact((2 * self.len()).min(limit).max(wanted) - self.len());
        } else if self.levels.capacity() > limit {
            self.levels.shrink_to(limit);
        }
    }

    /// Forgets all but the newest `count` samples.
    pub fn keep_last(&mut self, count: usize) {
        let dropped = self.len().saturating_sub(count);
        self.levels.drain(..dropped);
        self.origin += dropped as u64;
        for steps in &mut self.steps {
            steps.words.clear();
            steps.known = 0;
        }
    }

    /// The levels, and one bit a step: whether it leads towards the root of `tree`.
    #[inline]
    pub fn with_steps(&mut self, cpu: Cpu, tree: Tree) -> (&[Level], &[u64]) {
        let steps = &mut self.steps[usize::from(tree == Tree::Peaks)];
        let total = self.levels.len().saturating_sub(1);
        if total - steps.known < FEW {
            steps.add_singly(&self.levels, tree.flip());
        } else {
            cpu.run(AddSteps { steps, levels: &self.levels, tree });
        }
        (&self.levels, &steps.words)
    }
}

impl Steps {
    #[inline(always)]
    fn add_singly(&mut self, levels: &[Level], flip: Level) {
        while let Some(&[from, to]) = levels.get(self.known..self.known + 2) {
            if self.known.is_multiple_of(64) {
                self.words.push(0);
            }
            self.words[self.known / 64] |= u64::from(to ^ flip < from ^ flip) << (self.known % 64);
            self.known += 1;
        }
    }
}

struct Append<'a, T> {
    levels: &'a mut Vec<Level>,
    samples: &'a [T],
}

impl<T: Sample> Append<'_, T> {
    /// Adds every sample, and says whether any was missing.
    #[inline(always)]
    fn append(self) -> bool {
        self.levels.reserve(self.samples.len());
        let mut any_missing = false;
        let room = &mut self.levels.spare_capacity_mut()[..self.samples.len()];
        // A store that straddles two cache lines costs double, so the long part starts on one.
        let head = room.as_ptr().align_offset(64).min(room.len());
        for part in [0..head, head..room.len()] {
            for (level, sample) in room[part.clone()].iter_mut().zip(&self.samples[part]) {
                level.write(sample.level());
                any_missing |= sample.is_missing();
            }
        }
        // SAFETY: room for the samples was reserved, and the loops wrote a level for each.
        unsafe { self.levels.set_len(self.levels.len() + self.samples.len()) };
        any_missing
    }
}

impl<T: Sample> Kernel for Append<'_, T> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> bool {
        self.append()
    }
}

struct AddSteps<'a> {
    steps: &'a mut Steps,
    levels: &'a [Level],
    tree: Tree,
}

impl Kernel for AddSteps<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { steps, levels, tree } = self;
        let total = levels.len() - 1;
        if total >= 64 {
            steps.words.truncate(steps.known / 64);
            for first in (steps.words.len() * 64..total).step_by(64) {
                // The last word is short, so it looks back over steps already taken.
                let start = first.min(total - 64);
                let (Some(from), Some(to)) =
                    (levels[start..].first_chunk(), levels[start + 1..].first_chunk())
                else {
                    break;
                };
                let bits =
                    if tree == Tree::Troughs { simd.less_bits(to, from) } else { simd.less_bits(from, to) };
                steps.words.push(bits >> (first - start));
            }
            steps.known = total;
        }
        steps.add_singly(levels, tree.flip());
    }
}
