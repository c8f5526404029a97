//! Up to 16 windows side by side, each less its first point and scaled to lie within 1 of 0. That is
//! done in `f64`, so a high level costs no precision.

use crate::shape::sample::{Level, float_at};

/// The most points that are fitted.
pub(crate) const MOST_POINTS: usize = 48;

pub(super) const LANES: usize = 16;

/// One point of each window.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Row(pub [f32; LANES]);

#[derive(Clone, Debug)]
pub(super) struct Windows {
    pub rows: [Row; MOST_POINTS],
    /// What each was divided by, or NaN if it is flat or not finite.
    pub reaches: [f64; LANES],
}

impl Default for Windows {
    fn default() -> Self {
        Self { rows: [Row([0.0; LANES]); MOST_POINTS], reaches: [f64::NAN; LANES] }
    }
}

/// The bits of sizes are in their order, with NaN above all, and integer maxima may be reordered.
#[inline(always)]
fn size_bits(difference: f64) -> i64 {
    difference.abs().to_bits() as i64
}

#[inline(always)]
fn reach_of(size_bits: i64) -> f64 {
    let reach = f64::from_bits(size_bits as u64);
    if reach.is_normal() { reach } else { f64::NAN }
}

impl Windows {
    /// Puts one window of floats' levels in one lane.
    #[inline(always)]
    pub fn load_one(&mut self, lane: usize, window: &[Level]) {
        let (first, mut differences, mut furthest) = (float_at(window[0]), [0.0; MOST_POINTS], 0);
        for (difference, &level) in differences.iter_mut().zip(window) {
            *difference = float_at(level) - first;
            furthest = furthest.max(size_bits(*difference));
        }
        self.reaches[lane] = reach_of(furthest);
        let (scale, mut scaled) = (1.0 / self.reaches[lane], [0.0; MOST_POINTS]);
        for point in 0..MOST_POINTS {
            scaled[point] = (differences[point] * scale) as f32;
        }
        for (row, &scaled) in self.rows.iter_mut().zip(&scaled) {
            row.0[lane % LANES] = scaled;
        }
    }

    /// The same for the windows that start at each of the first 16 levels, several times as fast.
    #[inline(always)]
    pub fn load_neighbours(&mut self, levels: &[Level], points: usize) {
        let mut floats = [0.0; MOST_POINTS + LANES];
        for (float, &level) in floats.iter_mut().zip(levels) {
            *float = float_at(level);
        }
        let (points, mut furthest, mut scales) = (points.min(MOST_POINTS), [0; LANES], [0.0; LANES]);
        for point in 0..points {
            for lane in 0..LANES {
                furthest[lane] = furthest[lane].max(size_bits(floats[point + lane] - floats[lane]));
            }
        }
        for lane in 0..LANES {
            self.reaches[lane] = reach_of(furthest[lane]);
            scales[lane] = 1.0 / self.reaches[lane];
        }
        for point in 0..points {
            let mut row = [0.0; LANES];
            for lane in 0..LANES {
                row[lane] = ((floats[point + lane] - floats[lane]) * scales[lane]) as f32;
            }
            // Stops the compiler from vectorising across points, which would need scatters.
            self.rows[point] = Row(row);
            std::hint::black_box(&mut self.rows[point]);
        }
    }
}
