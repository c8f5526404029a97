//! What a search writes to.

use super::paper;
use super::rough_filter::Rest;
use super::stats::Stats;
use crate::distance::lanes::LaneTable;
use crate::distance::plain::PlainTable;
use crate::distance::rough::RoughTable;
use crate::distance::scalar::ScalarTable;

/// A window within k, by the index of its first sample in the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hit {
    pub start: usize,
    pub distance: usize,
}

/// Memory that any number of plans and feeds share, one search at a time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    /// Each search adds to these.
    pub hits: Vec<Hit>,
    pub stats: Stats,
    pub scalar: ScalarTable,
    pub(super) plain: PlainTable,
    pub(super) lanes: LaneTable,
    pub(super) rough: RoughTable,
    pub(super) rest: Rest,
    pub(super) paper: paper::Workspace,
    pub(super) padded_steps: Vec<u64>,
    pub(super) survivors: Vec<u64>,
    pub(super) lone: Vec<usize>,
}
