//! Unbounded feeds: the sliding buffer, rules, keys, bars and snapshots.

pub(crate) mod batch;
pub(crate) mod value;
