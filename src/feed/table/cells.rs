//! Splitting a row into cells.

use crate::feed::choices::Delimiter;
use crate::feed::time::{Spelled, spelled};

/// The most cells that a row is split into. The last one takes the rest.
const MAX_CELLS: usize = 1 << 16;

const ARROW: &str = " -> ";

/// A way to split a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Split {
    At(u8),
    Whole,
    /// At each run of spaces and tabs.
    Spaces,
    /// The same, but the words of a time stay together.
    SpacesButClock,
    /// At two spaces or more, so that a cell may hold one.
    Gaps,
    /// At a delimiter, after the clock and arrow that a serial monitor puts first.
    AfterArrow(u8),
}

impl Split {
    /// The ways to try, likeliest first.
    pub(super) fn candidates(delimiter: Option<Delimiter>) -> &'static [Self] {
        use Split::{AfterArrow, At, Gaps, Spaces, SpacesButClock, Whole};
        match delimiter {
            None => &[
                At(b'\t'),
                At(b';'),
                At(b'|'),
                At(b','),
                Spaces,
                SpacesButClock,
                Gaps,
                Whole,
                AfterArrow(b','),
                AfterArrow(b';'),
            ],
            Some(Delimiter::Comma) => &[At(b','), Whole, AfterArrow(b',')],
            Some(Delimiter::Semicolon) => &[At(b';'), Whole, AfterArrow(b';')],
            Some(Delimiter::Tab) => &[At(b'\t'), Whole],
            Some(Delimiter::Pipe) => &[At(b'|'), Whole],
            Some(Delimiter::Space) => &[Spaces, SpacesButClock, Gaps, Whole],
            Some(Delimiter::None) => &[Whole],
        }
    }

    pub(super) fn is_aligned(self) -> bool {
        matches!(self, Self::Spaces | Self::SpacesButClock | Self::Gaps)
    }

    /// Whether the line has what this splits at.
    pub(super) fn could_part(self, line: &str) -> bool {
        match self {
            Self::At(delimiter) => line.as_bytes().contains(&delimiter),
            Self::AfterArrow(delimiter) => line.contains(ARROW) && Self::At(delimiter).could_part(line),
            Self::Whole => false,
            _ => line.trim_ascii().contains([' ', '\t']),
        }
    }

    /// Whether a row that is split in this way has so many cells.
    pub(super) fn could_give(self, cells: &Cells) -> bool {
        match self {
            Self::Whole => true,
            Self::AfterArrow(_) => cells.len() > 2 && spelled(cells.get(0)).is_some(),
            _ => cells.len() > 1,
        }
    }

    /// The length of the unquoted cell at the start of the text.
    fn cell_length(self, text: &str) -> usize {
        let word = |text: &str| text.find([' ', '\t']).unwrap_or(text.len());
        match self {
            Self::At(delimiter) | Self::AfterArrow(delimiter) => {
                text.bytes().position(|byte| byte == delimiter).unwrap_or(text.len())
            }
            Self::Whole => text.len(),
            Self::Spaces => word(text),
            Self::SpacesButClock if !text.bytes().take(48).any(|byte| byte == b':' || byte == b'.') => {
                word(text)
            }
            Self::SpacesButClock => time_length(text).unwrap_or_else(|| word(text)),
            Self::Gaps => {
                let is_gap = |pair: &[u8]| pair == b"  " || pair[0] == b'\t';
                text.as_bytes().windows(2).position(is_gap).unwrap_or(text.len())
            }
        }
    }
}

