//! Parquet: only the wanted columns, a page of each at a time, one row group after another.

use std::fs::File;

use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::basic::{Compression, ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::arrow::read_schema;
use super::frames::{Data, FRAME_ROWS, Fault, Field, Frames, Meaning, Values, without_panic};
use super::storage::{boolean, half_float};
use crate::feed::compression::check_expansion;
use crate::feed::error::quoted;
use crate::feed::time::Style;

pub(in crate::feed) struct Parquet {
    file: SerializedFileReader<File>,
    fields: Vec<Field>,
    next_group: usize,
    /// The wanted columns of the row group in hand, and its rows that are left.
    readers: Vec<ColumnReader>,
    rows_left: usize,
    rows_read: u64,
    length: u64,
}

impl Parquet {
    pub(in crate::feed) fn open(file: File) -> Result<Self, Fault> {
        let length = file.metadata()?.len();
        let file = SerializedFileReader::new(file)?;
        let metadata = file.metadata().file_metadata();
        let columns = metadata.schema_descr().columns().iter();
        let mut fields: Vec<Field> =
            columns.map(|column| Field { name: column.path().string(), meaning: meaning(column) }).collect();
        // Parquet has no durations. Arrow's writers store integers, and note the unit here.
        let noted =
            metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "ARROW:schema");
        let noted = noted.and_then(|entry| BASE64_STANDARD.decode(entry.value.as_ref()?).ok());
        for noted in noted.and_then(|bytes| read_schema(&mut &bytes[..]).ok()).unwrap_or_default().fields {
            if matches!(noted.meaning, Meaning::Time(_, Style::Duration)) {
                let same =
                    fields.iter_mut().filter(|own| own.name == noted.name && own.meaning == Meaning::Integer);
                same.for_each(|own| own.meaning = noted.meaning);
            }
        }
        let in_groups: i128 =
            file.metadata().row_groups().iter().map(|group| i128::from(group.num_rows())).sum();
        if in_groups != i128::from(metadata.num_rows()) {
            return Err(short_column());
        }
        Ok(Self { file, fields, next_group: 0, readers: Vec::new(), rows_left: 0, rows_read: 0, length })
    }

    fn start_group(&mut self, columns: &[usize]) -> Result<(), Fault> {
        let group = self.file.get_row_group(self.next_group)?;
        self.readers.clear();
        for &column in columns {
            let chunk = group.metadata().column(column);
            if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                let name = quoted(&self.fields[column].name);
                return Err(Fault::Refused(format!(
                    "{name} is compressed with Brotli or LZO; write it with zstd, Snappy, LZ4 or gzip"
                )));
            }
            if u64::try_from(chunk.compressed_size())? > self.length {
                return Err(short_column());
            }
            check_expansion(self.length, chunk.uncompressed_size().try_into()?).map_err(Fault::Refused)?;
            self.readers.push(group.get_column_reader(column)?);
        }
        (self.rows_left, self.next_group) = (group.metadata().num_rows().try_into()?, self.next_group + 1);
        Ok(())
    }

    fn next_frame(&mut self, columns: &[usize]) -> Result<Option<Vec<Values>>, Fault> {
        while self.rows_left == 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(None);
            }
            self.start_group(columns)?;
        }
        let rows = self.rows_left.min(FRAME_ROWS);
        let schema = self.file.metadata().file_metadata().schema_descr();
        let read =
            |(reader, &column): (&mut ColumnReader, &usize)| read(reader, &schema.columns()[column], rows);
        let frame = self.readers.iter_mut().zip(columns).map(read).collect::<Result<_, _>>()?;
        (self.rows_left, self.rows_read) = (self.rows_left - rows, self.rows_read + rows as u64);
        Ok(Some(frame))
    }
}

fn meaning(column: &ColumnDescriptor) -> Meaning {
    let time = |unit: &TimeUnit, style: Style| match unit {
        TimeUnit::MILLIS => Meaning::Time(1_000_000, style),
        TimeUnit::MICROS => Meaning::Time(1_000, style),
        TimeUnit::NANOS => Meaning::Time(1, style),
    };
    match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
        _ if column.max_rep_level() > 0 => Meaning::Unreadable("lists"),
        (Some(LogicalType::Timestamp(own)), ..) => {
            time(&own.unit, if own.is_adjusted_to_u_t_c { Style::Utc } else { Style::Local })
        }
        (Some(LogicalType::Time(own)), ..) => time(&own.unit, Style::Clock),
        (Some(LogicalType::Float16), ..) => Meaning::Float(2),
        (Some(LogicalType::Unknown), ..) => Meaning::Unreadable("only nulls"),
        (_, ConvertedType::TIMESTAMP_MILLIS, _) => time(&TimeUnit::MILLIS, Style::Utc),
        (_, ConvertedType::TIMESTAMP_MICROS, _) => time(&TimeUnit::MICROS, Style::Utc),
        (_, ConvertedType::TIME_MILLIS, _) => time(&TimeUnit::MILLIS, Style::Clock),
        (_, ConvertedType::TIME_MICROS, _) => time(&TimeUnit::MICROS, Style::Clock),
        (_, ConvertedType::DATE, _) => Meaning::Time(86_400_000_000_000, Style::Date),
        (_, ConvertedType::DECIMAL, _) => Meaning::Decimal(column.type_scale()),
        (.., Type::INT96) => Meaning::Time(1, Style::Local),
        (.., Type::INT32 | Type::INT64) => Meaning::Integer,
        (.., Type::FLOAT) => Meaning::Float(4),
        (.., Type::DOUBLE) => Meaning::Float(8),
        (.., Type::BOOLEAN | Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => Meaning::Text,
    }
}

