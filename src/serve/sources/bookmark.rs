//! A place in a file, which can be found again after a restart or a rotation.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// How much of a file's start tells it from another that has taken over its inode.
const FINGERPRINT_BYTES: u64 = 1024;

/// The stored position of a followed file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Bookmark {
    inode: u64,
    /// The checksum of the file's start, no further than `offset`.
    fingerprint: u32,
    /// Where the next record starts.
    pub offset: u64,
    /// The next record's line, from 1.
    pub line: u64,
}

#[cfg(unix)]
pub(super) fn inode(metadata: &Metadata) -> u64 {
    std::os::unix::fs::MetadataExt::ino(metadata)
}

/// Elsewhere, the time of creation stands in.
#[cfg(not(unix))]
pub(super) fn inode(metadata: &Metadata) -> u64 {
    let created = metadata.created().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    created.map_or(0, |since| since.as_nanos() as u64)
}

/// Up to `length` bytes from `offset`.
pub(super) fn read_at(mut file: &File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    file.seek(SeekFrom::Start(offset))?;
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn fingerprint(file: &File, offset: u64) -> io::Result<u32> {
    Ok(crc32fast::hash(&read_at(file, 0, offset.min(FINGERPRINT_BYTES))?))
}

impl Bookmark {
    pub fn start_of(file: &File) -> io::Result<Self> {
        Ok(Self { inode: inode(&file.metadata()?), fingerprint: fingerprint(file, 0)?, offset: 0, line: 1 })
    }

    pub fn advance(&mut self, file: &File, offset: u64, line: u64) -> io::Result<()> {
        if self.offset < FINGERPRINT_BYTES {
            self.fingerprint = fingerprint(file, offset)?;
        }
        (self.offset, self.line) = (offset, line);
        Ok(())
    }

    pub fn has_inode_of(&self, metadata: &Metadata) -> bool {
        self.inode == inode(metadata)
    }

    /// Whether the file holds what was read, as the original or a copy of it does.
    pub fn leads_into(&self, file: &File) -> io::Result<bool> {
        Ok(file.metadata()?.len() >= self.offset && fingerprint(file, self.offset)? == self.fingerprint)
    }

    /// The file that was being read, if it is at `path` or has been renamed within its directory.
    pub fn find(&self, path: &Path) -> io::Result<Option<File>> {
        let neighbours = files_beside(path)?.map(|(path, _)| path);
        for candidate in std::iter::once(path.into()).chain(neighbours) {
            if fs::metadata(&candidate).is_ok_and(|metadata| self.has_inode_of(&metadata)) {
                let file = File::open(candidate)?;
                return Ok(self.leads_into(&file)?.then_some(file));
            }
        }
        Ok(None)
    }
}

fn files_beside(path: &Path) -> io::Result<impl Iterator<Item = (std::path::PathBuf, Metadata)>> {
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = fs::read_dir(directory)?.flatten();
    Ok(entries.filter_map(|entry| Some((entry.path(), entry.metadata().ok().filter(Metadata::is_file)?))))
}

/// Whether a rotation of `path`, such as `path.1`, was written after `finished` and so never read.
pub(super) fn has_unread_rotation(path: &Path, finished: &File) -> io::Result<bool> {
    let finished = finished.metadata()?.modified()?;
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let own_name = name(path);
    // A directory that cannot be listed hides its rotations, but its file can still be followed.
    Ok(files_beside(path).into_iter().flatten().any(|(other, metadata)| {
        name(&other).strip_prefix(&own_name).is_some_and(|suffix| suffix.contains(char::is_numeric))
            && metadata.len() > 0
            && metadata.modified().is_ok_and(|modified| modified > finished)
    }))
}
