//! NumPy's `.npy`: an array of one or two dimensions, or a structured one.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use super::frames::{Data, FRAME_ROWS, Fault, Field, Frames, Meaning, Values};
use super::storage::{Number, boolean, numbers};
use crate::feed::time::Style;

const MAX_HEADER_BYTES: u32 = 1 << 20;
const MAX_COLUMNS: u64 = 1 << 16;

/// A frame of wide rows has fewer of them.
const FRAME_BYTES: u64 = 1 << 20;

/// A type such as `<f8` or `<M8[ms]`.
#[derive(Clone, Copy, Debug)]
struct Dtype {
    letter: u8,
    width: u64,
    is_big_endian: bool,
    meaning: Meaning,
}

impl Dtype {
    fn parse(text: &str) -> Result<Self, Fault> {
        let refused = || {
            Fault::Refused(format!(
                "arrays of {text:?} cannot be read; save numbers, times or strings of a fixed width"
            ))
        };
        let (text, unit) = text.trim_end_matches(']').split_once('[').unwrap_or((text, ""));
        let [order, letter, ..] = *text.as_bytes() else { return Err(refused()) };
        let count: u32 = text.get(2..).and_then(|count| count.parse().ok()).ok_or_else(refused)?;
        let units = [
            ("W", 604_800_000_000_000),
            ("D", 86_400_000_000_000),
            ("h", 3_600_000_000_000),
            ("m", 60_000_000_000),
            ("s", 1_000_000_000),
            ("ms", 1_000_000),
            ("us", 1_000),
            ("ns", 1),
        ];
        let meaning = match (letter, units.iter().find(|(name, _)| *name == unit)) {
            (b'f', _) => Meaning::Float(count as usize),
            (b'i' | b'u', _) => Meaning::Integer,
            (b'b' | b'S' | b'U', _) => Meaning::Text,
            (b'M', Some(&("W" | "D", scale))) => Meaning::Time(scale, Style::Date),
            (b'M', Some(&(_, scale))) => Meaning::Time(scale, Style::Local),
            (b'm', Some(&(_, scale))) => Meaning::Time(scale, Style::Duration),
            (b'M' | b'm', None) => Meaning::Unreadable("times in an unusual unit"),
            (b'c', _) => Meaning::Unreadable("complex numbers"),
            _ => Meaning::Unreadable("raw bytes"),
        };
        let width = u64::from(count) * if letter == b'U' { 4 } else { 1 };
        if width == 0 {
            Err(refused())
        } else {
            Ok(Self { letter, width, is_big_endian: order == b'>', meaning })
        }
    }

    fn read<'a>(self, cells: impl Iterator<Item = &'a [u8]>) -> Result<Values, Fault> {
        let Self { width, is_big_endian, .. } = self;
        let cells = cells.map(|cell| &cell[..width as usize]);
        let symbol = |&bytes: &[u8; 4]| {
            let code = if is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
            char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
        };
        let unicode = |cell: &[u8]| {
            cell.as_chunks().0.iter().map(symbol).take_while(|&own| own != '\0').collect::<String>()
        };
        let data = match self.letter {
            b'b' => Data::Texts(cells.map(|cell| boolean(cell[0] != 0)).collect()),
            b'S' => Data::Texts(cells.flat_map(|cell| cell.split(|&byte| byte == 0).next()).collect()),
            b'U' => Data::Texts(cells.map(unicode).collect()),
            b'f' => numbers(Number::Float, width as usize, is_big_endian, cells)?,
            b'u' => numbers(Number::Unsigned, width as usize, is_big_endian, cells)?,
            _ => numbers(Number::Signed, width as usize, is_big_endian, cells)?,
        };
        let nulls = match (&data, self.meaning) {
            (Data::Integers(times), Meaning::Time(..)) => {
                times.iter().map(|&time| time == i64::MIN).collect()
            }
            _ => Vec::new(),
        };
        Ok(Values { data, nulls })
    }
}

/// The header's facts. It is a Python dictionary, as `repr` writes it.
struct Header {
    columns: Vec<(String, Dtype)>,
    rows: u64,
    is_fortran: bool,
}

