//! The choices that make a reader, and its way through the inputs.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;

#[cfg(feature = "containers")]
use super::container::{Contents, Opening};
use super::error::Error;
use super::event::{Event, Note};
use super::input::Input;
use super::parallel;
use super::reading::{Handler, Reading, Stop};
use super::source::Source;
use super::survey::{Direction, Survey, foresee, survey};
use crate::feed::counts::Counts;
use crate::feed::options::Options;
use crate::feed::seen_units::Units;

/// Reads files and pipes in turn, as one feed. See the [module](super) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Reader {
    options: Options,
    reverse: bool,
    threads: NonZeroUsize,
}

/// What the inputs so far have held.
#[derive(Default)]
struct Tally {
    counts: Counts,
    /// The fields of the first records that lacked the value.
    fields: Option<String>,
    /// Each key's unit, which the next input must keep to.
    units: Arc<Units>,
}

/// An input that is about to be read.
struct Ready<'a> {
    name: &'a str,
    length: Option<u64>,
    survey: Survey,
    remarks: &'a [String],
}

impl Reader {
    /// A reader that decodes with these options, on the caller's thread.
    pub fn new(options: Options) -> Self {
        Self { options, reverse: false, threads: NonZeroUsize::MIN }
    }

    /// Says that each input is newest first. A regular file whose times only fall is turned around
    /// anyway. Its records then come once it has ended, and all but 32,768 wait in a temporary file.
    pub fn reverse(self, reverse: bool) -> Self {
        Self { reverse, ..self }
    }

    /// Decodes a regular file of uncompressed text on this many threads, up to 64. The records and
    /// notes are the same, and the handler still runs on the caller's thread.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Reads until the inputs end or `handle` breaks, and says what became of the records.
    ///
    /// # Errors
    /// See [`ErrorKind`](super::ErrorKind). The records before a fault are handed over first,
    /// unless their input is being reversed.
    pub fn read(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        mut handle: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> Result<Counts, Error> {
        let mut tally = Tally::default();
        match inputs.into_iter().try_for_each(|input| self.read_one(input.into(), &mut tally, &mut handle)) {
            Err(Stop::Failed(error)) => Err(error),
            Ok(()) if tally.counts.samples() == 0 && tally.counts.records() > 0 => {
                Err(Error::no_sample(tally.counts, tally.fields))
            }
            Ok(()) | Err(Stop::Asked) => Ok(tally.counts),
        }
    }

    fn read_one(&self, input: Input, tally: &mut Tally, handle: Handler<'_>) -> Result<(), Stop> {
        let Input { name, origin } = input;
        let cannot_read = |error| Error::opening(&name, error);
        let mut source = origin.open().and_then(Source::new).map_err(cannot_read)?;
        if !source.is_ready() && handle(Event::Idle).is_break() {
            return Err(Stop::Asked);
        }
        source.gather().map_err(cannot_read)?;
        #[cfg(not(feature = "containers"))]
        return self.read_bytes(&name, source, &self.options, &[], tally, handle);
        #[cfg(feature = "containers")]
        self.read_container(
            Opening { name, options: self.options.clone(), remarks: Vec::new() },
            source,
            tally,
            handle,
        )
    }

    #[cfg(feature = "containers")]
    fn read_container(
        &self,
        mut opening: Opening,
        source: Source,
        tally: &mut Tally,
        handle: Handler<'_>,
    ) -> Result<(), Stop> {
        let contents = opening.open(source);
        let Opening { name, options, remarks } = &opening;
        match contents.map_err(|problem| Error::unopenable(name, problem))? {
            Contents::Bytes(source) => self.read_bytes(name, source, options, remarks, tally, handle),
            Contents::Frames(mut frames, length) => {
                let foresight = options.clone().into();
                let survey = match length {
                    Some(_) => survey(&mut frames, foresight, self.reverse)
                        .map_err(|error| Error::opening(name, error))?,
                    None => Survey { foresight, direction: Direction::OldestFirst },
                };
                self.read_ready(Ready { name, length, survey, remarks }, tally, handle, |reading| {
                    reading.read_frames(frames.as_mut())
                })
            }
        }
    }

    fn read_bytes(
        &self,
        name: &str,
        mut source: Source,
        options: &Options,
        remarks: &[String],
        tally: &mut Tally,
        handle: Handler<'_>,
    ) -> Result<(), Stop> {
        let survey =
            foresee(&mut source, options).and_then(|foresight| survey(&mut source, foresight, self.reverse));
        let (mut survey, length) = (survey.map_err(|error| Error::opening(name, error))?, source.length());
        if length.is_none() {
            // What is in hand says nothing of the rest. Many falling times are refused as they come.
            survey.foresight.sorts_each_record =
                !self.reverse && survey.direction != Direction::NewestFirst { is_long: true };
            survey.direction = Direction::OldestFirst;
        }
        self.read_ready(Ready { name, length, survey, remarks }, tally, handle, |reading| {
            match self.threads.get() {
                threads @ 2.. if length.is_some() => parallel::read(&mut source, threads, reading),
                _ => reading.read_all(&mut source),
            }
        })
    }

    fn read_ready(
        &self,
        ready: Ready<'_>,
        tally: &mut Tally,
        handle: Handler<'_>,
        read: impl FnOnce(&mut Reading<'_>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let Ready { name, length, survey: Survey { foresight, direction }, remarks } = ready;
        let note = match direction {
            _ if self.reverse => None,
            Direction::NewestFirst { .. } => Some(Note::Reversed),
            Direction::StartsFalling => Some(Note::StartsFalling),
            // Where the time matters, the decoder refuses the first ambiguous date.
            Direction::Unknown if !foresight.options.needs_time => Some(Note::UnknownDirection),
            Direction::Unknown | Direction::OldestFirst => None,
        };
        let notes: Vec<Note<'_>> = remarks.iter().map(|remark| Note::Warning(remark)).chain(note).collect();
        let is_reversed = self.reverse || matches!(direction, Direction::NewestFirst { .. });
        let mut reading = Reading::new(name, length, foresight, is_reversed, handle);
        reading.decoder.rows_mut().units = tally.units.clone();
        let outcome = reading.start(&notes).and_then(|()| read(&mut reading)).and_then(|()| reading.finish());
        tally.units = reading.decoder.rows_mut().units.clone();
        tally.counts += reading.decoder.counts();
        tally.fields = tally.fields.take().or_else(|| reading.decoder.fields_seen());
        outcome
    }
}
