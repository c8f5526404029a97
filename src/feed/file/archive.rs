//! Zip archives: which file in one is meant, and that file unpacked.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::feed::columnar::Fault;
use crate::feed::compression::check_expansion;
use crate::feed::error::quoted;

/// Files that come with data, and are none.
const PAPERWORK: [&str; 8] = ["readme", "license", "licence", "checksum", "sha256", ".md", ".pdf", ".htm"];
const LISTED_NAMES: usize = 20;

/// What was taken out of an archive or a workbook.
pub(super) struct Part {
    pub(super) name: String,
    /// A temporary file.
    pub(super) file: File,
    /// What to say if it was one of several.
    pub(super) remark: Option<String>,
}

pub(super) fn list(names: &[&str]) -> String {
    let listed: Vec<String> = names.iter().take(LISTED_NAMES).map(|name| quoted(name)).collect();
    listed.join(", ") + if names.len() > LISTED_NAMES { " and more" } else { "" }
}

pub(super) fn unwritable(error: io::Error) -> Fault {
    Fault::Refused(format!("cannot write the temporary file that holds it; check TMPDIR: {error}"))
}

pub(super) struct Archive {
    zip: ZipArchive<File>,
    length: u64,
}

impl Archive {
    pub(super) fn open(file: File) -> Result<Self, Fault> {
        Ok(Self { length: file.metadata()?.len(), zip: ZipArchive::new(file)? })
    }

    pub(super) fn is_workbook(&self) -> bool {
        self.zip.index_for_name("xl/workbook.xml").is_some()
    }

    /// The file back, once each part is known to be whole and of a sane size.
    pub(super) fn into_checked(mut self) -> Result<File, Fault> {
        let mut total = 0_u64;
        for index in 0..self.zip.len() {
            let mut part = self.zip.by_index(index)?;
            let size = part.size();
            total = total.saturating_add(size);
            check_expansion(self.length, total).map_err(Fault::Refused)?;
            copy_whole(&mut part, size, &mut io::sink())?;
        }
        Ok(self.zip.into_inner())
    }

    /// Unpacks the only file, the one that is wanted, or the only one that could be data.
    pub(super) fn unpack(mut self, wanted: Option<&str>) -> Result<Part, Fault> {
        let all = self
            .zip
            .file_names()
            .map(|name| Ok(name?.into_owned()))
            .collect::<Result<Vec<String>, Fault>>()?;
        if all.iter().any(|name| name == "xl/workbook.bin" || name == "META-INF/manifest.xml") {
            return Err(Fault::Refused(
                "the input is a workbook other than xlsx; save it as xlsx or CSV".to_owned(),
            ));
        }
        let base = |name: &str| name.rsplit('/').next().unwrap_or("").to_owned();
        let is_file = |name: &&str| {
            !name.ends_with('/') && !name.starts_with("__MACOSX/") && !base(name).starts_with('.')
        };
        let files: Vec<&str> = all.iter().map(String::as_str).filter(is_file).collect();
        let has_table = files.iter().any(|name| name.to_lowercase().ends_with(".csv"));
        let is_meant = |name: &&str| match (wanted, base(name).to_lowercase()) {
            (Some(wanted), _) => {
                *name == wanted || base(name) == wanted || name.strip_suffix(".npy") == Some(wanted)
            }
            (None, own) => {
                !(PAPERWORK.iter().any(|word| own.contains(word)) || (has_table && own.ends_with(".txt")))
            }
        };
        let name = match (&files[..], &files.iter().copied().filter(is_meant).collect::<Vec<&str>>()[..]) {
            ([], _) => {
                return Err(Fault::Refused("the zip archive holds no file; fetch it again".to_owned()));
            }
            (_, &[name]) => name,
            // A sheet's name is for the workbook inside.
            (&[name], _) if wanted.is_none() || name.ends_with(".xlsx") => name,
            _ => {
                return Err(Fault::Refused(format!(
                    "choose a file of the zip archive with --member: {}",
                    list(&files)
                )));
            }
        };
        let remark = (files.len() > 1 && wanted.is_none())
            .then(|| format!("reading {} of {}; --member chooses another", quoted(name), list(&files)));
        let index = all.iter().position(|own| own == name).unwrap_or_default();
        let mut member = self.zip.by_index(index).map_err(|error| match error {
            ZipError::Io(_) | ZipError::InvalidArchive(_) => error.into(),
            _ => Fault::Refused(format!("{} cannot be unpacked ({error}); unzip it first", quoted(name))),
        })?;
        let size = member.size();
        check_expansion(self.length, size).map_err(Fault::Refused)?;
        let mut file = BufWriter::with_capacity(1 << 18, tempfile::tempfile().map_err(unwritable)?);
        copy_whole(&mut member, size, &mut file)?;
        let mut file = file.into_inner().map_err(|error| unwritable(error.into_error()))?;
        file.rewind()?;
        Ok(Part { name: name.to_owned(), file, remark })
    }
}

/// Copies a member that must have the size that the archive lists. Reading to its end checks its sum.
fn copy_whole(member: &mut impl Read, size: u64, to: &mut impl io::Write) -> Result<(), Fault> {
    match io::copy(&mut member.take(size + 1), to) {
        Ok(copied) if copied == size => Ok(()),
        Ok(_) => Err(Fault::damaged("a file in it has another size than is listed")),
        Err(error) if error.kind() == io::ErrorKind::StorageFull => Err(unwritable(error)),
        Err(error) => Err(error.into()),
    }
}
