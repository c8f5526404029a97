//! Telling what bytes are from the first few of them.

const SIGNATURES: [(&[u8], Signature); 12] = [
    (b"\x1f\x8b", Signature::Gzip),
    (b"\xef\xbb\xbf", Signature::Utf8),
    (b"\xff\xfe\0\0", Signature::Foreign("UTF-32 text; save it as UTF-8")),
    (b"\0\0\xfe\xff", Signature::Foreign("UTF-32 text; save it as UTF-8")),
    (b"\xff\xfe", Signature::Utf16 { big_endian: false }),
    (b"\xfe\xff", Signature::Utf16 { big_endian: true }),
    (b"PK\x03\x04", Signature::Foreign("a zip archive or a workbook; unzip it, or save the sheet as CSV")),
    (b"\xd0\xcf\x11\xe0", Signature::Foreign("a workbook; save the sheet as CSV")),
    (b"\x28\xb5\x2f\xfd", Signature::Foreign("compressed with zstd; pipe it through zstdcat")),
    (b"\xfd7zXZ", Signature::Foreign("compressed with xz; pipe it through xzcat")),
    (b"BZh91AY", Signature::Foreign("compressed with bzip2; pipe it through bzcat")),
    (b"PAR1\x15", Signature::Foreign("a Parquet file; export it as CSV")),
];

/// The most bytes that [`signature`] needs.
pub(super) const HEAD_BYTES: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Signature {
    Gzip,
    /// With a byte-order mark.
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    Msgpack,
    /// What it is and what to do about it.
    Foreign(&'static str),
    Plain,
}

/// `None` until the head is long enough to tell, which a whole record always is.
pub(super) fn signature(head: &[u8], is_all: bool) -> Option<Signature> {
    for (magic, signature) in SIGNATURES {
        if head.starts_with(magic) {
            return Some(signature);
        }
        if magic.starts_with(head) && !is_all {
            return None;
        }
    }
    Some(match head {
        // A map whose first key is a string, or an array that starts with a number or a record.
        [0x81..=0x8f | 0x91..=0x9f, 0xa1..=0xbf, b' '..=b'~', ..]
        | [0x81..=0x8f, 0xd9, ..]
        | [0x91..=0x9f, 0x81..=0x8f | 0x91..=0x9f | 0xca..=0xd7, ..]
        | [0xdc..=0xdf, 0..=0x08, ..]
        | [0xca | 0xcb, 0 | 0x3d..=0x47 | 0xbf..=0xc7, ..] => Signature::Msgpack,
        [_] | [0x81..=0x9f, 0xa1..=0xbf] if !is_all => return None,
        [1..=0x7f, 0, ..] => Signature::Utf16 { big_endian: false },
        [0, 1..=0x7f, ..] => Signature::Utf16 { big_endian: true },
        _ => Signature::Plain,
    })
}
