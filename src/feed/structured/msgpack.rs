//! MessagePack values, end to end.

use jiff::Timestamp;
use rmp::Marker;

use super::select::Selector;
use super::tape::{Kind, Tape};
use crate::feed::MAX_RECORD_BYTES;
use crate::feed::error::DecodeError;
use crate::feed::rows::Rows;
use crate::{Batch, Value};

const TIMESTAMP_EXTENSION: u8 = 0xff;

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Msgpack {
    pub(in crate::feed) selector: Selector,
    pending: Vec<u8>,
    /// How far into `pending` the tokens are whole, and how many more the record has.
    scanned: usize,
    tokens_left: usize,
    tape: Tape,
}

#[derive(Clone, Copy)]
enum Token<'a> {
    Map(usize),
    Array(usize),
    Nil,
    Boolean(bool),
    Number(Value),
    /// Beyond `i64`.
    Huge(u64),
    Text(&'a [u8]),
    /// Its type, then its data.
    Extension(&'a [u8]),
}

enum NoToken {
    /// It needs this many bytes at least.
    Short(usize),
    Reserved,
}

/// The first token and its length.
fn token(bytes: &[u8]) -> Result<(Token<'_>, usize), NoToken> {
    let mut used: usize = 0;
    let mut take = |count: usize| {
        let start = used;
        used = used.saturating_add(count);
        bytes.get(start..used).ok_or(NoToken::Short(used))
    };
    let marker = Marker::from_u8(take(1)?[0]);
    let width = match marker {
        Marker::U8 | Marker::I8 | Marker::Str8 | Marker::Bin8 | Marker::Ext8 => 1,
        Marker::U16
        | Marker::I16
        | Marker::Str16
        | Marker::Bin16
        | Marker::Ext16
        | Marker::Array16
        | Marker::Map16 => 2,
        Marker::U32
        | Marker::I32
        | Marker::F32
        | Marker::Str32
        | Marker::Bin32
        | Marker::Ext32
        | Marker::Array32
        | Marker::Map32 => 4,
        Marker::U64 | Marker::I64 | Marker::F64 => 8,
        _ => 0,
    };
    let field = big_endian(take(width)?);
    let (integer, length) = (|integer: i64| Token::Number(Value::Integer(integer)), field as usize);
    let token = match marker {
        Marker::Reserved => return Err(NoToken::Reserved),
        Marker::Null => Token::Nil,
        Marker::True | Marker::False => Token::Boolean(marker == Marker::True),
        Marker::FixPos(small) => integer(small.into()),
        Marker::FixNeg(small) => integer(small.into()),
        Marker::U8 | Marker::U16 | Marker::U32 | Marker::U64 => {
            i64::try_from(field).map_or(Token::Huge(field), integer)
        }
        Marker::I8 | Marker::I16 | Marker::I32 | Marker::I64 => {
            integer((field as i64) << (64 - 8 * width) >> (64 - 8 * width))
        }
        Marker::F32 => Token::Number(f32::from_bits(field as u32).into()),
        Marker::F64 => Token::Number(f64::from_bits(field).into()),
        Marker::FixStr(length) => Token::Text(take(length.into())?),
        Marker::Str8 | Marker::Str16 | Marker::Str32 | Marker::Bin8 | Marker::Bin16 | Marker::Bin32 => {
            Token::Text(take(length)?)
        }
        Marker::FixArray(length) => Token::Array(length.into()),
        Marker::Array16 | Marker::Array32 => Token::Array(length),
        Marker::FixMap(length) => Token::Map(length.into()),
        Marker::Map16 | Marker::Map32 => Token::Map(length),
        Marker::FixExt1 => Token::Extension(take(2)?),
        Marker::FixExt2 => Token::Extension(take(3)?),
        Marker::FixExt4 => Token::Extension(take(5)?),
        Marker::FixExt8 => Token::Extension(take(9)?),
        Marker::FixExt16 => Token::Extension(take(17)?),
        Marker::Ext8 | Marker::Ext16 | Marker::Ext32 => Token::Extension(take(length.saturating_add(1))?),
    };
    Ok((token, used))
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn timestamp(extension: &[u8]) -> Option<Timestamp> {
    let data = extension.strip_prefix(&[TIMESTAMP_EXTENSION])?;
    let (seconds, nanoseconds) = match data.len() {
        4 => (big_endian(data), 0),
        8 => (big_endian(data) & ((1 << 34) - 1), big_endian(data) >> 34),
        12 => (big_endian(&data[4..]), big_endian(&data[..4])),
        _ => return None,
    };
    Timestamp::new(seconds as i64, nanoseconds.try_into().ok()?).ok()
}

impl Msgpack {
    pub(in crate::feed) fn push(
        &mut self,
        bytes: &[u8],
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        self.pending.extend_from_slice(bytes);
        let mut start = 0;
        while self.scan_record(start, rows)? {
            self.tape.clear();
            match parse(&mut &self.pending[start..self.scanned], &mut self.tape) {
                Ok(()) => self.selector.read(&self.tape, rows, batch)?,
                Err(problem) => rows.unreadable(problem, None, batch)?,
            }
            rows.line += 1;
            start = self.scanned;
        }
        self.pending.drain(..start);
        self.scanned -= start;
        Ok(())
    }

    /// Whether the record at `start` is whole. If so, it ends at `scanned`.
    fn scan_record(&mut self, start: usize, rows: &Rows) -> Result<bool, DecodeError> {
        self.tokens_left = self.tokens_left.max(1);
        while self.tokens_left > 0 {
            let (outcome, length) = match token(&self.pending[self.scanned..]) {
                Ok((token, length)) => (Some(token), length),
                Err(NoToken::Short(length)) => (None, length),
                Err(NoToken::Reserved) => {
                    return Err(rows.error("the input is not MessagePack; check --format"));
                }
            };
            let inner = match outcome {
                Some(Token::Array(elements)) => elements,
                Some(Token::Map(entries)) => entries.saturating_mul(2),
                _ => 0,
            };
            // Each token still to come takes a byte at least.
            let least =
                (self.scanned - start + self.tokens_left - 1).saturating_add(length).saturating_add(inner);
            if least > MAX_RECORD_BYTES {
                return Err(rows.error(format_args!(
                    "the record is over the limit of {MAX_RECORD_BYTES} bytes; send smaller ones, or check --format"
                )));
            }
            if outcome.is_none() {
                return Ok(false);
            }
            (self.scanned, self.tokens_left) = (self.scanned + length, self.tokens_left - 1 + inner);
        }
        Ok(true)
    }

    pub(in crate::feed) fn pending_bytes(&self) -> usize {
        self.pending.len()
    }

    #[cfg(feature = "serve")]
    pub(in crate::feed) fn forget_record(&mut self) {
        self.pending.clear();
        (self.scanned, self.tokens_left) = (0, 0);
    }
}

fn next_token<'a>(bytes: &mut &'a [u8]) -> Result<Token<'a>, String> {
    let (token, length) = token(bytes).map_err(|_| "the record is not MessagePack")?;
    *bytes = &bytes[length..];
    Ok(token)
}

