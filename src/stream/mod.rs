//! Unbounded feeds: the sliding buffer, rules, keys, bars and snapshots.

pub(crate) mod batch;
pub(crate) mod buffer;
pub(crate) mod matcher;
pub(crate) mod searcher;
pub(crate) mod value;
