//! Puts the survivors through the rough table, for as long as that rules out most of them.

use crate::distance::lanes::{LANES, LaneProgram, set_bits};
use crate::distance::rough::{RoughTable, WORDS};
use crate::distance::simd::{Kernel, Simd};
use crate::shape::sample::Level;

/// With fewer survivors in a word, each is graded by itself and packed with others.
const FEWEST_NEIGHBOURS: u32 = 3;

/// Fewer windows that lie apart are not worth a pass of the table.
const FEWEST_APART: usize = 3;

/// After a block in which it did not pay, the table sits out so many.
const RESTING_BLOCKS: u8 = 7;

/// Which search last found the table useless, and for how many more blocks it does without.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rest {
    program: usize,
    blocks: u8,
}

impl Rest {
    pub fn begin(program: &LaneProgram) -> Self {
        Self { program: std::ptr::from_ref(program).addr(), blocks: RESTING_BLOCKS }
    }

    /// Whether this search is to skip the table, which counts as one block.
    #[inline]
    pub fn goes_on(&mut self, program: &LaneProgram) -> bool {
        let goes_on = self.blocks > 0 && self.program == std::ptr::from_ref(program).addr();
        self.blocks -= u8::from(goes_on);
        goes_on
    }
}

/// Clears the survivors that are surely over k, and says how many and whether that paid.
/// Bit 0 is the window at `levels[0]`.
pub(super) struct RoughFilter<'a> {
    pub table: &'a mut RoughTable,
    pub program: &'a LaneProgram,
    pub levels: &'a [Level],
    pub survivors: &'a mut [u64],
    /// Whether each window has samples of its own, which may be of any level.
    pub are_apart: bool,
    pub lone: &'a mut Vec<usize>,
}

impl Kernel for RoughFilter<'_> {
    type Output = (u32, bool);

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> (u32, bool) {
        let Self { table, program, levels, survivors, are_apart, lone } = self;
        let (mut next, mut seen, mut kept) = (0, 0, 0);
        // Many ties, or many matches, make it useless.
        let pays = |seen: u32, kept: u32| seen < LANES as u32 || 3 * kept < seen;
        while next < survivors.len() && pays(seen, kept) {
            let (mut words, mut count) = ([(0, 0); WORDS], 0);
            while count < WORDS
                && let Some(&bits) = survivors.get(next)
            {
                if bits.count_ones() >= FEWEST_NEIGHBOURS && !are_apart {
                    words[count] = (next * LANES, bits);
                    count += 1;
                } else {
                    set_bits(bits).for_each(|bit| lone.push(next * LANES + bit));
                }
                next += 1;
            }
            let words = &words[..count];
            if !words.is_empty() {
                for (&(start, before), near) in
                    words.iter().zip(table.neighbours(simd, program, levels, words))
                {
                    survivors[start / LANES] = near;
                    (seen, kept) = (seen + before.count_ones(), kept + near.count_ones());
                }
            }
        }
        for starts in lone.chunks(WORDS * LANES).filter(|starts| starts.len() >= FEWEST_APART) {
            if !pays(seen, kept) {
                break;
            }
            starts.iter().for_each(|start| survivors[start / LANES] ^= 1 << (start % LANES));
            seen += starts.len() as u32;
            table.apart(simd, program, levels, starts, |start| {
                survivors[start / LANES] |= 1 << (start % LANES);
                kept += 1;
            });
        }
        lone.clear();
        (seen - kept, pays(seen, kept))
    }
}
