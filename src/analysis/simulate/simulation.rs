//! The keys of a synthetic feed, taking turns.

use std::sync::Arc;

use super::recipe::{Background, Recipe};
use super::series::{Planted, Series};
use crate::shape::pattern::check_length;
use crate::stream::view::size::Amount;
use crate::{Error, Record, Shape, SwingSize};

const MOST_KEYS: usize = 1_000_000;

/// Chooses what a [`Simulation`] writes.
#[derive(Clone, Debug)]
#[must_use]
pub struct SimulationBuilder {
    recipe: Recipe,
    shapes: Vec<Shape>,
    keys: usize,
    seed: u64,
}

impl SimulationBuilder {
    /// Sets what the feed imitates. The default is ticks.
    pub fn background(mut self, background: Background) -> Self {
        self.recipe.background = background;
        self
    }

    /// Sets the number of keys. The default is 3.
    pub fn keys(self, keys: usize) -> Self {
        Self { keys, ..self }
    }

    /// Sets the shapes to plant. The default is a double bottom.
    pub fn shapes(self, shapes: impl IntoIterator<Item = Shape>) -> Self {
        Self { shapes: shapes.into_iter().collect(), ..self }
    }

    /// Sets the samples in a planted shape, or their mean if it is a swing form.
    pub fn length(mut self, length: impl Into<Option<usize>>) -> Self {
        self.recipe.length = length.into();
        self
    }

    /// Plants the shapes' swing forms, with uneven and noisy legs, for a rule of this size to find.
    pub fn swings(mut self, size: impl Into<Option<SwingSize>>) -> Self {
        self.recipe.swings = size.into();
        self
    }

    /// Sets the mean number of a key's samples between two shapes. 0 plants none. The default is 250.
    pub fn spacing(mut self, spacing: u32) -> Self {
        self.recipe.spacing = spacing;
        self
    }

    /// Sets the share of samples that become spikes. The default is 0.01.
    pub fn glitches(mut self, share: f64) -> Self {
        self.recipe.glitch_share = share;
        self
    }

    /// The same seed gives the same values. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Starts the feed.
    ///
    /// # Errors
    /// If there is no shape, one cannot be drawn at this length or size, the keys are not from 1 to
    /// a million, or the share of glitches is not from 0 to 1.
    pub fn build(self) -> Result<Simulation, Error> {
        let Self { mut recipe, shapes, keys, seed } = self;
        if shapes.is_empty()
            || !(1..=MOST_KEYS).contains(&keys)
            || !(0.0..=1.0).contains(&recipe.glitch_share)
        {
            let remedy = "give a shape, from 1 to a million keys, and a share of glitches from 0 to 1";
            return Err(Error::Invalid(format!("the feed cannot be simulated; {remedy}")));
        }
        recipe.swings.map(|size| check_size(size, recipe.background)).transpose()?;
        for shape in shapes {
            let variants = match recipe.swings {
                Some(_) => recipe.length.map(check_length).transpose().and(shape.swing_form())?.variants,
                None => shape.patterns(recipe.length.unwrap_or(shape.default_length()))?,
            };
            recipe.shapes.push((shape, variants));
        }
        let mut rng = fastrand::Rng::with_seed(seed);
        let key =
            |index: usize| (key_name(recipe.background, index).into(), Series::new(rng.fork(), &recipe));
        Ok(Simulation { keys: (0..keys).map(key).collect(), recipe, turn: 0 })
    }
}

/// A smaller swing would be lost in the hundredths, and a larger one would leave the feed's range.
fn check_size(size: SwingSize, background: Background) -> Result<(), Error> {
    let least_percent = if background == Background::Sensor { 0.5 } else { 0.1 };
    match size.0 {
        Amount::Absolute(units) if (0.1..=1e6).contains(&units) => Ok(()),
        Amount::Percent(percent) if (least_percent..=10.0).contains(&percent) => Ok(()),
        _ => Err(Error::Invalid(format!(
            "swings of {size} cannot be planted; give from 0.1 to 1000000, or from {least_percent}% to 10%"
        ))),
    }
}

/// Names that no exchange uses, so that the feed is not taken for real.
fn key_name(background: Background, index: usize) -> String {
    match background {
        Background::Ticks => format!("SIM{}", index + 1),
        Background::Sensor => format!("sensor-{}", index + 1),
    }
}

/// An endless synthetic feed, as an iterator of rows. Its keys take turns.
///
/// ```
/// use shapestream::{Shape, analysis::Simulation};
///
/// let feed = Simulation::builder().keys(1).shapes([Shape::V]).build()?;
/// let planted = feed.take(1000).find_map(|row| row.planted()).expect("one every 250 rows or so");
/// assert_eq!(planted.rows().count(), Shape::V.default_length());
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulation {
    recipe: Recipe,
    keys: Vec<(Arc<str>, Series)>,
    turn: usize,
}

impl Simulation {
    /// Starts choosing a feed.
    pub fn builder() -> SimulationBuilder {
        let (background, shapes, length, swings) = Default::default();
        let recipe = Recipe { background, shapes, length, swings, spacing: 250, glitch_share: 0.01 };
        SimulationBuilder { recipe, shapes: vec![Shape::DoubleBottom], keys: 3, seed: 1 }
    }
}

impl Iterator for Simulation {
    type Item = SimulatedRow;

    fn next(&mut self) -> Option<SimulatedRow> {
        let next_turn = (self.turn + 1) % self.keys.len();
        let (key, series) = &mut self.keys[std::mem::replace(&mut self.turn, next_turn)];
        let (hundredths, planted) = series.next(&self.recipe);
        Some(SimulatedRow { key: Arc::clone(key), hundredths, planted })
    }
}

/// One row of a [`Simulation`].
#[derive(Clone, Debug)]
pub struct SimulatedRow {
    pub(crate) key: Arc<str>,
    pub(crate) hundredths: i64,
    planted: Option<Planted>,
}

impl SimulatedRow {
    /// Its key and its value.
    pub fn record(&self) -> Record<'_> {
        Record::new(self.hundredths as f64 / 100.0).with_key(&self.key)
    }

    /// The shape that it completes.
    pub fn planted(&self) -> Option<Planted> {
        self.planted
    }
}
