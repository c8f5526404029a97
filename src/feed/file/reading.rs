//! One source on its way to the handler.

use std::io::Read;
use std::mem;
use std::ops::ControlFlow;

use super::error::Error;
use super::event::{Event, Note};
use super::order::Order;
use super::reverse::Reverser;
use super::source::{READ_BYTES, Source};
use crate::Batch;
#[cfg(feature = "containers")]
use crate::feed::columnar::{FrameReader, Frames};
use crate::feed::decoder::Decoder;
use crate::feed::foresight::Foresight;
use crate::feed::piece::Piece;

/// While more input is ready, a batch with keys grows to this many rows, so that the matcher has a
/// run of samples for each key.
const KEYED_BATCH_ROWS: usize = 1 << 15;

pub(super) type Handler<'a> = &'a mut dyn FnMut(Event<'_>) -> ControlFlow<()>;

/// Why reading ends before the input does.
pub(super) enum Stop {
    Asked,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Reading<'a> {
    pub name: &'a str,
    pub decoder: Decoder,
    pub batch: Batch,
    reverser: Option<Reverser>,
    /// Follows a pipe's times until they show that it is not newest first.
    order: Option<Order>,
    bytes: u64,
    length: Option<u64>,
    handle: Handler<'a>,
}

impl<'a> Reading<'a> {
    pub fn new(
        name: &'a str,
        length: Option<u64>,
        foresight: Foresight,
        is_reversed: bool,
        handle: Handler<'a>,
    ) -> Self {
        let options = &foresight.options;
        Self {
            name,
            batch: Batch::new(options.value_type),
            reverser: is_reversed.then(|| Reverser::new(options.value_type)),
            order: (!is_reversed && length.is_none()).then(Order::default),
            decoder: Decoder::foreseeing(foresight),
            bytes: 0,
            length,
            handle,
        }
    }

    pub fn start(&mut self, notes: &[Note<'_>]) -> Result<(), Stop> {
        self.advance(0)?;
        notes.iter().try_for_each(|&note| self.tell(Event::Note { note, source: self.name }))
    }

    #[cfg(feature = "containers")]
    pub fn read_frames(&mut self, frames: &mut dyn Frames) -> Result<(), Stop> {
        let mut reader = match FrameReader::new(frames, self.decoder.rows_mut()) {
            Ok(reader) => reader,
            Err(error) => return self.fail(Error::decoding(self.name, error)),
        };
        loop {
            match reader.step(self.decoder.rows_mut(), &mut self.batch) {
                Ok(true) => self.pass_on_when_due()?,
                Ok(false) => return Ok(()),
                Err(error) => return self.fail(Error::decoding(self.name, error)),
            }
            if reader.progress() > self.bytes {
                self.advance((reader.progress() - self.bytes) as usize)?;
            }
            if self.length.is_none() && reader.is_between_frames() {
                self.pass_on()?;
                self.tell(Event::Idle)?;
            }
        }
    }

    pub fn read_all(&mut self, source: &mut Source) -> Result<(), Stop> {
        let mut buffer = vec![0; READ_BYTES];
        loop {
            if !source.is_ready() {
                self.pass_on()?;
                self.tell(Event::Idle)?;
            }
            match source.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(length) => self.take(&buffer[..length])?,
                Err(error) => return self.fail(Error::reading(self.name, error)),
            }
        }
    }

    pub fn take(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        self.advance(bytes.len())?;
        self.decode(Piece::of(bytes))
    }

    pub fn advance(&mut self, bytes: usize) -> Result<(), Stop> {
        self.bytes += bytes as u64;
        self.tell(Event::Progress { bytes: self.bytes, length: self.length, source: self.name })
    }

    pub fn finish(&mut self) -> Result<(), Stop> {
        self.decode(Piece::last(&[]))?;
        self.pass_on()?;
        let Some(mut reverser) = self.reverser.take() else { return Ok(()) };
        let mut batch = mem::take(&mut self.batch);
        loop {
            reverser.pop(&mut batch).map_err(Error::loading)?;
            if batch.is_empty() {
                return Ok(());
            }
            self.tell(Event::Records { batch: &batch, source: self.name })?;
        }
    }

    fn decode(&mut self, mut piece: Piece<'_>) -> Result<(), Stop> {
        while let Some(outcome) = piece.step(&mut self.decoder, &mut self.batch) {
            if let Err(error) = outcome {
                return self.fail(Error::decoding(self.name, error));
            }
            self.pass_on_when_due()?;
        }
        Ok(())
    }

    fn pass_on_when_due(&mut self) -> Result<(), Stop> {
        if !self.batch.has_keys() || self.batch.len() >= KEYED_BATCH_ROWS { self.pass_on() } else { Ok(()) }
    }

    /// The records before an error still count.
    fn fail(&mut self, error: Error) -> Result<(), Stop> {
        self.pass_on()?;
        // Reading ends here, whatever the handler answers.
        let _ = self.tell(Event::Idle);
        Err(error.into())
    }

    /// Passes on what the decoder has made so far.
    pub fn pass_on(&mut self) -> Result<(), Stop> {
        for warning in self.decoder.take_warnings() {
            self.tell(Event::Note { note: Note::Warning(&warning), source: self.name })?;
        }
        let batch = mem::take(&mut self.batch);
        let outcome = self.accept(&batch);
        self.batch = batch;
        self.batch.clear();
        outcome
    }

    pub fn accept(&mut self, batch: &Batch) -> Result<(), Stop> {
        if let Some(order) = &mut self.order {
            order.follow(batch);
            if order.starts_falling() {
                return Err(Error::newest_first(self.name).into());
            }
            self.order.take_if(|order| order.is_settled());
        }
        match &mut self.reverser {
            _ if batch.is_empty() => Ok(()),
            Some(reverser) => Ok(reverser.push(batch).map_err(Error::spilling)?),
            None => self.tell(Event::Records { batch, source: self.name }),
        }
    }

    fn tell(&mut self, event: Event<'_>) -> Result<(), Stop> {
        if (self.handle)(event).is_break() { Err(Stop::Asked) } else { Ok(()) }
    }
}
