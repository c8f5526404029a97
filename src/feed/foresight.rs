//! What a look ahead has shown, for a decoder that starts again from the first byte.

use std::sync::Arc;

use super::choices::DateOrder;
use super::options::Options;
use super::table::Layout;

#[derive(Clone, Debug, Default)]
pub(super) struct Foresight {
    /// With the decimal mark and the format filled in where they were shown.
    pub(super) options: Options,
    pub(super) layout: Option<Arc<Layout>>,
    /// Unlike one in the options, it leaves open whether a year of two digits comes first.
    pub(super) date_order: Option<DateOrder>,
    /// Whether `512B` is bytes, and not billions.
    pub(super) b_is_bytes: bool,
    /// Whether the samples of one record are put in the order of their times.
    pub(super) sorts_each_record: bool,
}

impl From<Options> for Foresight {
    fn from(options: Options) -> Self {
        Self { options, ..Self::default() }
    }
}
