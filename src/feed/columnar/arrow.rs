//! Arrow IPC, as a file (Feather) or as a stream, a record batch at a time.
//!
//! Only the format's definitions come from a crate. The Arrow crates would add minutes to a build.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{DictionaryBatchRef, FooterRef, MessageHeaderRef, MessageRef, RecordBatchRef};

use super::arrow_buffers::{Buffers, Seekable, mismatch};
use super::arrow_schema::Schema;
use super::frames::{Data, Fault, Field, Frames, Meaning, Strings, Values};

const MAGIC: &[u8; 6] = b"ARROW1";
const CONTINUATION: u32 = u32::MAX;
const MAX_METADATA_BYTES: u64 = 64 << 20;

/// A batch from a pipe is held whole.
const MAX_PIPED_BATCH_BYTES: u64 = 2 << 30;

/// Where the messages come from.
enum Messages {
    /// A file's, at these offsets, of which so many have been read.
    Listed(File, Vec<u64>, usize),
    /// A stream's in a regular file, from this offset on.
    Stored(File, u64),
    /// A stream's in a pipe, with the last one's body.
    Piped(Box<dyn Read>, Cursor<Vec<u8>>),
}

#[derive(Clone)]
struct Message {
    metadata: Vec<u8>,
    body: Range<u64>,
}

impl Messages {
    fn next(&mut self) -> Result<Option<Message>, Fault> {
        let (file, offset) = match self {
            Self::Listed(file, offsets, count) => {
                let Some(&offset) = offsets.get(*count) else { return Ok(None) };
                *count += 1;
                (file, offset)
            }
            Self::Stored(file, offset) => (file, *offset),
            Self::Piped(pipe, body) => {
                let Some((metadata, length)) = read_metadata(pipe)? else { return Ok(None) };
                *body = Cursor::new(read_bytes(pipe, length, MAX_PIPED_BATCH_BYTES)?);
                return Ok(Some(Message { metadata, body: 0..length }));
            }
        };
        file.seek(SeekFrom::Start(offset))?;
        let Some((metadata, length)) = read_metadata(file)? else {
            return if matches!(self, Self::Listed(..)) { Err(mismatch()) } else { Ok(None) };
        };
        let start = file.stream_position()?;
        if start + length > file.metadata()?.len() {
            return Err(cut_short());
        }
        if let Self::Stored(_, offset) = self {
            *offset = start + length;
        }
        Ok(Some(Message { metadata, body: start..start + length }))
    }

    fn bytes(&mut self) -> &mut dyn Seekable {
        match self {
            Self::Listed(file, ..) | Self::Stored(file, _) => file,
            Self::Piped(_, body) => body,
        }
    }
}

/// A message's metadata and the length of its body, or `None` at the end of a stream.
fn read_metadata(input: &mut dyn Read) -> Result<Option<(Vec<u8>, u64)>, Fault> {
    let mut word = || -> Result<Option<u32>, Fault> {
        let mut bytes = Vec::new();
        input.take(4).read_to_end(&mut bytes)?;
        if bytes.is_empty() {
            Ok(None)
        } else {
            Ok(Some(u32::from_le_bytes(bytes.try_into().map_err(|_| cut_short())?)))
        }
    };
    let length = match word()? {
        Some(CONTINUATION) => word()?.ok_or_else(cut_short)?,
        length => length.unwrap_or(0),
    };
    if length == 0 {
        return Ok(None);
    }
    let metadata = read_bytes(input, length.into(), MAX_METADATA_BYTES)?;
    let body_length = MessageRef::read_as_root(&metadata)?.body_length()?.try_into()?;
    Ok(Some((metadata, body_length)))
}

fn read_bytes(input: &mut dyn Read, length: u64, limit: u64) -> Result<Vec<u8>, Fault> {
    if length > limit {
        return Err(Fault::damaged(format!("a part claims {length} bytes, over the limit of {limit}")));
    }
    let mut bytes = Vec::new();
    input.take(length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == length { Ok(bytes) } else { Err(cut_short()) }
}

fn cut_short() -> Fault {
    Fault::damaged("it ends too soon")
}

fn header(metadata: &[u8]) -> Result<MessageHeaderRef<'_>, Fault> {
    MessageRef::read_as_root(metadata)?.header()?.ok_or_else(|| Fault::damaged("a message is empty"))
}

