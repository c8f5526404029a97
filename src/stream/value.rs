//! Samples whose type is chosen at run time.

use std::fmt;

use serde::de::{self, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::Error;
use crate::shape::pattern::Pattern;
use crate::shape::sample::{Level, Ordered, float_at};
use crate::shape::tree::Tree;

/// How the samples of a keyed feed are compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ValueType {
    /// Double-precision floats.
    #[default]
    F64,
    /// 64-bit integers, which stay distinct beyond 2^53.
    I64,
}

/// One sample of a keyed feed. It is serialised as a bare number, except that JSON, which has no
/// infinities, gets `"inf"` and `"-inf"`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An integer.
    Integer(i64),
    /// A float. NaN is a missing sample.
    Float(f64),
}

impl Value {
    /// The nearest `f64`.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(integer) => integer as f64,
            Self::Float(float) => float,
        }
    }
}

impl ValueType {
    /// The value's level, unless this type would round it.
    #[inline]
    pub(crate) fn level_of(self, value: Value) -> Option<Level> {
        match (self, value) {
            (Self::F64, Value::Float(float)) => Some(float.level()),
            (Self::I64, Value::Integer(integer)) => Some(integer),
            (Self::F64, Value::Integer(integer)) => {
                let float = integer as f64;
                (float as i128 == i128::from(integer)).then(|| float.level())
            }
            (Self::I64, Value::Float(float)) => {
                i64::try_from(float as i128).ok().filter(|_| float.fract() == 0.0)
            }
        }
    }

    /// How far apart two samples are. Integers are subtracted before they are rounded.
    #[inline]
    pub(crate) fn gap(self, one: Level, other: Level) -> f64 {
        match self {
            _ if one == other => 0.0,
            Self::F64 => (float_at(one) - float_at(other)).abs(),
            Self::I64 => one.abs_diff(other) as f64,
        }
    }

    #[inline]
    pub(crate) fn value_at(self, level: Level) -> Value {
        match self {
            Self::F64 => Value::Float(float_at(level)),
            Self::I64 => Value::Integer(level),
        }
    }
}

/// A pattern of exact integers if all the values are integers, and otherwise of floats.
pub(crate) fn pattern_of(values: &[Value], tree: Tree) -> Result<Pattern, Error> {
    let integer = |value: &Value| if let Value::Integer(integer) = *value { Some(integer) } else { None };
    if let Some(integers) = values.iter().map(integer).collect::<Option<Vec<i64>>>() {
        return Pattern::with_tree(&integers, tree);
    }
    if let Some(value) = values.iter().find(|&&value| ValueType::F64.level_of(value).is_none()) {
        let remedy = "write every sample as an integer";
        return Err(Error::Invalid(format!(
            "the pattern's {value} would be rounded beside floats; {remedy}"
        )));
    }
    Pattern::with_tree(&values.iter().map(|value| value.to_f64()).collect::<Vec<f64>>(), tree)
}

/// The values as floats. Integers that a float would round have the first taken off, which keeps their shape.
pub(crate) fn floats_of(values: &[Value]) -> Vec<f64> {
    let float = |value: &Value| match (values[0], *value) {
        (Value::Integer(first), Value::Integer(own)) if first.unsigned_abs() > 1 << 52 => {
            (i128::from(own) - i128::from(first)) as f64
        }
        _ => value.to_f64(),
    };
    values.iter().map(float).collect()
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Integer(integer) => serializer.serialize_i64(integer),
            Self::Float(float) if !float.is_finite() && serializer.is_human_readable() => {
                serializer.collect_str(&float)
            }
            Self::Float(float) => serializer.serialize_f64(float),
        }
    }
}

struct ValueVisitor;

impl Visitor<'_> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a float, or an integer that fits i64")
    }

    fn visit_i64<E: de::Error>(self, integer: i64) -> Result<Value, E> {
        Ok(Value::Integer(integer))
    }

    fn visit_u64<E: de::Error>(self, integer: u64) -> Result<Value, E> {
        integer
            .try_into()
            .map(Value::Integer)
            .map_err(|_| E::invalid_value(Unexpected::Unsigned(integer), &self))
    }

    fn visit_f64<E: de::Error>(self, float: f64) -> Result<Value, E> {
        Ok(Value::Float(float))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        match text {
            "inf" => Ok(Value::Float(f64::INFINITY)),
            "-inf" => Ok(Value::Float(f64::NEG_INFINITY)),
            "NaN" => Ok(Value::Float(f64::NAN)),
            _ => Err(E::invalid_type(Unexpected::Str(text), &self)),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => integer.fmt(formatter),
            Self::Float(float) => float.fmt(formatter),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::F64 => "f64",
            Self::I64 => "i64",
        })
    }
}

macro_rules! values_from {
    ($variant:ident: $($number:ty),*) => {$(
        impl From<$number> for Value {
            fn from(number: $number) -> Self {
                Self::$variant(number.into())
            }
        }
    )*};
}

values_from!(Float: f64, f32);
values_from!(Integer: i64, i32, u32);
