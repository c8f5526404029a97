//! Windows with their level and size taken out, side by side in lanes.

use super::floats::{Floats, LANES};
use crate::shape::sample::{Level, float_at};

/// The most points that are fitted.
pub(crate) const MOST_POINTS: usize = 48;

/// The furthest that a point may be paired from its own place.
pub(super) const WIDEST_BAND: usize = 3;

const ROOM: usize = MOST_POINTS + 2 * WIDEST_BAND;

/// The mean size of the slopes, beside 1 for the heights.
const SLOPE_WEIGHT: f32 = 0.8;

/// Keeps a sum from being 0.
const TINY: Floats = Floats::splat(1e-12);

/// Some passes of `[side, 1 - 2 side, side]`, before slopes are taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct Smoothing {
    passes: usize,
    side: f32,
}

impl Smoothing {
    /// A blur whose variance is twice `amount`, in points squared.
    pub fn new(amount: f32) -> Self {
        let passes = (4.0 * amount).ceil().max(1.0);
        Self { passes: passes as usize, side: amount / passes }
    }
}

/// Point i is at `WIDEST_BAND + i`. The heights on either side are infinite, so nothing pairs with them.
#[derive(Clone, Debug)]
pub(super) struct Curves {
    pub heights: [Floats; ROOM],
    pub slopes: [Floats; ROOM],
    /// The size of the steps against that of the heights.
    pub roughness: Floats,
    /// The mean distance from the mean, as a share of the range.
    spread: Floats,
    /// NaN for a window that is flat or not finite.
    ranges: [f64; LANES],
}

impl Default for Curves {
    fn default() -> Self {
        let (heights, slopes) = ([Floats::INFINITY; ROOM], [Floats::ZERO; ROOM]);
        Self { heights, slopes, roughness: Floats::ZERO, spread: Floats::ZERO, ranges: [f64::NAN; LANES] }
    }
}

impl Curves {
    /// Scales a window of floats to run from 0 to 1. That is done in `f64`, so a high level costs nothing.
    #[inline(always)]
    pub fn load(&mut self, lane: usize, window: &[Level]) {
        let (mut low, mut high) = (Level::MAX, Level::MIN);
        for &level in window {
            (low, high) = (low.min(level), high.max(level));
        }
        let (low, range) = (float_at(low), float_at(high) - float_at(low));
        self.ranges[lane] = if range.is_normal() { range } else { f64::NAN };
        let (scale, mut scaled) = (1.0 / self.ranges[lane], [0.0; MOST_POINTS]);
        for (scaled, &level) in scaled.iter_mut().zip(window) {
            *scaled = ((float_at(level) - low) * scale) as f32;
        }
        for (heights, &scaled) in self.heights[WIDEST_BAND..].iter_mut().zip(&scaled) {
            heights.0[lane % LANES] = scaled;
        }
    }

    /// Works out the heights, the slopes and the roughness of the loaded windows, which have 2 points or more.
    #[inline(always)]
    pub fn normalise(&mut self, points: usize, smoothing: Smoothing) {
        let (heights, beyond) = self.heights[WIDEST_BAND..].split_at_mut(points);
        beyond[..WIDEST_BAND].fill(Floats::INFINITY);
        let (slopes, count) = (&mut self.slopes[WIDEST_BAND..][..points], Floats::splat(points as f32));

        let mut sum = Floats::ZERO;
        for &height in &*heights {
            sum = sum + height;
        }
        let mean = sum / count;
        let (mut distances, mut squares, mut steps) = (TINY, TINY, TINY);
        let mut previous = heights[0] - mean;
        for (height, slope) in heights.iter_mut().zip(&mut *slopes) {
            let own = *height - mean;
            (distances, squares) = (distances + own.abs(), squares + own * own);
            steps = steps + (own - previous) * (own - previous);
            (*height, *slope, previous) = (own, own, own);
        }
        (self.spread, self.roughness) = (distances / count, (steps / squares).sqrt());

        let (side, middle) = (Floats::splat(smoothing.side), Floats::splat(1.0 - 2.0 * smoothing.side));
        for _ in 0..smoothing.passes {
            let mut before = slopes[0];
            for index in 0..points {
                let (own, after) = (slopes[index], slopes[(index + 1).min(points - 1)]);
                (slopes[index], before) = (own * middle + (before + after) * side, own);
            }
        }
        let (mut before, mut rises) = (slopes[0], TINY);
        for index in 0..points {
            let slope = slopes[(index + 1).min(points - 1)] - before;
            (before, slopes[index], rises) = (slopes[index], slope, rises + slope.abs());
        }

        let (height_scale, slope_scale) = (count / distances, count * Floats::splat(SLOPE_WEIGHT) / rises);
        for (height, slope) in heights.iter_mut().zip(slopes) {
            (*height, *slope) = (*height * height_scale, *slope * slope_scale);
        }
    }

    /// A window's mean distance from its mean, or NaN if it has no shape to fit.
    #[inline(always)]
    pub fn size(&self, lane: usize) -> f64 {
        f64::from(self.spread.0[lane]) * self.ranges[lane]
    }
}
