//! AVX2 and AVX-512.
//!
//! Every type here is private, so a kernel can name it only while inside the entry point that
//! enables its instructions. That is what makes each call of an intrinsic sound.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use super::set::InstructionSet;
use super::vector::{Bits, Floats, Grading, Kernel, Simd, Vector, bit_operators};
use crate::shape::sample::Level;

#[derive(Clone, Copy)]
struct Avx2;

#[derive(Clone, Copy)]
struct Avx512;

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Avx2)
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
pub fn run_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Avx512)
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

/// Applies an intrinsic to each register of a pair.
macro_rules! both {
    ($intrinsic:ident($($pair:expr),*)) => {
        // SAFETY: see the module's note.
        unsafe { [$intrinsic($($pair[0]),*), $intrinsic($($pair[1]),*)] }
    };
}

#[derive(Clone, Copy)]
struct Bits256([__m256i; 2]);

bit_operators! {
    Bits256: |one, other|
    both!(_mm256_and_si256(one, other)),
    both!(_mm256_or_si256(one, other)),
    both!(_mm256_xor_si256(one, other))
}

impl Bits for Bits256 {
    #[inline(always)]
    fn new(words: [u64; 8]) -> Self {
        // SAFETY: both are 64 bytes of integers.
        Self(unsafe { transmute::<[u64; 8], [__m256i; 2]>(words) })
    }

    #[inline(always)]
    fn words(self) -> [u64; 8] {
        // SAFETY: both are 64 bytes of integers.
        unsafe { transmute::<[__m256i; 2], [u64; 8]>(self.0) }
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        Self(both!(_mm256_andnot_si256(other.0, self.0)))
    }

    #[inline(always)]
    fn shifted_in(self, high: Self, shift: u32) -> Self {
        let (down, up) = (Self::new([shift.into(); 8]), Self::new([(64 - shift).into(); 8]));
        Self(both!(_mm256_srlv_epi64(self.0, down.0))) | Self(both!(_mm256_sllv_epi64(high.0, up.0)))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        let any = self | Self([self.0[1]; 2]);
        // SAFETY: see the module's note.
        unsafe { _mm256_testz_si256(any.0[0], any.0[0]) == 1 }
    }
}

#[derive(Clone, Copy)]
struct Bits512(__m512i);

bit_operators! {
    Bits512: |one, other|
    // SAFETY: see the module's note.
    unsafe { _mm512_and_si512(one, other) },
    // SAFETY: as above.
    unsafe { _mm512_or_si512(one, other) },
    // SAFETY: as above.
    unsafe { _mm512_xor_si512(one, other) }
}

impl Bits for Bits512 {
    #[inline(always)]
    fn new(words: [u64; 8]) -> Self {
        // SAFETY: both are 64 bytes of integers.
        Self(unsafe { transmute::<[u64; 8], __m512i>(words) })
    }

    #[inline(always)]
    fn words(self) -> [u64; 8] {
        // SAFETY: both are 64 bytes of integers.
        unsafe { transmute::<__m512i, [u64; 8]>(self.0) }
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_andnot_si512(other.0, self.0) })
    }

    #[inline(always)]
    fn shifted_in(self, high: Self, shift: u32) -> Self {
        let (down, up) = (Self::new([shift.into(); 8]), Self::new([(64 - shift).into(); 8]));
        // SAFETY: see the module's note.
        unsafe { Self(_mm512_srlv_epi64(self.0, down.0)) | Self(_mm512_sllv_epi64(high.0, up.0)) }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: see the module's note.
        unsafe { _mm512_test_epi64_mask(self.0, self.0) == 0 }
    }
}

/// From the intrinsic, the compiler makes two instructions, which slows ranking by a half.
#[inline]
#[target_feature(enable = "avx512f")]
fn add_one_where(mut counts: __m512i, mask: __mmask16) -> __m512i {
    // SAFETY: it touches only its operands.
    unsafe {
        asm!(
            "vpaddd {counts} {{{mask}}}, {counts}, {ones}",
            counts = inout(zmm_reg) counts,
            mask = in(kreg) mask,
            ones = in(zmm_reg) _mm512_set1_epi32(1),
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    counts
}

macro_rules! vector {
    (
        $name:ident($register:ty): [$lane:ty; $lanes:literal], $mask:ty,
        $splat:ident, $add:ident, $min:ident, $max:ident, $greater:ident,
        |$chosen:ident, $this:ident, $other:ident| { or_else: $or_else:expr, count: $count:expr, bits: $bits:expr }
    ) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        struct $name($register);

        // SAFETY: it is a register of integers.
        unsafe impl Vector for $name {
            type Lane = $lane;
            type Mask = $mask;

            const LANES: usize = $lanes;

            #[inline(always)]
            fn splat(lane: $lane) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $splat(lane) })
            }

            #[inline(always)]
            fn load(lanes: &[$lane]) -> Self {
                // SAFETY: the slice is exactly as long as the register.
                unsafe { lanes[..$lanes].as_ptr().cast::<Self>().read_unaligned() }
            }

            #[inline(always)]
            fn store(self, lanes: &mut [$lane]) {
                // SAFETY: the slice is exactly as long as the register.
                unsafe { lanes[..$lanes].as_mut_ptr().cast::<Self>().write_unaligned(self) }
            }

            #[inline(always)]
            fn add(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $add(self.0, other.0) })
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $min(self.0, other.0) })
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $max(self.0, other.0) })
            }

            #[inline(always)]
            fn greater(self, other: Self) -> $mask {
                // SAFETY: see the module's note.
                unsafe { $greater(self.0, other.0) }
            }

            #[inline(always)]
            fn or_else(self, $chosen: $mask, other: Self) -> Self {
                let ($this, $other) = (self.0, other.0);
                // SAFETY: see the module's note.
                Self(unsafe { $or_else })
            }

            #[inline(always)]
            fn count(self, $chosen: $mask) -> Self {
                let $this = self.0;
                // SAFETY: see the module's note.
                Self(unsafe { $count })
            }

            #[inline(always)]
            fn bits($chosen: $mask) -> u64 {
                // SAFETY: see the module's note.
                u64::from(unsafe { $bits })
            }
        }
    };
}

