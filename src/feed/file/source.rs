//! An open file, pipe or terminal.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::time::{Duration, Instant};

use crate::feed::sniff::{Container, HEAD_BYTES};

/// How much is read at a time.
pub(super) const READ_BYTES: usize = 64 << 10;

/// A pipe's first bytes are gathered up to this many, for this long, or until it pauses for this long.
const GATHERED_BYTES: usize = 128 << 10;
const GATHERING: Duration = Duration::from_millis(100);
const PAUSE: Duration = Duration::from_millis(25);

pub(super) struct Source {
    file: File,
    /// Where a regular file's input starts and how long it is.
    extent: Option<(u64, u64)>,
    /// The first bytes, which can be read again even from a pipe, and how many of them have been read.
    head: Vec<u8>,
    position: usize,
    /// Whether a pipe ended with them.
    has_ended: bool,
}

impl Source {
    pub(super) fn new(mut file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        // Files that the kernel makes up claim to be empty, and can be read only once.
        let is_regular = metadata.is_file() && metadata.len() > 0;
        let start = is_regular.then(|| file.stream_position()).transpose()?;
        let extent = start.map(|start| (start, metadata.len().saturating_sub(start)));
        let mut source = Self { file, extent, head: Vec::new(), position: 0, has_ended: false };
        if is_regular {
            (&source.file).take(HEAD_BYTES as u64).read_to_end(&mut source.head)?;
            source.rewind()?;
        }
        Ok(source)
    }

    /// Waits for a pipe's first bytes, and takes those that follow at once.
    pub(super) fn gather(&mut self) -> io::Result<()> {
        let (mut buffer, mut since) = (vec![0; READ_BYTES], None);
        while self.extent.is_none() && !self.has_ended && self.head.len() < GATHERED_BYTES {
            let is_early = since.is_some_and(|since: Instant| since.elapsed() < GATHERING);
            let goes_on = Container::could_start(&self.head) || (is_early && self.poll(Some(PAUSE)));
            if !goes_on {
                break;
            }
            let length = self.read_file(&mut buffer)?;
            self.head.extend_from_slice(&buffer[..length]);
            (self.has_ended, since) = (length == 0, since.or(Some(Instant::now())));
        }
        Ok(())
    }

    #[cfg(feature = "containers")]
    pub(super) fn head(&self) -> &[u8] {
        &self.head
    }

    /// The length of a regular file.
    pub(super) fn length(&self) -> Option<u64> {
        self.extent.map(|(_, length)| length)
    }

    /// Goes back to the start. A pipe must not have been read past the bytes in hand.
    pub(super) fn rewind(&mut self) -> io::Result<()> {
        self.position = if self.extent.is_some() { self.head.len() } else { 0 };
        self.extent.map_or(Ok(()), |(start, _)| self.file.seek(SeekFrom::Start(start)).map(drop))
    }

    /// Whether what a read would give could be read again.
    pub(super) fn is_in_hand(&self) -> bool {
        self.extent.is_some() || self.has_ended || self.position < self.head.len()
    }

    /// Whether a read would return at once. Where that cannot be asked, a pipe is never ready.
    pub(super) fn is_ready(&self) -> bool {
        self.is_in_hand() || self.poll(Some(Duration::ZERO))
    }

    /// The input as a file that starts with it, which is a temporary one if need be.
    #[cfg(feature = "containers")]
    pub(super) fn into_regular_file(self, limit: u64) -> io::Result<File> {
        if matches!(self.extent, Some((0, _))) {
            return Ok(self.file);
        }
        let mut stored = tempfile::tempfile()?;
        if io::copy(&mut self.take(limit), &mut stored)? == limit {
            return Err(io::Error::other(format!(
                "a pipe may bring {limit} bytes of this format; give a regular file"
            )));
        }
        stored.rewind().map(|()| stored)
    }

    fn read_file(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                #[cfg(unix)]
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => _ = self.poll(None),
                outcome => return outcome,
            }
        }
    }

    #[cfg(unix)]
    fn poll(&self, timeout: Option<Duration>) -> bool {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        poll(&mut [PollFd::new(&self.file, PollFlags::IN)], timeout.as_ref()).is_ok_and(|ready| ready > 0)
    }

    #[cfg(not(unix))]
    fn poll(&self, _: Option<Duration>) -> bool {
        false
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position == self.head.len() && !self.has_ended {
            return self.read_file(buffer);
        }
        let length = (&self.head[self.position..]).read(buffer)?;
        self.position += length;
        Ok(length)
    }
}
