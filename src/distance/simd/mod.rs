//! Run-time choice of vector instructions.
//!
//! A kernel is written once, against [`Simd`] and [`Vector`] or as loops over fixed arrays, and is
//! compiled for each instruction set.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::ops::{BitAnd, BitOr, BitXor};

use crate::error::Error;
use crate::shape::sample::Level;

/// The vector instructions that a search uses. Every set gives the same matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum InstructionSet {
    /// What every processor of the target has, such as SSE2 or NEON.
    Portable,
    /// AVX2, on x86-64.
    Avx2,
    /// AVX-512 F, BW, DQ and VL, on x86-64.
    Avx512,
}

impl InstructionSet {
    /// The sets that this processor has, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Portable].into_iter().filter(|set| set.is_available())
    }

    fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt");
            let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            if avx2 && (avx512 || self == Self::Avx2) {
                return true;
            }
        }
        self == Self::Portable
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Portable => "portable",
            Self::Avx2 => "AVX2",
            Self::Avx512 => "AVX-512",
        })
    }
}

/// Proof that the processor has an instruction set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu(InstructionSet);

impl Cpu {
    pub fn fastest() -> Self {
        Self(InstructionSet::available().next().unwrap_or(InstructionSet::Portable))
    }

    /// The forced set if there is one, else the fastest.
    pub fn choose(forced: Option<InstructionSet>) -> Result<Self, Error> {
        match forced {
            None => Ok(Self::fastest()),
            Some(set) if set.is_available() => Ok(Self(set)),
            Some(set) => Err(Error::Unsupported { instructions: set.to_string() }),
        }
    }

    pub fn instruction_set(self) -> InstructionSet {
        self.0
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a `Cpu` holds only a set that `is_available` has found.
            InstructionSet::Avx512 => unsafe { x86::run_avx512(kernel) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            InstructionSet::Avx2 => unsafe { x86::run_avx2(kernel) },
            _ => portable::run(kernel),
        }
    }
}

/// Work to compile once for each instruction set. `run` and all that it calls must be
/// `#[inline(always)]`, so keep vectors out of closures: one that is not inlined is ten times slower.
pub(crate) trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

pub(crate) trait Simd: Copy {
    const SET: InstructionSet;

    type Narrow: Vector<Lane = i16>;
    type Wide: Vector<Lane = i32>;
    type Bits: Bits;

    /// Bit i says whether `left[i] < right[i]`.
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64;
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

use bit_operators;

/// Up to 64 signed integers, worked on together.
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

    /// One bit a lane.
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

/// Memory for vectors of any one type at a time.
#[derive(Clone, Debug, Default)]
pub(crate) struct VectorMemory(Vec<CacheLine>);

#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

impl VectorMemory {
    /// `count` vectors, with whatever was there before.
    #[inline(always)]
    pub fn vectors<V: Vector>(&mut self, count: usize) -> &mut [V] {
        let lines = (count * size_of::<V>()).div_ceil(size_of::<CacheLine>());
        if self.0.len() < lines {
            self.0.resize(lines, CacheLine([0; 64]));
        }
        // SAFETY: any bytes are a valid `Vector`, and a valid `CacheLine`.
        let (_, vectors, _) = unsafe { self.0.align_to_mut::<V>() };
        &mut vectors[..count]
    }
}

/// Asks for the cache lines that lie `ahead` bytes on from these items, where the target can.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], ahead: usize) {
    for offset in (0..size_of_val(items)).step_by(size_of::<CacheLine>()) {
        let _address = items.as_ptr().addr().wrapping_add(ahead + offset);
        #[cfg(target_arch = "x86_64")]
        x86::prefetch(_address);
    }
}
