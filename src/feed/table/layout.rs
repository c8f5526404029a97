//! Where a table starts and how it is laid out.

use super::cells::{Cells, Split};

/// A line that has been read, and its number.
pub(in crate::feed) type Numbered = (u64, String);

#[derive(Clone, Debug)]
pub(in crate::feed) struct Layout {
    pub(super) split: Split,
    /// No cells where there is no header.
    pub(super) header: Cells,
    /// Titles, settings, the header and units, which may come again before later rows.
    pub(super) above: Vec<String>,
    pub(in crate::feed) first_row: u64,
    /// A row with a typical cell in each column.
    pub(super) typical: Cells,
    /// The rows in hand.
    pub(super) rows: Vec<Cells>,
    pub(in crate::feed) doubt: Option<Doubt>,
}

/// What has to be said of a layout that is not the only one possible.
#[derive(Clone, Debug)]
pub(in crate::feed) enum Doubt {
    Warning(Numbered),
    Error(Numbered),
}

impl Layout {
    /// Whether it has a header and delimiters, which no other format has by chance.
    pub(in crate::feed) fn is_plain(&self) -> bool {
        self.header.len() > 1 && matches!(self.split, Split::At(_))
    }

    /// The lines above the first row, but for the header.
    pub(in crate::feed) fn other_lines(&self) -> u64 {
        (self.above.len() as u64).saturating_sub(u64::from(self.header.len() > 0))
    }
}
