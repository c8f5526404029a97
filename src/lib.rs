//! Finds the windows of a feed that have the shape of a pattern, allowing `k` outliers.

mod error;
mod shape;
mod stream;

pub use error::Error;
pub use shape::sample::Sample;
pub use stream::batch::{Batch, MAX_KEY_BYTES, MAX_TIME_BYTES, Record};
pub use stream::value::{Value, ValueType};