fn parse(bytes: &mut &[u8], tape: &mut Tape) -> Result<(), String> {
    let (kind, children) = match next_token(bytes)? {
        Token::Map(entries) => (Kind::Object, entries),
        Token::Array(elements) => (Kind::Array, elements),
        Token::Nil => return tape.push(Kind::Null, ""),
        Token::Boolean(boolean) => return tape.push(Kind::Label, if boolean { "true" } else { "false" }),
        Token::Number(number) => return tape.push(Kind::Binary(number), ""),
        Token::Huge(integer) => return tape.push(Kind::Literal, &integer.to_string()),
        Token::Text(text) => return tape.push(Kind::Text, &String::from_utf8_lossy(text)),
        Token::Extension(extension) => {
            return match timestamp(extension) {
                Some(time) => tape.push(Kind::Text, &time.to_string()),
                None => tape.push(Kind::Label, "(extension)"),
            };
        }
    };
    tape.push(kind, "")?;
    for _ in 0..children {
        if kind == Kind::Object {
            match next_token(bytes)? {
                Token::Text(name) => tape.name_next(&String::from_utf8_lossy(name)),
                Token::Number(number) => tape.name_next(&number.to_string()),
                _ => return Err("a map has a key that is neither a string nor a number".to_owned()),
            }
        }
        parse(bytes, tape)?;
    }
    tape.close();
    Ok(())
}
