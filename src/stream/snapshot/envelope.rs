//! The MessagePack array around every stored thing: `[kind, version, content, checksum]`.
//!
//! The checksum is a `bin` of four bytes that end the whole: the big-endian CRC-32 of all before them.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

const VERSION: u8 = 1;

const ARRAY_OF_FOUR: u8 = 0x94;
const SHORT_STRING: u8 = 0xa0;
const FOUR_BYTES: [u8; 2] = [0xc4, 4];

/// What is stored, in under 32 bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind(pub &'static str);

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
        bytes.extend(self.head().chain([VERSION]));
        rmp_serde::encode::write_named(bytes, content).expect("plain data can be written to memory");
        bytes.extend(FOUR_BYTES);
        bytes.extend(crc32fast::hash(bytes).to_be_bytes());
    }

    pub fn seal(self, content: &impl Serialize) -> Vec<u8> {
        let mut bytes: Vec<u8> = Vec::new();
        self.seal_into(content, &mut bytes);
        bytes
    }

    pub fn open<T: DeserializeOwned>(self, bytes: &[u8]) -> Result<T, Error> {
        let head: Vec<u8> = self.head().collect();
        if !bytes.starts_with(&head) {
            return Err(refusal(format!("it is no {}; check where it came from", self.0)));
        }
        let checked =
            bytes.split_last_chunk().filter(|(all, sum)| crc32fast::hash(all).to_be_bytes() == **sum);
        let inner =
            checked.and_then(|(all, _)| all.get(head.len()..)?.strip_suffix(&FOUR_BYTES)?.split_first());
        match inner.ok_or_else(|| damaged("the checksum is wrong"))? {
            (&VERSION, content) => {
                let mut reader = rmp_serde::Deserializer::from_read_ref(content);
                reader.set_max_depth(32);
                T::deserialize(&mut reader).map_err(damaged)
            }
            (version, _) => Err(refusal(format!(
                "it has version {version} and this release reads {VERSION}; upgrade shapestream"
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
