//! Files and standard input.

mod args;
mod order;
mod parallel;
mod reverse;
mod source;
mod survey;

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::mem;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::anyhow;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub(crate) use self::args::{FileArgs, InputArgs};
use self::order::{FALLING_TIMES, Order};
use self::reverse::Reverser;
use self::source::Source;
use self::survey::{Direction, Survey, survey};
use crate::Batch;
use crate::feed::{Counts, Decoder, Options};

const READ_BYTES: usize = 64 << 10;

/// While more input is ready, a batch with keys grows to this many rows, so that the matcher has a
/// run of samples for each key.
const KEYED_BATCH_ROWS: usize = 1 << 14;

/// A file that has taken this long gets a progress bar.
const PROGRESS_DELAY: Duration = Duration::from_secs(1);

/// What reading has to tell.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event<'a> {
    /// The next records, oldest first, and the name of the file that they came from.
    Records { batch: &'a Batch, source: &'a str },
    /// No more input is ready, so whatever is held back should be flushed.
    Idle,
}

type Flow = anyhow::Result<ControlFlow<()>>;

/// Reads the files in turn until `handle` breaks. Warnings, progress and the closing summary go to
/// standard error. Input that has records but no sample is an error.
pub(crate) fn read(
    files: &FileArgs,
    options: &Options,
    mut handle: impl FnMut(Event<'_>) -> Flow,
) -> anyhow::Result<Counts> {
    let standard_input = [PathBuf::from("-")];
    let paths = if files.paths().is_empty() { &standard_input[..] } else { files.paths() };
    let (mut counts, mut fields) = (Counts::default(), None);
    for path in paths {
        let (decoder, flow) = read_one(path, files, options, &mut handle)?;
        counts += decoder.counts();
        fields = fields.or_else(|| decoder.fields_seen());
        if flow.is_break() {
            return Ok(counts);
        }
    }
    if counts.samples() == 0 && counts.records() > 0 {
        let advice = match fields {
            Some(fields) => format!("choose one of these fields with --value: {fields}"),
            None if counts.filtered() > 0 => "check --where".to_owned(),
            None => "check --value and --format".to_owned(),
        };
        anyhow::bail!("the input has no usable sample ({counts}); {advice}");
    }
    if counts.skipped() > 0 || counts.other_lines() > 0 {
        note!("read {counts}");
    }
    Ok(counts)
}

fn read_one(
    path: &Path,
    files: &FileArgs,
    options: &Options,
    handle: &mut dyn FnMut(Event<'_>) -> Flow,
) -> anyhow::Result<(Decoder, ControlFlow<()>)> {
    let name = Source::name_of(path);
    let cannot_read = |error: io::Error| anyhow!("cannot read {name}: {error}");
    let mut source = Source::open(path).map_err(cannot_read)?;
    let Survey { options, direction } = match source.length() {
        Some(_) => survey(&mut source, options).map_err(cannot_read)?,
        None => Survey { options: options.clone(), direction: Direction::OldestFirst },
    };
    match direction {
        _ if files.reverse => {}
        Direction::NewestFirst => {
            note!("{name}: its times only fall, so it is read from the end, oldest first")
        }
        Direction::StartsFalling => {
            note!("{name}: its times fall at first but not throughout; pass --reverse if it is newest first")
        }
        Direction::Unknown if !options.needs_time => {
            note!(
                "{name}: it may be newest first, but its dates are ambiguous; pass --date-order dmy or mdy"
            );
        }
        _ => {}
    }
    let is_reversed = files.reverse || direction == Direction::NewestFirst;
    let mut reading = Reading {
        name: &name,
        batch: Batch::new(options.value_type),
        reverser: is_reversed.then(|| Reverser::new(options.value_type)),
        order: (!is_reversed && source.length().is_none()).then(Order::default),
        progress: Progress::new(&source),
        decoder: Decoder::new(options),
        handle,
    };
    let mut flow = match files.threads.get() {
        threads if threads > 1 && source.length().is_some() => {
            parallel::read(&mut source, threads, &mut reading)?
        }
        _ => reading.read_all(&mut source)?,
    };
    if flow.is_continue() {
        flow = reading.finish()?;
    }
    Ok((reading.decoder, flow))
}

/// One source on its way to the handler.
struct Reading<'a> {
    name: &'a str,
    decoder: Decoder,
    batch: Batch,
    reverser: Option<Reverser>,
    /// Follows a pipe's times until they show that it is not newest first.
    order: Option<Order>,
    progress: Progress,
    handle: &'a mut dyn FnMut(Event<'_>) -> Flow,
}

