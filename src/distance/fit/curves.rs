//! A vector of windows as what is compared: their heights and their slopes.

use super::windows::{MOST_POINTS, Row};
use crate::distance::simd::Floats;

/// The furthest that a point may be paired from its own place.
pub(super) const WIDEST_BAND: usize = 3;

const ROOM: usize = MOST_POINTS + 2 * WIDEST_BAND;

/// The mean size of the slopes, beside 1 for the heights.
const SLOPE_WEIGHT: f32 = 0.8;

/// Keeps a sum from being 0.
const TINY: f32 = 1e-12;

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
pub(super) struct Curves<F> {
    pub heights: [F; ROOM],
    pub slopes: [F; ROOM],
    /// The size of the steps against that of the heights.
    pub roughness: F,
    /// The mean distance from the mean, before the heights were scaled.
    pub spread: F,
}

impl<F: Floats> Curves<F> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = F::splat(0.0);
        Self { heights: [F::splat(f32::INFINITY); ROOM], slopes: [zero; ROOM], roughness: zero, spread: zero }
    }

    /// Takes the windows from this lane on. They have 2 points or more, and as many every time.
    #[inline(always)]
    pub fn take(&mut self, rows: &[Row], lane: usize, smoothing: Smoothing) {
        let (points, count) = (rows.len(), F::splat(rows.len() as f32));
        let (heights, slopes) =
            (&mut self.heights[WIDEST_BAND..][..points], &mut self.slopes[WIDEST_BAND..][..points]);

        let mut sum = F::splat(0.0);
        for row in rows {
            sum = sum + F::load(&row.0[lane..]);
        }
        let mean = sum / count;
        let [mut distances, mut squares, mut steps] = [F::splat(TINY); 3];
        let mut previous = F::load(&rows[0].0[lane..]) - mean;
        for index in 0..points {
            let own = F::load(&rows[index].0[lane..]) - mean;
            (distances, squares) = (distances + own.abs(), squares + own * own);
            steps = steps + (own - previous) * (own - previous);
            (heights[index], slopes[index], previous) = (own, own, own);
        }
        (self.spread, self.roughness) = (distances / count, (steps / squares).sqrt());

        // At each end, a point is its own neighbour.
        let (side, middle) = (F::splat(smoothing.side), F::splat(1.0 - 2.0 * smoothing.side));
        for _ in 0..smoothing.passes {
            let (mut before, mut own) = (slopes[0], slopes[0]);
            for index in 1..points {
                let after = slopes[index];
                (slopes[index - 1], before, own) = (own * middle + (before + after) * side, own, after);
            }
            slopes[points - 1] = own * middle + (before + own) * side;
        }
        let (mut before, mut own, mut rises) = (slopes[0], slopes[0], F::splat(TINY));
        for index in 1..points {
            let after = slopes[index];
            (slopes[index - 1], rises) = (after - before, rises + (after - before).abs());
            (before, own) = (own, after);
        }
        (slopes[points - 1], rises) = (own - before, rises + (own - before).abs());

        let (height_scale, slope_scale) = (count / distances, count * F::splat(SLOPE_WEIGHT) / rises);
        for index in 0..points {
            (heights[index], slopes[index]) = (heights[index] * height_scale, slopes[index] * slope_scale);
        }
    }
}
