//! The reader's error.

use std::io;

use super::order::FALLING_TIMES;
use crate::feed::counts::Counts;
use crate::feed::error::DecodeError;

/// Why reading stopped. The message names the place, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What went wrong.
#[derive(Debug)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input could not be opened or read, or a thread could not be started.
    Io(io::Error),
    /// An input could not be decoded.
    Decode(DecodeError),
    /// A pipe seems to be newest first, and was not to be [reversed](super::Reader::reverse).
    NewestFirst,
    /// The temporary file that reverses an input could not be written or read.
    TemporaryFile(io::Error),
    /// There were records, and none gave a sample.
    NoSample(Counts),
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }

    pub(super) fn opening(source: &str, error: io::Error) -> Self {
        Self { message: format!("cannot read {source}: {error}"), kind: ErrorKind::Io(error) }
    }

    pub(super) fn reading(source: &str, error: io::Error) -> Self {
        Self { message: format!("{source}: {error}"), kind: ErrorKind::Io(error) }
    }

    pub(super) fn decoding(source: &str, error: DecodeError) -> Self {
        Self { message: format!("{source}: {error}"), kind: ErrorKind::Decode(error) }
    }

    #[cfg(feature = "containers")]
    pub(super) fn unopenable(source: &str, problem: String) -> Self {
        Self {
            message: format!("{source}: {problem}"),
            kind: ErrorKind::Decode(DecodeError::new("record", 1, problem)),
        }
    }

    pub(super) fn newest_first(source: &str) -> Self {
        let message = format!(
            "{source}: its first {FALLING_TIMES} times fall, so it seems to be newest first; pass --reverse \
             to read it oldest first"
        );
        Self { message, kind: ErrorKind::NewestFirst }
    }

    pub(super) fn spilling(error: io::Error) -> Self {
        let message =
            format!("cannot write the temporary file that reverses the input; check TMPDIR: {error}");
        Self { message, kind: ErrorKind::TemporaryFile(error) }
    }

    pub(super) fn loading(error: io::Error) -> Self {
        let message = format!("cannot read the temporary file that reverses the input: {error}");
        Self { message, kind: ErrorKind::TemporaryFile(error) }
    }

    /// `fields` are the columns, or those of the records that lacked the value.
    pub(super) fn no_sample(counts: Counts, fields: Option<String>) -> Self {
        let advice = match fields {
            _ if counts.filtered() > 0 && counts.without_value() == 0 => "check --where".to_owned(),
            Some(fields) => format!("choose one of these fields with --value: {fields}"),
            None => "check --value and --format".to_owned(),
        };
        let message = format!("the input has no usable sample ({counts}); {advice}");
        Self { message, kind: ErrorKind::NoSample(counts) }
    }
}
