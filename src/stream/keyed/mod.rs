//! Many rules over many keys.
//!
//! `dispatch` sorts a batch by key, `driver` takes one key's rows through its views, `pass` searches
//! the points, and `overlap` chooses among what it finds.

pub(crate) mod builder;
mod changes;
mod describe;
mod dispatch;
mod driver;
pub(crate) mod event;
pub(super) mod key_state;
pub(crate) mod matcher;
pub(crate) mod overlap;
mod pass;
mod range_memo;
mod rule_change;
pub(super) mod rulebook;
pub(super) mod series;
pub(super) mod time_texts;
