//! The same state in separate pieces, so that a store pays only for the keys that changed.

use super::envelope::Kind;
use super::key::StoredKey;
use crate::error::Error;
use crate::stream::keyed::KeyedMatcher;
use crate::stream::keyed::builder::KeyedMatcherBuilder;

const SETUP: Kind = Kind("shapestream setup");
const PROGRESS: Kind = Kind("shapestream progress");
const KEY: Kind = Kind("key");

impl KeyedMatcher {
    /// Starts listing the keys that change. The caller must [take them](Self::take_changes).
    pub(crate) fn track_changes(&mut self) {
        self.changes.tracking = true;
    }

    /// Lists every key as changed, for a store that starts afresh.
    #[cfg(feature = "cluster")]
    pub(crate) fn mark_all_changed(&mut self) {
        for (slot, entry) in self.keys.entries_mut() {
            self.changes.note(slot, &mut entry.state);
        }
    }

    /// Passes on each key evicted since the last call, with `None`, then each that changed.
    pub(crate) fn take_changes(&mut self, mut store: impl FnMut(&str, Option<&[u8]>)) {
        self.changes.evicted.drain(..).for_each(|key| store(&key, None));
        let mut bytes: Vec<u8> = Vec::new();
        for slot in self.changes.slots.drain(..) {
            if let Some(entry) = self.keys.try_get_mut(slot)
                && std::mem::take(&mut entry.state.changed)
            {
                KEY.seal_into(&StoredKey::new(&self.book, entry), &mut bytes);
                store(&entry.name, Some(&bytes));
            }
        }
    }

    /// The rules and settings, to store with the first keys that change after they do.
    pub(crate) fn save_setup(&self) -> Vec<u8> {
        SETUP.seal(&self.stored_setup())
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
        let keys = keys.into_iter().map(|(name, state)| Ok((name, KEY.open(state.as_ref())?)));
        let mut matcher =
            self.with_stored_rules(SETUP.open(setup)?)?.filled(PROGRESS.open(progress)?, keys)?;
        matcher.track_changes();
        self.impose_rules(matcher)
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        SETUP.seal(&super::StoredSetup::new(&self.settings, &self.rules))
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        SETUP.open::<super::StoredSetup>(bytes)?.load()
    }
}
