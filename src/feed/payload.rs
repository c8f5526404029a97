//! Uncompressed bytes: text, MessagePack or raw floats.

use std::mem;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::choices::Format;
use super::error::DecodeError;
use super::given::parse_encoding;
use super::lines::{Charset, Lines};
use super::number::Reading;
use super::rows::{Rows, Texts};
use super::sniff::{HEAD_BYTES, Signature, signature};
use super::structured::Msgpack;
use crate::{Batch, Value};

#[derive(Clone, Debug)]
pub(super) enum Payload {
    /// The first bytes, too few to tell.
    Unknown(Vec<u8>),
    Text(Box<Lines>),
    Msgpack(Box<Msgpack>),
    /// The start of the next float.
    Floats(Vec<u8>),
}

impl Default for Payload {
    fn default() -> Self {
        Self::Unknown(Vec::new())
    }
}

impl Payload {
    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        match self {
            Self::Unknown(head) => {
                let (more, rest) = bytes.split_at(bytes.len().min(HEAD_BYTES));
                head.extend_from_slice(more);
                self.identify(false, rows, batch)?;
                if rest.is_empty() { Ok(()) } else { self.push(rest, rows, batch) }
            }
            Self::Text(lines) => lines.push(bytes, rows, batch),
            Self::Msgpack(records) => records.push(bytes, rows, batch),
            Self::Floats(pending) => {
                let (completing, bytes) = bytes.split_at(bytes.len().min(pending.len().wrapping_neg() % 8));
                pending.extend_from_slice(completing);
                if let Ok(whole) = <[u8; 8]>::try_from(&pending[..]) {
                    push_floats(&[whole], rows, batch)?;
                    pending.clear();
                }
                let (floats, rest) = bytes.as_chunks::<8>();
                push_floats(floats, rows, batch)?;
                pending.extend_from_slice(rest);
                Ok(())
            }
        }
    }

    fn identify(&mut self, is_all: bool, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let Self::Unknown(head) = self else { return Ok(()) };
        let options = &rows.options;
        let identified = match (options.format, signature(head, is_all)) {
            _ if head.is_empty() => return Ok(()),
            (Format::F64le, _) if options.needs_time || options.key.is_some() || options.time.is_some() => {
                return Err(rows.error("f64le has no keys or times; use another --format"));
            }
            (Format::F64le, _) => Self::Floats(Vec::new()),
            (Format::Msgpack, _) => Self::Msgpack(Box::default()),
            (Format::Auto, Some(Signature::Msgpack)) if options.encoding.is_none() => {
                Self::Msgpack(Box::default())
            }
            (_, None) => return Ok(()),
            (_, Some(Signature::Foreign(what))) => {
                return Err(rows.error(format_args!("the input is {what}")));
            }
            (_, Some(Signature::Gzip)) => {
                return Err(rows.error("the gzip data is damaged or compressed twice; pipe it through zcat"));
            }
            (_, Some(Signature::Container(container))) => return Err(rows.error(container.refusal())),
            (_, Some(signature)) => Self::Text(Box::new(Lines::new(charset(signature, rows)?))),
        };
        if !matches!(identified, Self::Text(_)) {
            rows.unit = "record";
        }
        let head = mem::take(head);
        *self = identified;
        self.push(&head, rows, batch)
    }

    /// Takes the bytes so far as ending with a whole record.
    pub(super) fn end_record(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        self.identify(true, rows, batch)?;
        match (self.pending_bytes(), self) {
            (_, Self::Text(lines)) => lines.end_record(rows, batch),
            (0, _) => Ok(()),
            (bytes, _) => Err(rows.error(format_args!(
                "the input ends {bytes} bytes into a record; check that it is whole and that --format is right"
            ))),
        }
    }

    pub(super) fn pending_bytes(&self) -> usize {
        match self {
            Self::Unknown(pending) | Self::Floats(pending) => pending.len(),
            Self::Text(lines) => lines.pending_bytes(),
            Self::Msgpack(records) => records.pending_bytes(),
        }
    }

    #[cfg(feature = "serve")]
    pub(super) fn forget_record(&mut self) {
        match self {
            Self::Unknown(pending) | Self::Floats(pending) => pending.clear(),
            Self::Text(lines) => lines.forget_record(),
            Self::Msgpack(records) => records.forget_record(),
        }
    }

    pub(super) fn lines_mut(&mut self) -> Option<&mut Lines> {
        if let Self::Text(lines) = self { Some(lines) } else { None }
    }

    pub(super) fn is_between_lines(&self) -> bool {
        matches!(self, Self::Text(lines) if lines.is_between_lines())
    }

    pub(super) fn fields_seen(&self) -> Option<String> {
        match self {
            Self::Text(lines) => lines.format.fields_seen(),
            Self::Msgpack(records) => records.selector.fields_seen(),
            _ => None,
        }
    }
}

/// A byte-order mark overrules the user.
fn charset(signature: Signature, rows: &Rows) -> Result<Charset, DecodeError> {
    let named =
        rows.options.encoding.as_deref().map(parse_encoding).transpose().map_err(|why| rows.error(why))?;
    Ok(match (signature, named) {
        (Signature::Utf16 { big_endian }, _) => Charset::Utf16 { big_endian },
        (Signature::Utf8, _) => Charset::Named(UTF_8),
        (_, Some(named)) if named == UTF_16LE || named == UTF_16BE => {
            Charset::Utf16 { big_endian: named == UTF_16BE }
        }
        (_, Some(named)) => Charset::Named(named),
        (_, None) => Charset::Unnamed { warned: false },
    })
}

fn push_floats(mut floats: &[[u8; 8]], rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
    /// After a hole, so many go singly, in case holes are many.
    const SINGLY: usize = 16;
    let is_plain = rows.numbers.takes_floats_as_they_are() && rows.default_key.is_empty();
    while !floats.is_empty() {
        let taken = if is_plain { batch.push_raw_floats(floats, rows.line) } else { 0 };
        (rows.line, rows.counts.samples) = (rows.line + taken as u64, rows.counts.samples + taken as u64);
        let (others, rest) = floats[taken..].split_at(SINGLY.min(floats.len() - taken));
        others.iter().try_for_each(|&float| push_float(f64::from_le_bytes(float), rows, batch))?;
        floats = rest;
    }
    Ok(())
}

fn push_float(float: f64, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
    let reading = rows.numbers.read_value(Value::Float(float));
    if !matches!(reading, Reading::Sample(level) if rows.push_fast(level, "", None, batch)) {
        rows.push(reading, Texts { value: &float.to_string(), ..Texts::default() }, batch)?;
    }
    rows.line += 1;
    Ok(())
}
