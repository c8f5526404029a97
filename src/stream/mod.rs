//! Unbounded feeds: the sliding buffer, rules, keys, bars and snapshots.

pub(crate) mod bars;
pub(crate) mod batch;
pub(crate) mod buffer;
pub(crate) mod counts;
pub(crate) mod duration;
mod intake;
mod key_table;
pub(crate) mod keyed;
pub(crate) mod matcher;
pub(crate) mod rule;
mod rule_file;
#[cfg(feature = "cli")]
pub(crate) mod sampler;
pub(crate) mod searcher;
pub(crate) mod settings;
mod snapshot;
pub(crate) mod value;
