//! AVX2 and AVX-512.
//!
//! Every type here is private, so a kernel can name it only while inside the entry point that
//! enables its instructions. That is what makes each call of an intrinsic sound.

mod registers;

use std::arch::x86_64::*;
use std::mem::transmute;

use self::registers::{
    Bits256, Bits512, Floats256, Floats512, Narrow256, Narrow512, Tiny256, Tiny512, Wide256, Wide512,
};
use super::set::InstructionSet;
use super::vector::{Grading, Kernel, Simd};
use crate::shape::sample::Level;

#[derive(Clone, Copy)]
struct Avx2;

#[derive(Clone, Copy)]
struct Avx512;

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
    align_stack();
    kernel.run(Avx2)
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
pub fn run_avx512<K: Kernel>(kernel: K) -> K::Output {
    align_stack();
    kernel.run(Avx512)
}

/// The compiler aligns spilled registers only in a frame that has something aligned in it already.
/// A spill that straddles two pages, as it does in some runs and not others, can halve a kernel's speed.
#[inline(always)]
fn align_stack() {
    #[repr(align(64))]
    struct Aligned(#[expect(dead_code)] u8);
    std::hint::black_box(&mut Aligned(0));
}

#[inline(always)]
pub fn prefetch<const IS_SOON: bool>(address: usize) {
    let line = std::ptr::without_provenance(address);
    // SAFETY: every x86-64 has SSE, and a prefetch reads nothing that the program can see.
    unsafe { if IS_SOON { _mm_prefetch::<_MM_HINT_T0>(line) } else { _mm_prefetch::<_MM_HINT_T1>(line) } }
}

impl Simd for Avx2 {
    const SET: InstructionSet = InstructionSet::Avx2;

    type Tiny = [Tiny256; 2];
    type ManyTiny = Self::Tiny;
    type Narrow = [Narrow256; 2];
    type Wide = [Wide256; 2];
    type Bits = Bits256;
    type Floats = Floats256;

    #[inline(always)]
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64 {
        let mut bits = 0;
        for lane in (0..64).step_by(4) {
            // SAFETY: see the module's note; four levels from `lane` are in bounds.
            let four = unsafe {
                let left = _mm256_loadu_si256(left.as_ptr().add(lane).cast());
                let right = _mm256_loadu_si256(right.as_ptr().add(lane).cast());
                _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(right, left)))
            };
            bits |= (four as u64) << lane;
        }
        bits
    }

    #[inline(always)]
    fn extremes(self, first: &[Level; 8], chunks: &[[Level; 8]]) -> [(Level, Level); 2] {
        let (mut lows, mut highs) = (halves(first), halves(first));
        for chunk in chunks {
            for (half, levels) in halves(chunk).into_iter().enumerate() {
                (lows[half], highs[half]) = (ordered(lows[half], levels).0, ordered(highs[half], levels).1);
            }
        }
        [extremes_of_four(lows[0], highs[0]), extremes_of_four(lows[1], highs[1])]
    }

    #[inline(always)]
    fn grades(self, levels: &[Level; 8], Grading { low, high, shift, least, scale }: Grading) -> [u8; 8] {
        let mut halves = halves(levels);
        // SAFETY: see the module's note.
        unsafe {
            for half in &mut halves {
                let held = ordered(ordered(*half, _mm256_set1_epi64x(low)).1, _mm256_set1_epi64x(high)).0;
                let moved = _mm256_add_epi64(held, _mm256_set1_epi64x(shift));
                let negative = _mm256_castsi256_pd(_mm256_sub_epi64(_mm256_set1_epi64x(Level::MIN), moved));
                let float =
                    _mm256_blendv_pd(_mm256_castsi256_pd(moved), negative, _mm256_castsi256_pd(moved));
                let scaled =
                    _mm256_mul_pd(_mm256_sub_pd(float, _mm256_set1_pd(least)), _mm256_set1_pd(scale));
                *half = _mm256_castpd_si256(_mm256_add_pd(scaled, _mm256_set1_pd(Grading::UNIT_STEPS)));
            }
            let lows = _mm256_shuffle_ps::<0b1000_1000>(
                _mm256_castsi256_ps(halves[0]),
                _mm256_castsi256_ps(halves[1]),
            );
            let lows = _mm256_permute4x64_epi64::<0b1101_1000>(_mm256_castps_si256(lows));
            let words = _mm_packus_epi32(_mm256_castsi256_si128(lows), _mm256_extracti128_si256::<1>(lows));
            _mm_cvtsi128_si64(_mm_packus_epi16(words, words)).to_le_bytes()
        }
    }
}

