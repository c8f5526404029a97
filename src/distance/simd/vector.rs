//! What a kernel may ask of an instruction set.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::set::InstructionSet;
use crate::shape::sample::Level;

/// Work to compile once for each instruction set. `run` and all that it calls must be
/// `#[inline(always)]`, so keep vectors out of closures: one that is not inlined is ten times slower.
pub(crate) trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

pub(crate) trait Simd: Copy {
    const SET: InstructionSet;

    /// 64 lanes, and as many times that as the registers allow, up to four.
    type Tiny: Vector<Lane = i8>;
    type ManyTiny: Vector<Lane = i8>;
    type Narrow: Vector<Lane = i16>;
    type Wide: Vector<Lane = i32>;
    type Bits: Bits;
    type Floats: Floats;

    /// Bit i says whether `left[i] < right[i]`.
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64;

    /// The lowest and the highest level in the first halves of `first` and all `chunks`, then in the second.
    fn extremes(self, first: &[Level; 8], chunks: &[[Level; 8]]) -> [(Level, Level); 2];

    fn grades(self, levels: &[Level; 8], grading: Grading) -> [u8; 8];
}

/// A map from levels to bytes that never falls. A level is held within `low..=high` and moved by `shift`.
/// The float with that level, less `least` and times `scale`, is rounded to the nearest integer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grading {
    pub low: Level,
    pub high: Level,
    pub shift: Level,
    pub least: f64,
    pub scale: f64,
}

impl Grading {
    /// Its neighbours are one apart, so adding it to a float leaves the nearest integer in the lowest bits.
    pub const UNIT_STEPS: f64 = (1u64 << 52) as f64;
}

/// Up to 16 `f32`s. No operation is fused or approximate, so every instruction set gives the same bits.
pub(crate) trait Floats:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;

    fn splat(lane: f32) -> Self;

    /// Reads the first `LANES`, and panics if there are fewer.
    fn load(lanes: &[f32]) -> Self;

    /// Writes the first `LANES`, and panics if there are fewer.
    fn store(self, lanes: &mut [f32]);

    fn abs(self) -> Self;

    fn sqrt(self) -> Self;

    /// `other` if either is NaN.
    fn min(self, other: Self) -> Self;

    /// `other` if either is NaN.
    fn max(self, other: Self) -> Self;

    fn any_at_most(self, other: Self) -> bool;
}

/// Eight words, each worked on alone.
pub(crate) trait Bits:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self>
{
    fn new(words: [u64; 8]) -> Self;

    fn words(self) -> [u64; 8];

    fn and_not(self, other: Self) -> Self;

    /// Bits `shift..shift + 64` of `high` and `self` end to end, for a shift below 64.
    fn shifted_in(self, high: Self, shift: u32) -> Self;

    fn is_zero(self) -> bool;
}

/// Gives a tuple struct the three operators of [`Bits`].
macro_rules! bit_operators {
    ($name:ident: |$one:ident, $other:ident| $and:expr, $or:expr, $xor:expr) => {
        bit_operators!($name, BitAnd, bitand, $one, $other, $and);
        bit_operators!($name, BitOr, bitor, $one, $other, $or);
        bit_operators!($name, BitXor, bitxor, $one, $other, $xor);
    };
    ($name:ident, $operator:ident, $method:ident, $one:ident, $other:ident, $result:expr) => {
        impl std::ops::$operator for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($one, $other) = (self.0, other.0);
                Self($result)
            }
        }
    };
}

pub(super) use bit_operators;

/// Signed integers, worked on together.
///
/// # Safety
/// Any bytes must be a valid vector.
pub(crate) unsafe trait Vector: Copy {
    type Lane: Copy;
    type Mask: Copy;

    const LANES: usize;

    fn splat(lane: Self::Lane) -> Self;

    /// Reads the first `LANES`, and panics if there are fewer.
    fn load(lanes: &[Self::Lane]) -> Self;

    /// The same, where each 64 lanes start `gap` after those before.
    #[inline(always)]
    fn load_apart(lanes: &[Self::Lane], _gap: usize) -> Self {
        Self::load(lanes)
    }

    /// Writes the first `LANES`, and panics if there are fewer.
    fn store(self, lanes: &mut [Self::Lane]);

    /// Wraps on overflow.
    fn add(self, other: Self) -> Self;

    fn min(self, other: Self) -> Self;

    fn max(self, other: Self) -> Self;

    fn greater(self, other: Self) -> Self::Mask;

    /// `self` where the mask is set, and `other` elsewhere.
    fn or_else(self, mask: Self::Mask, other: Self) -> Self;

    /// Adds one where the mask is set.
    fn count(self, mask: Self::Mask) -> Self;

    /// One bit a lane, for up to 64.
    fn bits(mask: Self::Mask) -> u64;
}

/// Two registers as one vector, which gives the processor two chains of work to overlap.
// SAFETY: any bytes are a valid half, and an array has no padding.
unsafe impl<V: Vector> Vector for [V; 2] {
    type Lane = V::Lane;
    type Mask = [V::Mask; 2];

    const LANES: usize = 2 * V::LANES;

    #[inline(always)]
    fn splat(lane: V::Lane) -> Self {
        [V::splat(lane); 2]
    }

    #[inline(always)]
    fn load(lanes: &[V::Lane]) -> Self {
        let lanes = &lanes[..Self::LANES];
        [V::load(lanes), V::load(&lanes[V::LANES..])]
    }

    #[inline(always)]
    fn load_apart(lanes: &[V::Lane], gap: usize) -> Self {
        if V::LANES < 64 {
            return Self::load(lanes);
        }
        [V::load_apart(lanes, gap), V::load_apart(&lanes[V::LANES / 64 * gap..], gap)]
    }

    #[inline(always)]
    fn store(self, lanes: &mut [V::Lane]) {
        self[0].store(lanes);
        self[1].store(&mut lanes[V::LANES..]);
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        [self[0].add(other[0]), self[1].add(other[1])]
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        [self[0].min(other[0]), self[1].min(other[1])]
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        [self[0].max(other[0]), self[1].max(other[1])]
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self::Mask {
        [self[0].greater(other[0]), self[1].greater(other[1])]
    }

    #[inline(always)]
    fn or_else(self, mask: Self::Mask, other: Self) -> Self {
        [self[0].or_else(mask[0], other[0]), self[1].or_else(mask[1], other[1])]
    }

    #[inline(always)]
    fn count(self, mask: Self::Mask) -> Self {
        [self[0].count(mask[0]), self[1].count(mask[1])]
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        V::bits(mask[0]) | V::bits(mask[1]) << V::LANES
    }
}
