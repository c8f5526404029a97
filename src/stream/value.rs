//! Samples whose type is chosen at run time.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::shape::sample::{Level, Ordered, float_at};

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

/// One sample of a keyed feed. It is serialised as a bare number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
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

    #[inline]
    pub(crate) fn value_at(self, level: Level) -> Value {
        match self {
            Self::F64 => Value::Float(float_at(level)),
            Self::I64 => Value::Integer(level),
        }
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
