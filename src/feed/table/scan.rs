//! Finds the cells of an unquoted row, 64 bytes at a time.

const WINDOW: usize = 64;

/// Marks a window with one bit a byte: the delimiters, and the line ends and quotes at which a
/// scan stops.
pub(super) trait Kernel: Copy {
    fn masks(self, window: &[u8; WINDOW], delimiter: u8) -> (u64, u64);

    /// Runs work in a function of its own. What is inlined into it has the kernel's instructions.
    #[inline(never)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// For any processor.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Kernel for Portable {
    #[inline(always)]
    fn masks(self, window: &[u8; WINDOW], delimiter: u8) -> (u64, u64) {
        // The comparisons vectorise, and a multiplication gathers eight of their results into a byte.
        let gather = |flags: [u8; WINDOW]| {
            let byte_of =
                |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
            flags.as_chunks::<8>().0.iter().rev().fold(0, |bits, eight| bits << 8 | byte_of(eight))
        };
        let stops = window.map(|byte| u8::from((byte == b'\n') | (byte == b'\r') | (byte == b'"')));
        (gather(window.map(|byte| u8::from(byte == delimiter))), gather(stops))
    }
}

/// Proof that the processor has AVX2, BMI1 and BMI2.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let has_bits = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
        (has_bits && is_x86_feature_detected!("avx2")).then_some(Self(()))
    }
}

#[cfg(target_arch = "x86_64")]
impl Kernel for Avx2 {
    #[inline(never)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` exists only where the features were detected.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn masks(self, window: &[u8; WINDOW], delimiter: u8) -> (u64, u64) {
        use std::arch::x86_64::*;
        let (mut delimiters, mut stops) = (0, 0);
        for (index, half) in window.as_chunks::<32>().0.iter().enumerate() {
            // SAFETY: `self` proves AVX2, and the unaligned load reads the 32 bytes of `half`.
            let (delimiter_bits, stop_bits) = unsafe {
                let bytes = _mm256_loadu_si256(half.as_ptr().cast());
                let feeds = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\n' as i8));
                let returns = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\r' as i8));
                let quotes = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'"' as i8));
                let delimiters = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(delimiter as i8));
                let stops = _mm256_or_si256(_mm256_or_si256(feeds, returns), quotes);
                (_mm256_movemask_epi8(delimiters), _mm256_movemask_epi8(stops))
            };
            delimiters |= u64::from(delimiter_bits as u32) << (32 * index);
            stops |= u64::from(stop_bits as u32) << (32 * index);
        }
        (delimiters, stops)
    }
}

/// Fills `starts` with where each cell of the row at `start` begins, and last with one past the
/// row's end, which it returns. `None` if the row has a quote, or another number of cells, or if
/// it is too near the end of the bytes.
#[inline(always)]
pub(super) fn find_cells(
    kernel: impl Kernel,
    bytes: &[u8],
    start: usize,
    delimiter: u8,
    starts: &mut [usize],
) -> Option<usize> {
    let (mut offset, mut found) = (start, 1);
    starts[0] = start;
    loop {
        let (mut delimiters, stops) = kernel.masks(bytes.get(offset..)?.first_chunk()?, delimiter);
        delimiters &= stops.wrapping_sub(1) & !stops;
        while delimiters != 0 {
            *starts.get_mut(found)? = offset + delimiters.trailing_zeros() as usize + 1;
            found += 1;
            delimiters &= delimiters - 1;
        }
        if stops != 0 {
            let end = offset + stops.trailing_zeros() as usize;
            *starts.get_mut(found)? = end + 1;
            return (found + 1 == starts.len() && bytes[end] != b'"').then_some(end);
        }
        offset += WINDOW;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_mark_the_same_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let window: [u8; WINDOW] = std::array::from_fn(|_| b",;\n\r\"1\0\xac"[random.usize(..8)]);
            let bits =
                |set: &[u8]| (0..WINDOW).filter(|&at| set.contains(&window[at])).map(|at| 1 << at).sum();
            let expected = (bits(b","), bits(b"\n\r\""));
            assert_eq!(Portable.masks(&window, b','), expected);
            #[cfg(target_arch = "x86_64")]
            assert!(Avx2::detect().is_none_or(|kernel| kernel.masks(&window, b',') == expected));
        }
    }
}
