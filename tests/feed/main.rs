//! The decoder, and the command line's reading of files and pipes. All data is synthetic.

#![cfg(feature = "feed")]

mod arbitrary;
mod columns_in_bulk;
#[cfg(feature = "containers")]
mod containers;
#[cfg(feature = "cli")]
mod files;
mod layouts;
mod limits;
mod meanings;
mod reader;
mod records;
mod spellings;
mod support;
mod tables;
