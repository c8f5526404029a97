//! Whole messages to records. Each topic has a layout of its own, which is learnt again when it stops fitting.

use std::collections::HashMap;

use serde::Deserialize;

use super::link::EngineLink;
use crate::Batch;
use crate::feed::{Counts, DecodeError, Decoder};
use crate::serve::replays::{Fingerprint, fingerprint};

/// Beyond this, the layouts of the half that was used longest ago are forgotten.
const MOST_LAYOUTS: usize = 16_384;

/// The messages in a row that must fit another layout before it replaces one that has proved itself.
const RIVALS: usize = 4;

/// The messages without a value that are logged on each connection. A refused subscription is among them.
const MOST_LOGGED: u32 = 5;

/// `drop_replays`: `true` to go by time and value, or the field of an id.
#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "expected true, or the name of the field that holds a record's id")]
pub(super) enum DropReplays {
    ByContent(bool),
    ById(String),
}

impl Default for DropReplays {
    fn default() -> Self {
        Self::ByContent(false)
    }
}

/// Records, each with its fingerprint if replays are dropped.
pub(super) struct Records {
    pub batch: Batch,
    pub fingerprints: Vec<Option<Fingerprint>>,
}

impl Records {
    pub fn new(link: &EngineLink) -> Self {
        Self { batch: link.new_batch(), fingerprints: Vec::new() }
    }

    fn append(&mut self, other: &Self) {
        (0..other.batch.len()).for_each(|row| self.batch.push_row_of(&other.batch, row));
        self.fingerprints.extend(&other.fingerprints);
    }

    fn has_sample(&self) -> bool {
        (0..self.batch.len()).any(|row| self.batch.level(row).is_some())
    }
}

/// What a layout made of a message.
struct Reading {
    records: Records,
    error: Option<DecodeError>,
    /// It has a sample, or a record that is known to lack one or to be unwanted.
    fits: bool,
}

/// JSON or binary, or else text with so many separators in its first line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Look {
    Json,
    Binary,
    Text(usize),
}

impl Look {
    fn of(message: &[u8]) -> Self {
        let line = message.trim_ascii().split(|&byte| byte == b'\n').next().unwrap_or_default();
        match line.first() {
            Some(b'{' | b'[') => Self::Json,
            Some(0x20..0x7f) => Self::Text(line.iter().filter(|byte| b",;\t|=".contains(byte)).count()),
            _ => Self::Binary,
        }
    }
}

struct Layout {
    decoder: Decoder,
    /// Reads the same records with the id for a key.
    ids: Option<Box<Decoder>>,
    /// The messages that have given samples, and the look of the last.
    proof: Option<(u64, Look)>,
}

impl Layout {
    fn new(link: &EngineLink, replays: &DropReplays) -> Self {
        let ids = match replays {
            DropReplays::ById(field) => {
                Some(Decoder::new(link.options.clone().key(field).default_key("")).into())
            }
            DropReplays::ByContent(_) => None,
        };
        Self { decoder: link.new_decoder(), ids, proof: None }
    }

    /// A message counts whole or not at all.
    fn read(
        &mut self,
        link: &EngineLink,
        replays: &DropReplays,
        default_key: Option<&str>,
        message: &[u8],
    ) -> Reading {
        default_key.into_iter().for_each(|key| self.decoder.set_default_key(key));
        let understood = |counts: Counts| counts.samples() + counts.missing() + counts.filtered();
        let (before, mut records) = (understood(self.decoder.counts()), Records::new(link));
        let error = self.decoder.push_message(message, &mut records.batch).err();
        if error.is_some() {
            records.batch.clear();
        }
        records.fingerprints = self.fingerprints(link, replays, message, &records.batch);
        if records.has_sample() {
            self.proof = Some((self.proof.map_or(1, |(count, _)| count + 1), Look::of(message)));
        }
        Reading { fits: error.is_none() && understood(self.decoder.counts()) > before, records, error }
    }

    fn fingerprints(
        &mut self,
        link: &EngineLink,
        replays: &DropReplays,
        message: &[u8],
        batch: &Batch,
    ) -> Vec<Option<Fingerprint>> {
        if let Some(decoder) = &mut self.ids {
            let mut ids = link.new_batch();
            let is_read = decoder.push_message(message, &mut ids).is_ok() && ids.len() == batch.len();
            decoder.take_warnings();
            let id = |row: usize| is_read.then(|| ids.key(row)).filter(|id| !id.is_empty());
            return (0..batch.len())
                .map(|row| Some(fingerprint(&[batch.key(row).as_bytes(), id(row)?.as_bytes()])))
                .collect();
        }
        if matches!(replays, DropReplays::ByContent(false)) {
            return Vec::new();
        }
        // Equal records within a message are different trades, so each is numbered.
        let mut copies: HashMap<Fingerprint, u32> = HashMap::new();
        let of_row = |row: usize| {
            let (time, level) =
                (batch.time(row)?.to_le_bytes(), batch.level(row).unwrap_or(i64::MIN).to_le_bytes());
            let content = fingerprint(&[batch.key(row).as_bytes(), &time, &level]);
            let copy = *copies.entry(content).and_modify(|copy| *copy += 1).or_default();
            Some(fingerprint(&[&content.get().to_le_bytes(), &copy.to_le_bytes()]))
        };
        (0..batch.len()).map(of_row).collect()
    }
}

