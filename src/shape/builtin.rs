//! Built-in shapes: outlines of straight legs, sampled at any length.

use std::fmt;
use std::str::FromStr;

use super::pattern::{Pattern, check_length};
use super::tree::Tree;
use crate::error::Error;

/// A named shape that can be drawn at any length.
///
/// One tree fixes which of two troughs is the lower, so a shape is a small set of variants. A
/// window's distance to the shape is the least over them.
///
/// ```
/// use shapestream::Shape;
///
/// let variants = "double-bottom".parse::<Shape>()?.patterns(5)?;
/// for window in [[9, 1, 5, 2, 8], [9, 2, 5, 1, 8]] {
///     assert!(variants.iter().any(|variant| variant.distance(&window, 0) == Ok(0)));
/// }
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Shape {
    /// Every step goes up.
    Rise,
    /// Every step goes down.
    Fall,
    /// A fall, then a rise.
    #[cfg_attr(feature = "cli", value(alias = "V"))]
    V,
    /// A rise, then a fall.
    Peak,
    /// Two troughs of about one depth.
    DoubleBottom,
    /// Two peaks of about one height.
    DoubleTop,
    /// Three troughs of about one depth.
    TripleBottom,
    /// Three peaks of about one height.
    TripleTop,
    /// Three peaks, the middle one clearly the highest.
    HeadAndShoulders,
    /// Three troughs, the middle one clearly the deepest.
    InverseHeadAndShoulders,
    /// Three ramps to about one height, with sudden drops between.
    Sawtooth,
    /// Three rising peaks, with two falling troughs between them.
    BroadeningTop,
    /// Three falling troughs, with two rising peaks between them.
    BroadeningBottom,
    /// Three falling peaks, with two rising troughs between them.
    TriangleTop,
    /// Three rising troughs, with two falling peaks between them.
    TriangleBottom,
    /// Three peaks of about one height, with two troughs of about one depth between them.
    RectangleTop,
    /// Three troughs of about one depth, with two peaks of about one height between them.
    RectangleBottom,
}

/// Every order that three turning points can be in.
const ORDERS: [[f64; 3]; 6] =
    [[0., 1., 2.], [0., 2., 1.], [1., 0., 2.], [1., 2., 0.], [2., 0., 1.], [2., 1., 0.]];

