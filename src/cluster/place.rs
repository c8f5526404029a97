//! Which keys a partition may take.

use super::names::partition_of;

/// The partition that is reading, among how many.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub partition: u32,
    pub partitions: u32,
}

impl Place {
    /// A key that reached two partitions would have two sets of windows, each with holes.
    pub fn check(self, key: &str) -> Result<(), String> {
        match partition_of(key, self.partitions) {
            home if home == self.partition => Ok(()),
            home => Err(format!("the key {key:?} belongs to partition {home}; publish it there")),
        }
    }
}
