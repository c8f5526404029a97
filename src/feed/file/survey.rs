//! Looks ahead in a regular file, for what settles its ambiguities and for the way its times run.

use std::io;

use super::order::Order;
use super::source::{READ_BYTES, Source};
use crate::Batch;
use crate::feed::choices::{DateOrder, Format};
use crate::feed::decoder::Decoder;
use crate::feed::options::Options;
use crate::feed::piece::Piece;

/// This much is always looked at.
const HEAD_BYTES: u64 = 128 << 10;

/// A file without a time in this much is taken to have none, and a date that does not matter is
/// not looked into any further.
const PATIENCE_BYTES: u64 = 4 << 20;

pub(super) struct Survey {
    pub(super) options: Options,
    pub(super) direction: Direction,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    OldestFirst,
    NewestFirst,
    /// Its times fall for long, but not all of them do.
    StartsFalling,
    /// It depends on whether the day or the month comes first.
    Unknown,
}

pub(super) fn survey(source: &mut Source, options: &Options) -> io::Result<Survey> {
    // A name finds its header without help.
    let is_named = options.value.as_ref().is_some_and(|value| value.parse::<usize>().is_err());
    if !is_named
        && options.skip_lines == 0
        && options.first_row == 0
        && matches!(options.format, Format::Auto | Format::Csv)
    {
        let head = skim(source, Decoder::keeping_head, options, |_, _, bytes| bytes < READ_BYTES as u64)?;
        if let Some(line) = head.end_of_metadata() {
            return survey(source, &options.clone().skip_lines(line));
        }
    }
    let decoder = skim(source, Decoder::surveying, options, |decoder, _, bytes| {
        let date_matters = options.needs_time || bytes < PATIENCE_BYTES;
        bytes < HEAD_BYTES || decoder.doubts_decimal() || (decoder.doubts_date_order() && date_matters)
    })?;
    if let Some(first_row) = decoder.first_dated_row().filter(|_| options.first_row == 0) {
        return survey(source, &Options { first_row, ..options.clone() });
    }
    let options = Options { strict: options.strict, needs_time: options.needs_time, ..decoder.settle() };
    let direction = if decoder.doubts_date_order() {
        let day_first = direction(source, &options.clone().date_order(DateOrder::Dmy))?;
        let month_first = direction(source, &options.clone().date_order(DateOrder::Mdy))?;
        if day_first == month_first { day_first } else { Direction::Unknown }
    } else {
        direction(source, &options)?
    };
    Ok(Survey { options, direction })
}

fn direction(source: &mut Source, options: &Options) -> io::Result<Direction> {
    let (mut order, mut has_times) = (Order::default(), false);
    skim(source, Decoder::surveying, options, |decoder, batch, bytes| {
        order.follow(batch);
        has_times |= batch.has_times();
        !order.is_settled() && (has_times || (bytes < PATIENCE_BYTES && decoder.counts().samples() < 1000))
    })?;
    Ok(if order.only_falls() {
        Direction::NewestFirst
    } else if order.starts_falling() {
        Direction::StartsFalling
    } else {
        Direction::OldestFirst
    })
}

/// Decodes while `goes_on` says so, given the bytes read so far, and then rewinds. Faults are left
/// for the real reading to report.
fn skim(
    source: &mut Source,
    new_decoder: fn(Options) -> Decoder,
    options: &Options,
    mut goes_on: impl FnMut(&Decoder, &Batch, u64) -> bool,
) -> io::Result<Decoder> {
    let mut decoder = new_decoder(options.clone().strict(false).needs_time(false));
    let mut batch = Batch::new(options.value_type);
    let (mut buffer, mut total) = (vec![0; READ_BYTES], 0);
    'file: loop {
        let length = source.read(&mut buffer)?;
        total += length as u64;
        let mut piece = if length == 0 { Piece::last(&[]) } else { Piece::of(&buffer[..length]) };
        while let Some(outcome) = piece.step(&mut decoder, &mut batch) {
            let is_wanted = goes_on(&decoder, &batch, total);
            batch.clear();
            if outcome.is_err() || !is_wanted || length == 0 {
                break 'file;
            }
        }
    }
    source.rewind()?;
    Ok(decoder)
}
