//! What the formats of typed columns have in common.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::feed::time::Style;

/// The rows of a frame, where the format leaves that to the reader.
pub(super) const FRAME_ROWS: usize = 1 << 12;

/// Why a file cannot be read.
#[derive(Debug)]
pub(in crate::feed) enum Fault {
    /// With the cause.
    Damaged(String),
    /// With the cause and the remedy.
    Refused(String),
}

impl<E: std::error::Error> From<E> for Fault {
    fn from(error: E) -> Self {
        Self::damaged(error)
    }
}

impl Fault {
    pub(in crate::feed) fn damaged(cause: impl Display) -> Self {
        let cause: String =
            cause.to_string().chars().filter(|symbol| !symbol.is_control()).take(200).collect();
        Self::Damaged(cause)
    }

    /// The sentence for a file of this kind, such as "Parquet file".
    pub(in crate::feed) fn explain(self, what: &str) -> String {
        match self {
            Self::Damaged(cause) => {
                format!("the {what} is damaged or cut short ({cause}); fetch or write it again")
            }
            Self::Refused(reason) => reason,
        }
    }
}

/// Runs another crate's reader, which may panic on a damaged file, and makes that a fault.
pub(in crate::feed) fn without_panic<T>(read: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_READING.get() {
                report(panic);
            }
        }));
    });
    let was_reading = IS_READING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_READING.set(was_reading);
    outcome.unwrap_or_else(|_| Err(Fault::damaged("its parts contradict each other")))
}

/// What a column's cells mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::feed) enum Meaning {
    /// Of so many bytes.
    Float(usize),
    Integer,
    /// Integers with so many decimals.
    Decimal(i32),
    /// Integers that count units of so many nanoseconds.
    Time(i64, Style),
    Text,
    /// What it is instead, such as "lists".
    Unreadable(&'static str),
}

#[derive(Clone, Debug)]
pub(in crate::feed) struct Field {
    pub(super) name: String,
    pub(super) meaning: Meaning,
}

/// Strings end to end.
#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Strings {
    text: String,
    ends: Vec<usize>,
}

impl Strings {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        match str::from_utf8(bytes) {
            Ok(text) => self.text.push_str(text),
            Err(_) => self.text.push_str(&bytes.escape_ascii().to_string()),
        }
        self.ends.push(self.text.len());
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[index]]
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for Strings {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let mut strings = Self::default();
        texts.into_iter().for_each(|text| strings.push(text.as_ref()));
        strings
    }
}

#[derive(Clone, Debug)]
pub(in crate::feed) enum Data {
    Floats(Vec<f64>),
    Integers(Vec<i64>),
    /// Decimals, and integers that may be beyond `i64`.
    Wide(Vec<i128>),
    Texts(Strings),
    /// Indexes of texts.
    Coded(Vec<u32>, std::sync::Arc<Strings>),
}

impl Data {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Floats(cells) => cells.len(),
            Self::Integers(cells) => cells.len(),
            Self::Wide(cells) => cells.len(),
            Self::Texts(cells) => cells.ends.len(),
            Self::Coded(codes, _) => codes.len(),
        }
    }
}

/// One column of a frame.
#[derive(Clone, Debug)]
pub(in crate::feed) struct Values {
    /// A cell for each row, nulls included.
    pub(super) data: Data,
    /// Empty if no cell is null.
    pub(super) nulls: Vec<bool>,
}

impl Values {
    #[inline(always)]
    pub(super) fn is_null(&self, row: usize) -> bool {
        self.nulls.get(row) == Some(&true)
    }

    /// `None` unless the column holds texts. A null is empty.
    #[inline(always)]
    pub(super) fn text(&self, row: usize) -> Option<&str> {
        match &self.data {
            Data::Texts(_) | Data::Coded(..) if self.is_null(row) => Some(""),
            Data::Texts(texts) => Some(texts.get(row)),
            Data::Coded(codes, texts) => Some(texts.get(codes[row] as usize)),
            _ => None,
        }
    }
}

/// A table that comes some rows at a time.
pub(in crate::feed) trait Frames {
    /// Such as "Parquet file".
    fn what(&self) -> &'static str;

    fn fields(&self) -> &[Field];

    /// The next rows of these readable columns, at least one of each, or `None` at the end. The
    /// columns may change only after a rewind.
    fn next(&mut self, columns: &[usize]) -> Result<Option<Vec<Values>>, Fault>;

    /// Goes back to the first row. A pipe can, until its second frame.
    fn rewind(&mut self) -> Result<(), Fault>;

    /// About how many of the file's bytes lie behind.
    fn progress(&self) -> u64;
}
