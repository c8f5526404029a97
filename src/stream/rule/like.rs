//! Examples, and what a search for them needs: their points, their durations and the scale of their fit.

use std::sync::Arc;

use crate::distance::fit::{Fitter, MOST_POINTS, Template};
use crate::distance::simd::Cpu;
use crate::error::Error;
use crate::shape::pattern::{MAX_PATTERN_LENGTH, Pattern};
use crate::shape::sample::{Level, Ordered};
use crate::shape::tree::Tree;
use crate::stream::view::coarse::Grain;
use crate::stream::view::despike::despiked_example;

pub(crate) const DEFAULT_MIN_FIT: f64 = 0.5;
const DEFAULT_STRETCH: f64 = 1.4;
const GREATEST_STRETCH: f64 = 4.0;
const MOST_EXAMPLES: usize = 64;
const FEWEST_SAMPLES: usize = 4;

/// Neighbouring durations differ by no more than this factor. The band of the fit covers the rest.
const DURATION_STEP: f64 = 1.2;

/// The cost at which the fit is one half.
const HALF_FIT: f64 = 0.8;

/// The windows of a random walk that an example is tried on, and the share of them that sets its scale.
const CHANCE_WINDOWS: usize = 2000;
const CHANCE_SHARE: usize = 50;

/// A feed's stretches fall anywhere against an example's, which matters if it has detail as fine as
/// they are. So it is tried these eighths of a stretch late, and a copy is kept where it fits itself less well.
const SHIFTS: [i64; 7] = [4, 2, -2, 3, -3, 1, -1];
const LEAST_OWN_FIT: f64 = 0.99;

/// What the user chose.
#[derive(Clone, Debug)]
pub(crate) struct Like {
    pub examples: Arc<[Vec<f64>]>,
    pub tree: Tree,
    pub stretch: f64,
    /// `None` is the default, which a search for the nearest N does without.
    pub min_fit: Option<f64>,
    pub size_within: Option<f64>,
    pub model: Arc<Model>,
}

/// What follows from the examples, the stretch and the despiking.
#[derive(Debug, Default)]
pub(crate) struct Model {
    made_for: Option<(f64, bool, Tree)>,
    /// One for each example, then the shifted copies that some need.
    pub examples: Vec<Compiled>,
    /// From the shortest duration to the longest.
    pub scales: Vec<Scale>,
}

#[derive(Debug)]
pub(crate) struct Compiled {
    /// The index of its example.
    pub example: usize,
    pub pattern: Pattern,
    pub template: Template,
    /// The misfit that one window in 50 of a random walk achieves.
    chance: f64,
    /// How many of its samples were replaced as spikes.
    #[cfg(feature = "cli")]
    pub spikes: usize,
}

/// One duration.
#[derive(Debug)]
pub(crate) struct Scale {
    pub grain: Grain,
    /// The examples that it is a stretch of, each with the factor from a misfit to a cost.
    pub examples: Vec<(usize, f64)>,
}

impl PartialEq for Like {
    fn eq(&self, other: &Self) -> bool {
        let choices = |like: &Self| (like.tree, like.stretch, like.min_fit(), like.size_within);
        choices(self) == choices(other) && self.examples == other.examples
    }
}

fn invalid<T>(reason: String) -> Result<T, Error> {
    Err(Error::Invalid(reason))
}

/// From 1 for no cost towards 0, in millionths so that it prints exactly. NaN stays NaN.
#[inline]
pub(crate) fn fit_of(cost: f64) -> f64 {
    let cubed = (cost / HALF_FIT) * (cost / HALF_FIT) * (cost / HALF_FIT);
    (1e6 / (1.0 + cubed * cubed) + 0.5).floor() / 1e6
}

impl Like {
    /// It has yet to be [compiled](Self::compile).
    pub fn new(examples: Vec<Vec<f64>>) -> Result<Self, Error> {
        if !(1..=MOST_EXAMPLES).contains(&examples.len()) {
            return invalid(format!("there are {} examples; give from 1 to {MOST_EXAMPLES}", examples.len()));
        }
        for (index, example) in examples.iter().enumerate() {
            let name = name_of(index, examples.len());
            if !(FEWEST_SAMPLES..=MAX_PATTERN_LENGTH).contains(&example.len()) {
                let remedy = format!("give it from {FEWEST_SAMPLES} to {MAX_PATTERN_LENGTH}");
                return invalid(format!("{name} has {} samples; {remedy}", example.len()));
            }
            if let Some(at) = example.iter().position(|sample| sample.is_nan()) {
                return invalid(format!("{name} has NaN at index {at}; remove it or fill it in"));
            }
        }
        let (examples, tree, model) = (examples.into(), Tree::default(), Arc::default());
        Ok(Self { examples, tree, stretch: DEFAULT_STRETCH, min_fit: None, size_within: None, model })
    }