impl Simd for Avx512 {
    const SET: InstructionSet = InstructionSet::Avx512;

    type Tiny = Tiny512;
    type ManyTiny = [[Tiny512; 2]; 2];
    type Narrow = [Narrow512; 2];
    type Wide = [Wide512; 2];
    type Bits = Bits512;
    type Floats = Floats512;

    #[inline(always)]
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64 {
        let mut bits = 0;
        for lane in (0..64).step_by(8) {
            // SAFETY: see the module's note; eight levels from `lane` are in bounds.
            let eight = unsafe {
                let left = _mm512_loadu_si512(left.as_ptr().add(lane).cast());
                let right = _mm512_loadu_si512(right.as_ptr().add(lane).cast());
                _mm512_cmplt_epi64_mask(left, right)
            };
            bits |= u64::from(eight) << lane;
        }
        bits
    }

    #[inline(always)]
    fn extremes(self, first: &[Level; 8], chunks: &[[Level; 8]]) -> [(Level, Level); 2] {
        // SAFETY: see the module's note; a register is eight levels.
        unsafe {
            let (mut lows, mut highs) =
                (transmute::<[Level; 8], __m512i>(*first), transmute::<[Level; 8], __m512i>(*first));
            for chunk in chunks {
                let levels = _mm512_loadu_si512(chunk.as_ptr().cast());
                (lows, highs) = (_mm512_min_epi64(lows, levels), _mm512_max_epi64(highs, levels));
            }
            // Inverted, the highest are the lowest too, and can share a register with them.
            let highs = _mm512_xor_si512(highs, _mm512_set1_epi64(-1));
            let pairs =
                _mm512_min_epi64(_mm512_unpacklo_epi64(lows, highs), _mm512_unpackhi_epi64(lows, highs));
            let fours = _mm512_min_epi64(pairs, _mm512_permutex_epi64::<0b0100_1110>(pairs));
            let lanes = transmute::<__m512i, [Level; 8]>(fours);
            [(lanes[0], !lanes[1]), (lanes[4], !lanes[5])]
        }
    }

    #[inline(always)]
    fn grades(self, levels: &[Level; 8], Grading { low, high, shift, least, scale }: Grading) -> [u8; 8] {
        // SAFETY: see the module's note; a register is eight levels.
        unsafe {
            let levels = _mm512_loadu_si512(levels.as_ptr().cast());
            let held =
                _mm512_min_epi64(_mm512_max_epi64(levels, _mm512_set1_epi64(low)), _mm512_set1_epi64(high));
            let moved = _mm512_add_epi64(held, _mm512_set1_epi64(shift));
            let bits = _mm512_mask_sub_epi64(
                moved,
                _mm512_movepi64_mask(moved),
                _mm512_set1_epi64(Level::MIN),
                moved,
            );
            let scaled = _mm512_mul_pd(
                _mm512_sub_pd(_mm512_castsi512_pd(bits), _mm512_set1_pd(least)),
                _mm512_set1_pd(scale),
            );
            let rounded = _mm512_castpd_si512(_mm512_add_pd(scaled, _mm512_set1_pd(Grading::UNIT_STEPS)));
            _mm_cvtsi128_si64(_mm512_cvtepi64_epi8(rounded)).to_le_bytes()
        }
    }
}

#[inline(always)]
fn halves(levels: &[Level; 8]) -> [__m256i; 2] {
    // SAFETY: both are 64 bytes of integers.
    unsafe { transmute::<[Level; 8], [__m256i; 2]>(*levels) }
}

/// The lower and the higher level of each lane.
#[inline(always)]
fn ordered(one: __m256i, other: __m256i) -> (__m256i, __m256i) {
    // SAFETY: see the module's note.
    unsafe {
        let is_higher = _mm256_cmpgt_epi64(one, other);
        (_mm256_blendv_epi8(one, other, is_higher), _mm256_blendv_epi8(other, one, is_higher))
    }
}

#[inline(always)]
fn extremes_of_four(lows: __m256i, highs: __m256i) -> (Level, Level) {
    // SAFETY: both are 64 bytes of integers.
    let [lows, highs] = unsafe { transmute::<[__m256i; 2], [[Level; 4]; 2]>([lows, highs]) };
    (lows[0].min(lows[1]).min(lows[2].min(lows[3])), highs[0].max(highs[1]).max(highs[2].max(highs[3])))
}
