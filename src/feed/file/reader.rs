//! The choices that make a reader, and its way through the inputs.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use super::error::Error;
use super::event::{Event, Note};
use super::input::Input;
use super::parallel;
use super::reading::{Handler, Reading, Stop};
use super::source::Source;
use super::survey::{Direction, Survey, survey};
use crate::feed::counts::Counts;
use crate::feed::options::Options;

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
        let Survey { options, direction } = match source.length() {
            Some(_) => survey(&mut source, &self.options).map_err(cannot_read)?,
            None => Survey { options: self.options.clone(), direction: Direction::OldestFirst },
        };
        let note = match direction {
            _ if self.reverse => None,
            Direction::NewestFirst => Some(Note::Reversed),
            Direction::StartsFalling => Some(Note::StartsFalling),
            // Where the time matters, the decoder refuses the first ambiguous date.
            Direction::Unknown if !options.needs_time => Some(Note::UnknownDirection),
            Direction::Unknown | Direction::OldestFirst => None,
        };
        let is_reversed = self.reverse || direction == Direction::NewestFirst;
        let mut reading = Reading::new(&name, source.length(), options, is_reversed, handle);
        let outcome = reading.start(note).and_then(|()| {
            match self.threads.get() {
                threads @ 2.. if source.length().is_some() => {
                    parallel::read(&mut source, threads, &mut reading)?
                }
                _ => reading.read_all(&mut source)?,
            }
            reading.finish()
        });
        tally.counts += reading.decoder.counts();
        tally.fields = tally.fields.take().or_else(|| reading.decoder.fields_seen());
        outcome
    }
}
