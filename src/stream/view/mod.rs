//! A view turns a key's samples into the points that a rule searches, and knows which rows each
//! point stands for. The matcher and the sampler run the same stages:
//!
//! ```text
//! rows -> clean -> bars -> despike -> swings or coarse points
//!                  `--- Stages ---'   Reducer
//! ```

pub(crate) mod bars;
pub(crate) mod coarse;
pub(crate) mod despike;
pub(crate) mod points;
pub(crate) mod size;
pub(crate) mod spec;
pub(crate) mod stages;
pub(crate) mod swings;
pub(crate) mod times;
mod usual_step;
