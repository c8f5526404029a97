//! An Arrow schema as a flat list of columns, and where each one's buffers are.

use polars_arrow_format::ipc::{
    DateUnit, Endianness, FieldRef, IntRef, Precision, SchemaRef, TimeUnit, TypeRef, UnionMode,
};

use super::frames::{Fault, Field, Meaning};
use super::storage::Number;
use crate::feed::MAX_DEPTH;
use crate::feed::time::Style;

const MAX_NODES: usize = 1 << 16;

/// How an array's cells are stored, after its validity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Storage {
    /// So many bytes each.
    Numbers(Number, usize),
    Bits,
    /// Offsets of so many bytes each, and the text.
    Offsets(usize),
    /// Views, and any number of buffers of text.
    Views,
    /// This many buffers in all, which are not read.
    Other(usize),
}

/// One array of a record batch. They come in the order of the schema, each before its children.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) storage: Storage,
    /// The id of its dictionary, and how that is stored.
    pub(super) dictionary: Option<(i64, Storage)>,
}

#[derive(Default)]
pub(super) struct Schema {
    pub(super) nodes: Vec<Node>,
    /// The columns. A struct's fields are columns with dotted names.
    pub(super) fields: Vec<Field>,
    /// Each column's node.
    pub(super) places: Vec<usize>,
}

impl Schema {
    pub(super) fn parse(schema: SchemaRef<'_>) -> Result<Self, Fault> {
        if schema.endianness()? == Endianness::Big {
            return Err(Fault::Refused(
                "the Arrow data is big-endian; write it again on this machine".to_owned(),
            ));
        }
        let mut flat = Self::default();
        schema.fields()?.into_iter().flatten().try_for_each(|field| flat.add(field?, Some(""), 0))?;
        Ok(flat)
    }

    /// `prefix` is `None` inside a list, whose elements are no columns.
    fn add(&mut self, field: FieldRef<'_>, prefix: Option<&str>, depth: usize) -> Result<(), Fault> {
        if depth > MAX_DEPTH || self.nodes.len() == MAX_NODES {
            return Err(Fault::Refused(format!(
                "the table is over the limit of {MAX_NODES} columns or {MAX_DEPTH} levels; write fewer"
            )));
        }
        let stored = field.type_()?.ok_or_else(|| Fault::damaged("a column has no type"))?;
        let is_struct = matches!(stored, TypeRef::Struct(_)) && field.dictionary()?.is_none();
        let (storage, meaning) = describe(stored)?;
        let own_name: String = field.name()?.unwrap_or("").chars().take(crate::MAX_KEY_BYTES).collect();
        let name = prefix.map(|prefix| format!("{prefix}{own_name}"));
        if let Some(name) = name.clone().filter(|_| !is_struct) {
            self.fields.push(Field { name, meaning });
            self.places.push(self.nodes.len());
        }
        if let Some(encoding) = field.dictionary()? {
            let index = encoding.index_type()?.map_or(Ok(Storage::Numbers(Number::Signed, 4)), integer)?;
            self.nodes.push(Node { storage: index, dictionary: Some((encoding.id()?, storage)) });
            return Ok(());
        }
        self.nodes.push(Node { storage, dictionary: None });
        let prefix = name.filter(|_| is_struct).map(|name| name + ".");
        field
            .children()?
            .into_iter()
            .flatten()
            .try_for_each(|child| self.add(child?, prefix.as_deref(), depth + 1))
    }
}

fn integer(integer: IntRef<'_>) -> Result<Storage, Fault> {
    let number = if integer.is_signed()? { Number::Signed } else { Number::Unsigned };
    Ok(Storage::Numbers(number, bytes(integer.bit_width()?)))
}

fn bytes(bits: i32) -> usize {
    (bits.unsigned_abs() as usize / 8).max(1)
}

fn describe(stored: TypeRef<'_>) -> Result<(Storage, Meaning), Fault> {
    let signed = |width: usize| Storage::Numbers(Number::Signed, width);
    let time = |unit: TimeUnit, style: Style| match unit {
        TimeUnit::Second => Meaning::Time(1_000_000_000, style),
        TimeUnit::Millisecond => Meaning::Time(1_000_000, style),
        TimeUnit::Microsecond => Meaning::Time(1_000, style),
        TimeUnit::Nanosecond => Meaning::Time(1, style),
    };
    let other = |buffers: usize, what: &'static str| (Storage::Other(buffers), Meaning::Unreadable(what));
    Ok(match stored {
        TypeRef::Int(own) => (integer(own)?, Meaning::Integer),
        TypeRef::FloatingPoint(own) => {
            let width = match own.precision()? {
                Precision::Half => 2,
                Precision::Single => 4,
                Precision::Double => 8,
            };
            (Storage::Numbers(Number::Float, width), Meaning::Float(width))
        }
        TypeRef::Decimal(own) => (signed(bytes(own.bit_width()?)), Meaning::Decimal(own.scale()?)),
        TypeRef::Date(own) if own.unit()? == DateUnit::Day => {
            (signed(4), Meaning::Time(86_400_000_000_000, Style::Date))
        }
        TypeRef::Date(_) => (signed(8), time(TimeUnit::Millisecond, Style::Date)),
        TypeRef::Time(own) => (signed(bytes(own.bit_width()?)), time(own.unit()?, Style::Clock)),
        TypeRef::Timestamp(own) => {
            let has_zone = own.timezone()?.is_some_and(|zone| !zone.is_empty());
            (signed(8), time(own.unit()?, if has_zone { Style::Utc } else { Style::Local }))
        }
        TypeRef::Duration(own) => (signed(8), time(own.unit()?, Style::Duration)),
        TypeRef::Bool(_) => (Storage::Bits, Meaning::Text),
        TypeRef::Utf8(_) | TypeRef::Binary(_) => (Storage::Offsets(4), Meaning::Text),
        TypeRef::LargeUtf8(_) | TypeRef::LargeBinary(_) => (Storage::Offsets(8), Meaning::Text),
        TypeRef::Utf8View(_) | TypeRef::BinaryView(_) => (Storage::Views, Meaning::Text),
        TypeRef::Null(_) => other(0, "only nulls"),
        TypeRef::RunEndEncoded(_) => other(0, "runs"),
        TypeRef::Struct(_) => other(1, "structs"),
        TypeRef::FixedSizeList(_) => other(1, "lists"),
        TypeRef::List(_) | TypeRef::LargeList(_) | TypeRef::Map(_) => other(2, "lists"),
        TypeRef::ListView(_) | TypeRef::LargeListView(_) => other(3, "lists"),
        TypeRef::Union(own) => other(if own.mode()? == UnionMode::Dense { 2 } else { 1 }, "unions"),
        TypeRef::Interval(_) => other(2, "intervals"),
        TypeRef::FixedSizeBinary(_) => other(2, "raw bytes"),
    })
}
