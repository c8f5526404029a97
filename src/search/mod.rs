//! All windows of a block: the filters, exact matching, the paper's cases, and the planner.

pub(crate) mod block;
mod cost;
mod edge_filter;
pub(crate) mod exact;
mod exact_check;
pub(crate) mod paper;
pub(crate) mod plan;
pub(crate) mod recent_steps;
mod rough_filter;
pub(crate) mod runs;
pub(crate) mod scratch;
mod sieve;
pub(crate) mod stats;
mod step_filter;
