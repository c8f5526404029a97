//! Unbounded feeds: the sliding buffer, rules, views, keys and snapshots.

pub(crate) mod batch;
pub(crate) mod buffer;
mod cleaning;
pub(crate) mod counts;
pub(crate) mod duration;
#[cfg(any(feature = "cli", feature = "serve"))]
pub(crate) mod given;
mod key_index;
mod key_table;
pub(crate) mod keyed;
mod latest;
pub(crate) mod matcher;
pub(crate) mod pulse;
mod refusal;
pub(crate) mod rule;
pub(crate) mod sampler;
pub(crate) mod searcher;
pub(crate) mod settings;
mod snapshot;
pub(crate) mod text_column;
pub(crate) mod value;
pub(crate) mod view;
