//! An open file, pipe or terminal.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

pub(super) struct Source {
    pub(super) name: String,
    file: File,
    /// Where a regular file's input starts and how long it is.
    extent: Option<(u64, u64)>,
}

impl Source {
    pub(super) fn name_of(path: &Path) -> String {
        if path == "-" { "standard input".to_owned() } else { path.display().to_string() }
    }

    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let mut file = if path == "-" { standard_input()? } else { File::open(path)? };
        let metadata = file.metadata()?;
        // Files that the kernel makes up claim to be empty, and can be read only once.
        let is_regular = metadata.is_file() && metadata.len() > 0;
        let start = is_regular.then(|| file.stream_position()).transpose()?;
        let extent = start.map(|start| (start, metadata.len().saturating_sub(start)));
        Ok(Self { name: Self::name_of(path), file, extent })
    }

    /// The length of a regular file.
    pub(super) fn length(&self) -> Option<u64> {
        self.extent.map(|(_, length)| length)
    }

    /// Goes back to the start of a regular file's input.
    pub(super) fn rewind(&mut self) -> io::Result<()> {
        self.extent.map_or(Ok(()), |(start, _)| self.file.seek(SeekFrom::Start(start)).map(drop))
    }

    pub(super) fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                #[cfg(unix)]
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => _ = self.poll(None),
                outcome => return outcome,
            }
        }
    }

    /// Whether a read would return at once. Where that cannot be asked, a pipe is never ready.
    pub(super) fn is_ready(&self) -> bool {
        #[cfg(unix)]
        return self.extent.is_some() || self.poll(Some(&rustix::event::Timespec::default()));
        #[cfg(not(unix))]
        return self.extent.is_some();
    }

    #[cfg(unix)]
    fn poll(&self, timeout: Option<&rustix::event::Timespec>) -> bool {
        use rustix::event::{PollFd, PollFlags, poll};
        poll(&mut [PollFd::new(&self.file, PollFlags::IN)], timeout).is_ok_and(|ready| ready > 0)
    }
}

/// Standard input without the buffer that would hide what is ready.
fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}
