//! The whole state in one piece.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::envelope::{Kind, Opened, damaged, refusal};
use super::key::StoredKey;
use super::key_v1::KeyV1;
use super::setup::StoredSetup;
use crate::error::Error;
use crate::stream::counts::{GREATEST_COUNT, KeyedCounts};
use crate::stream::key_table::Clock;
use crate::stream::keyed::builder::KeyedMatcherBuilder;
use crate::stream::keyed::event::KeyedMatch;
use crate::stream::keyed::matcher::KeyedMatcher;

const SNAPSHOT: Kind = Kind("shapestream snapshot", 2);

#[derive(Serialize, Deserialize)]
struct Snapshot<K> {
    setup: StoredSetup,
    progress: Progress,
    keys: Vec<(Arc<str>, K)>,
}

/// A key in any version.
pub(super) enum AnyKey {
    V1(KeyV1),
    Current(StoredKey),
}

impl Snapshot<AnyKey> {
    fn open(bytes: &[u8]) -> Result<Self, Error> {
        let opened = SNAPSHOT.open(bytes)?;
        match opened.version {
            1 => Self::read(&opened, AnyKey::V1),
            _ => Self::read(&opened, AnyKey::Current),
        }
    }

    fn read<K: DeserializeOwned>(opened: &Opened<'_>, wrap: fn(K) -> AnyKey) -> Result<Self, Error> {
        let Snapshot { setup, progress, keys } = opened.read()?;
        Ok(Self { setup, progress, keys: keys.into_iter().map(|(name, key)| (name, wrap(key))).collect() })
    }
}

/// What changes with every record and belongs to no key.
#[derive(Serialize, Deserialize)]
pub(super) struct Progress {
    counts: KeyedCounts,
    clock: i64,
    first_clock: i64,
    carried: Vec<KeyedMatch>,
}

impl KeyedMatcher {
    /// The rules, the settings and every key's state, as versioned and checksummed MessagePack.
    /// Every later release opens it.
    pub fn snapshot(&self) -> Vec<u8> {
        let stored = self
            .inner
            .keys
            .entries()
            .map(|entry| (Arc::clone(&entry.name), StoredKey::new(&self.inner.book, entry)));
        let mut keys: Vec<(Arc<str>, StoredKey)> = stored.collect();
        keys.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        SNAPSHOT.seal(&Snapshot { setup: self.stored_setup(), progress: self.progress(), keys })
    }

    /// The matcher that made this [snapshot](Self::snapshot). It goes on as if it had never stopped.
    ///
    /// # Errors
    /// [`Error::Snapshot`] if the bytes are damaged, no snapshot, or from a later release.
    pub fn restore(snapshot: &[u8]) -> Result<Self, Error> {
        let Snapshot { setup, progress, keys } = Snapshot::open(snapshot)?;
        setup.load()?.build().map_err(damaged)?.filled(progress, keys.into_iter().map(Ok))
    }

    pub(super) fn stored_setup(&self) -> StoredSetup {
        StoredSetup::new(&self.inner.book.settings, &self.inner.book.rules)
    }

    pub(super) fn progress(&self) -> Progress {
        let Clock { now, first } = self.inner.keys.clock;
        Progress { counts: self.counts(), clock: now, first_clock: first, carried: self.carried.clone() }
    }

    pub(super) fn filled<K: AsRef<str>>(
        mut self,
        progress: Progress,
        keys: impl Iterator<Item = Result<(K, AnyKey), Error>>,
    ) -> Result<Self, Error> {
        if progress.counts.greatest() > GREATEST_COUNT {
            return Err(damaged("a count is too high"));
        }
        (self.inner.counts, self.carried) = (progress.counts, progress.carried);
        self.inner.keys.clock = Clock { now: progress.clock, first: progress.first_clock };
        for key in keys {
            let (name, stored) = key?;
            if self.inner.keys.find(name.as_ref()).is_some() {
                return Err(damaged("a key is there twice"));
            }
            let stored = match stored {
                AnyKey::V1(old) => old.migrate(&self.inner.book)?,
                AnyKey::Current(stored) => stored,
            };
            self.inner.keys.insert(stored.load(&self.inner.book, name.as_ref())?);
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
        let Snapshot { setup, progress, keys } = Snapshot::open(snapshot)?;
        let matcher = self.with_stored_rules(setup)?.filled(progress, keys.into_iter().map(Ok))?;
        self.impose_rules(matcher)
    }

    pub(super) fn with_stored_rules(&self, setup: StoredSetup) -> Result<KeyedMatcher, Error> {
        let Self { settings, rules } = setup.load()?;
        let (stored, wanted) = (settings.value_type, self.settings.value_type);
        if stored != wanted {
            return Err(refusal(format!(
                "it holds {stored} samples, not {wanted}; keep the type, or start afresh"
            )));
        }
        Self { settings: self.settings.clone(), rules }.build()
    }

    pub(super) fn impose_rules(self, mut matcher: KeyedMatcher) -> Result<KeyedMatcher, Error> {
        matcher.carried = matcher.set_rules(self.rules)?.to_vec();
        Ok(matcher)
    }
}
