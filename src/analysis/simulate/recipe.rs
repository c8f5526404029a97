//! What the series of all keys have in common.

use crate::{Pattern, Shape, SwingSize};

/// What a synthetic feed imitates between its shapes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Background {
    /// Prices on a random walk, in the columns time, symbol, price
    #[default]
    Ticks,
    /// Noisy readings on a slow cycle, in the columns time, sensor, value
    Sensor,
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub background: Background,
    /// Each with its variants.
    pub shapes: Vec<(Shape, Vec<Pattern>)>,
    pub length: Option<usize>,
    pub swings: Option<SwingSize>,
    /// The mean number of background samples between two shapes. 0 plants none.
    pub spacing: u32,
    pub glitch_share: f64,
}
