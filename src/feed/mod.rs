//! Bytes to samples: a push-based decoder that every source shares.
//!
//! A [`Decoder`] takes bytes cut anywhere and adds each record to a [`Batch`](crate::Batch) as
//! soon as it is whole. It does no I/O and reads no clock. [`file::Reader`] reads whole files and pipes with one.
//!
//! ```
//! use shapestream::Batch;
//! use shapestream::feed::{Decoder, Options};
//!
//! let mut decoder = Decoder::new(Options::default().key("symbol").value("price"));
//! let mut batch = Batch::default();
//! for mut bytes in [&b"symbol,price\nAAPL,18"[..], b"7.25\nMSFT,402\n"] {
//!     while !bytes.is_empty() {
//!         bytes = &bytes[decoder.push(bytes, &mut batch)?..];
//!     }
//! }
//! decoder.finish(&mut batch)?;
//! assert!(batch.iter().map(|record| record.key()).eq([Some("AAPL"), Some("MSFT")]));
//! # Ok::<(), shapestream::feed::DecodeError>(())
//! ```

mod choices;
#[cfg(feature = "containers")]
mod columnar;
mod columns;
mod compression;
mod counts;
mod decoder;
mod error;
pub mod file;
mod foresight;
mod given;
mod head;
mod held;
mod lines;
mod measures;
mod number;
mod options;
mod payload;
pub(crate) mod piece;
mod roles;
mod rows;
mod seen_units;
mod sniff;
mod spelling;
mod structured;
mod syntax;
mod table;
mod text_format;
mod time;
mod time_order;
mod unit;
mod word;

pub use choices::{DateOrder, Decimal, Delimiter, Format, TimeUnit};
pub use counts::Counts;
pub use decoder::Decoder;
pub use error::DecodeError;
#[cfg(any(feature = "cli", feature = "serve"))]
pub(crate) use given::GivenOptions;
pub use options::Options;

/// The longest line or MessagePack record, in bytes.
pub const MAX_RECORD_BYTES: usize = 4 << 20;

/// The deepest nesting of a JSON or MessagePack record.
pub const MAX_DEPTH: usize = 64;
