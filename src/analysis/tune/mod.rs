//! What each setting would have found in history, beside what chance alone gives.

pub(super) mod advice;
pub(super) mod findings;
mod shuffle;
pub(super) mod sizes;
mod study;
mod tally;
pub(super) mod tuner;
