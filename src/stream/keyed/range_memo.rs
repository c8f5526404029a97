//! The minimum range, without reading each window of a flat or steady feed again.

use std::ops::Range;

use crate::search::block::Block;
use crate::shape::sample::{Level, float_at};
use crate::stream::value::ValueType;

/// What the last window showed. Windows come in order.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum RangeMemo {
    #[default]
    Unknown,
    /// Any later window that starts by this ordinal is wide enough.
    WideFrom(u64),
    /// The samples from that window's start up to `end` lie between these.
    Narrow { low: Level, high: Level, end: u64 },
}

impl RangeMemo {
    /// It says nothing about windows that start after this.
    pub fn last_ordinal(self) -> u64 {
        match self {
            Self::Unknown => 0,
            Self::WideFrom(ordinal) | Self::Narrow { end: ordinal, .. } => ordinal,
        }
    }

    /// Whether the samples with these ordinals differ by `min_range` or more.
    pub fn reaches(
        &mut self,
        min_range: f64,
        value_type: ValueType,
        block: &Block,
        window: Range<u64>,
    ) -> bool {
        let level = |ordinal: u64| block.levels()[(ordinal - block.origin()) as usize];
        let is_wide = |low: Level, high: Level| match value_type {
            ValueType::F64 => low != high && float_at(high) - float_at(low) >= min_range,
            ValueType::I64 => u128::from(high.abs_diff(low)) >= min_range.ceil() as u128,
        };
        match *self {
            Self::WideFrom(start) if window.start <= start => return true,
            Self::Narrow { low, high, end } if window.start <= end => {
                let new = (end..window.end).map(level);
                let (low, high) = new.fold((low, high), |(low, high), new| (low.min(new), high.max(new)));
                if !is_wide(low, high) {
                    *self = Self::Narrow { low, high, end: window.end };
                    return false;
                }
            }
            _ => {}
        }
        // From the end, so that the proof stays in the window for as long as possible.
        let (mut low, mut high) = (Level::MAX, Level::MIN);
        for ordinal in window.clone().rev() {
            (low, high) = (low.min(level(ordinal)), high.max(level(ordinal)));
            if is_wide(low, high) {
                *self = Self::WideFrom(ordinal);
                return true;
            }
        }
        *self = Self::Narrow { low, high, end: window.end };
        false
    }
}