impl Shape {
    /// Every built-in shape.
    pub const ALL: &'static [Self] = &[
        Self::Rise,
        Self::Fall,
        Self::V,
        Self::Peak,
        Self::DoubleBottom,
        Self::DoubleTop,
        Self::TripleBottom,
        Self::TripleTop,
        Self::HeadAndShoulders,
        Self::InverseHeadAndShoulders,
        Self::Sawtooth,
        Self::BroadeningTop,
        Self::BroadeningBottom,
        Self::TriangleTop,
        Self::TriangleBottom,
        Self::RectangleTop,
        Self::RectangleBottom,
    ];

    /// A length at which the legs are equal and the shape is rare in noise.
    pub fn default_length(self) -> usize {
        match self {
            Self::Rise | Self::Fall => 12,
            Self::V | Self::Peak => 13,
            Self::DoubleBottom | Self::DoubleTop => 17,
            Self::Sawtooth => 18,
            _ => 25,
        }
    }

    /// The variants at this length, all different, the most typical first.
    ///
    /// # Errors
    /// If the length is less than the shape's number of corners, or more than
    /// [`MAX_PATTERN_LENGTH`](crate::MAX_PATTERN_LENGTH).
    pub fn patterns(self, length: usize) -> Result<Vec<Pattern>, Error> {
        let shortest = self.shortest_length();
        if length < shortest {
            return Err(Error::Invalid(format!(
                "the shape {self} cannot be drawn with {length} samples; give it a length of {shortest} or more"
            )));
        }
        check_length(length)?;
        let tree = self.tree();
        let mut variants = Vec::new();
        for mut outline in self.outlines(length) {
            if self.is_top() {
                outline.iter_mut().for_each(|sample| *sample = 1.0 - *sample);
            }
            let variant = Pattern::with_tree(&outline, tree)?;
            if !variants.contains(&variant) {
                variants.push(variant);
            }
        }
        Ok(variants)
    }

    /// One sample a corner.
    pub(crate) fn shortest_length(self) -> usize {
        match self {
            Self::Rise | Self::Fall => 2,
            Self::V | Self::Peak => 3,
            Self::DoubleBottom | Self::DoubleTop => 5,
            Self::Sawtooth => 6,
            _ => 7,
        }
    }

    /// Whether it is drawn as the mirror image of a shape of troughs. Ramps are, because in the tree
    /// of troughs a flat stretch is a rise.
    pub(super) fn is_top(self) -> bool {
        use Shape::*;
        matches!(self, Rise | Peak | DoubleTop | TripleTop | HeadAndShoulders | Sawtooth)
            || matches!(self, BroadeningTop | TriangleTop | RectangleTop)
    }

    fn tree(self) -> Tree {
        use Shape::*;
        match self {
            BroadeningTop | TriangleTop | RectangleTop => Tree::Both,
            BroadeningBottom | TriangleBottom | RectangleBottom => Tree::Both,
            _ if self.is_top() => Tree::Peaks,
            _ => Tree::Troughs,
        }
    }

    /// The variants as troughs: a top is drawn upside down.
    fn outlines(self, length: usize) -> Vec<Vec<f64>> {
        // Well under one step of any leg, so that it orders the troughs and nothing else.
        let hair = 0.1 / length as f64;
        let draw = |corners: &[f64]| join(corners, length);
        match self {
            Self::Rise | Self::Fall => vec![draw(&[1., 0.])],
            Self::V | Self::Peak => vec![draw(&[1., 0., 1.])],
            // The tree also fixes how the two sides of a hump interleave, and that shifts once the
            // troughs differ by more than a step.
            Self::DoubleBottom | Self::DoubleTop => [(0., hair), (hair, 0.), (0., 0.27), (0.27, 0.)]
                .map(|(first, second)| draw(&[1.5, first, 1., second, 1.5]))
                .into(),
            Self::TripleBottom | Self::TripleTop => ORDERS
                .map(|order| order.map(|rank| rank * hair))
                .map(|[first, second, third]| draw(&[1.5, first, 1., second, 1., third, 1.5]))
                .into(),
            Self::HeadAndShoulders | Self::InverseHeadAndShoulders => {
                // Only the head's neighbours, by passing the shoulders, tell it from a third trough.
                let leg = ((length - 1) / 6).max(2) as f64;
                let shallowest = 1.0 / (leg - 1.0) + hair;
                [0.9, 0.45, 1.6]
                    .map(|depth: f64| draw(&[1.5, 0., 1., -depth.max(shallowest), 1., 0., 1.5]))
                    .into()
            }
            Self::BroadeningTop | Self::BroadeningBottom => {
                vec![draw(&[0.61, 0.37, 0.73, 0.19, 0.97, 0., 0.53])]
            }
            Self::TriangleTop | Self::TriangleBottom => vec![draw(&[0.53, 0., 0.97, 0.19, 0.73, 0.37, 0.61])],
            Self::RectangleTop | Self::RectangleBottom => {
                let orders = ORDERS.map(|order| order.map(|rank| rank * hair));
                let with_peaks = |[first, second, third]: [f64; 3]| {
                    [(1., 1. + hair), (1. + hair, 1.)]
                        .map(|(one, other)| draw(&[0.61, first, one, second, other, third, 0.53]))
                };
                orders.into_iter().flat_map(with_peaks).collect()
            }
            Self::Sawtooth => ORDERS
                .map(|order| {
                    let tooth = |index: usize| {
                        join(&[1., order[index] * hair], (index + 1) * length / 3 - index * length / 3)
                    };
                    (0..3).flat_map(tooth).collect()
                })
                .into(),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Rise => "rise",
            Self::Fall => "fall",
            Self::V => "v",
            Self::Peak => "peak",
            Self::DoubleBottom => "double-bottom",
            Self::DoubleTop => "double-top",
            Self::TripleBottom => "triple-bottom",
            Self::TripleTop => "triple-top",
            Self::HeadAndShoulders => "head-and-shoulders",
            Self::InverseHeadAndShoulders => "inverse-head-and-shoulders",
            Self::Sawtooth => "sawtooth",
            Self::BroadeningTop => "broadening-top",
            Self::BroadeningBottom => "broadening-bottom",
            Self::TriangleTop => "triangle-top",
            Self::TriangleBottom => "triangle-bottom",
            Self::RectangleTop => "rectangle-top",
            Self::RectangleBottom => "rectangle-bottom",
        }
    }
}

/// Straight legs between evenly spaced corners, each of which falls on a sample.
fn join(corners: &[f64], length: usize) -> Vec<f64> {
    let legs = corners.len() - 1;
    let position = |corner: usize| (corner * (length - 1) + legs / 2) / legs;
    let mut samples = Vec::with_capacity(length);
    for (leg, ends) in corners.windows(2).enumerate() {
        let steps = position(leg + 1) - position(leg);
        samples.extend((0..steps).map(|step| ends[0] + (ends[1] - ends[0]) * step as f64 / steps as f64));
    }
    samples.push(corners[legs]);
    samples
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// Reads the name that `Display` writes, such as `double-bottom`, in either case.
impl FromStr for Shape {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|shape| shape.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|shape| shape.name()).collect();
            Error::Invalid(format!("no shape is called {name:?}; choose one of {}", names.join(", ")))
        })
    }
}
