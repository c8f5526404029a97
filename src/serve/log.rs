//! The newest matches, numbered, and readers' places among them.
//!
//! Readers pull from the one log, so a stalled reader costs nothing and delays nobody.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use serde::Serialize;
use tokio::sync::watch;

use crate::KeyedMatch;

/// The most entries that a reader looks at in one step.
const PAGE: usize = 256;

/// The log holds fewer matches than its capacity if they are larger than this on average...
const BYTES_A_MATCH: usize = 1 << 10;
/// ...and together larger than this.
const MIN_BYTES: usize = 64 << 20;

#[derive(Debug)]
pub(super) struct Entry {
    pub id: u64,
    pub found: KeyedMatch,
}

impl Entry {
    fn bytes(&self) -> usize {
        let texts = [self.found.key(), self.found.start_time(), self.found.end_time()];
        size_of::<Self>()
            + texts.iter().flatten().map(|text| text.len()).sum::<usize>()
            + self.found.values().map_or(0, size_of_val)
            + self.found.outliers().map_or(0, size_of_val)
            + self.found.positions().map_or(0, size_of_val)
            + self.found.overlay().map_or(0, size_of_val)
            + self.found.spikes().map_or(0, size_of_val)
    }
}

#[derive(Debug, Default)]
struct Entries {
    /// Their ids are consecutive. The newest is never dropped, so it gives the next id.
    list: VecDeque<Arc<Entry>>,
    bytes: usize,
}

impl Entries {
    fn first_id(&self) -> u64 {
        self.list.front().map_or(1, |entry| entry.id)
    }

    fn last_id(&self) -> u64 {
        self.list.back().map_or(0, |entry| entry.id)
    }

    fn after(&self, id: u64) -> impl Iterator<Item = &Arc<Entry>> {
        let skipped = (id + 1).saturating_sub(self.first_id()).min(self.list.len() as u64);
        self.list.range(skipped as usize..)
    }
}

/// How far readers may read.
#[derive(Clone, Copy, Debug, Default)]
struct Horizon {
    last_id: u64,
    is_final: bool,
}

#[derive(Debug)]
pub(super) struct Log {
    entries: RwLock<Entries>,
    capacity: usize,
    horizon: watch::Sender<Horizon>,
}

impl Log {
    /// A log that carries on from `stored`, whose ids are consecutive.
    pub fn new(capacity: usize, stored: Vec<Entry>) -> Self {
        let log = Self { entries: RwLock::default(), capacity, horizon: watch::Sender::default() };
        let first_id = stored.first().map(|entry| entry.id);
        log.append_from(first_id, stored.into_iter().map(|entry| entry.found));
        log.publish();
        log
    }

    fn entries(&self) -> RwLockReadGuard<'_, Entries> {
        self.entries.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Numbers the matches. Readers do not see them until [`Self::publish`].
    pub fn append(&self, matches: impl Iterator<Item = KeyedMatch>) {
        self.append_from(None, matches);
    }

    fn append_from(&self, first_id: Option<u64>, matches: impl Iterator<Item = KeyedMatch>) {
        let max_bytes = self.capacity.saturating_mul(BYTES_A_MATCH).max(MIN_BYTES);
        let mut entries = self.entries.write().unwrap_or_else(PoisonError::into_inner);
        for (id, found) in (first_id.unwrap_or(entries.last_id() + 1)..).zip(matches) {
            let entry = Entry { id, found };
            while (entries.list.len() >= self.capacity || entries.bytes + entry.bytes() > max_bytes)
                && let Some(oldest) = entries.list.pop_front()
            {
                entries.bytes -= oldest.bytes();
            }
            entries.bytes += entry.bytes();
            entries.list.push_back(Arc::new(entry));
        }
    }

    pub fn unpublished(&self) -> Vec<Arc<Entry>> {
        let published = self.last_id();
        self.entries().after(published).cloned().collect()
    }

