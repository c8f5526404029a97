//! Looks ahead, for the table among the first lines, for what settles ambiguities and for the way
//! that times run. A regular file is read as far as need be, and a pipe as far as it is in hand.

use std::io::{self, Read};

use super::order::Order;
use super::source::{READ_BYTES, Source};
use crate::Batch;
use crate::feed::choices::{DateOrder, Format};
#[cfg(feature = "containers")]
use crate::feed::columnar::{FrameReader, Frames};
use crate::feed::decoder::Decoder;
use crate::feed::foresight::Foresight;
use crate::feed::options::Options;
use crate::feed::piece::Piece;

/// This much is always looked at.
const HEAD_BYTES: u64 = 128 << 10;

/// A file without a time in this much is taken to have none, and a date that does not matter is
/// not looked into any further.
const PATIENCE_BYTES: u64 = 4 << 20;

pub(super) struct Survey {
    pub(super) foresight: Foresight,
    pub(super) direction: Direction,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    OldestFirst,
    /// `is_long` if a pipe is refused for it.
    NewestFirst {
        is_long: bool,
    },
    /// Its times fall for long, but not all of them do.
    StartsFalling,
    /// It depends on whether the day or the month comes first.
    Unknown,
}

/// Given the decoder, the records that it has just made, and the bytes read so far.
type GoesOn<'a> = &'a mut dyn FnMut(&Decoder, &Batch, u64) -> bool;

/// An input that can be read more than once.
pub(super) trait Skim {
    /// Decodes from the start while `goes_on` says so. Faults are left for the real reading to report.
    fn skim(&mut self, decoder: &mut Decoder, batch: &mut Batch, goes_on: GoesOn<'_>) -> io::Result<()>;
}

impl Skim for Source {
    fn skim(&mut self, decoder: &mut Decoder, batch: &mut Batch, goes_on: GoesOn<'_>) -> io::Result<()> {
        let (mut buffer, mut total) = (vec![0; READ_BYTES], 0);
        'input: while self.is_in_hand() {
            let length = self.read(&mut buffer)?;
            total += length as u64;
            let mut piece = if length == 0 { Piece::last(&[]) } else { Piece::of(&buffer[..length]) };
            while let Some(outcome) = piece.step(decoder, batch) {
                let is_wanted = goes_on(decoder, batch, total);
                batch.clear();
                if outcome.is_err() || !is_wanted || length == 0 {
                    break 'input;
                }
            }
        }
        self.rewind()
    }
}

#[cfg(feature = "containers")]
impl Skim for Box<dyn Frames> {
    fn skim(&mut self, decoder: &mut Decoder, batch: &mut Batch, goes_on: GoesOn<'_>) -> io::Result<()> {
        /// About what a row would take as text.
        const ROW_BYTES: u64 = 64;
        let Ok(mut reader) = FrameReader::new(self.as_mut(), decoder.rows_mut()) else { return Ok(()) };
        while reader.step(decoder.rows_mut(), batch) == Ok(true)
            && goes_on(decoder, batch, decoder.line() * ROW_BYTES)
        {
            batch.clear();
        }
        Ok(())
    }
}

/// Finds the layout of text.
pub(super) fn foresee(source: &mut Source, options: &Options) -> io::Result<Foresight> {
    let mut foresight = Foresight::from(options.clone());
    if matches!(options.format, Format::Auto | Format::Csv) {
        let mut decoder = Decoder::keeping_head(options.clone());
        let mut batch = Batch::new(options.value_type);
        source.skim(&mut decoder, &mut batch, &mut |decoder, batch, bytes| {
            bytes < HEAD_BYTES && batch.is_empty() && decoder.wants_more_head()
        })?;
        decoder.foresee(&mut foresight);
    }
    Ok(foresight)
}

/// `is_reversed` says that the user has asked for that.
pub(super) fn survey(
    input: &mut dyn Skim,
    mut foresight: Foresight,
    is_reversed: bool,
) -> io::Result<Survey> {
    let needs_time = foresight.options.needs_time;
    let mut order = Order::default();
    let decoder = skim(input, &foresight, &mut |decoder, batch, bytes| {
        order.follow(batch);
        let may_matter = bytes < PATIENCE_BYTES;
        bytes < HEAD_BYTES
            || decoder.doubts_decimal()
            || (decoder.doubts_date_order() && (needs_time || may_matter))
            || (decoder.doubts_billions() && may_matter)
    })?;
    decoder.settle(&mut foresight);
    let mut direction = if decoder.doubts_date_order() {
        let [day_first, month_first] = [DateOrder::Dmy, DateOrder::Mdy].map(|order| {
            direction(
                input,
                &Foresight { options: foresight.options.clone().date_order(order), ..foresight.clone() },
            )
        });
        Some(day_first?)
            .filter(|&own| month_first.is_ok_and(|other| own == other))
            .unwrap_or(Direction::Unknown)
    } else if order.is_settled() && !order.starts_falling() && !decoder.has_doubted() {
        Direction::OldestFirst
    } else {
        direction(input, &foresight)?
    };
    // A feed that is turned around whole has each record's samples turned with it.
    foresight.sorts_each_record = !is_reversed && !matches!(direction, Direction::NewestFirst { .. });
    if direction == Direction::StartsFalling {
        direction = Some(self::direction(input, &foresight)?)
            .filter(|&own| own == Direction::OldestFirst)
            .unwrap_or(direction);
    }
    Ok(Survey { foresight, direction })
}

fn direction(input: &mut dyn Skim, foresight: &Foresight) -> io::Result<Direction> {
    let (mut order, mut has_times) = (Order::default(), false);
    skim(input, foresight, &mut |decoder, batch, bytes| {
        order.follow(batch);
        has_times |= batch.has_times();
        !order.is_settled() && (has_times || (bytes < PATIENCE_BYTES && decoder.counts().samples() < 1000))
    })?;
    Ok(if order.only_falls() {
        Direction::NewestFirst { is_long: order.starts_falling() }
    } else if order.starts_falling() {
        Direction::StartsFalling
    } else {
        Direction::OldestFirst
    })
}

fn skim(input: &mut dyn Skim, foresight: &Foresight, goes_on: GoesOn<'_>) -> io::Result<Decoder> {
    let options = foresight.options.clone().strict(false).needs_time(false);
    let mut batch = Batch::new(options.value_type);
    let mut decoder = Decoder::surveying(Foresight { options, ..foresight.clone() });
    input.skim(&mut decoder, &mut batch, goes_on)?;
    Ok(decoder)
}
