//! Run-time choice of vector instructions.
//!
//! A kernel is written once, as loops over fixed arrays, and compiled into each entry point below.
//! The one operation that compilers do not find by themselves is in [`Simd`].

use std::fmt;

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
            _ => run_portable(kernel),
        }
    }
}

/// Work to compile once for each instruction set. `run` and its loops must be `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

pub(crate) trait Simd: Copy {
    const SET: InstructionSet;

    /// Bit i says whether `left[i] < right[i]`.
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64;
}

#[derive(Clone, Copy)]
struct Portable;

#[inline(never)]
fn run_portable<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Portable)
}

impl Simd for Portable {
    const SET: InstructionSet = InstructionSet::Portable;

    #[inline(always)]
    fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64 {
        (0..64).rev().fold(0, |bits, lane| bits + bits + u64::from(left[lane] < right[lane]))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{InstructionSet, Kernel, Level, Simd};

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

        #[inline(always)]
        fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64 {
            let mut bits = 0;
            for lane in (0..64).step_by(4) {
                // SAFETY: only `run_avx2` makes an `Avx2`, and four levels from `lane` are in bounds.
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

        #[inline(always)]
        fn less_bits(self, left: &[Level; 64], right: &[Level; 64]) -> u64 {
            let mut bits = 0;
            for lane in (0..64).step_by(8) {
                // SAFETY: only `run_avx512` makes an `Avx512`, and eight levels from `lane` are in bounds.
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
}
