//! What a reader tells its caller.

use std::fmt;

use crate::Batch;

/// What reading has to tell. A `source` is the name of the file or pipe.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The next records, oldest first.
    #[non_exhaustive]
    Records {
        /// At least one record.
        batch: &'a Batch,
        /// Where they came from.
        source: &'a str,
    },
    /// No more input is ready, so whatever is held back should be flushed.
    Idle,
    /// Something that a person should be told.
    #[non_exhaustive]
    Note {
        /// What to tell.
        note: Note<'a>,
        /// What it is about.
        source: &'a str,
    },
    /// How far a source has been read. Each source's first has 0 bytes, and no other has.
    #[non_exhaustive]
    Progress {
        /// The bytes so far, before any gzip or zstd is undone.
        bytes: u64,
        /// All the bytes of a regular file.
        length: Option<u64>,
        /// What is being read.
        source: &'a str,
    },
}

/// A remark on the input. It displays as a sentence, with the remedy if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note<'a> {
    /// The file's times only fall, so it is turned around.
    Reversed,
    /// The file's times fall at first but not throughout. It is read as it is.
    StartsFalling,
    /// Which way the file runs depends on whether days or months come first. It is read as it is.
    UnknownDirection,
    /// One of the [decoder's warnings](crate::feed::Decoder::take_warnings).
    Warning(&'a str),
}

impl fmt::Display for Note<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Reversed => "its times only fall, so it is read from the end, oldest first",
            Self::StartsFalling => {
                "its times fall at first but not throughout; pass --reverse if it is newest first"
            }
            Self::UnknownDirection => {
                "it may be newest first, but its dates are ambiguous; pass --date-order dmy or mdy"
            }
            Self::Warning(warning) => warning,
        })
    }
}
