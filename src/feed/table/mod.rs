//! Delimited and aligned text.

mod body;
mod cells;
mod fast_path;
mod grouped;
mod guess;
mod metadata;
mod preamble;
mod roles;
mod scan;

pub(super) use self::body::{MAX_METADATA_LINES, Table};
pub(super) use self::metadata::end_of_metadata;
pub(super) use self::preamble::{Preamble, Start};
