//! The MessagePack array around every stored thing: `[kind, version, content, checksum]`.
//!
//! The checksum is a `bin` of four bytes that end the whole: the big-endian CRC-32 of all before them.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

const ARRAY_OF_FOUR: u8 = 0x94;
const SHORT_STRING: u8 = 0xa0;
const FOUR_BYTES: [u8; 2] = [0xc4, 4];

/// What is stored, in under 32 bytes, and the newest version of it. Versions count from 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind(pub &'static str, pub u8);

/// Content whose checksum is right, in a version that this release reads.
pub(super) struct Opened<'a> {
    pub version: u8,
    content: &'a [u8],
}

impl Opened<'_> {
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let mut reader = rmp_serde::Deserializer::from_read_ref(self.content);
        reader.set_max_depth(32);
        T::deserialize(&mut reader).map_err(damaged)
    }
}

pub(super) fn refusal(reason: impl Into<String>) -> Error {
    Error::Snapshot { reason: reason.into() }
}

pub(super) fn damaged(detail: impl std::fmt::Display) -> Error {
    refusal(format!("it is damaged ({detail}); use another copy, or start afresh"))
}

impl Kind {
    fn head(self) -> impl Iterator<Item = u8> {
        [ARRAY_OF_FOUR, SHORT_STRING | self.0.len() as u8].into_iter().chain(self.0.bytes())
    }

    /// Structs become maps, so a field may be added later; tuples stay compact.
    pub fn seal_into(self, content: &impl Serialize, bytes: &mut Vec<u8>) {
        bytes.clear();
        bytes.extend(self.head().chain([self.1]));
        rmp_serde::encode::write_named(bytes, content).expect("plain data can be written to memory");
        bytes.extend(FOUR_BYTES);
        bytes.extend(crc32fast::hash(bytes).to_be_bytes());
    }

    pub fn seal(self, content: &impl Serialize) -> Vec<u8> {
        let mut bytes: Vec<u8> = Vec::new();
        self.seal_into(content, &mut bytes);
        bytes
    }

    pub fn open(self, bytes: &[u8]) -> Result<Opened<'_>, Error> {
        let head: Vec<u8> = self.head().collect();
        if !bytes.starts_with(&head) {
            return Err(refusal(format!("it is no {}; check where it came from", self.0)));
        }
        let checked =
            bytes.split_last_chunk().filter(|(all, sum)| crc32fast::hash(all).to_be_bytes() == **sum);
        let inner =
            checked.and_then(|(all, _)| all.get(head.len()..)?.strip_suffix(&FOUR_BYTES)?.split_first());
        match inner.ok_or_else(|| damaged("the checksum is wrong"))? {
            (&version, content) if (1..=self.1).contains(&version) => Ok(Opened { version, content }),
            (version, _) => Err(refusal(format!(
                "it has version {version} and this release reads up to {}; upgrade shapestream",
                self.1
            ))),
        }
    }
}

/// Numbers as little-endian bytes, which is faster and often smaller than an array.
pub(super) fn pack(numbers: impl IntoIterator<Item = i64>) -> serde_bytes::ByteBuf {
    serde_bytes::ByteBuf::from(
        numbers.into_iter().map(i64::to_le_bytes).collect::<Vec<[u8; 8]>>().into_flattened(),
    )
}

pub(super) fn unpack(bytes: &[u8]) -> Result<Vec<i64>, Error> {
    match bytes.as_chunks() {
        (numbers, []) => Ok(numbers.iter().map(|&number| i64::from_le_bytes(number)).collect()),
        _ => Err(damaged("a number is cut short")),
    }
}
