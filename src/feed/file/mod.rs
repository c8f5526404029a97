//! Whole files and pipes, read as the command line reads them.
//!
//! A [`Reader`] does what a [`Decoder`](super::Decoder) alone cannot. It looks ahead for the table
//! among the first lines and for what settles an ambiguous number or date, turns a newest-first file
//! around, decodes on several threads, and says when a pipe has gone quiet. With the feature
//! `containers` it reads Parquet, Arrow, NumPy, xlsx and zip. It prints nothing.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use shapestream::feed::Options;
//! use shapestream::feed::file::{Event, Reader};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("prices.csv");
//! std::fs::write(&path, "date,close\n2024-01-04,3\n2024-01-03,2\n2024-01-02,1\n")?;
//!
//! let mut closes = Vec::new();
//! let counts = Reader::new(Options::default().value("close")).read([&path], |event| {
//!     match event {
//!         Event::Records { batch, .. } => closes.extend(batch.iter().filter_map(|row| row.value())),
//!         Event::Note { source, note, .. } => eprintln!("{source}: {note}"),
//!         _ => {}
//!     }
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!(counts.samples(), 3);
//! // The file was newest first.
//! assert!(closes.iter().map(|close| close.to_f64()).eq([1.0, 2.0, 3.0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "containers")]
mod archive;
#[cfg(feature = "containers")]
mod container;
mod error;
mod event;
mod input;
mod order;
mod parallel;
mod reader;
mod reading;
mod reverse;
mod source;
mod survey;
#[cfg(feature = "containers")]
mod workbook;

pub use error::{Error, ErrorKind};
pub use event::{Event, Note};
pub use input::Input;
pub use reader::Reader;
