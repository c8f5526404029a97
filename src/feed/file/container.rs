//! Opens what is no plain stream of bytes: archives, workbooks and files of typed columns.

use std::fs::File;

use super::archive::{Archive, Part, unwritable};
use super::source::Source;
use super::workbook::read_sheet;
use crate::feed::choices::{Delimiter, Format};
use crate::feed::columnar::{Arrow, Fault, Frames, Npy, Parquet, without_panic};
use crate::feed::options::Options;
use crate::feed::sniff::Container;

/// A pipe that must be stored before it can be read may be this long.
const MAX_PIPED_BYTES: u64 = 16 << 30;

pub(super) enum Contents {
    Bytes(Source),
    /// With the length of a regular file.
    Frames(Box<dyn Frames>, Option<u64>),
}

/// An input on its way out of its containers.
pub(super) struct Opening {
    /// The input's, with that of the member or sheet.
    pub(super) name: String,
    pub(super) options: Options,
    pub(super) remarks: Vec<String>,
}

impl Opening {
    /// The error is a sentence with its remedy.
    pub(super) fn open(&mut self, source: Source) -> Result<Contents, String> {
        self.open_within(source, false)
    }

    fn open_within(&mut self, source: Source, is_member: bool) -> Result<Contents, String> {
        // Raw floats and MessagePack may start with anything.
        let is_raw = matches!(self.options.format, Format::F64le | Format::Msgpack);
        let container = Container::of(source.head()).filter(|&own| !is_raw || own == Container::Zip);
        let Some(container) = container else { return Ok(Contents::Bytes(source)) };
        let explain = |fault: Fault| fault.explain(container.name());
        if container == Container::ArrowStream && source.length().is_none() {
            return Ok(Contents::Frames(
                Box::new(Arrow::open_pipe(Box::new(source)).map_err(explain)?),
                None,
            ));
        }
        let file = source.into_regular_file(MAX_PIPED_BYTES).map_err(unwritable).map_err(explain)?;
        let length = file.metadata().ok().map(|metadata| metadata.len());
        fn boxed(frames: impl Frames + 'static) -> Box<dyn Frames> {
            Box::new(frames)
        }
        let frames = match container {
            Container::Parquet => without_panic(|| Parquet::open(file)).map(boxed),
            Container::ArrowFile => Arrow::open_file(file).map(boxed),
            Container::ArrowStream => Arrow::open_stream(file).map(boxed),
            Container::Npy => Npy::open(file).map(boxed),
            Container::Zip => {
                let Part { name, file, remark } =
                    without_panic(|| self.unzip(file, is_member)).map_err(explain)?;
                self.name = format!("{} ({})", self.name, name.escape_debug());
                self.remarks.extend(remark);
                return self.open_within(Source::new(file).map_err(unwritable).map_err(explain)?, true);
            }
        };
        Ok(Contents::Frames(frames.map_err(explain)?, length))
    }

    fn unzip(&mut self, file: File, is_member: bool) -> Result<Part, Fault> {
        let archive = Archive::open(file)?;
        if archive.is_workbook() {
            let sheet = read_sheet(archive.into_checked()?, &self.options)?;
            self.options = Options {
                format: Format::Csv,
                delimiter: Some(Delimiter::Tab),
                encoding: None,
                is_sheet: true,
                ..self.options.clone()
            };
            return Ok(sheet);
        }
        if is_member {
            return Err(Fault::Refused(
                "it is a zip archive inside another; unzip the outer one first".to_owned(),
            ));
        }
        let member = archive.unpack(self.options.sheet.as_deref())?;
        self.options.sheet.take_if(|wanted| member.name.ends_with(wanted.as_str()));
        Ok(member)
    }
}
