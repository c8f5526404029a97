//! Many rules over many keys.
//!
//! `dispatch` sorts a batch by key, `driver` takes one key's rows through its views, `pass` has `find`
//! search and check the points, and `choice` settles by `overlap` which of those are reported. Keys
//! that bring few rows are ruled out by `triage`, or searched together in a `strip`.

pub(crate) mod builder;
mod changes;
mod choice;
mod describe;
mod dispatch;
mod driver;
pub(crate) mod event;
mod find;
pub(super) mod key_state;
#[cfg(feature = "serve")]
mod live;
pub(crate) mod matcher;
pub(crate) mod overlap;
mod pass;
mod range_memo;
mod rule_change;
pub(super) mod rulebook;
pub(super) mod series;
mod strip;
pub(super) mod time_texts;
mod triage;
mod waiting;
