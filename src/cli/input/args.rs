//! The input flags.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::ValueType;
use crate::feed::file::Input;
use crate::feed::{GivenOptions, Options};

/// How to understand the input.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    #[command(flatten)]
    pub given: GivenOptions,
}

impl InputArgs {
    pub(crate) fn options(&self, needs_time: bool) -> Options {
        Options::from(self.given.clone()).needs_time(needs_time)
    }

    pub(crate) fn value_type(&self) -> ValueType {
        self.options(false).value_type
    }
}

/// What to read.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct FileArgs {
    /// Files to read in turn, as one feed; none, or -, is standard input
    #[arg(value_name = "FILE", help_heading = None)]
    files: Vec<PathBuf>,

    /// The input is newest first; a regular file whose times only fall needs no flag
    #[arg(long, help_heading = "Input")]
    pub(super) reverse: bool,

    /// Decode a regular file of text on this many threads
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Input")]
    pub(super) threads: NonZeroUsize,
}

impl FileArgs {
    pub(crate) fn of(path: impl Into<PathBuf>) -> Self {
        Self { files: vec![path.into()], reverse: false, threads: NonZeroUsize::MIN }
    }

    pub(crate) fn prepend(&mut self, path: Option<PathBuf>) {
        self.files.splice(..0, path);
    }

    pub(super) fn inputs(&self) -> Vec<Input> {
        if self.files.is_empty() {
            return vec![Input::stdin()];
        }
        self.files.iter().map(|path| if path == "-" { Input::stdin() } else { path.into() }).collect()
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.files
    }
}
