//! Eight bytes of text at once. The first byte is a word's lowest.

use std::ops::Range;

pub(super) const ONES: u64 = 0x0101_0101_0101_0101;
pub(super) const HIGH_BITS: u64 = 0x80 * ONES;

/// A field, with the text that follows it so that it can be loaded in whole words.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    pub(super) onwards: &'a [u8],
    pub(super) length: usize,
}

impl<'a> Field<'a> {
    pub(super) fn of(text: &'a str) -> Self {
        Self { onwards: text.as_bytes(), length: text.len() }
    }

    #[inline(always)]
    pub(super) fn within(text: &'a str, range: Range<usize>) -> Self {
        Self { onwards: &text.as_bytes()[range.start..], length: range.end - range.start }
    }

    #[inline(always)]
    pub(super) fn bytes(self) -> &'a [u8] {
        &self.onwards[..self.length]
    }
}

/// The first `N` bytes, with zeros for those past the end.
#[inline(always)]
pub(super) fn head<const N: usize>(bytes: &[u8]) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
        std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
    }
    bytes.first_chunk().copied().unwrap_or_else(|| padded(bytes))
}

#[inline(always)]
pub(super) fn word_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(head(bytes.get(at..).unwrap_or_default()))
}

/// A word in which each digit has become its value.
#[inline(always)]
pub(super) fn values_at(bytes: &[u8], at: usize) -> u64 {
    word_at(bytes, at) ^ (u64::from(b'0') * ONES)
}

/// The high bit of each value that is over 9. Only the first is sure: it may set off the next.
#[inline(always)]
pub(super) fn non_digits(values: u64) -> u64 {
    (values | values.wrapping_add(0x76 * ONES)) & HIGH_BITS
}

/// All ones in the bytes before the first that has its high bit set.
#[inline(always)]
pub(super) fn before_first(flags: u64) -> u64 {
    ((flags & flags.wrapping_neg()) >> 7).wrapping_sub(1)
}

/// Turns each digit's value into ten times itself plus the next.
#[inline(always)]
pub(super) fn pairs(values: u64) -> u64 {
    values * 10 + (values >> 8)
}

/// The number that eight digits' values spell.
#[inline(always)]
pub(super) fn number(values: u64) -> u64 {
    let fours = (pairs(values) & 0x00ff_00ff_00ff_00ff).wrapping_mul(1 + (100 << 16)) >> 16;
    (fours & 0x0000_ffff_0000_ffff).wrapping_mul(1 + (10_000 << 32)) >> 32
}
