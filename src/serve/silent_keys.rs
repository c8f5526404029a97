//! The keys that have stopped.

use std::sync::Arc;

use crate::KeyedMatcher;

/// The most that are named, in a line of the log or in the status.
const MOST_NAMED: usize = 20;

/// A review visits every key, so it comes a second later for each so many.
const KEYS_A_SECOND: u64 = 100_000;

#[derive(Clone, Debug, Default)]
pub(super) struct SilentKeys {
    pub count: u64,
    /// Those that stopped most recently, with the seconds since.
    pub latest: Vec<(u32, Arc<str>)>,
    next_review: u32,
}

impl SilentKeys {
    /// Brings the list up to this second of the run, and logs what has changed. `limit` is in seconds.
    pub fn review(&mut self, matcher: &mut KeyedMatcher, second: u32, limit: Option<u32>) {
        matcher.count_second(second);
        if second < self.next_review {
            return;
        }
        *self = Self {
            next_review: second + (matcher.counts().keys() / KEYS_A_SECOND) as u32,
            ..Self::default()
        };
        let [mut stopped, mut back] = [(0, Vec::new()), (0, Vec::new())];
        for (key, pulse) in matcher.pulses() {
            let silence = pulse.silence(second, limit);
            if std::mem::replace(&mut pulse.is_reported, silence.is_some()) != silence.is_some() {
                let (count, names) = if silence.is_some() { &mut stopped } else { &mut back };
                *count += 1;
                names.extend((names.len() < MOST_NAMED).then(|| Arc::clone(key)));
            }
            let Some(quiet) = silence else { continue };
            self.count += 1;
            let place = self.latest.partition_point(|&(other, _)| other <= quiet);
            if place < MOST_NAMED {
                self.latest.insert(place, (quiet, Arc::clone(key)));
                self.latest.truncate(MOST_NAMED);
            }
        }
        if stopped.0 > 0 {
            tracing::warn!(count = stopped.0, keys = ?stopped.1, "keys have stopped: no record has come for longer than {}", match limit {
                Some(limit) => format!("{limit}s"),
                None => "is usual for them; --silent-after sets a limit".into(),
            });
        }
        if back.0 > 0 {
            tracing::info!(count = back.0, keys = ?back.1, "keys are back");
        }
    }
}
