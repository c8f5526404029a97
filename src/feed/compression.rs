//! gzip and zstd, undone a little at a time, and the limit on how far anything may expand.

use std::fmt;
use std::io::{self, Write};
use std::mem;

use flate2::write::MultiGzDecoder;
#[cfg(feature = "containers")]
use zstd::stream::raw::{Decoder as ZstdDecoder, Operation};

/// With gzip's method, which makes it rare at the start of raw floats.
const GZIP_MAGIC: &[u8] = b"\x1f\x8b\x08";

/// A frame, and the skippable one with which `pzstd` starts.
const ZSTD_MAGICS: &[&[u8]] =
    if cfg!(feature = "containers") { &[b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"] } else { &[] };

/// The most bytes that [`Inflater::detect`] needs.
pub(super) const MAGIC_BYTES: usize = 4;

/// Compressed bytes inflated at once. They grow at most about a thousandfold.
const GZIP_STEP: usize = 1 << 10;

/// Past this many bytes, data may be at most [`MAX_EXPANSION`] times its compressed size.
const FREE_BYTES: u64 = 64 << 20;
const MAX_EXPANSION: u64 = 500;

/// Refuses what only a mistake or a trap expands to.
pub(super) fn check_expansion(packed: u64, unpacked: u64) -> Result<(), String> {
    if unpacked <= FREE_BYTES.max(packed.saturating_mul(MAX_EXPANSION)) {
        return Ok(());
    }
    Err(format!(
        "{packed} bytes expand to {unpacked}, over the limit of {MAX_EXPANSION} times; if that is meant, unpack it first"
    ))
}

#[allow(clippy::large_enum_variant, reason = "a decoder has one, inside a box")]
enum Method {
    Gzip(MultiGzDecoder<Vec<u8>>),
    #[cfg(feature = "containers")]
    Zstd {
        decoder: ZstdDecoder<'static>,
        is_between_frames: bool,
    },
}

pub(super) struct Inflater {
    method: Method,
    packed: u64,
    unpacked: u64,
}

// zstd's decoder could borrow its state, but this one owns it.
impl std::panic::UnwindSafe for Inflater {}

impl fmt::Debug for Inflater {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl Inflater {
    /// Whether more bytes are needed to tell.
    pub(super) fn could_start(head: &[u8]) -> bool {
        ZSTD_MAGICS
            .iter()
            .chain([&GZIP_MAGIC])
            .any(|magic| magic.len() > head.len() && magic.starts_with(head))
    }

    pub(super) fn detect(head: &[u8]) -> Option<Self> {
        let method = match head {
            _ if head.starts_with(GZIP_MAGIC) => Method::Gzip(MultiGzDecoder::new(Vec::new())),
            #[cfg(feature = "containers")]
            _ if ZSTD_MAGICS.iter().any(|magic| head.starts_with(magic)) => {
                Method::Zstd { decoder: ZstdDecoder::new().ok()?, is_between_frames: false }
            }
            _ => return None,
        };
        Some(Self { method, packed: 0, unpacked: 0 })
    }

    /// Takes some of the bytes and fills `output` with what they hold, also before an error. It
    /// takes at least one byte or gives at least one.
    pub(super) fn step(&mut self, bytes: &[u8], output: &mut Vec<u8>) -> Result<usize, String> {
        output.clear();
        let taken = match &mut self.method {
            Method::Gzip(gzip) => {
                let step = &bytes[..bytes.len().min(GZIP_STEP)];
                let outcome = gzip.write_all(step).and_then(|()| gzip.flush());
                mem::swap(output, gzip.get_mut());
                outcome.map(|()| step.len())
            }
            #[cfg(feature = "containers")]
            Method::Zstd { decoder, is_between_frames } => {
                // A block is at most 128 KiB, so one whose last byte is taken can come out whole.
                output.reserve(256 << 10);
                let step = &bytes[..bytes.len().min(4 * GZIP_STEP)];
                let (mut from, mut to) =
                    (zstd::stream::raw::InBuffer::around(step), zstd::stream::raw::OutBuffer::around(output));
                decoder.run(&mut from, &mut to).map(|wanted| {
                    *is_between_frames = wanted == 0;
                    from.pos()
                })
            }
        };
        let taken = taken.map_err(|error| self.damaged(&error))?;
        (self.packed, self.unpacked) = (self.packed + taken as u64, self.unpacked + output.len() as u64);
        check_expansion(self.packed, self.unpacked).map(|()| taken)
    }

    /// Ends the input, and returns what was still held.
    pub(super) fn finish(&mut self) -> Result<Vec<u8>, String> {
        let outcome = match &mut self.method {
            Method::Gzip(gzip) => gzip.try_finish().map(|()| mem::take(gzip.get_mut())),
            #[cfg(feature = "containers")]
            Method::Zstd { is_between_frames, .. } => {
                is_between_frames.then(Vec::new).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
            }
        };
        outcome.map_err(|error| self.damaged(&error))
    }

    /// Inflates all of a message, to at most `limit` bytes.
    #[cfg(feature = "serve")]
    pub(super) fn whole(mut self, mut bytes: &[u8], limit: usize) -> Result<Vec<u8>, String> {
        let (mut whole, mut output) = (Vec::new(), Vec::new());
        while !bytes.is_empty() {
            bytes = &bytes[self.step(bytes, &mut output)?..];
            whole.extend_from_slice(&output);
            if whole.len() > limit {
                return Err(format!("the message inflates to over {limit} bytes; send smaller ones"));
            }
        }
        whole.extend(self.finish()?);
        Ok(whole)
    }

    fn name(&self) -> &'static str {
        if matches!(self.method, Method::Gzip(_)) { "gzip" } else { "zstd" }
    }

    fn damaged(&self, error: &io::Error) -> String {
        // The library gives its errors only as text.
        if error.to_string().contains("too much memory") {
            return "the zstd data needs a window over the limit of 128 MiB; pipe it through `zstd -dc --long=31`".to_owned();
        }
        format!("the {} data is damaged or cut short ({error}); fetch it again", self.name())
    }
}
