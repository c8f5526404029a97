//! Vectors as small arrays, which the compiler maps to whatever the target always has.

use std::array::from_fn;

use super::set::InstructionSet;
use super::vector::{Bits, Floats, Grading, Kernel, Simd, Vector, bit_operators};
use crate::shape::sample::{Level, float_at};

#[derive(Clone, Copy)]
struct Portable;

#[inline(never)]
pub fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Portable)
}

impl Simd for Portable {
    const SET: InstructionSet = InstructionSet::Portable;

    type Tiny = [[Tiny; 2]; 2];
    type ManyTiny = Self::Tiny;
    type Narrow = [Narrow; 2];
    type Wide = [Wide; 2];
    type Bits = Words;
    type Floats = Four;

    #[inline(always)]
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64 {
        (0..64).rev().fold(0, |bits, lane| bits + bits + u64::from(left[lane] < right[lane]))
    }

    #[inline(always)]
    fn extremes(self, first: &[Level; 8], chunks: &[[Level; 8]]) -> [(Level, Level); 2] {
        [0..4, 4..8].map(|half| {
            let levels = chunks.iter().chain([first]).flat_map(|chunk| &chunk[half.clone()]);
            levels.fold((Level::MAX, Level::MIN), |(low, high), &level| (low.min(level), high.max(level)))
        })
    }

    #[inline(always)]
    fn grades(self, levels: &[Level; 8], Grading { low, high, shift, least, scale }: Grading) -> [u8; 8] {
        let float = |level: Level| float_at(level.max(low).min(high).wrapping_add(shift));
        levels.map(|level| ((float(level) - least) * scale + Grading::UNIT_STEPS).to_bits() as u8)
    }
}

#[derive(Clone, Copy)]
struct Words([u64; 8]);

bit_operators! {
    Words: |one, other|
    from_fn(|word| one[word] & other[word]),
    from_fn(|word| one[word] | other[word]),
    from_fn(|word| one[word] ^ other[word])
}

impl Bits for Words {
    #[inline(always)]
    fn new(words: [u64; 8]) -> Self {
        Self(words)
    }

    #[inline(always)]
    fn words(self) -> [u64; 8] {
        self.0
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & !other.0[word]))
    }

    #[inline(always)]
    fn shifted_in(self, high: Self, shift: u32) -> Self {
        Self(from_fn(|word| self.0[word] >> shift | (high.0[word] << 1) << (63 - shift)))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }
}

macro_rules! vector {
    ($name:ident: [$lane:ty; $lanes:literal]) => {
        #[derive(Clone, Copy)]
        #[repr(C, align(16))]
        struct $name([$lane; $lanes]);

        // SAFETY: it is 16 bytes of integers.
        unsafe impl Vector for $name {
            type Lane = $lane;
            /// All ones or all zeros in each lane.
            type Mask = Self;

            const LANES: usize = $lanes;

            #[inline(always)]
            fn splat(lane: $lane) -> Self {
                Self([lane; $lanes])
            }

            #[inline(always)]
            fn load(lanes: &[$lane]) -> Self {
                let lanes = &lanes[..$lanes];
                Self(from_fn(|lane| lanes[lane]))
            }

            #[inline(always)]
            fn store(self, lanes: &mut [$lane]) {
                lanes[..$lanes].copy_from_slice(&self.0);
            }

            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].wrapping_add(other.0[lane])))
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].min(other.0[lane])))
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].max(other.0[lane])))
            }

            #[inline(always)]
            fn greater(self, other: Self) -> Self {
                Self(from_fn(|lane| -<$lane>::from(self.0[lane] > other.0[lane])))
            }

            #[inline(always)]
            fn or_else(self, mask: Self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane] & mask.0[lane] | other.0[lane] & !mask.0[lane]))
            }

            #[inline(always)]
            fn count(self, mask: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].wrapping_sub(mask.0[lane])))
            }

            #[inline(always)]
            fn bits(mask: Self) -> u64 {
                (0..$lanes).fold(0, |bits, lane| bits | i32::from(mask.0[lane]) & 1 << lane) as u64
            }
        }
    };
}

vector!(Tiny: [i8; 16]);
vector!(Narrow: [i16; 8]);
vector!(Wide: [i32; 4]);

#[derive(Clone, Copy)]
struct Four([f32; 4]);

impl Four {
    #[inline(always)]
    fn zip(self, other: Self, each: impl Fn(f32, f32) -> f32) -> Self {
        Self(from_fn(|lane| each(self.0[lane], other.0[lane])))
    }
}

impl Floats for Four {
    const LANES: usize = 4;

    #[inline(always)]
    fn splat(lane: f32) -> Self {
        Self([lane; 4])
    }

    #[inline(always)]
    fn load(lanes: &[f32]) -> Self {
        let lanes = &lanes[..4];
        Self(from_fn(|lane| lanes[lane]))
    }

    #[inline(always)]
    fn store(self, lanes: &mut [f32]) {
        lanes[..4].copy_from_slice(&self.0);
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.zip(self, |one, _| one.abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.zip(self, |one, _| one.sqrt())
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.zip(other, |one, other| if one < other { one } else { other })
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.zip(other, |one, other| if one > other { one } else { other })
    }

    #[inline(always)]
    fn any_at_most(self, other: Self) -> bool {
        (0..4).fold(false, |any, lane| any | (self.0[lane] <= other.0[lane]))
    }
}

macro_rules! float_operators {
    ($($operator:ident::$method:ident),*) => {$(
        impl std::ops::$operator for Four {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, std::ops::$operator::$method)
            }
        }
    )*};
}

float_operators!(Add::add, Sub::sub, Mul::mul, Div::div);
