//! Telling what bytes are from the first few of them.

const SIGNATURES: [(&[u8], Signature); 12] = [
    (b"\x1f\x8b", Signature::Gzip),
    (b"\xef\xbb\xbf", Signature::Utf8),
    (b"\xff\xfe\0\0", Signature::Foreign("UTF-32 text; save it as UTF-8")),
    (b"\0\0\xfe\xff", Signature::Foreign("UTF-32 text; save it as UTF-8")),
    (b"\xff\xfe", Signature::Utf16 { big_endian: false }),
    (b"\xfe\xff", Signature::Utf16 { big_endian: true }),
    (b"FEA1\0", Signature::Foreign("a Feather file of version 1; write it as version 2")),
    (b"\xd0\xcf\x11\xe0", Signature::Foreign("an old or encrypted workbook; save it as xlsx or CSV")),
    (b"\x28\xb5\x2f\xfd", Signature::Foreign("compressed with zstd; pipe it through zstdcat")),
    (b"\xfd7zXZ", Signature::Foreign("compressed with xz; pipe it through xzcat")),
    (b"BZh91AY", Signature::Foreign("compressed with bzip2; pipe it through bzcat")),
    (b"\x89HDF\r\n", Signature::Foreign("an HDF5 file; export it as Parquet or CSV")),
];

const CONTAINERS: [(&[u8], Container); 7] = [
    (b"PK\x03\x04", Container::Zip),
    (b"PK\x05\x06", Container::Zip),
    (b"PAR1\x15", Container::Parquet),
    // Without a row, the footer comes first.
    (b"PAR1\x19", Container::Parquet),
    (b"ARROW1\0", Container::ArrowFile),
    (b"\xff\xff\xff\xff", Container::ArrowStream),
    (b"\x93NUMPY", Container::Npy),
];

/// A kind of file that is not read from start to end, and so by no decoder of bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Container {
    Zip,
    Parquet,
    ArrowFile,
    ArrowStream,
    Npy,
}

impl Container {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        CONTAINERS.iter().find(|(magic, _)| head.starts_with(magic)).map(|&(_, container)| container)
    }

    /// Whether more bytes are needed to tell.
    pub(super) fn could_start(head: &[u8]) -> bool {
        CONTAINERS.iter().any(|(magic, _)| magic.len() > head.len() && magic.starts_with(head))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Zip => "zip archive or workbook",
            Self::Parquet => "Parquet file",
            Self::ArrowFile | Self::ArrowStream => "file of Arrow data",
            Self::Npy => "NumPy file",
        }
    }

    pub(super) fn refusal(self) -> String {
        let remedy = match cfg!(feature = "containers") {
            true => {
                "give it to `match` or `samples` as a file, without gzip or zstd around it, or export it as CSV"
            }
            false => "build with the feature `containers`, or export it as CSV",
        };
        format!("the input is a {}; {remedy}", self.name())
    }
}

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
    Container(Container),
    /// What it is and what to do about it.
    Foreign(&'static str),
    Plain,
}

/// `None` until the head is long enough to tell, which a whole record always is.
pub(super) fn signature(head: &[u8], is_all: bool) -> Option<Signature> {
    if Container::could_start(head) && !is_all {
        return None;
    }
    if let Some(container) = Container::of(head) {
        return Some(Signature::Container(container));
    }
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
