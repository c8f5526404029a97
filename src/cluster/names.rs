//! The names of streams and subjects, and the partition of a key.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

/// What a subject's token cannot hold as it is. Bytes beyond ASCII are escaped too.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'.').add(b'*').add(b'>').add(b'%');

/// A token cannot be empty, and no escaped text is a lone percent sign.
const EMPTY_TOKEN: &str = "%";

const MAX_NAME_BYTES: usize = 64;

/// A name that is safe in a subject, a stream's name and a header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Name(String);

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if is_plain && (1..=MAX_NAME_BYTES).contains(&text.len()) {
            Ok(Self(text.to_owned()))
        } else {
            Err(format!("use 1 to {MAX_NAME_BYTES} letters, digits, `-` and `_`"))
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// One deployment's streams and subjects. Where a part is `impl Display`, `*` or `>` may stand in.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    pub namespace: Name,
}

impl Names {
    pub fn samples_stream(&self, partition: u32) -> String {
        format!("{}-samples-{partition}", self.namespace)
    }

    pub fn store_stream(&self) -> String {
        format!("{}-store", self.namespace)
    }

    pub fn workers_stream(&self) -> String {
        format!("{}-workers", self.namespace)
    }

    pub fn samples(&self, partition: impl fmt::Display) -> String {
        format!("{}.samples.{partition}", self.namespace)
    }

    pub fn worker(&self, id: &str) -> String {
        format!("{}.workers.{id}", self.namespace)
    }

    pub fn store(&self, rest: impl fmt::Display) -> String {
        format!("{}.store.{rest}", self.namespace)
    }

    pub fn config(&self) -> String {
        self.store("config")
    }

    pub fn checkpoint(&self, partition: u32) -> String {
        self.store(format_args!("checkpoint.{partition}"))
    }

    pub fn state(&self, partition: u32, chunk: impl fmt::Display) -> String {
        self.store(format_args!("state.{partition}.{chunk}"))
    }

    pub fn rejected(&self, partition: u32) -> String {
        self.store(format_args!("rejected.{partition}"))
    }

    /// The stored matches of a rule and a key. `None` stands for all.
    pub fn stored_matches(&self, rule: Option<&str>, key: Option<&str>) -> String {
        let [rule, key] = [rule, key].map(|text| text.map_or(Cow::Borrowed("*"), token));
        self.store(format_args!("match.{rule}.{key}"))
    }

    /// Where the server repeats each match once it is committed, as a subject transform.
    pub fn live_matches(&self) -> String {
        format!("{}.matches.{{{{wildcard(1)}}}}.{{{{wildcard(2)}}}}", self.namespace)
    }

    /// Every subject of [`Self::live_matches`].
    pub fn all_live_matches(&self) -> String {
        format!("{}.matches.*.*", self.namespace)
    }

    /// The entry of a server's `mappings` that lets clients publish without knowing the partition.
    pub fn mapping(&self, partitions: u32) -> String {
        let routed = self.samples(format_args!("{{{{partition({partitions},1)}}}}.{{{{wildcard(1)}}}}"));
        format!("\"{}.in.*\": \"{routed}\"", self.namespace)
    }
}

/// Any text as one token of a subject.
pub(super) fn token(text: &str) -> Cow<'_, str> {
    if text.is_empty() { EMPTY_TOKEN.into() } else { utf8_percent_encode(text, ESCAPED).into() }
}

/// The key in `NAMESPACE.samples.PARTITION.KEY`, if the subject goes that far.
pub(super) fn key_in_subject(subject: &str) -> Result<Option<Cow<'_, str>>, String> {
    let Some(token) = subject.splitn(4, '.').nth(3) else { return Ok(None) };
    if token == EMPTY_TOKEN {
        return Ok(Some("".into()));
    }
    // The server would have hashed other bytes than `partition_of` does.
    if !token.is_ascii() {
        return Err("percent-encode the bytes beyond ASCII of the subject's key".into());
    }
    let key = percent_decode_str(token).decode_utf8();
    key.map(Some).map_err(|_| "the subject's key is not UTF-8".to_owned())
}

/// FNV-1a of the key's token, which is what the server's `partition` mapping computes.
pub(super) fn partition_of(key: &str, partitions: u32) -> u32 {
    let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    token(key).bytes().fold(0x811c_9dc5, step) % partitions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_is_one_token_and_comes_back() {
        for key in ["", "%", "AAPL", "BTC/USD", "a.b *", ">", "line\r\nbreak", "Zürich", "%41"] {
            let token = token(key);
            assert!(token.bytes().all(|byte| byte.is_ascii_graphic() && !b".*>".contains(&byte)), "{token}");
            let subject = format!("shapestream.samples.3.{token}");
            assert_eq!(key_in_subject(&subject).unwrap().as_deref(), Some(key));
        }
        assert_eq!(key_in_subject("shapestream.samples.3"), Ok(None));
        assert!(key_in_subject("shapestream.samples.3.%FF").is_err());
    }

    #[test]
    fn the_hash_is_fnv_1a() {
        assert_eq!(partition_of("a", u32::MAX), 0xe40c_292c);
        assert_eq!(partition_of("foobar", u32::MAX), 0xbf9c_f968);
    }
}
