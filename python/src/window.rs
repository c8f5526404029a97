//! One window against one pattern.

use pyo3::prelude::*;

use crate::errors::invalid;
use crate::setup::Rules;
use crate::source::{Samples, Values};

#[pyfunction]
pub fn distance(py: Python<'_>, rules: &Rules, window: Values<'_>) -> PyResult<usize> {
    let (pattern, window) = (&rules.0[0].patterns()[0], window.samples()?);
    widening(py, |k| {
        let distance = match window {
            Samples::Floats(floats) => pattern.distance(floats, k),
            Samples::Integers(integers) => pattern.distance(integers, k),
        };
        distance.map(|distance| (distance <= k).then_some(distance))
    })
}

#[pyfunction]
pub fn outliers(py: Python<'_>, rules: &Rules, window: Values<'_>) -> PyResult<Vec<usize>> {
    let (pattern, window) = (&rules.0[0].patterns()[0], window.samples()?);
    widening(py, |k| match window {
        Samples::Floats(floats) => pattern.outliers(floats, k),
        Samples::Integers(integers) => pattern.outliers(integers, k),
    })
}

/// Doubles k until there is an answer, since the cost grows with k. Ctrl-C is seen between tries.
fn widening<T: Send>(
    py: Python<'_>,
    within: impl Fn(usize) -> Result<Option<T>, shapestream::Error> + Sync,
) -> PyResult<T> {
    let mut k = 8;
    loop {
        if let Some(answer) = py.detach(|| within(k)).map_err(invalid)? {
            return Ok(answer);
        }
        py.check_signals()?;
        k *= 2;
    }
}