vector! {
    Tiny256(__m256i): [i8; 32], __m256i,
    _mm256_set1_epi8, _mm256_add_epi8, _mm256_min_epi8, _mm256_max_epi8, _mm256_cmpgt_epi8,
    |mask, this, other| {
        or_else: _mm256_blendv_epi8(other, this, mask),
        count: _mm256_sub_epi8(this, mask),
        bits: _mm256_movemask_epi8(mask) as u32
    }
}

vector! {
    Narrow256(__m256i): [i16; 16], __m256i,
    _mm256_set1_epi16, _mm256_add_epi16, _mm256_min_epi16, _mm256_max_epi16, _mm256_cmpgt_epi16,
    |mask, this, other| {
        or_else: _mm256_blendv_epi8(other, this, mask),
        count: _mm256_sub_epi16(this, mask),
        bits: _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(mask), _mm256_extracti128_si256::<1>(mask))) as u16
    }
}

vector! {
    Wide256(__m256i): [i32; 8], __m256i,
    _mm256_set1_epi32, _mm256_add_epi32, _mm256_min_epi32, _mm256_max_epi32, _mm256_cmpgt_epi32,
    |mask, this, other| {
        or_else: _mm256_blendv_epi8(other, this, mask),
        count: _mm256_sub_epi32(this, mask),
        bits: _mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u8
    }
}

vector! {
    Tiny512(__m512i): [i8; 64], __mmask64,
    _mm512_set1_epi8, _mm512_add_epi8, _mm512_min_epi8, _mm512_max_epi8, _mm512_cmpgt_epi8_mask,
    |mask, this, other| {
        or_else: _mm512_mask_blend_epi8(mask, other, this),
        count: _mm512_mask_add_epi8(this, mask, this, _mm512_set1_epi8(1)),
        bits: _cvtmask64_u64(mask)
    }
}

vector! {
    Narrow512(__m512i): [i16; 32], __mmask32,
    _mm512_set1_epi16, _mm512_add_epi16, _mm512_min_epi16, _mm512_max_epi16, _mm512_cmpgt_epi16_mask,
    |mask, this, other| {
        or_else: _mm512_mask_blend_epi16(mask, other, this),
        count: _mm512_mask_add_epi16(this, mask, this, _mm512_set1_epi16(1)),
        bits: _cvtmask32_u32(mask)
    }
}

vector! {
    Wide512(__m512i): [i32; 16], __mmask16,
    _mm512_set1_epi32, _mm512_add_epi32, _mm512_min_epi32, _mm512_max_epi32, _mm512_cmpgt_epi32_mask,
    |mask, this, other| {
        or_else: _mm512_mask_blend_epi32(mask, other, this),
        count: add_one_where(this, mask),
        bits: _cvtmask16_u32(mask)
    }
}

macro_rules! floats {
    ($name:ident($register:ty; $lanes:literal): $splat:ident, $load:ident, $store:ident, $and_not:ident, $sqrt:ident,
     $min:ident, $max:ident, |$one:ident, $other:ident| $at_most:expr; $($operator:ident::$method:ident = $intrinsic:ident),*) => {
        #[derive(Clone, Copy)]
        struct $name($register);

        impl Floats for $name {
            const LANES: usize = $lanes;

            #[inline(always)]
            fn splat(lane: f32) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $splat(lane) })
            }

            #[inline(always)]
            fn load(lanes: &[f32]) -> Self {
                // SAFETY: see the module's note; the slice has just been cut to a vector's length.
                Self(unsafe { $load(lanes[..$lanes].as_ptr()) })
            }

            #[inline(always)]
            fn store(self, lanes: &mut [f32]) {
                // SAFETY: as for `load`.
                unsafe { $store(lanes[..$lanes].as_mut_ptr(), self.0) }
            }

            #[inline(always)]
            fn abs(self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $and_not($splat(-0.0), self.0) })
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $sqrt(self.0) })
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $min(self.0, other.0) })
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $max(self.0, other.0) })
            }

            #[inline(always)]
            fn any_at_most(self, other: Self) -> bool {
                let ($one, $other) = (self.0, other.0);
                // SAFETY: see the module's note.
                unsafe { $at_most != 0 }
            }
        }

        $(impl std::ops::$operator for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*
    };
}

floats! {
    Floats256(__m256; 8): _mm256_set1_ps, _mm256_loadu_ps, _mm256_storeu_ps, _mm256_andnot_ps, _mm256_sqrt_ps,
    _mm256_min_ps, _mm256_max_ps, |one, other| _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LE_OQ>(one, other));
    Add::add = _mm256_add_ps, Sub::sub = _mm256_sub_ps, Mul::mul = _mm256_mul_ps, Div::div = _mm256_div_ps
}

floats! {
    Floats512(__m512; 16): _mm512_set1_ps, _mm512_loadu_ps, _mm512_storeu_ps, _mm512_andnot_ps, _mm512_sqrt_ps,
    _mm512_min_ps, _mm512_max_ps, |one, other| _mm512_cmp_ps_mask::<_CMP_LE_OQ>(one, other);
    Add::add = _mm512_add_ps, Sub::sub = _mm512_sub_ps, Mul::mul = _mm512_mul_ps, Div::div = _mm512_div_ps
}
