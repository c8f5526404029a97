//! `match --report`: the file that the page goes to.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::KeyedMatcherBuilder;
use crate::report::{PAGE_START, Report};

/// A report in the making. Its file is untouched until [`ReportFile::write`].
pub(super) struct ReportFile {
    path: PathBuf,
    pub(super) page: Report,
}

impl ReportFile {
    /// Fails now, and not after a long search, if the page could not be written.
    pub(super) fn new(path: &Path, builder: &KeyedMatcherBuilder) -> anyhow::Result<Self> {
        check_replaceable(path).with_context(|| cannot_write(path))?;
        Ok(Self { path: path.to_owned(), page: Report::new(builder) })
    }

    pub(super) fn write(self) -> anyhow::Result<()> {
        fs::write(&self.path, self.page.into_html()).with_context(|| cannot_write(&self.path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the report to {}", path.display())
}

/// Going by the contents protects an input under any name: a link, or a redirected standard input.
fn check_replaceable(path: &Path) -> anyhow::Result<()> {
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            File::create_new(path)?;
            fs::remove_file(path)?;
        }
        Err(error) => return Err(error.into()),
        Ok(metadata) if metadata.is_file() => {
            let mut start = Vec::new();
            let file = File::options().read(true).write(true).open(path)?;
            file.take(PAGE_START.len() as u64).read_to_end(&mut start)?;
            ensure!(
                start.is_empty() || start == PAGE_START.as_bytes(),
                "the file exists and is not a report; give --report another name, or remove the file"
            );
        }
        // A pipe or a device holds nothing to lose, and opening it could block.
        Ok(metadata) => ensure!(!metadata.is_dir(), "it is a directory; give --report a file name"),
    }
    Ok(())
}
