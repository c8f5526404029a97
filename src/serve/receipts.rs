//! The `Idempotency-Key`s of the newest requests.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// How many are remembered. At 255 bytes a key, that is about 35 MB.
const CAPACITY: usize = 100_000;

pub(super) const MAX_KEY_BYTES: usize = 255;

/// A request that was counted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Receipt {
    pub key: String,
    /// Tells a retry from another body under the same key.
    pub checksum: u32,
}

#[derive(Debug, Default)]
pub(super) struct Receipts {
    checksums: HashMap<Arc<str>, u32>,
    oldest_first: VecDeque<Arc<str>>,
}

impl Receipts {
    pub fn checksum_of(&self, key: &str) -> Option<u32> {
        self.checksums.get(key).copied()
    }

    pub fn len(&self) -> usize {
        self.oldest_first.len()
    }

    pub fn remember(&mut self, receipt: &Receipt) {
        if self.len() == CAPACITY
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.checksums.remove(&oldest);
        }
        let key: Arc<str> = receipt.key.as_str().into();
        self.checksums.insert(Arc::clone(&key), receipt.checksum);
        self.oldest_first.push_back(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_is_forgotten_first() {
        let mut receipts = Receipts::default();
        for number in 0..=CAPACITY as u32 {
            receipts.remember(&Receipt { key: number.to_string(), checksum: number });
        }
        assert_eq!((receipts.checksum_of("0"), receipts.checksum_of("1")), (None, Some(1)));
        assert_eq!((receipts.len(), receipts.checksums.len()), (CAPACITY, CAPACITY));
    }
}
