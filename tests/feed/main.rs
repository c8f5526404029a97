//! The decoder, and the command line's reading of files and pipes. All data is synthetic.

#![cfg(feature = "feed")]

mod arbitrary;
#[cfg(feature = "cli")]
mod files;
mod limits;
mod reader;
mod records;
mod spellings;
mod support;
mod tables;
