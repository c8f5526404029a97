//! The records that each source has lately given, by which one that comes again is known.

use std::collections::{HashMap, HashSet, VecDeque};
use std::num::NonZeroU64;

use crate::Batch;

/// The records remembered for a source.
pub(super) const REMEMBERED: usize = 100_000;

/// Stands for a record. Two different ones share it about once in 10^14 records.
pub(super) type Fingerprint = NonZeroU64;

/// FNV-1a, since it is stored and so may never change.
pub(super) fn fingerprint(parts: &[&[u8]]) -> Fingerprint {
    let bytes = parts
        .iter()
        .flat_map(|part| (part.len() as u32).to_le_bytes().into_iter().chain(part.iter().copied()));
    let hash = bytes.fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    NonZeroU64::new(hash).unwrap_or(NonZeroU64::MIN)
}

/// For each source, oldest first.
pub(super) type Fingerprints = HashMap<String, Vec<Fingerprint>>;

#[derive(Debug, Default)]
struct Recent {
    order: VecDeque<Fingerprint>,
    set: HashSet<Fingerprint>,
}

impl Recent {
    fn is_new(&mut self, fingerprint: Fingerprint) -> bool {
        let is_new = self.set.insert(fingerprint);
        self.order.extend(is_new.then_some(fingerprint));
        if self.order.len() > REMEMBERED {
            self.order.pop_front().into_iter().for_each(|oldest| _ = self.set.remove(&oldest));
        }
        is_new
    }
}

#[derive(Debug, Default)]
pub(super) struct Replays(HashMap<String, Recent>);

impl Replays {
    pub fn new(stored: Fingerprints) -> Self {
        let mut replays = Self::default();
        for (source, fingerprints) in stored {
            let recent = replays.0.entry(source).or_default();
            fingerprints.into_iter().for_each(|fingerprint| _ = recent.is_new(fingerprint));
        }
        replays
    }

    /// The records that have not come before. Their fingerprints, which are one a row, are added to `new`.
    pub fn sift(
        &mut self,
        source: &str,
        batch: &Batch,
        fingerprints: &[Option<Fingerprint>],
        new: &mut Fingerprints,
    ) -> Batch {
        let (recent, new) = (self.0.entry(source.into()).or_default(), new.entry(source.into()).or_default());
        let mut sifted = Batch::new(batch.value_type());
        for (row, &fingerprint) in fingerprints.iter().enumerate() {
            if fingerprint.is_none_or(|fingerprint| recent.is_new(fingerprint)) {
                sifted.push_row_of(batch, row);
                new.extend(fingerprint);
            }
        }
        sifted
    }
}
