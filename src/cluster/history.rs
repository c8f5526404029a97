//! Whether a stream is still the one that was read.
//!
//! A stream that is restored from a backup gives its later sequences out again. The time at which a
//! message was stored tells such a message from the one that was read.

use std::ops::RangeInclusive;

use super::connection::{Connection, Fault, Lookup, nanoseconds};

/// How far a stream has been read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mark {
    pub sequence: u64,
    /// Of the last message that was read, which is an earlier one if the rest were removed.
    pub stored_at: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum History {
    Intact,
    /// The stream ends before the mark, at this sequence. A leader that is cut off may say so too,
    /// so nothing is read again on this evidence.
    Shorter(u64),
    /// Other messages have taken the place of some that were read. They come after this mark.
    Rewritten(Mark),
}

impl Mark {
    /// Also learns the time of the marked message, if that is not known.
    pub async fn check(&mut self, connection: &Connection, stream: &str) -> Result<History, Fault> {
        if self.sequence == 0 {
            return Ok(History::Intact);
        }
        let marked = connection.get(stream, Lookup::From(self.sequence, ">")).await?;
        let is_in_doubt = match &marked {
            Some(later) if later.sequence > self.sequence => false,
            Some(marked) => *self.stored_at.get_or_insert(marked.stored_at) != marked.stored_at,
            None => true,
        };
        if !is_in_doubt {
            return Ok(History::Intact);
        }
        let state = connection.stream_info(stream).await?.state;
        let has_newer = |read| state.messages > 0 && nanoseconds(state.last_timestamp) > read;
        Ok(match self.stored_at {
            _ if marked.is_none() && state.last_sequence >= self.sequence => History::Intact,
            Some(read) if marked.is_some() || has_newer(read) => {
                let kept = state.first_sequence..=state.last_sequence;
                History::Rewritten(last_until(connection, stream, read, kept).await?)
            }
            _ => History::Shorter(state.last_sequence),
        })
    }
}

/// Bisects for the last message that was stored no later than `time`. Those that the stream no longer
/// keeps count as such, or they would all be reported lost.
async fn last_until(
    connection: &Connection,
    stream: &str,
    time: u64,
    kept: RangeInclusive<u64>,
) -> Result<Mark, Fault> {
    let (mut last, mut at_most) =
        (Mark { sequence: kept.start().saturating_sub(1), stored_at: None }, *kept.end());
    while last.sequence < at_most {
        let middle = at_most - (at_most - last.sequence) / 2;
        match connection.get(stream, Lookup::From(middle, ">")).await? {
            Some(found) if found.stored_at <= time => {
                last = Mark { sequence: found.sequence, stored_at: Some(found.stored_at) };
            }
            _ => at_most = middle - 1,
        }
    }
    Ok(last)
}
