//! The versions of what is stored or published. Each is read at any version from 1 to its
//! current one.

use anyhow::{anyhow, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Written at the least version that its rules need, so that older workers and publishers can go on.
pub(super) const CONFIG: Format = Format { name: "stored configuration", version: 2 };
pub(super) const CHECKPOINT: Format = Format { name: "checkpoint", version: 1 };
pub(super) const STATE: Format = Format { name: "stored state", version: 2 };

/// Other programs publish these too. A worker sets aside a batch that is too new for it.
pub(super) const BATCH: Format = Format { name: "batch", version: 1 };

#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    name: &'static str,
    pub version: u32,
}

impl Format {
    pub fn reads(self, version: u32) -> bool {
        (1..=self.version).contains(&version)
    }

    /// The versions that are read, for a message.
    pub fn readable(self) -> String {
        if self.version == 1 { "1".to_owned() } else { format!("1 to {}", self.version) }
    }

    fn check(self, version: u32) -> anyhow::Result<()> {
        ensure!(
            self.reads(version),
            "the {} has format version {version}, and this shapestream reads {}; upgrade it",
            self.name,
            self.readable()
        );
        Ok(())
    }

    /// Decodes the MessagePack map that `bytes` start with, and moves past it.
    pub fn decode_next<T: DeserializeOwned>(self, bytes: &mut &[u8]) -> anyhow::Result<T> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let damaged = |error| anyhow!("the {} is damaged: {error}", self.name);
        // The version comes first, or a later layout would be reported as damage.
        self.check(rmp_serde::from_slice::<Versioned>(bytes).map_err(damaged)?.version)?;
        rmp_serde::from_read(bytes).map_err(damaged)
    }

    pub fn decode<T: DeserializeOwned>(self, mut bytes: &[u8]) -> anyhow::Result<T> {
        self.decode_next(&mut bytes)
    }
}

/// Encodes a stored value as a MessagePack map.
pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("plain data always encodes")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn every_version_up_to_the_current_one_is_read() {
        let format = Format { name: "thing", version: 3 };
        let decode = |version: u32| format.decode::<Value>(&encode(&json!({ "version": version })));
        assert_eq!([0, 1, 2, 3, 4].map(|version| decode(version).is_ok()), [false, true, true, true, false]);
        let refusal = "the thing has format version 4, and this shapestream reads 1 to 3; upgrade it";
        assert_eq!(decode(4).unwrap_err().to_string(), refusal);
    }
}
