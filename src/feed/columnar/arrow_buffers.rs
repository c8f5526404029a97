//! The buffers of an Arrow record batch, read only for the columns that are wanted.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use polars_arrow_format::ipc::{CompressionType, RecordBatchRef};

use super::arrow_schema::Storage;
use super::frames::{Data, Fault, Strings, Values};
use super::storage::{Number, boolean, numbers};
use crate::feed::compression::check_expansion;

const VIEW_BYTES: usize = 16;
const LONGEST_INLINE: usize = 12;

/// More of a cell than any key, time or number needs. Views may all share one long text.
const MAX_CELL_BYTES: usize = 1 << 10;

pub(super) trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

pub(super) struct Buffers<'a> {
    bytes: &'a mut dyn Seekable,
    body: Range<u64>,
    codec: Option<CompressionType>,
    pub(super) rows: usize,
    /// Each buffer's offset in the body and its length.
    spans: Vec<(i64, i64)>,
    /// Each array's number of nulls, and its buffers.
    arrays: Vec<(i64, Range<usize>)>,
}

impl<'a> Buffers<'a> {
    /// `storages` are those of all the batch's arrays, and `body` is where its buffers are in `bytes`.
    pub(super) fn new(
        batch: RecordBatchRef<'_>,
        storages: impl Iterator<Item = Storage>,
        bytes: &'a mut dyn Seekable,
        body: Range<u64>,
    ) -> Result<Self, Fault> {
        let spans: Vec<_> =
            batch.buffers()?.into_iter().flatten().map(|span| (span.offset(), span.length())).collect();
        let mut view_buffers = batch.variadic_buffer_counts()?.into_iter().flatten();
        let mut nodes = batch.nodes()?.into_iter().flatten();
        let (mut arrays, mut next) = (Vec::new(), 0_usize);
        for storage in storages {
            let count = match storage {
                Storage::Numbers(..) | Storage::Bits => 2,
                Storage::Offsets(_) => 3,
                Storage::Views => 2 + u32::try_from(view_buffers.next().unwrap_or(0))? as usize,
                Storage::Other(count) => count,
            };
            let node = nodes.next().filter(|_| next + count <= spans.len()).ok_or_else(mismatch)?;
            arrays.push((node.null_count(), next..next + count));
            next += count;
        }
        let codec = batch.compression()?.map(|compression| compression.codec()).transpose()?;
        Ok(Self { bytes, body, codec, rows: batch.length()?.try_into()?, spans, arrays })
    }

    pub(super) fn read(&mut self, array: usize, storage: Storage) -> Result<Values, Fault> {
        let ((null_count, buffers), rows) = (self.arrays[array].clone(), self.rows);
        let main = self.load(buffers.start + 1)?;
        let cells = |width: usize, count: usize| {
            Ok::<_, Fault>(main.get(..count.saturating_mul(width)).ok_or_else(mismatch)?.chunks_exact(width))
        };
        let data = match storage {
            _ if rows == 0 => Data::Texts(Strings::default()),
            Storage::Numbers(number, width) => numbers(number, width, false, cells(width, rows)?)?,
            Storage::Bits => Data::Texts(bits(&main, rows)?.map(boolean).collect()),
            Storage::Offsets(width) => {
                let Data::Integers(offsets) = numbers(Number::Signed, width, false, cells(width, rows + 1)?)?
                else {
                    return Err(mismatch());
                };
                let text = self.load(buffers.start + 2)?;
                let cell = |pair: &[i64]| text.get(pair[0] as usize..pair[1] as usize).ok_or_else(mismatch);
                Data::Texts(offsets.windows(2).map(cell).collect::<Result<_, _>>()?)
            }
            Storage::Views => {
                let texts =
                    buffers.clone().skip(2).map(|buffer| self.load(buffer)).collect::<Result<Vec<_>, _>>()?;
                let views = cells(VIEW_BYTES, rows)?.map(|view| viewed(view, &texts).ok_or_else(mismatch));
                Data::Texts(views.collect::<Result<_, _>>()?)
            }
            Storage::Other(_) => return Err(mismatch()),
        };
        let nulls = if null_count == 0 {
            Vec::new()
        } else {
            bits(&self.load(buffers.start)?, rows)?.map(|is_valid| !is_valid).collect()
        };
        Ok(Values { data, nulls })
    }

    fn load(&mut self, buffer: usize) -> Result<Vec<u8>, Fault> {
        let &(offset, length) = self.spans.get(buffer).ok_or_else(mismatch)?;
        let (offset, length) = (u64::try_from(offset)?, u64::try_from(length)?);
        if offset + length > self.body.end - self.body.start {
            return Err(mismatch());
        }
        let mut stored = vec![0; length.try_into()?];
        self.bytes.seek(SeekFrom::Start(self.body.start + offset))?;
        self.bytes.read_exact(&mut stored)?;
        let (Some(codec), Some((&size, packed))) = (self.codec, stored.split_first_chunk()) else {
            return Ok(stored);
        };
        // A size of -1 says that this buffer was left as it is.
        let Ok(size) = u64::try_from(i64::from_le_bytes(size)) else { return Ok(packed.to_vec()) };
        // A constant column packs to almost nothing, so it is held against its whole batch.
        check_expansion(self.body.end - self.body.start, size).map_err(Fault::Refused)?;
        let mut unpacked = Vec::new();
        match codec {
            CompressionType::Lz4Frame => {
                lz4_flex::frame::FrameDecoder::new(packed).take(size + 1).read_to_end(&mut unpacked)?
            }
            CompressionType::Zstd => {
                zstd::Decoder::with_buffer(packed)?.take(size + 1).read_to_end(&mut unpacked)?
            }
        };
        if unpacked.len() as u64 == size { Ok(unpacked) } else { Err(mismatch()) }
    }
}

fn viewed<'a>(view: &'a [u8], texts: &'a [Vec<u8>]) -> Option<&'a [u8]> {
    let word = |index: usize| u32::from_le_bytes(view.as_chunks().0[index]) as usize;
    match word(0) {
        length @ ..=LONGEST_INLINE => view.get(4..4 + length),
        length => texts.get(word(2))?.get(word(3)..)?.get(..length.min(MAX_CELL_BYTES)),
    }
}

fn bits(bytes: &[u8], count: usize) -> Result<impl Iterator<Item = bool>, Fault> {
    let bytes = bytes.get(..count.div_ceil(8)).ok_or_else(mismatch)?;
    Ok((0..count).map(|index| bytes[index / 8] >> (index % 8) & 1 == 1))
}

pub(super) fn mismatch() -> Fault {
    Fault::damaged("a record batch does not hold what it lists")
}
