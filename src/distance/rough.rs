//! A lower bound from the table in lanes of one byte, which needs no ranking.
//!
//! Samples are rounded to 256 grades by a map that never falls. Whatever is in order stays so if
//! equal grades count as in order, so the table on the grades finds no more than the distance.

use std::ops::RangeInclusive;

use super::lanes::{LANES, LaneProgram, lenient_distances, set_bits};
use super::simd::{Grading, Simd, Vector, VectorMemory};
use crate::shape::sample::{Level, Ordered, float_at};

/// The patterns that it serves. A byte counts their substitutions.
pub(crate) const LENGTHS: RangeInclusive<usize> = CHUNK..=i8::MAX as usize;

/// The most words that go through the table together.
pub(crate) const WORDS: usize = 4;

const CHUNK: usize = 8;

/// The room for one word of neighbouring windows.
const GAP: usize = 3 * LANES;

#[derive(Clone, Debug, Default)]
pub(crate) struct RoughTable {
    gradings: Vec<Grading>,
    grades: Vec<i8>,
    lists: VectorMemory,
}

impl RoughTable {
    /// Each of up to [`WORDS`] words is the start of 64 neighbouring windows, with a bit for each that
    /// is wanted. Returns those of the bits that may be within k.
    #[inline(always)]
    pub fn neighbours<S: Simd>(
        &mut self,
        simd: S,
        program: &LaneProgram,
        levels: &[Level],
        words: &[(usize, u64)],
    ) -> [u64; WORDS] {
        self.grades.resize(self.grades.len().max(WORDS * GAP), 0);
        let span = |wanted: u64| wanted.trailing_zeros() as usize..wanted.ilog2() as usize + program.length();
        self.gradings.clear();
        for &(start, wanted) in words {
            self.gradings.push(grading_for(simd, &levels[start..][span(wanted)]));
        }
        for ((&(start, wanted), grades), &grading) in
            words.iter().zip(self.grades.chunks_exact_mut(GAP)).zip(&self.gradings)
        {
            grade(simd, &levels[start..][span(wanted)], (grading, program.flip), &mut grades[span(wanted)]);
        }
        let mut near = self.within_k::<S>(program, (1, GAP), words.len());
        near.iter_mut().zip(words).for_each(|(near, (_, wanted))| *near &= wanted);
        near
    }

    /// Tells `keep` of each of up to [`WORDS`] words of windows, anywhere, that may be within k.
    #[inline(always)]
    pub fn apart<S: Simd>(
        &mut self,
        simd: S,
        program: &LaneProgram,
        levels: &[Level],
        starts: &[usize],
        mut keep: impl FnMut(usize),
    ) {
        let (length, mut window) = (program.length(), [0; *LENGTHS.end()]);
        self.grades.resize(self.grades.len().max(WORDS * length * LANES), 0);
        let rows = self.grades.as_chunks_mut::<LANES>().0;
        for (starts, rows) in starts.chunks(LANES).zip(rows.chunks_exact_mut(length)) {
            // A grading takes long to work out, so all are started before any is used.
            self.gradings.clear();
            for &start in starts {
                self.gradings.push(grading_for(simd, &levels[start..][..length]));
            }
            for ((lane, &start), &grading) in (0..LANES).zip(starts).zip(&self.gradings) {
                grade(simd, &levels[start..][..length], (grading, program.flip), &mut window[..length]);
                rows.iter_mut().zip(&window).for_each(|(row, &grade)| row[lane] = grade);
            }
        }
        let near = self.within_k::<S>(program, (LANES, length * LANES), starts.len().div_ceil(LANES));
        for (starts, near) in starts.chunks(LANES).zip(near) {
            set_bits(near).filter_map(|lane| starts.get(lane)).for_each(|&start| keep(start));
        }
    }

    /// Lanes that hold no window say anything.
    #[inline(always)]
    fn within_k<S: Simd>(
        &mut self,
        program: &LaneProgram,
        (stride, gap): (usize, usize),
        words: usize,
    ) -> [u64; WORDS] {
        let (mut distances, mut near) = ([0; WORDS * LANES], [0; WORDS]);
        if words == 1 {
            let grades = (&self.grades[..], stride, gap);
            lenient_distances::<S::Tiny>(program, grades, &mut self.lists).store(&mut distances);
        } else {
            for word in (0..words).step_by(S::ManyTiny::LANES / LANES) {
                let (grades, out) =
                    ((&self.grades[word * gap..], stride, gap), &mut distances[word * LANES..]);
                lenient_distances::<S::ManyTiny>(program, grades, &mut self.lists).store(out);
            }
        }
        for (near, distances) in near.iter_mut().zip(distances.chunks_exact(LANES)) {
            *near = !S::Tiny::bits(S::Tiny::load(distances).greater(S::Tiny::splat(program.k as i8)));
        }
        near
    }
}

/// At least [`CHUNK`] levels in chunks. The last overlaps the one before, which leaves no tail to take singly.
#[inline(always)]
fn chunks_of(levels: &[Level]) -> (&[[Level; CHUNK]], &[Level; CHUNK]) {
    (levels[..levels.len() - 1].as_chunks().0, levels.last_chunk().expect("the pattern has one of `LENGTHS`"))
}

#[inline(always)]
fn grading_for<S: Simd>(simd: S, levels: &[Level]) -> Grading {
    let (chunks, last) = chunks_of(levels);
    spread_over(usual_range(simd.extremes(last, chunks)))
}

#[inline(always)]
fn grade<S: Simd>(simd: S, levels: &[Level], (grading, flip): (Grading, Level), grades: &mut [i8]) {
    let (chunks, last) = chunks_of(levels);
    let bias = u64::from_ne_bytes([flip as u8 ^ 0x80; CHUNK]);
    let signed = |grades: [u8; CHUNK]| (u64::from_ne_bytes(grades) ^ bias).to_ne_bytes().map(u8::cast_signed);
    for (chunk, grades) in chunks.iter().zip(grades.as_chunks_mut().0) {
        *grades = signed(simd.grades(chunk, grading));
    }
    if let Some(grades) = grades.last_chunk_mut() {
        *grades = signed(simd.grades(last, grading));
    }
}

/// From the lowest level to the highest, unless a spike, which is in only one half of the lanes,
/// would leave the others few grades.
#[inline(always)]
fn usual_range([one, other]: [(Level, Level); 2]) -> (Level, Level) {
    let (low, high) = (one.0.min(other.0), one.1.max(other.1));
    let (shared_low, shared_high) = (one.0.max(other.0), one.1.min(other.1));
    let width = if shared_low < shared_high { shared_high.abs_diff(shared_low) } else { u64::MAX };
    (low.max(shared_low.saturating_sub_unsigned(width)), high.min(shared_high.saturating_add_unsigned(width)))
}

#[inline(always)]
fn spread_over((low, high): (Level, Level)) -> Grading {
    /// So large a float, and no larger, that neither a difference nor a scale is infinite.
    const HUGE: f64 = 1e300;
    // Levels that span a doubling are most likely those of floats, and are then far from evenly spaced.
    let (low, high, shift) = if high.abs_diff(low) >> 52 == 0 {
        (low, high, Grading::UNIT_STEPS.level().wrapping_sub(low))
    } else {
        let limit = HUGE.level();
        (low.clamp(-limit, limit), high.clamp(-limit, limit), 0)
    };
    let [least, most] = [low, high].map(|level| float_at(level.wrapping_add(shift)));
    Grading { low, high, shift, least, scale: (255.0 / (most - least)).min(HUGE) }
}
