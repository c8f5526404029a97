//! Built-in shapes as turning points: an order for the tree search, and conditions to check after it.

use serde::{Deserialize, Serialize};

use super::builtin::Shape;
use super::pattern::Pattern;
use super::tree::Tree;
use crate::error::Error;

/// What two of a window's points, given by their offsets, must satisfy. No outlier excuses one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Condition {
    /// The first is the higher.
    Above(usize, usize),
    /// They are not equal. A tree lets the left of two equals pass for the further out.
    Differ(usize, usize),
    /// They differ by no more than the rule's tolerance.
    Level(usize, usize),
}

impl Condition {
    pub fn offsets(self) -> [usize; 2] {
        let (Self::Above(one, other) | Self::Differ(one, other) | Self::Level(one, other)) = self;
        [one, other]
    }

    pub fn is_level(self) -> bool {
        matches!(self, Self::Level(..))
    }

    fn upside_down(self) -> Self {
        if let Self::Above(high, low) = self { Self::Above(low, high) } else { self }
    }
}

/// Patterns of one length, and what a window that is near any of them must also satisfy.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Form {
    pub variants: Vec<Pattern>,
    pub conditions: Vec<Condition>,
}

/// One for each tree that three peaks can have.
const THREE_PEAKS: &[&[i32]] = &[
    &[100, 0, 99, 1, 98],
    &[100, 0, 98, 1, 99],
    &[99, 0, 100, 1, 98],
    &[98, 0, 99, 1, 100],
    &[99, 0, 98, 1, 100],
];

impl Shape {
    pub(crate) fn swing_form(self) -> Result<Form, Error> {
        use Condition::{Above, Differ, Level};
        use Shape::*;
        const STARTS_HIGH: Condition = Above(0, 1);
        const STRICT: &[Condition] = &[STARTS_HIGH, Differ(0, 2), Differ(2, 4), Differ(1, 3)];
        // Each is written as a top. A rectangle's troughs are held by conditions, so one tree will do.
        let one_tree = if self.is_top() { Tree::Peaks } else { Tree::Troughs };
        let (outlines, tree, conditions): (&[&[i32]], Tree, &[Condition]) = match self {
            Rise | Fall => (&[&[0, 2, 1, 3]], Tree::Both, &[Above(1, 0), Differ(0, 2), Differ(1, 3)]),
            Peak | V => (&[&[0, 1, 0]], one_tree, &[Above(1, 0)]),
            DoubleTop | DoubleBottom => {
                (&[&[100, 0, 99], &[99, 0, 100]], one_tree, &[STARTS_HIGH, Level(0, 2)])
            }
            TripleTop | TripleBottom => {
                (THREE_PEAKS, one_tree, &[STARTS_HIGH, Level(0, 2), Level(2, 4), Level(0, 4)])
            }
            HeadAndShoulders | InverseHeadAndShoulders => (
                &[&[3, 0, 5, 0, 3]],
                one_tree,
                &[STARTS_HIGH, Differ(0, 2), Differ(2, 4), Level(0, 4), Level(1, 3)],
            ),
            BroadeningTop | BroadeningBottom => (&[&[3, 1, 4, 0, 5]], Tree::Both, STRICT),
            TriangleTop | TriangleBottom => (&[&[5, 0, 4, 1, 3]], Tree::Both, STRICT),
            RectangleTop | RectangleBottom => (
                THREE_PEAKS,
                one_tree,
                &[STARTS_HIGH, Above(0, 3), Above(4, 1), Level(0, 2), Level(2, 4), Level(0, 4), Level(1, 3)],
            ),
            Sawtooth => {
                return Err(Error::Invalid(format!(
                    "the shape {self} has no swing form, since the times of its legs define it; match it \
                     without swings, or choose triple-top"
                )));
            }
        };
        let sign = if self.is_top() { 1 } else { -1 };
        let variant = |outline: &&[i32]| {
            Pattern::with_tree(&outline.iter().map(|height| sign * height).collect::<Vec<i32>>(), tree)
        };
        let turned = |&condition: &Condition| if self.is_top() { condition } else { condition.upside_down() };
        Ok(Form {
            variants: outlines.iter().map(variant).collect::<Result<_, _>>()?,
            conditions: conditions.iter().map(turned).collect(),
        })
    }

    /// The swing form in words, if there is one.
    #[cfg(any(feature = "cli", feature = "serve"))]
    pub(crate) fn swing_definition(self) -> Option<&'static str> {
        Some(match self {
            Self::Rise => "from a trough; a higher trough, then a higher peak",
            Self::Fall => "from a peak; a lower peak, then a lower trough",
            Self::V => "from a peak; any trough between two peaks",
            Self::Peak => "from a trough; any peak between two troughs",
            Self::DoubleBottom => "from a trough; the two troughs level",
            Self::DoubleTop => "from a peak; the two peaks level",
            Self::TripleBottom => "from a trough; the three troughs level",
            Self::TripleTop => "from a peak; the three peaks level",
            Self::HeadAndShoulders => "from a peak; middle peak highest, outer peaks level, troughs level",
            Self::InverseHeadAndShoulders => {
                "from a trough; middle trough lowest, outer troughs level, peaks level"
            }
            Self::BroadeningTop => "from a peak; each peak higher, each trough lower",
            Self::BroadeningBottom => "from a trough; each trough lower, each peak higher",
            Self::TriangleTop => "from a peak; each peak lower, each trough higher",
            Self::TriangleBottom => "from a trough; each trough higher, each peak lower",
            Self::RectangleTop => "from a peak; peaks level, troughs level, every peak above every trough",
            Self::RectangleBottom => {
                "from a trough; troughs level, peaks level, every trough below every peak"
            }
            Self::Sawtooth => return None,
        })
    }
}
