//! `shapestream._native`: the library's API in the few forms that the Python package hands over.
//!
//! The package turns whatever a user has into those forms. Nothing here is public, and
//! `shapestream/_native.pyi` describes it.

mod columns;
mod errors;
mod fields;
mod matcher;
mod pace;
mod search;
mod setup;
mod source;
mod tune;
mod window;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        matcher::Stream,
        search::{draw, search},
        setup::{Rules, Setup},
        tune::{tune_setting, tune_size},
        window::{distance, outliers},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
