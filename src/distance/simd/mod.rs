//! Run-time choice of vector instructions.
//!
//! A kernel is written once, against [`Simd`] and [`Vector`] or as loops over fixed arrays, and is
//! compiled for each instruction set.

mod portable;
mod set;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use set::InstructionSet;
pub(crate) use vector::{Bits, Floats, Grading, Kernel, Simd, Vector};

use crate::error::Error;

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

/// Asks for the cache lines that lie `ahead` bytes on from these items, which are part of a long stream.
#[inline(always)]
pub(crate) fn prefetch_stream<T>(items: &[T], ahead: usize) {
    for offset in (0..size_of_val(items)).step_by(size_of::<CacheLine>()) {
        prefetch_line::<false>(items.as_ptr().addr().wrapping_add(ahead + offset));
    }
}

/// Asks for the cache lines of something that will be read very soon.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(item: &T) {
    let (start, size, mut offset) = (std::ptr::from_ref(item).addr(), size_of_val(item), 0);
    while offset < size {
        prefetch_line::<true>(start + offset);
        offset += size_of::<CacheLine>();
    }
    prefetch_line::<true>(start + size.saturating_sub(1));
}

#[inline(always)]
fn prefetch_line<const IS_SOON: bool>(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch::<IS_SOON>(_address);
}