    /// Whether so much is unpublished that more might push a prompt reader off the log.
    pub fn is_overdue(&self) -> bool {
        let published = self.last_id();
        self.entries().last_id() - published > self.capacity as u64 / 4
    }

    pub fn publish(&self) {
        let last_id = self.entries().last_id();
        self.horizon.send_if_modified(|horizon| std::mem::replace(&mut horizon.last_id, last_id) != last_id);
    }

    /// Lets readers end once they have read what is published.
    pub fn close(&self) {
        self.horizon.send_modify(|horizon| horizon.is_final = true);
    }

    pub fn first_id(&self) -> u64 {
        self.entries().first_id()
    }

    /// The newest published id, or 0.
    pub fn last_id(&self) -> u64 {
        self.horizon.borrow().last_id
    }

    /// The newest so many wanted entries, oldest first, of those after the first id and up to the second.
    pub fn latest(
        &self,
        ids: Range<u64>,
        most: usize,
        is_wanted: impl Fn(&KeyedMatch) -> bool,
    ) -> Vec<Arc<Entry>> {
        let entries = self.entries();
        let newest = entries
            .list
            .iter()
            .rev()
            .skip_while(|entry| entry.id > ids.end)
            .take_while(|entry| entry.id > ids.start);
        let mut wanted: Vec<Arc<Entry>> =
            newest.filter(|entry| is_wanted(&entry.found)).take(most).cloned().collect();
        wanted.reverse();
        wanted
    }

    /// A reader of the matches after this id. Unless it follows, it ends at the newest so far.
    pub fn cursor(self: &Arc<Self>, after: u64, follow: bool) -> Cursor {
        let end = if follow { u64::MAX } else { self.last_id() };
        let is_foreign = after > self.last_id();
        Cursor { log: Arc::clone(self), horizon: self.horizon.subscribe(), after, end, is_foreign }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum GapCause {
    /// The matches have left the log.
    Expired,
    /// The reader's id was never given out: it is from a run whose state is gone.
    Reset,
}

/// The reader was `after` one id, and goes on from the `next`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(super) struct Gap {
    #[serde(rename = "gap")]
    pub cause: GapCause,
    pub after: u64,
    pub next: u64,
}

#[derive(Debug)]
pub(super) enum Page {
    Gap(Gap),
    Entries(Vec<Arc<Entry>>),
}

#[derive(Debug)]
pub(super) struct Cursor {
    log: Arc<Log>,
    horizon: watch::Receiver<Horizon>,
    after: u64,
    end: u64,
    is_foreign: bool,
}

impl Cursor {
    /// The next gap, or the next wanted entries. Cancelling it loses nothing.
    pub async fn next(&mut self, is_wanted: impl Fn(&KeyedMatch) -> bool) -> Option<Page> {
        if std::mem::take(&mut self.is_foreign) {
            return Some(self.skip(GapCause::Reset, self.log.first_id().min(self.log.last_id() + 1)));
        }
        loop {
            let horizon = *self.horizon.borrow_and_update();
            let last_id = horizon.last_id.min(self.end);
            if self.after >= last_id {
                if horizon.is_final || self.after >= self.end {
                    return None;
                }
                self.horizon.changed().await.ok()?;
                continue;
            }
            let entries = self.log.entries();
            let next = entries.first_id().min(last_id + 1);
            if next > self.after + 1 {
                drop(entries);
                return Some(self.skip(GapCause::Expired, next));
            }
            let count = (last_id - self.after).min(PAGE as u64);
            let page = entries.after(self.after).take(count as usize);
            let wanted: Vec<_> = page.filter(|entry| is_wanted(&entry.found)).cloned().collect();
            self.after += count;
            if !wanted.is_empty() {
                return Some(Page::Entries(wanted));
            }
        }
    }

    pub fn last_read(&self) -> u64 {
        self.after
    }

    fn skip(&mut self, cause: GapCause, next: u64) -> Page {
        Page::Gap(Gap { cause, after: std::mem::replace(&mut self.after, next - 1), next })
    }
}
