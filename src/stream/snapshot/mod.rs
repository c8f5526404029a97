//! A keyed matcher's whole state as bytes, and back.

mod envelope;
mod key;
#[cfg(any(feature = "serve", feature = "cluster"))]
mod parts;
mod setup;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::counts::KeyedCounts;
use super::key_table::Clock;
use super::keyed::KeyedMatcher;
use super::keyed::builder::KeyedMatcherBuilder;
use super::keyed::event::KeyedMatch;
use crate::error::Error;
use envelope::{Kind, damaged, refusal};
use key::{GREATEST_COUNT, StoredKey};
use setup::StoredSetup;

const SNAPSHOT: Kind = Kind("shapestream snapshot");

#[derive(Serialize, Deserialize)]
struct Snapshot {
    setup: StoredSetup,
    progress: Progress,
    keys: Vec<(Arc<str>, StoredKey)>,
}

/// What changes with every record and belongs to no key.
#[derive(Serialize, Deserialize)]
struct Progress {
    counts: KeyedCounts,
    clock: i64,
    first_clock: i64,
    carried: Vec<KeyedMatch>,
}

impl KeyedMatcher {
    /// The rules, the settings and every key's state, as versioned and checksummed MessagePack.
    /// Every later release opens it.
    pub fn snapshot(&self) -> Vec<u8> {
        let stored =
            self.keys.entries().map(|entry| (Arc::clone(&entry.name), StoredKey::new(&self.book, entry)));
        let mut keys: Vec<(Arc<str>, StoredKey)> = stored.collect();
        keys.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        SNAPSHOT.seal(&Snapshot { setup: self.stored_setup(), progress: self.progress(), keys })
    }

    /// The matcher that made this [snapshot](Self::snapshot). It goes on as if it had never stopped.
    ///
    /// # Errors
    /// [`Error::Snapshot`] if the bytes are damaged, no snapshot, or from a later release.
    pub fn restore(snapshot: &[u8]) -> Result<Self, Error> {
        let Snapshot { setup, progress, keys } = SNAPSHOT.open(snapshot)?;
        setup.load()?.build().map_err(damaged)?.filled(progress, keys.into_iter().map(Ok))
    }

    fn stored_setup(&self) -> StoredSetup {
        StoredSetup::new(&self.book.settings, &self.book.rules)
    }

    fn progress(&self) -> Progress {
        let Clock { now, first } = self.keys.clock;
        Progress { counts: self.counts(), clock: now, first_clock: first, carried: self.carried.clone() }
    }

    fn filled<K: AsRef<str>>(
        mut self,
        progress: Progress,
        keys: impl Iterator<Item = Result<(K, StoredKey), Error>>,
    ) -> Result<Self, Error> {
        if progress.counts.greatest() > GREATEST_COUNT {
            return Err(damaged("a count is too high"));
        }
        (self.counts, self.carried) = (progress.counts, progress.carried);
        self.keys.clock = Clock { now: progress.clock, first: progress.first_clock };
        for key in keys {
            let (name, stored) = key?;
            if self.keys.find(name.as_ref()).is_some() {
                return Err(damaged("a key is there twice"));
            }
            self.keys.insert(stored.load(&self.book, name.as_ref())?);
        }
        Ok(self)
    }
}

impl KeyedMatcherBuilder {
    /// Makes a matcher with a [snapshot](KeyedMatcher::snapshot)'s state and this builder's rules
    /// and settings. Where the rules differ it is as after [`KeyedMatcher::set_rules`], whose
    /// matches the next call returns.
    ///
    /// # Errors
    /// As for [`Self::build`] and [`KeyedMatcher::restore`], and if the value type differs.
    pub fn resume(self, snapshot: &[u8]) -> Result<KeyedMatcher, Error> {
        let Snapshot { setup, progress, keys } = SNAPSHOT.open(snapshot)?;
        let matcher = self.with_stored_rules(setup)?.filled(progress, keys.into_iter().map(Ok))?;
        self.impose_rules(matcher)
    }

    fn with_stored_rules(&self, setup: StoredSetup) -> Result<KeyedMatcher, Error> {
        let Self { settings, rules } = setup.load()?;
        let (stored, wanted) = (settings.value_type, self.settings.value_type);
        if stored != wanted {
            return Err(refusal(format!(
                "it holds {stored} samples, not {wanted}; keep the type, or start afresh"
            )));
        }
        Self { settings: self.settings.clone(), rules }.build()
    }

    fn impose_rules(self, mut matcher: KeyedMatcher) -> Result<KeyedMatcher, Error> {
        matcher.carried = matcher.set_rules(self.rules)?.to_vec();
        Ok(matcher)
    }
}
