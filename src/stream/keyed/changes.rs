//! The keys that a store has yet to hear of.

use std::sync::Arc;

use super::key_state::KeyState;

/// Empty unless it is `tracking`. Whoever turns that on drains it, which bounds it.
#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Changes {
    pub tracking: bool,
    pub slots: Vec<u32>,
    pub evicted: Vec<Arc<str>>,
}

impl Changes {
    #[inline]
    pub fn note(&mut self, slot: u32, state: &mut KeyState) {
        if self.tracking && !std::mem::replace(&mut state.changed, true) {
            self.slots.push(slot);
        }
    }

    pub(super) fn note_evicted(&mut self, key: Arc<str>) {
        if self.tracking {
            self.evicted.push(key);
        }
    }
}
