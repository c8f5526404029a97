//! One match, or the counts, as the attributes of a Python object.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{IntoPyObjectExt, intern};
use shapestream::{KeyedCounts, KeyedMatch, Value};

fn number(py: Python<'_>, value: Value) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Value::Integer(integer) => integer.into_bound_py_any(py),
        other => other.to_f64().into_bound_py_any(py),
    }
}

fn numbers<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, values.iter().map(|&value| number(py, value)).collect::<PyResult<Vec<_>>>()?)
}

/// Sets each of the named fields that is `Some`.
macro_rules! set_present {
    ($fields:ident, $($name:literal: $value:expr),* $(,)?) => {$(
        if let Some(value) = $value {
            $fields.set_item(intern!($fields.py(), $name), value)?;
        }
    )*};
}

/// Sets the fields that only an explained match has.
pub fn explain(fields: &Bound<'_, PyDict>, found: &KeyedMatch) -> PyResult<()> {
    let py = fields.py();
    let spikes = found.spikes().map(|spikes| {
        let pairs = spikes.iter().map(|spike| Ok((spike.position(), number(py, spike.value())?)));
        PyTuple::new(py, pairs.collect::<PyResult<Vec<_>>>()?)
    });
    set_present!(fields,
        "values": found.values().map(|values| numbers(py, values)).transpose()?,
        "outliers": found.outliers().map(|offsets| PyTuple::new(py, offsets)).transpose()?,
        "positions": found.positions().map(|positions| PyTuple::new(py, positions)).transpose()?,
        "overlay": found.overlay().map(|values| numbers(py, values)).transpose()?,
        "spikes": spikes.transpose()?,
    );
    Ok(())
}

/// An instance of the dataclass `class`. Its `__init__` is passed by, which would cost several
/// pushes; a field that is left out has the class's default.
pub fn instance<'py>(class: &Bound<'py, PyAny>, found: &KeyedMatch) -> PyResult<Bound<'py, PyAny>> {
    let instance = class.call_method1(intern!(class.py(), "__new__"), (class,))?;
    let fields = instance.getattr(intern!(class.py(), "__dict__"))?.cast_into::<PyDict>()?;
    set_present!(fields,
        "pattern": Some(found.pattern()),
        "key": found.key(),
        "start": Some(found.start()),
        "end": Some(found.end()),
        "distance": Some(found.distance()),
        "fit": found.fit(),
        "example": found.example(),
        "start_time": found.start_time(),
        "end_time": found.end_time(),
        "known_at": found.known_at(),
        "known_time": found.known_time(),
        "swing_size": found.swing_size(),
    );
    explain(&fields, found)?;
    Ok(instance)
}

pub fn counts(py: Python<'_>, counts: KeyedCounts) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    set_present!(fields,
        "records": Some(counts.records()),
        "samples": Some(counts.samples()),
        "missing": Some(counts.missing()),
        "repeats": Some(counts.repeats()),
        "late": Some(counts.late()),
        "strays": Some(counts.strays()),
        "gaps": Some(counts.gaps()),
        "evicted": Some(counts.evicted()),
        "keys": Some(counts.keys()),
        "matches": Some(counts.matches()),
    );
    Ok(fields)
}