    #[inline]
    pub fn min_fit(&self) -> f64 {
        self.min_fit.unwrap_or(DEFAULT_MIN_FIT)
    }

    /// No greater cost has the least fit. Most windows are spared working theirs out by this.
    pub fn greatest_cost(&self) -> f64 {
        // With room for every rounding, so that it decides nothing.
        1.001 * HALF_FIT * (1.0 / (self.min_fit() - 1e-6).max(0.0) - 1.0).cbrt().sqrt()
    }

    /// The points of a window. A short example gets more than it has samples, to start between them.
    pub fn points(&self) -> usize {
        MOST_POINTS.min(self.examples.iter().map(Vec::len).max().unwrap_or(0) * 4 / 3)
    }

    /// Whether a window of this size is near enough an example's.
    #[inline]
    pub fn allows_size(&self, size: f64, example: f64) -> bool {
        self.size_within.is_none_or(|factor| size <= example * factor && example <= size * factor)
    }

    /// Checks the numbers, and works out the model unless it is up to date.
    pub fn compile(&mut self, despike: bool) -> Result<(), Error> {
        if !(1.0..=GREATEST_STRETCH).contains(&self.stretch) {
            return invalid(format!(
                "the stretch is {}; give from 1, for none, to {GREATEST_STRETCH}",
                self.stretch
            ));
        }
        if !(0.0..=1.0).contains(&self.min_fit()) {
            return invalid(format!("the least fit is {}; give from 0 to 1", self.min_fit()));
        }
        if let Some(factor) = self.size_within.filter(|&factor| !(factor > 1.0 && factor.is_finite())) {
            return invalid(format!(
                "the size must be within a factor of {factor}; give one above 1, such as 1.5"
            ));
        }
        let made_for = Some((self.stretch, despike, self.tree));
        if self.model.made_for != made_for {
            let compiled = (0..self.examples.len()).map(|index| self.compile_example(index, despike));
            let mut all = compiled.collect::<Result<Vec<Vec<Compiled>>, Error>>()?;
            let mut examples: Vec<Compiled> = all.iter_mut().map(|copies| copies.remove(0)).collect();
            examples.extend(all.into_iter().flatten());
            self.model = Arc::new(Model { made_for, scales: self.scales(&examples), examples });
        }
        Ok(())
    }

    /// The example, and then its shifted copies.
    fn compile_example(&self, index: usize, despike: bool) -> Result<Vec<Compiled>, Error> {
        let (given, name) = (&self.examples[index], name_of(index, self.examples.len()));
        let samples = if despike { despiked_example(given) } else { given.clone() };
        if let Some(at) = samples.iter().position(|sample| sample.is_infinite()) {
            return invalid(format!(
                "{name} is infinite at index {at}; remove that sample, or cut another stretch"
            ));
        }
        let grain = Grain::new(samples.len() as f64, self.points());
        let levels_of = |points: &[f64]| Vec::from_iter(points.iter().map(|point| point.level()));
        let points = grain.means_of(&samples, self.points(), 0);
        let smoothing = smoothing_for(&samples, &points);
        let Some(template) = Template::new(&levels_of(&points), smoothing) else {
            let is_flat = |samples: &[f64]| samples.iter().all(|&sample| sample == samples[0]);
            return invalid(match (is_flat(given), is_flat(&samples) || is_flat(&points)) {
                (true, _) => format!("{name} is flat, so it has no shape; cut one that rises or falls"),
                (_, true) => format!(
                    "{name} is flat but for spikes or a fast ripple; turn despiking off, or cut a shorter one"
                ),
                _ => format!("{name} has a range too wide or too narrow for a float; rescale it"),
            });
        };
        let chance = chance_misfit(&template, points.len());
        let compiled = |points: &[f64], template: Template| {
            Pattern::with_tree(points, self.tree).map(|pattern| Compiled {
                example: index,
                pattern,
                template,
                chance,
                #[cfg(feature = "cli")]
                spikes: given.iter().zip(&samples).filter(|(given, kept)| given != kept).count(),
            })
        };
        let mut copies = vec![compiled(&points, template)?];
        for points in SHIFTS.map(|eighths| grain.means_of(&samples, self.points(), eighths)) {
            let levels = levels_of(&points);
            let fits = |copy: &Compiled| {
                fit_of(misfits(&copy.template, &levels, 1)[0] / chance.sqrt()) >= LEAST_OWN_FIT
            };
            if let Some(template) = Template::new(&levels, smoothing).filter(|_| !copies.iter().any(fits)) {
                copies.push(compiled(&points, template)?);
            }
        }
        Ok(copies)
    }

