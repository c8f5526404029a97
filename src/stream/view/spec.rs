//! What a view is asked to do.

use super::bars::{BarMaker, Bars};
use super::coarse::Grain;
use super::size::SwingSize;
use crate::error::Error;
use crate::stream::value::ValueType;

/// The stages that come before any reduction. Rules that agree on them share their work.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Preparation {
    pub bars: Option<Bars>,
    pub despike: bool,
}

/// What turns prepared samples into fewer points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduction {
    Swings(SwingSize),
    Coarse(Grain),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct View {
    pub preparation: Preparation,
    pub reduction: Option<Reduction>,
}

/// What a percentage asks of the samples, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sign {
    Any,
    /// A lone zero is the usual bad tick, and despiking is there to take it.
    PositiveButForSpikes,
    Positive,
}

impl Preparation {
    pub fn needs_time(self) -> bool {
        self.bars.is_some_and(Bars::needs_time)
    }

    #[inline]
    pub fn maker(self, samples: ValueType) -> Option<BarMaker> {
        self.bars.map(|bars| BarMaker(bars, samples))
    }

    /// The type of what comes out for samples of this type.
    #[inline]
    pub fn value_type(self, samples: ValueType) -> ValueType {
        self.bars.map_or(samples, |bars| bars.value_type(samples))
    }

    /// Whether the samples go through as they are.
    #[inline]
    pub fn is_plain(self) -> bool {
        self.bars.is_none() && !self.despike
    }

    /// What these sizes ask of the samples.
    pub fn sign_for(self, sizes: impl IntoIterator<Item = SwingSize>) -> Sign {
        match sizes.into_iter().any(SwingSize::is_percent) {
            false => Sign::Any,
            true if self.despike => Sign::PositiveButForSpikes,
            true => Sign::Positive,
        }
    }
}

impl View {
    /// Whether a point may become certain only after its own position.
    #[inline]
    pub fn lags(self) -> bool {
        self.preparation.despike || self.reduction.is_some()
    }

    pub fn check(self) -> Result<Self, Error> {
        self.preparation.bars.map(Bars::check).transpose()?;
        self.swing_size().map(SwingSize::check_as_swing).transpose()?;
        Ok(self)
    }

    pub fn swing_size(self) -> Option<SwingSize> {
        if let Some(Reduction::Swings(size)) = self.reduction { Some(size) } else { None }
    }

    /// The type of its points, for samples of this type.
    pub fn value_type(self, samples: ValueType) -> ValueType {
        match self.reduction {
            Some(Reduction::Coarse(_)) => ValueType::F64,
            _ => self.preparation.value_type(samples),
        }
    }
}
