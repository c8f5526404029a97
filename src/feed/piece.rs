//! The loop that takes bytes through a decoder, for every source.

use super::decoder::Decoder;
use super::error::DecodeError;
use crate::Batch;

/// Bytes of a feed that are still to be decoded.
///
/// They are decoded in steps, since compressed bytes may hold more records than memory does.
/// Between steps the caller may use the batch and clear it, wait, or give up.
#[derive(Debug)]
pub(crate) struct Piece<'a> {
    rest: &'a [u8],
    ends_feed: bool,
}

impl<'a> Piece<'a> {
    /// Bytes that more may follow.
    pub(crate) fn of(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, ends_feed: false }
    }

    /// The last bytes of a feed, or all of it. There need be none.
    pub(crate) fn last(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, ends_feed: true }
    }

    /// Adds the next records to the batch, or gives `None` if all are decoded. An error is the
    /// last step, and the records before it are in the batch.
    pub(crate) fn step(
        &mut self,
        decoder: &mut Decoder,
        batch: &mut Batch,
    ) -> Option<Result<(), DecodeError>> {
        if self.rest.is_empty() {
            return std::mem::take(&mut self.ends_feed).then(|| decoder.finish(batch));
        }
        let outcome = decoder.push(self.rest, batch);
        match outcome {
            Ok(taken) => self.rest = &self.rest[taken..],
            Err(_) => *self = Self::of(&[]),
        }
        Some(outcome.map(drop))
    }

    /// Takes every step, for bytes that cannot inflate to much.
    #[cfg(feature = "serve")]
    pub(crate) fn decode(mut self, decoder: &mut Decoder, batch: &mut Batch) -> Result<(), DecodeError> {
        std::iter::from_fn(|| self.step(decoder, batch)).collect()
    }
}
