//! Files and standard input: their flags, and what is printed while they are read.

mod args;
mod progress;

use std::ops::ControlFlow::{self, Continue};

pub(crate) use self::args::{FileArgs, InputArgs};
use self::progress::Progress;
use crate::Batch;
use crate::feed::{Counts, Options, file};

/// What a command has to act on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event<'a> {
    /// The next records, oldest first, and the name of the file that they came from.
    Records { batch: &'a Batch, source: &'a str },
    /// No more input is ready, so whatever is held back should be flushed.
    Idle,
}

/// Reads the files in turn until `handle` breaks. Warnings, progress and the closing summary go to
/// standard error. Input that has records but no sample is an error.
pub(crate) fn read(
    files: &FileArgs,
    options: &Options,
    handle: impl FnMut(Event<'_>) -> anyhow::Result<ControlFlow<()>>,
) -> anyhow::Result<Counts> {
    let reader = file::Reader::new(options.clone()).reverse(files.reverse).threads(files.threads);
    read_with(&reader, files.inputs(), handle)
}

/// The same, for inputs that no flag names.
pub(crate) fn read_with(
    reader: &file::Reader,
    inputs: Vec<file::Input>,
    mut handle: impl FnMut(Event<'_>) -> anyhow::Result<ControlFlow<()>>,
) -> anyhow::Result<Counts> {
    let mut progress = Progress::default();
    let mut handled = Ok(Continue(()));
    let read = reader.read(inputs, |event| {
        match event {
            file::Event::Records { batch, source } => {
                handled = progress.above(|| handle(Event::Records { batch, source }));
            }
            file::Event::Idle => handled = handle(Event::Idle),
            file::Event::Note { note, source } => progress.above(|| note!("{source}: {note}")),
            file::Event::Progress { bytes: 0, length, source } => progress = Progress::new(source, length),
            file::Event::Progress { bytes, .. } => progress.advance_to(bytes),
        }
        *handled.as_ref().unwrap_or(&ControlFlow::Break(()))
    });
    drop(progress);
    let (flow, counts) = (handled?, read?);
    if flow.is_continue() && (counts.skipped() > 0 || counts.other_lines() > 0) {
        note!("read {counts}");
    }
    Ok(counts)
}