struct Topic {
    layout: Layout,
    /// Another layout that the last messages have fitted instead, and their records.
    rival: Option<Box<(Layout, Vec<Records>)>>,
    last_use: u64,
}

pub(super) struct MessageReader {
    replays: DropReplays,
    topics: HashMap<String, Topic>,
    uses: u64,
    logged: u32,
    has_warned_of_ids: bool,
}

impl MessageReader {
    pub fn new(replays: &DropReplays) -> Self {
        Self {
            replays: replays.clone(),
            topics: HashMap::new(),
            uses: 0,
            logged: 0,
            has_warned_of_ids: false,
        }
    }

    /// Adds a message's records, or reports why it has none.
    pub fn read(
        &mut self,
        link: &EngineLink,
        topic: &str,
        default_key: Option<&str>,
        message: &[u8],
        out: &mut Records,
    ) {
        if message.trim_ascii().is_empty() {
            return;
        }
        let Reading { records, error, fits } = self.best_reading(link, topic, default_key, message);
        if let Some(error) = error {
            link.health.refuse(&if topic.is_empty() {
                error.to_string()
            } else {
                format!("topic {topic:?}: {error}")
            });
        } else if !records.has_sample() {
            let text = link.health.hidden.get_or_init(Default::default).quote(message);
            if !fits && self.logged < MOST_LOGGED {
                self.logged += 1;
                tracing::info!(
                    source = link.name(),
                    topic = Some(topic).filter(|topic| !topic.is_empty()),
                    "a message has no value: {text}"
                );
            }
            link.health.note_instead(format!("messages without one, such as {text}"));
        } else if records.fingerprints.iter().all(Option::is_none)
            && !records.fingerprints.is_empty()
            && !std::mem::replace(&mut self.has_warned_of_ids, true)
        {
            tracing::warn!(
                source = link.name(),
                "records lack the id or the time that drop_replays goes by, so their replays get through"
            );
        }
        out.append(&records);
    }

    fn best_reading(
        &mut self,
        link: &EngineLink,
        name: &str,
        default_key: Option<&str>,
        message: &[u8],
    ) -> Reading {
        self.make_room_for(name);
        let Self { replays, topics, uses, .. } = self;
        let topic = topics.entry(name.to_owned()).or_insert_with(|| Topic {
            layout: Layout::new(link, replays),
            rival: None,
            last_use: 0,
        });
        *uses += 1;
        topic.last_use = *uses;
        let own = topic.layout.read(link, replays, default_key, message);
        let (proof, look, rival) = (topic.layout.proof, Look::of(message), topic.rival.take());
        // A row of the same form as before is a bad row, and no sign of another layout.
        if !own.fits && !proof.is_some_and(|(_, known)| known == look && matches!(look, Look::Text(_))) {
            let (mut layout, mut held) =
                rival.map_or_else(|| (Layout::new(link, replays), Vec::new()), |rival| *rival);
            let other = layout.read(link, replays, default_key, message);
            let is_better =
                other.records.has_sample() || proof.is_none() && own.error.is_some() && other.error.is_none();
            if is_better {
                held.push(other.records);
                if held.len() == RIVALS || proof.is_none_or(|(count, known)| count == 1 && known != look) {
                    if proof.is_some() {
                        tracing::warn!(
                            source = link.name(),
                            topic = name,
                            "the messages have another layout now, and are read by it; set `value` and `format` to forbid that"
                        );
                    }
                    let mut records = Records::new(link);
                    held.iter().for_each(|held| records.append(held));
                    link.pass_on_warnings(&mut layout.decoder);
                    topic.layout = layout;
                    return Reading { records, error: None, fits: other.fits };
                }
                topic.rival = Some(Box::new((layout, held)));
            }
        }
        link.pass_on_warnings(&mut topic.layout.decoder);
        own
    }

    fn make_room_for(&mut self, name: &str) {
        if self.topics.len() >= MOST_LAYOUTS && !self.topics.contains_key(name) {
            let mut uses: Vec<u64> = self.topics.values().map(|topic| topic.last_use).collect();
            let middle = *uses.select_nth_unstable(MOST_LAYOUTS / 2).1;
            self.topics.retain(|_, topic| topic.last_use >= middle);
        }
    }
}
