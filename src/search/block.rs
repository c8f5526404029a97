//! The samples in hand, with the step bits that every pattern over them shares.

use crate::distance::simd::{Cpu, Kernel, Simd, prefetch_stream};
use crate::shape::sample::{Level, Sample};
use crate::shape::tree::Tree;

/// Below this many samples a plain loop beats a call through the dispatcher.
const FEW: usize = 8;

/// How far ahead of the samples being added the next are asked for.
const PREFETCH_BYTES: usize = 4096;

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
    /// Falls, then rises. Most keys among many never need them.
    steps: Option<Box<[Steps; 2]>>,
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

    #[inline]
    pub fn push_all(&mut self, levels: &[Level]) {
        match levels {
            &[level] => self.levels.push(level),
            _ => self.levels.extend_from_slice(levels),
        }
    }

    /// Adds the levels at these indexes of `source`.
    #[inline]
    pub fn gather(&mut self, source: &[Level], indexes: &[usize]) {
        match indexes {
            &[index] => self.levels.push(source[index]),
            _ => self.levels.extend(indexes.iter().map(|&index| source[index])),
        }
    }

    /// Adds the samples before the first missing one, and says how many they were.
    #[inline]
    pub fn extend<T: Sample>(&mut self, cpu: Cpu, samples: &[T]) -> usize {
        let before = self.levels.len();
        self.levels.reserve(samples.len());
        if samples.len() < FEW {
            self.levels.extend(
                samples.iter().take_while(|sample| !sample.is_missing()).map(|sample| sample.level()),
            );
        } else {
            cpu.run(Append { block: self, samples });
        }
        self.levels.len() - before
    }

    /// Makes room for `wanted` samples, and gives back memory beyond `limit`.
    #[inline(always)]
    pub fn reserve(&mut self, wanted: usize, limit: usize) {
        if self.levels.capacity() < wanted {
            self.levels.reserve_exact((2 * self.len()).max(FEW).min(limit).max(wanted) - self.len());
        } else if self.levels.capacity() > limit {
            self.levels.shrink_to(limit);
        }
    }

    /// Forgets all but the newest `count` samples.
    #[inline]
    pub fn keep_last(&mut self, count: usize) {
        let dropped = self.len().saturating_sub(count);
        self.levels.drain(..dropped);
        self.origin += dropped as u64;
        for steps in self.steps.iter_mut().flat_map(|both| &mut **both) {
            steps.words.clear();
            steps.known = 0;
        }
    }

    /// Counts samples that are never held. There must be none in hand, unless `count` is 0.
    #[inline]
    pub fn pass_over(&mut self, count: usize) {
        debug_assert!(count == 0 || self.levels.is_empty());
        self.origin += count as u64;
    }

    /// The levels, and one bit a step: whether it leads towards the root of `tree`.
    #[inline]
    pub fn with_steps(&mut self, cpu: Cpu, tree: Tree) -> (&[Level], &[u64]) {
        let steps = &mut self.steps.get_or_insert_default()[usize::from(tree == Tree::Peaks)];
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
    /// Only steps that have been asked for have memory.
    #[inline(always)]
    fn is_in_use(&self) -> bool {
        self.words.capacity() > 0
    }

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

    /// Adds the words whose 64 steps all lie within `levels`.
    #[inline(always)]
    fn add_words<S: Simd>(&mut self, simd: S, levels: &[Level], tree: Tree) {
        while let Some(rest) = levels.get(self.known / 64 * 64..)
            && let Some(bits) = word(simd, rest, tree)
        {
            self.words.truncate(self.known / 64);
            self.words.push(bits);
            self.known = 64 * self.words.len();
        }
    }
}

/// The first 64 steps, if there are so many.
#[inline(always)]
fn word<S: Simd>(simd: S, levels: &[Level], tree: Tree) -> Option<u64> {
    let levels: &[Level; 65] = levels.first_chunk()?;
    let (from, to) = (levels.first_chunk()?, levels.last_chunk()?);
    let (lower, higher) = if tree == Tree::Troughs { (to, from) } else { (from, to) };
    Some(simd.less_bits(lower, higher))
}

/// Adds samples up to the first missing one. Their steps are worked out on the way, which costs
/// nothing while the loop waits for memory.
struct Append<'a, T> {
    block: &'a mut Block,
    samples: &'a [T],
}

impl<T: Sample> Kernel for Append<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (Self { block: Block { levels, steps, .. }, samples }, mut unused) =
            (self, <[Steps; 2]>::default());
        let [falls, rises] = steps.as_deref_mut().unwrap_or(&mut unused);
        // A store that straddles two cache lines costs double, so the chunks start on one.
        let head = levels.as_ptr_range().end.align_offset(64).min(samples.len());
        if !append(levels, &samples[..head]) {
            return;
        }
        let (chunks, tail) = samples[head..].as_chunks::<64>();
        for chunk in chunks {
            prefetch_stream(chunk, PREFETCH_BYTES);
            let settled = levels.len();
            if !append(levels, chunk) {
                return;
            }
            if falls.is_in_use() {
                falls.add_words(simd, &levels[..settled], Tree::Troughs);
            }
            if rises.is_in_use() {
                rises.add_words(simd, &levels[..settled], Tree::Peaks);
            }
        }
        append(levels, tail);
    }
}

/// Adds the samples before the first missing one, for which there is room, and says whether that was all.
#[inline(always)]
fn append<T: Sample>(levels: &mut Vec<Level>, samples: &[T]) -> bool {
    let mut any_missing = false;
    for (level, sample) in levels.spare_capacity_mut()[..samples.len()].iter_mut().zip(samples) {
        level.write(sample.level());
        any_missing |= sample.is_missing();
    }
    let taken = if any_missing {
        samples.iter().take_while(|sample| !sample.is_missing()).count()
    } else {
        samples.len()
    };
    // SAFETY: the loop wrote a level into the spare room for each sample.
    unsafe { levels.set_len(levels.len() + taken) };
    !any_missing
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
        steps.add_words(simd, levels, tree);
        let total = levels.len() - 1;
        // The last word is short, so it looks back over steps already taken.
        if steps.known < total
            && total >= 64
            && let Some(bits) = word(simd, &levels[total - 64..], tree)
        {
            steps.words.truncate(total / 64);
            steps.words.push(bits >> (64 - total % 64));
            steps.known = total;
        }
        steps.add_singly(levels, tree.flip());
    }
}