impl Reading<'_> {
    fn read_all(&mut self, source: &mut Source) -> Flow {
        let mut buffer = vec![0; READ_BYTES];
        loop {
            if !source.is_ready()
                && (self.pass_on(None)?.is_break() || (self.handle)(Event::Idle)?.is_break())
            {
                return Ok(Break(()));
            }
            let length = match source.read(&mut buffer) {
                Ok(0) => return Ok(Continue(())),
                Ok(length) => length,
                Err(error) => return self.pass_on(Some(&error)),
            };
            if self.decode(&buffer[..length])?.is_break() {
                return Ok(Break(()));
            }
        }
    }

    fn decode(&mut self, mut bytes: &[u8]) -> Flow {
        self.progress.advance(bytes.len());
        while !bytes.is_empty() {
            match self.decoder.push(bytes, &mut self.batch) {
                Ok(taken) => bytes = &bytes[taken..],
                Err(error) => return self.pass_on(Some(&error)),
            }
            let is_full = !self.batch.has_keys() || self.batch.len() >= KEYED_BATCH_ROWS;
            if is_full && self.pass_on(None)?.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }

    fn finish(&mut self) -> Flow {
        let outcome = self.decoder.finish(&mut self.batch);
        let mut flow = self.pass_on(outcome.as_ref().err().map(|error| error as &dyn Display))?;
        while let (Some(reverser), Continue(())) = (&mut self.reverser, flow) {
            reverser.pop(&mut self.batch)?;
            if self.batch.is_empty() {
                break;
            }
            flow = (self.handle)(Event::Records { batch: &self.batch, source: self.name })?;
        }
        Ok(flow)
    }

    /// Passes on what the decoder has made so far. The records before an error still count.
    fn pass_on(&mut self, error: Option<&dyn Display>) -> Flow {
        for warning in self.decoder.take_warnings() {
            self.progress.above(|| note!("{}: {warning}", self.name));
        }
        let batch = mem::take(&mut self.batch);
        let flow = self.accept(&batch);
        self.batch = batch;
        self.batch.clear();
        match (flow?, error) {
            (Continue(()), Some(error)) => {
                let _ = (self.handle)(Event::Idle)?;
                Err(self.failure(error))
            }
            (flow, _) => Ok(flow),
        }
    }

    fn accept(&mut self, batch: &Batch) -> Flow {
        if let Some(order) = &mut self.order {
            order.follow(batch);
            if order.starts_falling() {
                return Err(self.failure(format_args!(
                    "its first {FALLING_TIMES} times fall, so it seems to be newest first; pass --reverse to read it oldest first"
                )));
            }
            self.order.take_if(|order| order.is_settled());
        }
        match &mut self.reverser {
            _ if batch.is_empty() => Ok(Continue(())),
            Some(reverser) => reverser.push(batch).map(Continue),
            None => self.progress.above(|| (self.handle)(Event::Records { batch, source: self.name })),
        }
    }

    fn failure(&self, why: impl Display) -> anyhow::Error {
        anyhow!("{}: {why}", self.name)
    }
}

/// A bar for a long file, where standard error is a terminal.
struct Progress {
    /// The file's name and length, until the bar is shown.
    waiting: Option<(String, u64, Instant)>,
    bytes: u64,
    bar: Option<ProgressBar>,
}

impl Progress {
    fn new(source: &Source) -> Self {
        let length = source.length().filter(|_| io::stderr().is_terminal());
        Self {
            waiting: length.map(|length| (source.name.clone(), length, Instant::now())),
            bytes: 0,
            bar: None,
        }
    }

    fn advance(&mut self, bytes: usize) {
        self.bytes += bytes as u64;
        if let Some((name, length, _)) = self.waiting.take_if(|(.., since)| since.elapsed() > PROGRESS_DELAY)
        {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes} {eta}");
            let bar = ProgressBar::new(length).with_message(name).with_finish(ProgressFinish::AndClear);
            self.bar = Some(bar.with_style(style.expect("the template is valid")));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(self.bytes);
        }
    }

    /// Runs something that may write to the terminal, with the bar out of its way.
    fn above<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}
