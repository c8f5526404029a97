//! Rough costs in nanoseconds, fitted to the benchmarks. They choose a route and never a result.

use crate::distance::lanes::{LANES, LaneProgram};
use crate::distance::ranking::MOST_COUNTED;
use crate::distance::simd::InstructionSet;

/// One node of the scalar table.
const SCALAR_NODE: f32 = 3.0;
/// Copying one sample of a trimmed window, finding its node, and the table on it.
const TRIMMED_NODE: f32 = 5.0;
/// Comparing bad blocks and choosing cuts, for one window.
const TRIMMED_WINDOW: f32 = 15.0;
/// Giving a window a lane of its own, but for the comparisons that rank it.
const PACKED_WINDOW: f32 = 12.0;
const PACKED_SAMPLE: f32 = 0.5;
const LONGEST_PACKED: usize = 128;
/// One sample through the exact matcher.
pub(super) const SCANNED_SAMPLE: f32 = 6.0;
/// One sample's share of a sort.
const SORTED_SAMPLE: f32 = 15.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Costs {
    /// One window in the scalar table.
    pub single: f32,
    /// One word of windows in lanes, with its share of the ranking.
    pub word: f32,
    /// Ranking one window by itself to give it a lane, and the table on a word of such windows.
    packed: (f32, f32),
    /// The words that are ranked together.
    pub words_a_group: usize,
}

impl Costs {
    pub fn new(length: usize, k: usize, program: &LaneProgram, instruction_set: InstructionSet) -> Self {
        let (entry, pair) = match instruction_set {
            InstructionSet::Avx512 => (0.6, 0.008),
            InstructionSet::Avx2 => (1.3, 0.016),
            InstructionSet::Portable => (3.0, 0.04),
        };
        // Ranking about two windows' length at a time spreads its cost best.
        let words_a_group = (length / LANES).max(1);
        let ranked = length + words_a_group * LANES;
        let ranking =
            ranked as f32 * if ranked > MOST_COUNTED { SORTED_SAMPLE } else { ranked as f32 * pair };
        let width = program.lane_bits(ranked).map_or(f32::INFINITY, |bits| bits as f32 / 16.0);
        let table = program.entries() as f32 * entry * width;
        // With no outliers a window needs no table.
        let can_pack = k > 0 && length <= LONGEST_PACKED && program.lane_bits(length) == Some(16);
        let packing = PACKED_WINDOW + length as f32 * (PACKED_SAMPLE + length as f32 * pair);
        let packed = (if can_pack { packing } else { f32::INFINITY }, table);
        Self {
            single: length as f32 * SCALAR_NODE,
            word: table + ranking / words_a_group as f32,
            packed,
            words_a_group,
        }
    }

    /// One of so many windows that lie apart: singly, or packed into lanes if that is cheaper.
    #[inline]
    pub fn lone(&self, windows: u32) -> f32 {
        self.single.min(self.packed.0 + self.packed.1 / windows.clamp(1, LANES as u32) as f32)
    }

    /// Verifying a word with this many survivors, the cheaper way.
    #[inline]
    pub fn direct(&self, survivors: u32) -> f32 {
        (survivors as f32 * self.single).min(self.word)
    }

    /// One window through the paper's algorithm, which puts this many samples through a table.
    pub fn handed_over(samples_verified: usize) -> f32 {
        TRIMMED_WINDOW + samples_verified as f32 * TRIMMED_NODE
    }
}