/// The schema in a stream's first message.
pub(super) fn read_schema(input: &mut dyn Read) -> Result<Schema, Fault> {
    match header(&read_metadata(input)?.ok_or_else(cut_short)?.0)? {
        MessageHeaderRef::Schema(schema) => Schema::parse(schema),
        _ => Err(Fault::damaged("it does not start with a schema")),
    }
}

/// A dictionary's cells. Texts are shared with the frames that use them.
enum Dictionary {
    Texts(Arc<Strings>, usize),
    Numbers(Values),
}

pub(in crate::feed) struct Arrow {
    messages: Messages,
    schema: Schema,
    dictionaries: HashMap<i64, Dictionary>,
    /// Where a stored stream's batches start.
    start: u64,
    last: Option<Message>,
    /// Whether a pipe's last batch is to be given again.
    repeats: bool,
    progress: u64,
}

impl Arrow {
    pub(in crate::feed) fn open_file(mut file: File) -> Result<Self, Fault> {
        let mut tail = [0; 4 + MAGIC.len()];
        let end = file.seek(SeekFrom::End(-(tail.len() as i64))).map_err(|_| cut_short())?;
        file.read_exact(&mut tail)?;
        let (&length, _) =
            tail.split_first_chunk().filter(|(_, magic)| magic == MAGIC).ok_or_else(cut_short)?;
        let length = u64::from(u32::from_le_bytes(length));
        file.seek(SeekFrom::Start(end.checked_sub(length).ok_or_else(cut_short)?))?;
        let footer = read_bytes(&mut file, length, MAX_METADATA_BYTES)?;
        let footer = FooterRef::read_as_root(&footer)?;
        let schema = Schema::parse(footer.schema()?.ok_or_else(|| Fault::damaged("it has no schema"))?)?;
        let blocks = [footer.dictionaries()?, footer.record_batches()?].into_iter().flatten().flatten();
        let offsets = blocks.map(|block| u64::try_from(block.offset())).collect::<Result<_, _>>()?;
        Ok(Self::new(Messages::Listed(file, offsets, 0), schema, 0))
    }

    pub(in crate::feed) fn open_stream(mut file: File) -> Result<Self, Fault> {
        let (schema, start) = (read_schema(&mut file)?, file.stream_position()?);
        Ok(Self::new(Messages::Stored(file, start), schema, start))
    }

    pub(in crate::feed) fn open_pipe(mut pipe: Box<dyn Read>) -> Result<Self, Fault> {
        let schema = read_schema(&mut pipe)?;
        Ok(Self::new(Messages::Piped(pipe, Cursor::default()), schema, 0))
    }

    fn new(messages: Messages, schema: Schema, start: u64) -> Self {
        Self {
            messages,
            schema,
            dictionaries: HashMap::new(),
            start,
            last: None,
            repeats: false,
            progress: 0,
        }
    }

    fn add_dictionary(&mut self, batch: DictionaryBatchRef<'_>, body: Range<u64>) -> Result<(), Fault> {
        let Schema { nodes, fields, places } = &self.schema;
        let id = batch.id()?;
        let readable =
            fields.iter().zip(places).filter(|(field, _)| !matches!(field.meaning, Meaning::Unreadable(_)));
        let mut used = readable.filter_map(|(field, &place)| Some((field.meaning, nodes[place].dictionary?)));
        let Some((meaning, (_, storage))) = used.find(|(_, (own, _))| *own == id) else { return Ok(()) };
        let data = batch.data()?.ok_or_else(mismatch)?;
        let cells =
            Buffers::new(data, [storage].into_iter(), self.messages.bytes(), body)?.read(0, storage)?;
        let earlier = self.dictionaries.remove(&id).filter(|_| batch.is_delta().unwrap_or(false));
        let (mut texts, count) = match earlier {
            Some(Dictionary::Texts(texts, count)) => (texts, count),
            Some(Dictionary::Numbers(_)) => {
                return Err(Fault::Refused(
                    "a dictionary of numbers grows; write the column without one".to_owned(),
                ));
            }
            None => (Arc::default(), 0),
        };
        let added = cells.data.len();
        let dictionary = if meaning == Meaning::Text {
            (0..added)
                .for_each(|row| Arc::make_mut(&mut texts).push(cells.text(row).unwrap_or("").as_bytes()));
            Dictionary::Texts(texts, count + added)
        } else {
            Dictionary::Numbers(cells)
        };
        self.dictionaries.insert(id, dictionary);
        Ok(())
    }

