//! Files that store typed columns: Parquet, Arrow and NumPy. Each gives [`Frames`], from which a
//! [`FrameReader`] makes records.

mod arrow;
mod arrow_buffers;
mod arrow_schema;
mod frames;
mod npy;
mod parquet;
mod reader;
mod storage;

pub(super) use self::arrow::Arrow;
pub(super) use self::frames::{Fault, Frames, without_panic};
pub(super) use self::npy::Npy;
pub(super) use self::parquet::Parquet;
pub(super) use self::reader::FrameReader;