impl Header {
    fn parse(text: &str) -> Result<Self, Fault> {
        let entry = |name: &str| {
            let (_, value) = text
                .rsplit_once(&format!("'{name}':"))
                .ok_or_else(|| Fault::damaged(format!("its header has no {name}")))?;
            Ok::<_, Fault>(value.trim_start())
        };
        let shape = entry("shape")?.trim_start_matches('(').split(')').next().unwrap_or("");
        let lengths = shape
            .split(',')
            .map(|length| length.trim_matches([' ', 'L']))
            .filter(|length| !length.is_empty());
        let mut shape = lengths.map(str::parse).collect::<Result<Vec<u64>, _>>()?;
        let description = entry("descr")?;
        let mut columns = Vec::new();
        if let Some(mut rest) = description.strip_prefix('[') {
            while let Some(field) = rest.trim_start_matches([',', ' ']).strip_prefix('(') {
                let nested = || {
                    Fault::Refused(
                        "a field of the array holds an array or fields of its own; save a flat one"
                            .to_owned(),
                    )
                };
                let (name, after) = string(field).ok_or_else(nested)?;
                let (dtype, after) = string(after.trim_start_matches([',', ' '])).ok_or_else(nested)?;
                columns.push((name.to_owned(), Dtype::parse(dtype)?));
                rest = after.strip_prefix(')').ok_or_else(nested)?;
            }
        }
        shape.retain(|&length| length != 1);
        let (rows, width) = match shape[..] {
            [] => (1, 1),
            [rows] => (rows, 1),
            [rows, width @ ..=MAX_COLUMNS] if columns.is_empty() => (rows, width),
            _ => {
                let remedy = format!("save one with a row a sample and at most {MAX_COLUMNS} columns");
                return Err(Fault::Refused(format!("an array of shape {shape:?} is no table; {remedy}")));
            }
        };
        if columns.is_empty() {
            let (dtype, _) = string(description).ok_or_else(|| Fault::damaged("its header has no type"))?;
            columns = vec![(String::new(), Dtype::parse(dtype)?); width as usize];
        }
        Ok(Self { columns, rows, is_fortran: width > 1 && entry("fortran_order")?.starts_with("True") })
    }
}

/// A leading string in quotes, and what follows it.
fn string(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|quote| ['\'', '"'].contains(quote))?;
    text[1..].split_once(quote)
}

pub(in crate::feed) struct Npy {
    file: File,
    fields: Vec<Field>,
    /// Each column's type, and the bytes of the columns before it in a row.
    columns: Vec<(Dtype, u64)>,
    is_fortran: bool,
    start: u64,
    row_bytes: u64,
    rows: u64,
    row: u64,
    buffer: Vec<u8>,
}

impl Npy {
    pub(in crate::feed) fn open(mut file: File) -> Result<Self, Fault> {
        let (mut lead, mut length) = ([0; 8], [0; 4]);
        file.read_exact(&mut lead)?;
        let version = lead[6];
        file.read_exact(&mut length[..if version == 1 { 2 } else { 4 }])?;
        let mut text = vec![0; u32::from_le_bytes(length).min(MAX_HEADER_BYTES) as usize];
        file.read_exact(&mut text)?;
        let text =
            if version < 3 { text.into_iter().map(char::from).collect() } else { String::from_utf8(text)? };
        let Header { columns: named, rows, is_fortran } = Header::parse(&text)?;
        let (mut fields, mut columns, mut row_bytes) = (Vec::new(), Vec::new(), 0);
        for (name, dtype) in named {
            fields.push(Field { name, meaning: dtype.meaning });
            columns.push((dtype, row_bytes));
            row_bytes += dtype.width;
        }
        let start = file.stream_position()?;
        let (stored, promised) =
            (file.metadata()?.len().saturating_sub(start), rows.saturating_mul(row_bytes));
        if stored != promised {
            return Err(Fault::damaged(format!(
                "its header promises {promised} bytes of data, and {stored} follow"
            )));
        }
        Ok(Self { file, fields, columns, is_fortran, start, row_bytes, rows, row: 0, buffer: Vec::new() })
    }

    fn load(&mut self, offset: u64, length: u64) -> Result<(), Fault> {
        self.buffer.resize(usize::try_from(length)?, 0);
        self.file.seek(SeekFrom::Start(self.start + offset))?;
        Ok(self.file.read_exact(&mut self.buffer)?)
    }
}

impl Frames for Npy {
    fn what(&self) -> &'static str {
        "NumPy file"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn next(&mut self, columns: &[usize]) -> Result<Option<Vec<Values>>, Fault> {
        let count =
            (FRAME_BYTES / self.row_bytes.max(1)).clamp(1, FRAME_ROWS as u64).min(self.rows - self.row);
        if count == 0 {
            return Ok(None);
        }
        if !self.is_fortran {
            self.load(self.row * self.row_bytes, count * self.row_bytes)?;
        }
        let frame = columns.iter().map(|&column| {
            let (dtype, offset) = self.columns[column];
            if self.is_fortran {
                self.load(offset * self.rows + self.row * dtype.width, count * dtype.width)?;
                return dtype.read(self.buffer.chunks(dtype.width as usize));
            }
            dtype.read(self.buffer[offset as usize..].chunks(self.row_bytes as usize))
        });
        let frame = frame.collect::<Result<_, _>>()?;
        self.row += count;
        Ok(Some(frame))
    }

    fn rewind(&mut self) -> Result<(), Fault> {
        self.row = 0;
        Ok(())
    }

    fn progress(&self) -> u64 {
        self.start + self.row * self.row_bytes
    }
}
