//! Fills a batch a column at a time, which is how decoders add runs of ordinary rows.

use std::ops::Range;

use super::Batch;
use crate::distance::simd::{Cpu, Kernel, Simd};
use crate::shape::sample::{Level, Ordered};
use crate::stream::value::ValueType;

impl Batch {
    /// Starts a row for each level. They are on consecutive lines, from this one.
    #[inline(always)]
    pub(crate) fn push_levels(&mut self, levels: impl Iterator<Item = Level>, line: u64) {
        let first = self.len();
        self.levels.extend(levels);
        if self.len() > first {
            self.set_line_of(first, line);
        }
    }

    /// The same for the little-endian floats before the first NaN. Says how many they were.
    pub(crate) fn push_raw_floats(&mut self, floats: &[[u8; 8]], line: u64) -> usize {
        debug_assert_eq!(self.value_type, ValueType::F64);
        let first = self.len();
        Cpu::fastest().run(RawFloats { floats, levels: &mut self.levels });
        if self.len() > first {
            self.set_line_of(first, line);
        }
        self.len() - first
    }

    /// Has every time so far that has no text spelled in this way, should it be asked for.
    #[cfg(feature = "containers")]
    pub(crate) fn spell_times_with(&mut self, spelling: crate::stream::text_column::Spelling) {
        use crate::stream::text_column::{LazyTexts, ROWS_A_PAGE};
        let lazy = self.lazy_texts.get_or_insert(LazyTexts { spelling, pages: Vec::new() });
        // The last page may have been spelled while it was shorter.
        lazy.pages.pop();
        lazy.pages.resize_with(self.times.len().div_ceil(ROWS_A_PAGE), Default::default);
    }

    /// Sets the keys of the rows from `first` on to parts of `text`, which the caller has held to their limit.
    #[inline(always)]
    pub(crate) fn set_keys(&mut self, first: usize, text: &str, parts: impl Iterator<Item = Range<usize>>) {
        self.keys.set_from::<16>(first, text, parts);
    }

    /// Sets the key of a row after which none has one.
    #[cfg(feature = "containers")]
    #[inline(always)]
    pub(crate) fn set_key_of(&mut self, row: usize, key: &str) {
        self.keys.set_last(row, key);
    }

    /// As [`Self::set_keys`], for the texts of their times.
    #[inline(always)]
    pub(crate) fn set_time_texts(
        &mut self,
        first: usize,
        text: &str,
        parts: impl Iterator<Item = Range<usize>>,
    ) {
        self.time_texts.set_from::<32>(first, text, parts);
    }
}

struct RawFloats<'a> {
    floats: &'a [[u8; 8]],
    levels: &'a mut Vec<Level>,
}

impl Kernel for RawFloats<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        // Runs keep a feed that is full of holes from being converted over and over.
        for run in self.floats.chunks(256) {
            let (first, mut has_hole) = (self.levels.len(), false);
            self.levels.resize(first + run.len(), 0);
            for (level, &bytes) in self.levels[first..].iter_mut().zip(run) {
                let float = f64::from_le_bytes(bytes);
                (*level, has_hole) = (float.level(), has_hole | float.is_nan());
            }
            if has_hole {
                let whole = run.iter().take_while(|&&bytes| !f64::from_le_bytes(bytes).is_nan()).count();
                return self.levels.truncate(first + whole);
            }
        }
    }
}
