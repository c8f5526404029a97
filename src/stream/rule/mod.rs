//! Rules: what to look for. Flags, files and snapshots all make theirs through [`spec::RuleSpec`].

mod by_example;
pub(crate) mod definition;
pub(crate) mod file;
mod glob;
pub(crate) mod like;
#[cfg(feature = "cli")]
pub(crate) mod list;
pub(crate) mod spec;
#[cfg(any(feature = "cli", feature = "serve"))]
mod writing;
