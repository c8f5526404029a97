//! One number from each of several windows. The loops are over a fixed length, so they compile to
//! vectors, and no operation is fused or reordered, so every instruction set gives the same bits.

use std::ops::{Add, Div, Mul, Sub};

pub(super) const LANES: usize = 16;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Floats(pub [f32; LANES]);

macro_rules! lane_by_lane {
    ($(#[$doc:meta])* $visible:vis fn $name:ident($one:ident $(, $other:ident)?) $result:block) => {
        $(#[$doc])*
        #[inline(always)]
        $visible fn $name(mut self $(, $other: Self)?) -> Self {
            for lane in 0..LANES {
                let $one = self.0[lane];
                $(let $other = $other.0[lane];)?
                self.0[lane] = $result;
            }
            self
        }
    };
}

impl Floats {
    pub const ZERO: Self = Self::splat(0.0);
    pub const INFINITY: Self = Self::splat(f32::INFINITY);

    #[inline(always)]
    pub const fn splat(number: f32) -> Self {
        Self([number; LANES])
    }

    lane_by_lane!(pub fn abs(one) { one.abs() });
    lane_by_lane!(pub fn sqrt(one) { one.sqrt() });
    lane_by_lane!(pub fn min(one, other) { if one < other { one } else { other } });
    lane_by_lane!(pub fn max(one, other) { if one > other { one } else { other } });
}

impl Add for Floats {
    type Output = Self;
    lane_by_lane!(fn add(one, other) { one + other });
}

impl Sub for Floats {
    type Output = Self;
    lane_by_lane!(fn sub(one, other) { one - other });
}

impl Mul for Floats {
    type Output = Self;
    lane_by_lane!(fn mul(one, other) { one * other });
}

impl Div for Floats {
    type Output = Self;
    lane_by_lane!(fn div(one, other) { one / other });
}
