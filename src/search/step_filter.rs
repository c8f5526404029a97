//! A lower bound from the direction of each step.
//!
//! A substitution changes the two steps beside it and no others, so this count is a lower bound:
//!
//! ```text
//! for each step that goes the other way than the pattern's:
//!     unless the step before it was counted: count it
//! ```

use crate::distance::lanes::set_bits;
use crate::distance::simd::{Bits, InstructionSet, Kernel, Simd};
use crate::shape::pattern::Pattern;

/// The words in a vector: 512 windows, one bit each.
const WORDS: usize = 8;

/// Whether one window's count is within `k`. It takes 64 steps at a time.
#[inline(always)]
pub(super) fn admits(pattern: &Pattern, steps: &[u64], start: usize, k: usize) -> bool {
    // A window that gets this far is better left to the paper's algorithm than read to its end.
    let tested = (pattern.len() - 1).min(256.max(16 * k));
    let (mut count, mut covered) = (0, 0);
    for (word, &wanted) in pattern.falls()[..tested.div_ceil(64)].iter().enumerate() {
        let index = start / 64 + word;
        let pair = u128::from(steps[index]) | u128::from(steps.get(index + 1).copied().unwrap_or(0)) << 64;
        let in_window = u64::MAX >> 64usize.saturating_sub(tested - 64 * word);
        let wrong = ((pair >> (start % 64)) as u64 ^ wanted) & in_window & !covered;
        let counted = counted(wrong);
        count += counted.count_ones() as usize;
        if count > k {
            return false;
        }
        covered = counted >> 63;
    }
    true
}

/// Every other step of each run of wrong ones.
#[inline(always)]
pub(super) fn counted(wrong: u64) -> u64 {
    const EVEN: u64 = 0x5555_5555_5555_5555;
    // The addition wipes the runs that start on an even bit.
    let odd_runs = wrong & wrong.wrapping_add(wrong & !(wrong << 1) & EVEN);
    (odd_runs & !EVEN) | (wrong & !odd_runs & EVEN)
}

/// Clears the bit of each of the `survivors` whose count is over `k`. Bit 0 is the window at the first step.
pub(super) struct StepFilter<'a> {
    pub pattern: &'a Pattern,
    pub k: usize,
    pub steps: &'a [u64],
    /// Whether they are better taken one by one.
    pub is_sparse: bool,
    pub padded: &'a mut Vec<u64>,
    pub survivors: &'a mut Vec<u64>,
}

impl Kernel for StepFilter<'_> {
    type Output = InstructionSet;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> InstructionSet {
        match self.k {
            _ if self.is_sparse => self.one_by_one(),
            0 => self.filter::<S::Bits, 0>(),
            1..4 => self.filter::<S::Bits, 2>(),
            4..8 => self.filter::<S::Bits, 3>(),
            8..32 => self.filter::<S::Bits, 5>(),
            32..256 => self.filter::<S::Bits, 8>(),
            _ => self.filter::<S::Bits, 20>(),
        }
        S::SET
    }
}

impl StepFilter<'_> {
    #[inline(always)]
    fn one_by_one(self) {
        for (word, alive) in self.survivors.iter_mut().enumerate() {
            for bit in set_bits(*alive) {
                *alive ^= u64::from(!admits(self.pattern, self.steps, 64 * word + bit, self.k)) << bit;
            }
        }
    }

    #[inline(always)]
    fn filter<B: Bits, const PLANES: usize>(self) {
        let Self { pattern, k, steps, padded, survivors, .. } = self;
        let tested = (pattern.len() - 1).min(1024.max(32 * k));
        let words = survivors.len();
        let read = words.next_multiple_of(WORDS) + tested.div_ceil(64) + 1;
        padded.clear();
        padded.extend_from_slice(&steps[..steps.len().min(read)]);
        padded.resize(read, 0);

        survivors.resize(words.next_multiple_of(WORDS), 0);
        for (vector, alive) in survivors.as_chunks_mut::<WORDS>().0.iter_mut().enumerate() {
            *alive =
                count::<B, PLANES>(pattern.falls(), tested, k, &padded[vector * WORDS..], B::new(*alive))
                    .words();
        }
        survivors.truncate(words);
    }
}

/// Counts in bit planes that start k short of full, so that the count after k overflows.
#[inline(always)]
fn count<B: Bits, const PLANES: usize>(
    falls: &[u64],
    tested: usize,
    k: usize,
    steps: &[u64],
    mut alive: B,
) -> B {
    let mut planes = [spread::<B>(0); PLANES];
    for (bit, plane) in planes.iter_mut().enumerate() {
        *plane = spread(!(k as u64) >> bit);
    }
    let mut covered: B = spread(0);
    for (word, &wanted) in falls[..tested.div_ceil(64)].iter().enumerate() {
        let (Some(&low), Some(&high)) = (steps[word..].first_chunk(), steps[word + 1..].first_chunk()) else {
            break;
        };
        let (mut low, mut high, mut wanted) = (B::new(low), B::new(high), wanted);
        let mut left = (tested - 64 * word).min(64);
        // Eight steps a round, so that every shift is a constant.
        while left > 0 {
            // As a loop, this is not always unrolled.
            macro_rules! pairs {
                ($($shift:literal)*) => {$(
                    let first = (low.shifted_in(high, $shift) ^ spread(wanted >> $shift)).and_not(covered);
                    if left == 1 {
                        return alive.and_not(add(&mut planes, first));
                    }
                    // Of two neighbouring steps at most one counts, so they share one addition.
                    covered = (low.shifted_in(high, $shift + 1) ^ spread(wanted >> ($shift + 1))).and_not(first);
                    alive = alive.and_not(add(&mut planes, first | covered));
                    left -= 2;
                    if left == 0 && $shift < 6 {
                        return alive;
                    }
                )*};
            }
            pairs!(0 2 4 6);
            if alive.is_zero() {
                return alive;
            }
            (low, high, wanted) = (low.shifted_in(high, 8), high.shifted_in(spread(0), 8), wanted >> 8);
        }
    }
    alive
}

/// The lowest bit, everywhere.
#[inline(always)]
fn spread<B: Bits>(bit: u64) -> B {
    B::new([(bit & 1).wrapping_neg(); WORDS])
}

/// Adds one to the counts whose bits are set, and returns those that overflow.
#[inline(always)]
fn add<B: Bits, const PLANES: usize>(planes: &mut [B; PLANES], mut carry: B) -> B {
    for plane in planes {
        (*plane, carry) = (*plane ^ carry, *plane & carry);
    }
    carry
}
