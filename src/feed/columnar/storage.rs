//! Numbers of a fixed width, as Arrow and NumPy store them.

use super::frames::{Data, Fault};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    Float,
    Signed,
    Unsigned,
}

/// Reads the number of `width` bytes at the start of each cell.
pub(super) fn numbers<'a>(
    number: Number,
    width: usize,
    is_big_endian: bool,
    cells: impl Iterator<Item = &'a [u8]>,
) -> Result<Data, Fault> {
    macro_rules! read {
        ($variant:ident, $stored:ty, $widen:expr) => {{
            let stored = |cell: &[u8]| {
                let bytes = cell.first_chunk().copied().unwrap_or_default();
                if is_big_endian { <$stored>::from_be_bytes(bytes) } else { <$stored>::from_le_bytes(bytes) }
            };
            Data::$variant(cells.map(stored).map($widen).collect())
        }};
    }
    Ok(match (number, width) {
        (Number::Float, 2) => read!(Floats, u16, half_float),
        (Number::Float, 4) => read!(Floats, f32, f64::from),
        (Number::Float, 8) => read!(Floats, f64, f64::from),
        (Number::Signed, 1) => read!(Integers, i8, i64::from),
        (Number::Signed, 2) => read!(Integers, i16, i64::from),
        (Number::Signed, 4) => read!(Integers, i32, i64::from),
        (Number::Signed, 8) => read!(Integers, i64, i64::from),
        (Number::Signed, 16) => read!(Wide, i128, i128::from),
        (Number::Unsigned, 1) => read!(Integers, u8, i64::from),
        (Number::Unsigned, 2) => read!(Integers, u16, i64::from),
        (Number::Unsigned, 4) => read!(Integers, u32, i64::from),
        (Number::Unsigned, 8) => read!(Wide, u64, i128::from),
        _ => {
            return Err(Fault::Refused(format!(
                "numbers of {width} bytes cannot be read; convert the column to float64"
            )));
        }
    })
}

pub(super) fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2_f64.powi(-14),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

pub(super) fn boolean(is_true: bool) -> &'static str {
    if is_true { "true" } else { "false" }
}
