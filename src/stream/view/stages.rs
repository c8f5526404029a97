//! One key's way through a view.

use serde::{Deserialize, Serialize};

use super::bars::OpenBar;
use super::coarse::Coarsener;
use super::despike::{Despiker, Queue};
use super::points::Points;
use super::spec::{Preparation, Reduction};
use super::swings::Swings;
use super::times::Times;
use crate::stream::value::ValueType;

/// What follows a stretch of samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    /// More samples may.
    Open,
    /// More may, but whatever waits to be searched is wanted now.
    Flush,
    /// The clock reaches this time.
    Clock(i64),
    /// No window reaches past it. What that releases counts as due at this row.
    Break(usize),
}

impl Ending {
    #[inline]
    pub fn break_row(self) -> Option<usize> {
        if let Self::Break(row) = self { Some(row) } else { None }
    }
}

/// What one key keeps for one [`Preparation`]: its open bar and its despiker.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Stages(pub Option<Box<OpenBar>>, pub Option<Box<Despiker>>);

/// Memory that all keys share, one at a time.
#[derive(Clone, Debug, Default)]
pub(crate) struct StageScratch {
    bars: Points,
    despiked: Points,
    queue: Queue,
}

impl Stages {
    /// The bars or samples that these samples complete. `value_type` is that of the samples.
    pub fn prepare<'a>(
        &mut self,
        (preparation, value_type): (Preparation, ValueType),
        (samples, ending): (&'a Points, Ending),
        times: &mut Times<'_>,
        scratch: &'a mut StageScratch,
    ) -> &'a Points {
        let StageScratch { bars, despiked, queue } = scratch;
        let mut points = samples;
        if let Some(maker) = preparation.maker(value_type) {
            let open = self.0.get_or_insert_default();
            bars.clear();
            open.take(maker, samples, times, bars);
            match ending {
                Ending::Break(row) => open.interrupt(maker, row, times, bars),
                Ending::Clock(time) => open.expire(maker, time, times, bars),
                _ => {}
            }
            points = bars;
        }
        if preparation.despike {
            let (despiker, value_type) = (self.1.get_or_insert_default(), preparation.value_type(value_type));
            despiked.clear();
            despiker.take(value_type, (points, ending.break_row()), (times, queue), despiked);
            points = despiked;
        }
        points
    }

    /// Once the points of `prepare` have been used, forgets what no later window can ask for.
    #[inline]
    pub fn tidy(&mut self) {
        if let Some(despiker) = &mut self.1 {
            despiker.forget_old_spikes();
        }
    }

    pub fn is_sound(&self) -> bool {
        self.0.as_ref().is_none_or(|bar| bar.is_sound()) && self.1.as_ref().is_none_or(|one| one.is_sound())
    }
}

/// What one key keeps for one [`Reduction`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reducer {
    Swings(Swings),
    Coarse(Coarsener),
}

impl Reducer {
    pub fn new(reduction: Reduction) -> Self {
        match reduction {
            Reduction::Swings(_) => Self::Swings(Swings::default()),
            Reduction::Coarse(_) => Self::Coarse(Coarsener::default()),
        }
    }

    /// Fills `out` with the points that these prepared samples, of this type, complete.
    pub fn reduce(
        &mut self,
        (reduction, value_type): (Reduction, ValueType),
        (samples, ending): (&Points, Ending),
        times: &mut Times<'_>,
        out: &mut Points,
    ) {
        out.clear();
        match (self, reduction) {
            (Self::Swings(swings), Reduction::Swings(size)) => {
                swings.take((size, value_type), samples, times, out);
                if ending.break_row().is_some() {
                    swings.interrupt();
                }
            }
            (Self::Coarse(coarsener), Reduction::Coarse(grain)) => {
                coarsener.take((grain, value_type), (samples, ending.break_row()), times, out);
            }
            _ => unreachable!("a reducer is made for its reduction, or checked against it"),
        }
    }

    pub fn swings(&self) -> Option<&Swings> {
        if let Self::Swings(swings) = self { Some(swings) } else { None }
    }

    pub fn coarsener(&self) -> Option<&Coarsener> {
        if let Self::Coarse(coarsener) = self { Some(coarsener) } else { None }
    }

    /// Whether it is a stored state that this reduction can go on from.
    pub fn is_sound_for(&self, reduction: Reduction) -> bool {
        match (self, reduction) {
            (Self::Swings(swings), Reduction::Swings(_)) => swings.is_sound(),
            (Self::Coarse(coarsener), Reduction::Coarse(grain)) => coarsener.is_sound_for(grain),
            _ => false,
        }
    }
}
