//! Finds the cells of an unquoted row, 64 bytes at a time.

const WINDOW: usize = 64;

/// One bit a byte: the delimiters, and the line ends and quotes at which a scan stops.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn masks(window: &[u8; WINDOW], delimiter: u8) -> (u64, u64) {
    use std::arch::x86_64::{
        _mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_or_si128, _mm_set1_epi8,
    };
    let (mut delimiters, mut stops) = (0, 0);
    for (index, part) in window.as_chunks::<16>().0.iter().enumerate() {
        // SAFETY: every x86-64 processor has SSE2, and the unaligned load reads the 16 bytes of `part`.
        let (delimiter_bits, stop_bits) = unsafe {
            let bytes = _mm_loadu_si128(part.as_ptr().cast());
            let equal = |byte: u8| _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8));
            let stop = _mm_or_si128(_mm_or_si128(equal(b'\n'), equal(b'\r')), equal(b'"'));
            (_mm_movemask_epi8(equal(delimiter)), _mm_movemask_epi8(stop))
        };
        delimiters |= u64::from(delimiter_bits as u16) << (16 * index);
        stops |= u64::from(stop_bits as u16) << (16 * index);
    }
    (delimiters, stops)
}

#[cfg(not(target_arch = "x86_64"))]
use portable_masks as masks;

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_masks(window: &[u8; WINDOW], delimiter: u8) -> (u64, u64) {
    // The comparisons vectorise, and a multiplication gathers eight of their results into a byte.
    let gather = |flags: [u8; WINDOW]| {
        let byte_of = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        flags.as_chunks::<8>().0.iter().rev().fold(0, |bits, eight| bits << 8 | byte_of(eight))
    };
    let stops = window.map(|byte| u8::from(matches!(byte, b'\n' | b'\r' | b'"')));
    (gather(window.map(|byte| u8::from(byte == delimiter))), gather(stops))
}

/// Fills `starts` with where each cell of the row at `start` begins, and last with one past the
/// row's end, which it returns. `None` if the row has a quote, another number of cells, or no end.
#[inline(always)]
pub(super) fn find_cells(bytes: &[u8], start: usize, delimiter: u8, starts: &mut [usize]) -> Option<usize> {
    let (mut offset, mut found) = (start, 1);
    starts[0] = start;
    loop {
        let rest = bytes.get(offset..)?;
        let (mut delimiters, stops) = match rest.first_chunk() {
            Some(window) => masks(window, delimiter),
            None => masks(&padded(rest), delimiter),
        };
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

#[cold]
fn padded(rest: &[u8]) -> [u8; WINDOW] {
    let mut window = [0; WINDOW];
    window[..rest.len()].copy_from_slice(rest);
    window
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
            assert_eq!(masks(&window, b','), (bits(b","), bits(b"\n\r\"")));
            assert_eq!(portable_masks(&window, b','), masks(&window, b','));
        }
    }
}
