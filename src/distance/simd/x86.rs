//! AVX2 and AVX-512.
//!
//! Every type here is private, so a kernel can name it only while inside the entry point that
//! enables its instructions. That is what makes each call of an intrinsic sound.

use std::arch::x86_64::*;

use super::{InstructionSet, Kernel, Level, Simd, Vector};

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

impl Simd for Avx2 {
    const SET: InstructionSet = InstructionSet::Avx2;

    type Narrow = [Narrow256; 2];
    type Wide = [Wide256; 2];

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
}

impl Simd for Avx512 {
    const SET: InstructionSet = InstructionSet::Avx512;

    type Narrow = [Narrow512; 2];
    type Wide = [Wide512; 2];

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
        count: _mm512_mask_add_epi32(this, mask, this, _mm512_set1_epi32(1)),
        bits: _cvtmask16_u32(mask)
    }
}
