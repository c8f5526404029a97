//! The vectors of AVX2 and AVX-512.
//!
//! Only the parent module can name them, and its note says why their intrinsics are sound.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use crate::distance::simd::vector::{Bits, Floats, Vector, bit_operators};

/// Applies an intrinsic to each register of a pair.
macro_rules! both {
    ($intrinsic:ident($($pair:expr),*)) => {
        // SAFETY: see the module's note.
        unsafe { [$intrinsic($($pair[0]),*), $intrinsic($($pair[1]),*)] }
    };
}

#[derive(Clone, Copy)]
pub(super) struct Bits256([__m256i; 2]);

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
pub(super) struct Bits512(__m512i);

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
        pub(super) struct $name($register);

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
        pub(super) struct $name($register);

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
