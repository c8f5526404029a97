//! The order of samples. Engines see only *levels*: `i64`s that compare as the samples do.

use std::fmt::Debug;

/// A sample's place in the order of its type. Equal samples have equal levels.
pub(crate) type Level = i64;

/// A number that can be matched: `f64`, `f32`, `i32`, `u32`, `i64` or `u64`.
///
/// Comparison is exact. `-0.0` equals `0.0`, infinities are ordinary samples, and NaN is a
/// missing one. The trait is sealed.
pub trait Sample: Copy + Debug + Send + Sync + 'static + Ordered {}

/// The private half of [`Sample`].
pub trait Ordered: Sized {
    #[doc(hidden)]
    fn level(self) -> i64;

    #[doc(hidden)]
    fn nearest_f64(self) -> f64;

    #[doc(hidden)]
    #[inline(always)]
    fn is_missing(&self) -> bool {
        false
    }
}

impl Sample for f64 {}

impl Ordered for f64 {
    fn nearest_f64(self) -> f64 {
        self
    }

    /// Sign and magnitude become two's complement, which also makes the two zeros one.
    #[inline(always)]
    fn level(self) -> Level {
        let bits = self.to_bits() as i64;
        if bits < 0 { i64::MIN.wrapping_sub(bits) } else { bits }
    }

    #[inline(always)]
    fn is_missing(&self) -> bool {
        self.is_nan()
    }
}

/// The `f64` that has this level.
#[inline]
pub(crate) fn float_at(level: Level) -> f64 {
    let bits = if level < 0 { i64::MIN.wrapping_sub(level) } else { level };
    f64::from_bits(bits as u64)
}

impl Sample for f32 {}

impl Ordered for f32 {
    fn nearest_f64(self) -> f64 {
        f64::from(self)
    }

    #[inline(always)]
    fn level(self) -> Level {
        let bits = self.to_bits() as i32;
        Level::from(if bits < 0 { i32::MIN.wrapping_sub(bits) } else { bits })
    }

    #[inline(always)]
    fn is_missing(&self) -> bool {
        self.is_nan()
    }
}

impl Sample for u64 {}

impl Ordered for u64 {
    fn nearest_f64(self) -> f64 {
        self as f64
    }

    #[inline(always)]
    fn level(self) -> Level {
        (self as i64) ^ i64::MIN
    }
}

macro_rules! widening_samples {
    ($($integer:ty),*) => {$(
        impl Sample for $integer {}

        impl Ordered for $integer {
            fn nearest_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn level(self) -> Level {
                Level::from(self)
            }
        }
    )*};
}

widening_samples!(i32, u32, i64);

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_rising<T: Sample>(samples: &[T]) {
        for pair in samples.windows(2) {
            assert!(pair[0].level() < pair[1].level(), "{pair:?}");
        }
    }

    #[test]
    fn levels_keep_the_order_of_every_type() {
        let floats = [f64::NEG_INFINITY, f64::MIN, -1.0, -5e-324, 0.0, 0.3, 0.1 + 0.2, f64::INFINITY];
        assert_rising(&floats);
        assert_eq!(floats.map(|sample| float_at(sample.level())), floats);
        assert_rising(&[f32::NEG_INFINITY, -1.0, -1e-45, 0.0, 1e-45, f32::MAX, f32::INFINITY]);
        assert_rising(&[0, 1, u64::MAX / 2, u64::MAX / 2 + 1, u64::MAX]);
        assert_rising(&[i64::MIN, -1, 1 << 53, (1 << 53) + 1, i64::MAX]);
        assert_rising(&[0, u32::MAX]);
        assert_rising(&[i32::MIN, i32::MAX]);
    }

    #[test]
    fn the_two_zeros_tie() {
        assert_eq!((-0.0f64).level(), 0.0f64.level());
        assert_eq!((-0.0f32).level(), 0.0f32.level());
    }
}
