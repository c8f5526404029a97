//! Rules: what to look for. Flags, files and snapshots all make theirs through [`spec::RuleSpec`].

pub(crate) mod definition;
pub(crate) mod file;
mod glob;
#[cfg(feature = "cli")]
pub(crate) mod list;
pub(crate) mod spec;
