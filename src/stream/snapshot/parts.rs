//! The same state in separate pieces, so that a store pays only for the keys that changed.

use super::envelope::Kind;
use super::key::StoredKey;
use super::setup::StoredSetup;
use super::whole::AnyKey;
use crate::error::Error;
use crate::stream::keyed::builder::KeyedMatcherBuilder;
use crate::stream::keyed::matcher::KeyedMatcher;

const SETUP: Kind = Kind("shapestream setup", 2);
const PROGRESS: Kind = Kind("shapestream progress", 1);
const KEY: Kind = Kind("key", 2);

fn open_key(bytes: &[u8]) -> Result<AnyKey, Error> {
    let opened = KEY.open(bytes)?;
    if opened.version == 1 { opened.read().map(AnyKey::V1) } else { opened.read().map(AnyKey::Current) }
}

/// In the oldest version that can say it, so that rules which an older release can run stay open to it.
fn seal_setup(setup: &StoredSetup) -> Vec<u8> {
    Kind(SETUP.0, setup.least_version()).seal(setup)
}

impl KeyedMatcher {
    /// Starts listing the keys that change. The caller must [take them](Self::take_changes).
    pub(crate) fn track_changes(&mut self) {
        self.inner.changes.tracking = true;
    }

    /// Lists every key as changed, for a store that starts afresh.
    #[cfg(feature = "cluster")]
    pub(crate) fn mark_all_changed(&mut self) {
        for (slot, entry) in self.inner.keys.entries_mut() {
            self.inner.changes.note(slot, &mut entry.state);
        }
    }

    /// Passes on each key evicted since the last call, with `None`, then each that changed.
    pub(crate) fn take_changes(&mut self, mut store: impl FnMut(&str, Option<&[u8]>)) {
        self.inner.changes.evicted.drain(..).for_each(|key| store(&key, None));
        let mut bytes: Vec<u8> = Vec::new();
        for slot in self.inner.changes.slots.drain(..) {
            if let Some(entry) = self.inner.keys.try_get_mut(slot)
                && std::mem::take(&mut entry.state.changed)
            {
                KEY.seal_into(&StoredKey::new(&self.inner.book, entry), &mut bytes);
                store(&entry.name, Some(&bytes));
            }
        }
    }

    /// The rules and settings, to store with the first keys that change after they do.
    pub(crate) fn save_setup(&self) -> Vec<u8> {
        seal_setup(&self.stored_setup())
    }

    /// The counts and the clock, to store every time.
    pub(crate) fn save_progress(&self) -> Vec<u8> {
        PROGRESS.seal(&self.progress())
    }
}

impl KeyedMatcherBuilder {
    /// [`Self::resume`] from pieces. The matcher tracks changes, those of resuming included.
    pub(crate) fn resume_parts(
        self,
        setup: &[u8],
        progress: &[u8],
        keys: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>,
    ) -> Result<KeyedMatcher, Error> {
        let keys = keys.into_iter().map(|(name, state)| Ok((name, open_key(state.as_ref())?)));
        let mut matcher = self
            .with_stored_rules(SETUP.open(setup)?.read()?)?
            .filled(PROGRESS.open(progress)?.read()?, keys)?;
        matcher.track_changes();
        self.impose_rules(matcher)
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        seal_setup(&StoredSetup::new(&self.settings, &self.rules))
    }

    /// The version that [`Self::to_bytes`] writes.
    #[cfg(feature = "cluster")]
    pub(crate) fn stored_version(&self) -> u8 {
        StoredSetup::new(&self.settings, &self.rules).least_version()
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        SETUP.open(bytes)?.read::<StoredSetup>()?.load()
    }
}