fn read(reader: &mut ColumnReader, column: &ColumnDescriptor, rows: usize) -> Result<Values, Fault> {
    let mut nulls = Vec::new();
    macro_rules! cells {
        ($reader:expr) => {
            read_cells($reader, column, rows, &mut nulls)?
        };
    }
    let is_unsigned = matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
    let data = match reader {
        ColumnReader::BoolColumnReader(own) => Data::Texts(cells!(own).into_iter().map(boolean).collect()),
        ColumnReader::Int32ColumnReader(own) if is_unsigned => {
            Data::Integers(cells!(own).iter().map(|&cell| i64::from(cell as u32)).collect())
        }
        ColumnReader::Int32ColumnReader(own) => {
            Data::Integers(cells!(own).into_iter().map(i64::from).collect())
        }
        ColumnReader::Int64ColumnReader(own) if is_unsigned => {
            Data::Wide(cells!(own).iter().map(|&cell| i128::from(cell as u64)).collect())
        }
        ColumnReader::Int64ColumnReader(own) => Data::Integers(cells!(own)),
        ColumnReader::Int96ColumnReader(own) => {
            Data::Integers(cells!(own).iter().map(|cell| cell.to_nanos()).collect())
        }
        ColumnReader::FloatColumnReader(own) => {
            Data::Floats(cells!(own).into_iter().map(f64::from).collect())
        }
        ColumnReader::DoubleColumnReader(own) => Data::Floats(cells!(own)),
        ColumnReader::ByteArrayColumnReader(own) => {
            let cells = cells!(own);
            from_bytes(column, rows, &nulls, |row| cells[row].data())?
        }
        ColumnReader::FixedLenByteArrayColumnReader(own) => {
            let cells = cells!(own);
            from_bytes(column, rows, &nulls, |row| cells[row].data())?
        }
    };
    Ok(Values { data, nulls })
}

/// A cell for each row. Those of nulls are the default.
fn read_cells<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    nulls: &mut Vec<bool>,
) -> Result<Vec<T::T>, Fault> {
    let (mut levels, mut cells) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
    if reader.read_records(rows, Some(&mut levels), None, &mut cells)?.0 != rows {
        return Err(short_column());
    }
    if cells.len() == rows {
        return Ok(cells);
    }
    nulls.extend(levels.iter().map(|&level| level != column.max_def_level()));
    let mut present = cells.into_iter();
    let cell = |&is_null: &bool| if is_null { Some(T::T::default()) } else { present.next() };
    nulls
        .iter()
        .map(cell)
        .collect::<Option<Vec<_>>>()
        .filter(|cells| cells.len() == rows)
        .ok_or_else(short_column)
}

fn from_bytes<'a>(
    column: &ColumnDescriptor,
    rows: usize,
    nulls: &[bool],
    cell: impl Fn(usize) -> &'a [u8],
) -> Result<Data, Fault> {
    let cells = (0..rows).map(|row| if nulls.get(row) == Some(&true) { &[] } else { cell(row) });
    Ok(match meaning(column) {
        Meaning::Float(_) => Data::Floats(
            cells.map(|cell| half_float(cell.try_into().map_or(0, u16::from_le_bytes))).collect(),
        ),
        Meaning::Decimal(_) => Data::Wide(cells.map(big_endian).collect::<Option<_>>().ok_or_else(|| {
            Fault::Refused(format!(
                "{} has a decimal of over 38 digits; convert the column to float64",
                quoted(column.name())
            ))
        })?),
        _ => Data::Texts(cells.collect()),
    })
}

fn big_endian(bytes: &[u8]) -> Option<i128> {
    let sign = if bytes.first().is_some_and(|&first| first >= 0x80) { -1 } else { 0 };
    bytes.iter().try_fold(sign, |number: i128, &byte| Some(number.checked_mul(256)? + i128::from(byte)))
}

fn short_column() -> Fault {
    Fault::damaged("a column does not hold what the footer lists")
}

impl Frames for Parquet {
    fn what(&self) -> &'static str {
        "Parquet file"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn next(&mut self, columns: &[usize]) -> Result<Option<Vec<Values>>, Fault> {
        without_panic(|| self.next_frame(columns))
    }

    fn rewind(&mut self) -> Result<(), Fault> {
        (self.next_group, self.rows_left, self.rows_read) = (0, 0, 0);
        Ok(())
    }

    fn progress(&self) -> u64 {
        let rows = self.file.metadata().file_metadata().num_rows().max(1);
        (self.length as f64 * (self.rows_read as f64 / rows as f64)) as u64
    }
}
