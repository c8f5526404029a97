//! A swing form as a market draws it: legs of any duration, with wobbles too small to be swings.

use std::ops::Range;

use fastrand::Rng;

use crate::SwingSize;
use crate::stream::view::size::Amount;

/// The mean samples in a leg, unless the shape's length is given.
const USUAL_LEG: usize = 24;

// Heights are in swing sizes.
/// The legs that lead in and out, which make the first and the last corner swings.
const LEAD: f64 = 2.5;
/// At this height the shortest leg of any form is still well over one.
const LEAST_HEIGHT: f64 = 5.0;
/// Twice each of these is under one, so level corners stay level and a wobble is no swing.
const CORNER_JITTER: f64 = 0.12;
const WOBBLE: f64 = 0.3;

/// The samples in hundredths, and the offsets from the first corner to just past the last.
pub(super) fn uneven_legs(
    outline: &[f64],
    (size, length): (SwingSize, Option<usize>),
    first_value: i64,
    rng: &mut Rng,
) -> (Vec<i64>, Range<usize>) {
    let (low, high) =
        outline.iter().fold((f64::MAX, f64::MIN), |(low, high), &one| (low.min(one), high.max(one)));
    let scale = (LEAST_HEIGHT + 1.5 * rng.f64()) / (high - low);
    let beyond = |corner: f64, neighbour: f64| LEAD.copysign(corner - neighbour);
    let lead_in = beyond(outline[0], outline[1]);
    let mut heights: Vec<f64> = vec![0.0];
    heights.extend(
        outline.iter().map(|corner| lead_in + (corner - outline[0]) * scale + CORNER_JITTER * wobble(rng)),
    );
    let last = outline.len();
    heights.push(heights[last] - beyond(heights[last], heights[last - 1]));

    let mean_leg = length.map_or(USUAL_LEG, |length| length / (last - 1)) as f64;
    let value = |height: f64| value_at(size, first_value, height);
    let (mut samples, mut corners): (Vec<i64>, Vec<usize>) = Default::default();
    for leg in heights.windows(2) {
        let (from, to) = (value(leg[0]), value(leg[1]));
        // From a quarter of the mean to two and a half times it, and more often short.
        let share = rng.f64();
        let steps = ((mean_leg * (0.25 + 2.25 * share * share)) as usize).max(1);
        corners.push(samples.len());
        samples.push(from);
        samples.extend((1..steps).map(|step| {
            let height = leg[0] + (leg[1] - leg[0]) * step as f64 / steps as f64 + WOBBLE * wobble(rng);
            value(height).min(from.max(to) - 1).max(from.min(to) + 1)
        }));
    }
    samples.push(value(heights[last + 1]));
    (samples, corners[1]..corners[last] + 1)
}

fn wobble(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

fn value_at(size: SwingSize, origin: i64, height: f64) -> i64 {
    match size.0 {
        Amount::Absolute(units) => origin + (height * units * 100.0).round() as i64,
        Amount::Percent(percent) => {
            // Compounded in 64 parts, since `powf` may round otherwise on another machine.
            let part = 1.0 + height * percent / 6400.0;
            (origin as f64 * (0..6).fold(part, |ratio, _| ratio * ratio)).round() as i64
        }
    }
}
