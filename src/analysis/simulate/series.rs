//! One key's synthetic samples: a background, planted shapes and glitches.

use std::ops::Range;

use fastrand::Rng;

use super::legs::uneven_legs;
use super::recipe::{Background, Recipe};
use crate::Shape;

/// The background's typical step, in hundredths.
const STEP: f64 = 8.0;

/// The samples in one swing of a sensor.
const CYCLE: u64 = 600;

/// A shape that has been written whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Planted {
    shape: Shape,
    start: u64,
    end: u64,
    glitches: usize,
}

impl Planted {
    /// What was planted.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The positions that its match has.
    pub fn rows(&self) -> Range<u64> {
        self.start..self.end
    }

    /// The spikes that fell on it. Unless it is a swing form, its distance is no more than this.
    pub fn glitches(&self) -> usize {
        self.glitches
    }
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    rng: Rng,
    position: u64,
    centre: f64,
    /// How far the background has wandered from its baseline.
    drift: f64,
    until_planting: u64,
    /// The shape being written, with its remaining samples, last first.
    planting: Option<(Planted, Vec<i64>)>,
}

impl Series {
    pub(super) fn new(mut rng: Rng, recipe: &Recipe) -> Self {
        let centre = f64::from(match recipe.background {
            Background::Ticks => rng.u32(8_000..40_000),
            Background::Sensor => rng.u32(1_800..2_600),
        });
        let until_planting = rng.u64(0..=u64::from(recipe.spacing));
        Self { rng, position: 0, centre, drift: 0.0, until_planting, planting: None }
    }

    /// The next value in hundredths, and the shape that it completes.
    pub(super) fn next(&mut self, recipe: &Recipe) -> (i64, Option<Planted>) {
        let pull = match recipe.background {
            Background::Ticks => 0.9995,
            Background::Sensor => 0.9,
        };
        self.drift = self.drift * pull + STEP * bell(&mut self.rng);
        let baseline = self.baseline(recipe.background);
        let mut value = (baseline + self.drift).round() as i64;
        if self.planting.is_none() && recipe.spacing > 0 {
            match self.until_planting.checked_sub(1) {
                Some(left) => self.until_planting = left,
                None => self.plant(recipe, value),
            }
        }

        let is_glitch = self.rng.f64() < recipe.glitch_share;
        if let Some((planted, rest)) = &mut self.planting {
            value = rest.pop().unwrap_or(value);
            self.drift = value as f64 - baseline;
            planted.glitches += usize::from(is_glitch);
        }
        if is_glitch {
            let size = (STEP * (15.0 + 15.0 * self.rng.f64())) as i64;
            value += if self.rng.bool() { size } else { -size };
        }
        self.position += 1;
        (value, self.planting.take_if(|(_, rest)| rest.is_empty()).map(|(planted, _)| planted))
    }

    fn baseline(&self, background: Background) -> f64 {
        match background {
            Background::Ticks => self.centre,
            Background::Sensor => {
                // Two parabolas make a wave. The centre doubles as a phase that differs by key.
                let phase = ((self.position + self.centre as u64) % CYCLE) as f64 / CYCLE as f64 * 2.0 - 1.0;
                self.centre + 160.0 * STEP * phase * (1.0 - phase.abs())
            }
        }
    }

    fn plant(&mut self, recipe: &Recipe, first_value: i64) {
        let (shape, variants) = &recipe.shapes[self.rng.u32(..recipe.shapes.len() as u32) as usize];
        let outline = variants[self.rng.u32(..variants.len() as u32) as usize].samples();
        let (mut rest, rows) = match recipe.swings {
            Some(size) => uneven_legs(outline, (size, recipe.length), first_value, &mut self.rng),
            None => {
                let heights = roughen(outline, &mut self.rng);
                (heights.iter().map(|height| first_value + height - heights[0]).collect(), 0..outline.len())
            }
        };
        rest.reverse();
        let (start, end) = (self.position + rows.start as u64, self.position + rows.end as u64);
        self.planting = Some((Planted { shape: *shape, start, end, glitches: 0 }, rest));
        let spacing = u64::from(recipe.spacing);
        self.until_planting = spacing.div_ceil(2) + self.rng.u64(0..=spacing);
    }
}

/// Whole numbers in the outline's order, unevenly spaced so that no two plantings look the same.
fn roughen(outline: &[f64], rng: &mut Rng) -> Vec<i64> {
    let scale = STEP * (outline.len() as f64).sqrt() * (1.5 + rng.f64());
    let mut rising: Vec<usize> = (0..outline.len()).collect();
    rising.sort_by(|&left, &right| outline[left].total_cmp(&outline[right]));
    let mut heights = vec![0; outline.len()];
    for pair in rising.windows(2) {
        let gap = outline[pair[1]] - outline[pair[0]];
        heights[pair[1]] = heights[pair[0]] + (gap * scale * (0.4 + 1.2 * rng.f64())).ceil() as i64;
    }
    heights
}

/// Close to a standard normal variate.
fn bell(rng: &mut Rng) -> f64 {
    2.0 * (rng.f64() + rng.f64() + rng.f64()) - 3.0
}
