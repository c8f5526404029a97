//! An open file, pipe or terminal.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

/// How much is read at a time.
pub(super) const READ_BYTES: usize = 64 << 10;

pub(super) struct Source {
    file: File,
    /// Where a regular file's input starts and how long it is.
    extent: Option<(u64, u64)>,
}

impl Source {
    pub(super) fn new(mut file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        // Files that the kernel makes up claim to be empty, and can be read only once.
        let is_regular = metadata.is_file() && metadata.len() > 0;
        let start = is_regular.then(|| file.stream_position()).transpose()?;
        let extent = start.map(|start| (start, metadata.len().saturating_sub(start)));
        Ok(Self { file, extent })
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
