//! Text in any encoding and with any line ends, cut into lines.

use std::mem;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr2, memrchr2};

use super::MAX_RECORD_BYTES;
use super::error::DecodeError;
use super::rows::Rows;
use super::syntax::after_line_end;
use super::text_format::TextFormat;
use crate::Batch;

/// Bytes handled at once: few enough to stay in the cache, and fewer than a record's limit.
const BLOCK_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Charset {
    /// UTF-8, and Windows-1252 for the bytes that are not.
    Unnamed {
        warned: bool,
    },
    /// One in which the bytes of line ends mean nothing else.
    Named(&'static Encoding),
    Utf16 {
        big_endian: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Lines {
    charset: Charset,
    /// UTF-16 that is not yet a whole character.
    half_character: Vec<u8>,
    /// The start of the next line. UTF-16 has become UTF-8 by now.
    partial: Vec<u8>,
    /// Whether the last byte was a carriage return, so that a line feed ends no further line.
    after_return: bool,
    /// The input's bytes in the whole lines that the format is holding.
    held_bytes: usize,
    pub(super) format: TextFormat,
}

impl Lines {
    pub(super) fn new(charset: Charset) -> Self {
        let (half_character, partial) = (Vec::new(), Vec::new());
        Self {
            charset,
            half_character,
            partial,
            after_return: false,
            held_bytes: 0,
            format: TextFormat::default(),
        }
    }

    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        bytes.chunks(BLOCK_BYTES).try_for_each(|block| match self.charset {
            Charset::Utf16 { big_endian } => {
                let text = self.transcode(block, big_endian);
                self.push_block(text.as_bytes(), rows, batch)
            }
            _ => self.push_block(block, rows, batch),
        })
    }

    fn transcode(&mut self, block: &[u8], big_endian: bool) -> String {
        let bytes = &mut self.half_character;
        bytes.extend_from_slice(block);
        let mut whole = bytes.len() & !1;
        let ends_in_high_surrogate = whole > 0 && bytes[whole - 1 - usize::from(big_endian)] & 0xfc == 0xd8;
        whole -= 2 * usize::from(ends_in_high_surrogate);
        let encoding = if big_endian { UTF_16BE } else { UTF_16LE };
        let text = encoding.decode_without_bom_handling(&bytes[..whole]).0.into_owned();
        bytes.drain(..whole);
        text
    }

    fn push_block(
        &mut self,
        mut block: &[u8],
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let Some(&last) = block.last() else { return Ok(()) };
        if mem::replace(&mut self.after_return, last == b'\r') && block[0] == b'\n' {
            block = &block[1..];
            if self.held_bytes > 0 {
                self.held_bytes += self.input_bytes(b"\n");
            }
        }
        if !self.partial.is_empty() {
            let line = first_line(block);
            self.extend_partial(&block[..line.map_or(block.len(), |(end, _)| end)], rows)?;
            let Some((end, next)) = line else { return Ok(()) };
            self.partial.extend_from_slice(&block[end..next]);
            self.read_partial(rows, batch)?;
            block = &block[next..];
        }
        let (whole, rest) = block.split_at(memrchr2(b'\n', b'\r', block).map_or(0, |end| end + 1));
        self.read_lines(whole, rows, batch)?;
        self.extend_partial(rest, rows)
    }

    fn extend_partial(&mut self, bytes: &[u8], rows: &Rows) -> Result<(), DecodeError> {
        if self.partial.len() + bytes.len() > MAX_RECORD_BYTES {
            return Err(rows.error(format_args!(
                "the line is over the limit of {MAX_RECORD_BYTES} bytes; put each record on a line of its own, or check --format"
            )));
        }
        self.partial.extend_from_slice(bytes);
        Ok(())
    }

    fn read_partial(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let mut line = mem::take(&mut self.partial);
        self.read_lines(&line, rows, batch)?;
        line.clear();
        line.shrink_to(BLOCK_BYTES);
        self.partial = line;
        Ok(())
    }

    /// Reads lines of which the last has its line end.
    fn read_lines(&mut self, lines: &[u8], rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let is_utf8 = !matches!(self.charset, Charset::Named(encoding) if encoding != UTF_8);
        let text = simdutf8::basic::from_utf8(lines).ok().filter(|text| is_utf8 || text.is_ascii());
        let mut start = 0;
        loop {
            if let Some(text) = text {
                start += self.format.read_fast(&text[start..], rows, batch);
            }
            let Some((end, next)) = first_line(&lines[start..]) else { return Ok(()) };
            match text {
                Some(text) => self.format.read_line(&text[start..start + end], rows, batch)?,
                None => self.read_legacy_line(&lines[start..start + end], rows, batch)?,
            }
            self.held_bytes = match self.format.held_lines() {
                0 => 0,
                1 => self.input_bytes(&lines[start..start + next]),
                _ => self.held_bytes + self.input_bytes(&lines[start..start + next]),
            };
            rows.line += 1;
            start += next;
        }
    }

    fn read_legacy_line(
        &mut self,
        line: &[u8],
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let text = match &mut self.charset {
            Charset::Named(encoding) => encoding.decode_without_bom_handling(line).0,
            Charset::Unnamed { warned } if str::from_utf8(line).is_err() => {
                if !mem::replace(warned, true) {
                    rows.note(
                        "what is not UTF-8 is read as Windows-1252; pass --encoding if names look wrong",
                    );
                }
                let parts = line.utf8_chunks().flat_map(|chunk| {
                    [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
                });
                parts.collect::<String>().into()
            }
            _ => String::from_utf8_lossy(line),
        };
        self.format.read_line(&text, rows, batch)
    }

    pub(super) fn end_record(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        if !mem::take(&mut self.half_character).is_empty() {
            self.partial.extend_from_slice("\u{fffd}".as_bytes());
        }
        if !self.partial.is_empty() {
            self.partial.push(b'\n');
            self.read_partial(rows, batch)?;
        }
        (self.after_return, self.held_bytes) = (false, 0);
        self.format.release(rows, batch)
    }

    #[cfg(feature = "serve")]
    pub(super) fn forget_record(&mut self) {
        self.half_character.clear();
        self.partial.clear();
        (self.after_return, self.held_bytes) = (false, 0);
        self.format.forget_held();
    }

    pub(super) fn pending_bytes(&self) -> usize {
        self.held_bytes + self.input_bytes(&self.partial) + self.half_character.len()
    }

    /// How long this text was in the input.
    fn input_bytes(&self, text: &[u8]) -> usize {
        match self.charset {
            Charset::Utf16 { .. } => 2 * String::from_utf8_lossy(text).encode_utf16().count(),
            _ => text.len(),
        }
    }

    pub(super) fn is_between_lines(&self) -> bool {
        let is_clean = self.pending_bytes() == 0 && !self.after_return;
        is_clean && self.format.is_known() && !matches!(self.charset, Charset::Utf16 { .. })
    }
}

/// Where the first line ends and where the next one starts.
fn first_line(bytes: &[u8]) -> Option<(usize, usize)> {
    let end = memchr2(b'\n', b'\r', bytes)?;
    Some((end, after_line_end(bytes, end)))
}
