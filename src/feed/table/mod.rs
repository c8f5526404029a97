//! Delimited and aligned text.
//!
//! [`weigh`] finds the table among lines that were read ahead. Without those, a [`Preamble`] finds
//! it a line at a time. Either gives a [`Layout`], from which a [`Table`] reads the rows.

mod block;
mod body;
mod cells;
mod extent;
mod fast_path;
mod grouped;
mod guess;
mod interruption;
mod layout;
mod preamble;
mod scan;
mod weigh;

pub(super) use self::body::Table;
pub(super) use self::layout::{Doubt, Layout, Numbered};
pub(super) use self::preamble::{Preamble, Start};
pub(super) use self::weigh::weigh;
