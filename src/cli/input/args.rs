//! The input flags.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::ValueType;
use crate::feed::file::Input;
use crate::feed::{GivenOptions, Options};

/// How to understand the input.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    #[command(flatten)]
    pub given: GivenOptions,

    /// What a configuration file says, which the flags override.
    #[arg(skip)]
    pub configured: Options,
}

impl InputArgs {
    pub(crate) fn options(&self, needs_time: bool) -> Options {
        self.configured.clone().overridden_by(&self.given).needs_time(needs_time)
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
    pub(crate) fn of(path: impl Into<PathBuf>, reverse: bool) -> Self {
        Self { files: vec![path.into()], reverse, threads: NonZeroUsize::MIN }
    }

    /// The input, if it is one file that can be read twice. One that is missing fails when it is read.
    pub(crate) fn sole_file(&self) -> Option<&Path> {
        let [path] = &self.files[..] else { return None };
        (path != "-" && (path.is_file() || !path.exists())).then_some(path)
    }

    pub(crate) fn is_reversed(&self) -> bool {
        self.reverse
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