/// The length of a leading time of several words, such as `Mar 25 2024 2:30 PM`.
fn time_length(text: &str) -> Option<usize> {
    const MOST_WORDS: usize = 6;
    let (mut end, mut has_clock, mut longest) = (0, false, None);
    for (index, word) in text.split_ascii_whitespace().take(MOST_WORDS).enumerate() {
        end = text.len() - text[end..].trim_ascii_start().len() + word.len();
        let is_letters = word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
        // A number after the clock is a value, unless a weekday or a month came first without a year.
        let could_be_year = longest.is_none() && text.starts_with(char::is_alphabetic);
        let is_lone_number =
            index == 1 && !is_letters && spelled(text[..end - word.len()].trim_end()).is_none();
        if (has_clock && !is_letters && !could_be_year) || (is_lone_number && !could_be_year) {
            break;
        }
        has_clock |= spelled(word) == Some(Spelled::Clock);
        if has_clock && spelled(&text[..end]).is_some() {
            longest = Some(end);
        }
    }
    longest
}

/// Takes off spaces, and the NULs with which fixed-width exports pad.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|symbol: char| symbol <= ' ')
}

/// How a row's quotes came out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quotes {
    Closed,
    /// The last cell goes on in the next line.
    Open,
    /// Text follows a closing quote.
    Stray,
}

/// The cells of a row, unquoted and trimmed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Cells {
    text: String,
    ends: Vec<usize>,
}

impl<'a> FromIterator<&'a str> for Cells {
    fn from_iter<I: IntoIterator<Item = &'a str>>(texts: I) -> Self {
        let mut cells = Self::default();
        for text in texts {
            cells.text.push_str(text);
            cells.ends.push(cells.text.len());
        }
        cells
    }
}

impl Cells {
    pub(super) fn of(row: &str, split: Split) -> Self {
        let mut cells = Self::default();
        cells.fill(row, split);
        cells
    }

    pub(super) fn fill(&mut self, row: &str, split: Split) -> Quotes {
        self.text.clear();
        self.ends.clear();
        let mut quotes = Quotes::Closed;
        let mut rest = if split.is_aligned() { row.trim_ascii() } else { row };
        if let (Split::AfterArrow(_), Some((clock, after))) = (split, row.split_once(ARROW)) {
            self.text.push_str(trim(clock));
            self.ends.push(self.text.len());
            rest = after;
        }
        loop {
            let start = self.text.len();
            let quoted = rest.trim_start_matches(' ').strip_prefix('"');
            if let Some(inside) = quoted {
                rest = self.push_quoted(inside).unwrap_or_else(|| {
                    quotes = Quotes::Open;
                    ""
                });
            }
            let length = if self.ends.len() + 1 < MAX_CELLS { split.cell_length(rest) } else { rest.len() };
            let unquoted = trim(&rest[..length]);
            if quoted.is_some() && !unquoted.is_empty() {
                quotes = Quotes::Stray;
            }
            self.text.push_str(unquoted);
            self.text
                .truncate(start + self.text[start..].trim_end_matches(|symbol: char| symbol <= ' ').len());
            self.ends.push(self.text.len());
            rest = match rest.get(length + 1..) {
                None => return quotes,
                Some(after) if split.is_aligned() => after.trim_ascii_start(),
                Some(after) => after,
            };
        }
    }

    /// Takes text up to its closing quote, and returns what follows that.
    fn push_quoted<'a>(&mut self, inside: &'a str) -> Option<&'a str> {
        let mut rest = inside.trim_ascii_start();
        loop {
            let Some((text, after)) = rest.split_once('"') else {
                self.text.push_str(rest);
                return None;
            };
            self.text.push_str(text);
            let Some(after) = after.strip_prefix('"') else { return Some(after) };
            self.text.push('"');
            rest = after;
        }
    }

    /// Adds an empty cell at the front.
    pub(super) fn shift(&mut self) {
        self.ends.insert(0, 0);
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled_len(&self) -> usize {
        if self.text.is_empty() { 0 } else { self.ends.partition_point(|&end| end < self.text.len()) + 1 }
    }

    /// Empty past the last cell.
    pub(super) fn get(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        &self.text[index.checked_sub(1).map_or(0, |previous| self.ends[previous])..end]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }
}
