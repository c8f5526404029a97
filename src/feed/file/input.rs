//! What there is to read.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// A file or a pipe to read. Any path converts into one, and is opened when its turn comes.
#[derive(Debug)]
pub struct Input {
    pub(super) name: String,
    pub(super) origin: Origin,
}

#[derive(Debug)]
pub(super) enum Origin {
    Path(PathBuf),
    Stdin,
    Open(File),
}

impl Input {
    /// Standard input. What [`io::stdin`] has already buffered is not seen.
    pub fn stdin() -> Self {
        Self { name: "standard input".to_owned(), origin: Origin::Stdin }
    }

    /// An open file or pipe, from where it stands. Events and errors call it by this name.
    pub fn from_file(name: impl Into<String>, file: File) -> Self {
        Self { name: name.into(), origin: Origin::Open(file) }
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self { name: path.as_ref().display().to_string(), origin: Origin::Path(path.as_ref().into()) }
    }
}

impl Origin {
    pub(super) fn open(self) -> io::Result<File> {
        match self {
            Self::Path(path) => File::open(path),
            Self::Stdin => standard_input(),
            Self::Open(file) => Ok(file),
        }
    }
}

/// Standard input without the buffer that would hide what is ready.
fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    return std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().map(File::from);
    #[cfg(windows)]
    return std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned().map(File::from);
    #[cfg(not(any(unix, windows)))]
    return Err(io::ErrorKind::Unsupported.into());
}