    fn scales(&self, compiled: &[Compiled]) -> Vec<Scale> {
        // Roots and products round alike everywhere, which powers do not.
        let (mut step, mut steps) = (self.stretch, usize::from(self.stretch > 1.0));
        while step > DURATION_STEP {
            (step, steps) = (step.sqrt(), 2 * steps);
        }
        let mut scales: Vec<Scale> = Vec::new();
        for factor in std::iter::successors(Some(1.0), |factor| Some(factor * step)).take(steps + 1) {
            // The factor to the power of 5/16.
            let penalty = f64::sqrt(factor).sqrt() * f64::sqrt(factor).sqrt().sqrt().sqrt();
            // A copy costs as much as a duration, so only the example's own duration has them.
            let searched = if factor == 1.0 { compiled } else { &compiled[..self.examples.len()] };
            for (index, copy) in searched.iter().enumerate() {
                let length = self.examples[copy.example].len() as f64;
                for duration in
                    [length / factor, length * factor].into_iter().filter(|&samples| samples >= 3.0)
                {
                    let grain = Grain::new(duration, self.points());
                    let place =
                        scales.binary_search_by_key(&grain, |scale| scale.grain).unwrap_or_else(|place| {
                            scales.insert(place, Scale { grain, examples: Vec::new() });
                            place
                        });
                    if scales[place].examples.iter().all(|&(other, _)| other != index) {
                        scales[place].examples.push((index, penalty / copy.chance.sqrt()));
                    }
                }
            }
        }
        scales
    }
}

impl Compiled {
    /// The fit that one window in 50 of a random walk has.
    #[cfg(feature = "cli")]
    pub fn chance_fit(&self) -> f64 {
        fit_of(self.chance.sqrt())
    }
}

fn name_of(index: usize, count: usize) -> String {
    if count == 1 { "the example".into() } else { format!("example {index}, counting from 0,") }
}

/// The more of an example's slopes is noise, the more they and a window's are smoothed.
fn smoothing_for(samples: &[f64], points: &[f64]) -> f32 {
    let mut bends: Vec<f64> = samples.windows(3).map(|y| ((y[2] - y[1]) - (y[1] - y[0])).abs()).collect();
    let middle = bends.len() / 2;
    let bend = *bends.select_nth_unstable_by(middle, f64::total_cmp).1;
    let slopes = points.windows(3).map(|y| (y[2] - y[0]) / bend);
    let signal = slopes.map(|slope| slope * slope).sum::<f64>() / (points.len() - 2) as f64;
    // White noise has a variance of 0.366 times its median bend squared, and a mean of n samples an nth of it.
    let noise = 0.366 / (samples.len() as f64 / points.len() as f64).max(1.0);
    let amount = 0.1 + 4.0 * noise / signal;
    if amount.is_nan() { 0.1 } else { amount.min(1.0) as f32 }
}

/// A plain example is easily followed by chance, so it must be followed more closely for the same fit.
fn chance_misfit(template: &Template, points: usize) -> f64 {
    // Its own generator, since stored matches depend on every number.
    let (mut state, mut height) = (0_u64, 0.0);
    let step = |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        height += (state >> 40) as f64 / f64::from(1 << 24) - 0.5;
        f64::level(height)
    };
    let walk: Vec<Level> = (0..CHANCE_WINDOWS + points).map(step).collect();
    *misfits(template, &walk, CHANCE_WINDOWS)
        .select_nth_unstable_by(CHANCE_WINDOWS / CHANCE_SHARE, f64::total_cmp)
        .1
}

/// Of the first so many windows.
fn misfits(template: &Template, levels: &[Level], windows: usize) -> Vec<f64> {
    let mut fitter = Fitter::default();
    let (measures, _) = fitter.measure(Cpu::fastest(), (template, f32::INFINITY), levels, 0..windows);
    measures.iter().map(|measure| measure.misfit.into()).collect()
}