    /// `None` if the batch has no row.
    fn read_batch(
        &mut self,
        batch: RecordBatchRef<'_>,
        body: Range<u64>,
        columns: &[usize],
    ) -> Result<Option<Vec<Values>>, Fault> {
        let Schema { nodes, places, .. } = &self.schema;
        let mut buffers =
            Buffers::new(batch, nodes.iter().map(|node| node.storage), self.messages.bytes(), body)?;
        if buffers.rows == 0 {
            return Ok(None);
        }
        let column = |&column: &usize| {
            let node = &nodes[places[column]];
            let cells = buffers.read(places[column], node.storage)?;
            match node.dictionary {
                Some((id, _)) => look_up(cells, self.dictionaries.get(&id)),
                None => Ok(cells),
            }
        };
        columns.iter().map(column).collect::<Result<_, _>>().map(Some)
    }
}

fn look_up(codes: Values, dictionary: Option<&Dictionary>) -> Result<Values, Fault> {
    let count = match dictionary {
        Some(Dictionary::Texts(_, count)) => *count,
        Some(Dictionary::Numbers(cells)) => cells.data.len(),
        None => 0,
    };
    let code = |row: usize| match &codes.data {
        _ if codes.is_null(row) => Some(0),
        Data::Integers(codes) => u32::try_from(codes[row]).ok().filter(|&code| (code as usize) < count),
        Data::Wide(codes) => u32::try_from(codes[row]).ok().filter(|&code| (code as usize) < count),
        _ => None,
    };
    let indexes: Vec<u32> = (0..codes.data.len()).map(code).collect::<Option<_>>().ok_or_else(mismatch)?;
    fn picked<T: Copy + Default>(cells: &[T], indexes: &[u32]) -> Vec<T> {
        indexes.iter().map(|&index| cells.get(index as usize).copied().unwrap_or_default()).collect()
    }
    let Some(Dictionary::Numbers(cells)) = dictionary else {
        let texts = if let Some(Dictionary::Texts(texts, _)) = dictionary {
            Arc::clone(texts)
        } else {
            Arc::default()
        };
        return Ok(Values { data: Data::Coded(indexes, texts), nulls: codes.nulls });
    };
    let nulls =
        indexes.iter().enumerate().map(|(row, &index)| codes.is_null(row) || cells.is_null(index as usize));
    let data = match &cells.data {
        Data::Floats(cells) => Data::Floats(picked(cells, &indexes)),
        Data::Integers(cells) => Data::Integers(picked(cells, &indexes)),
        Data::Wide(cells) => Data::Wide(picked(cells, &indexes)),
        // It is empty, so every cell is null.
        _ => Data::Integers(vec![0; indexes.len()]),
    };
    Ok(Values { data, nulls: nulls.collect() })
}

impl Frames for Arrow {
    fn what(&self) -> &'static str {
        "file of Arrow data"
    }

    fn fields(&self) -> &[Field] {
        &self.schema.fields
    }

    fn next(&mut self, columns: &[usize]) -> Result<Option<Vec<Values>>, Fault> {
        loop {
            if !mem::take(&mut self.repeats) {
                self.last = self.messages.next()?;
                self.progress += self.last.as_ref().map_or(0, |last| last.body.end - last.body.start);
            }
            let Some(Message { metadata, body }) = self.last.clone() else { return Ok(None) };
            match header(&metadata)? {
                MessageHeaderRef::DictionaryBatch(batch) => self.add_dictionary(batch, body)?,
                MessageHeaderRef::RecordBatch(batch) => {
                    if let Some(frame) = self.read_batch(batch, body, columns)? {
                        return Ok(Some(frame));
                    }
                }
                _ => return Err(Fault::damaged("a message is no record batch")),
            }
        }
    }

    fn rewind(&mut self) -> Result<(), Fault> {
        match &mut self.messages {
            Messages::Listed(_, _, count) => *count = 0,
            Messages::Stored(_, offset) => *offset = self.start,
            Messages::Piped(..) => {
                self.repeats = self.progress > 0;
                return Ok(());
            }
        }
        self.progress = 0;
        self.dictionaries.clear();
        Ok(())
    }

    fn progress(&self) -> u64 {
        self.progress
    }
}
