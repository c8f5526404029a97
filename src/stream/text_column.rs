//! A batch's keys and the spellings of its times.

#[cfg(feature = "feed")]
use std::ops::Range;
use std::sync::OnceLock;

/// Strings end to end. Rows past the last one that was set are empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct TextColumn {
    pub text: String,
    pub ends: Vec<usize>,
}

impl TextColumn {
    #[cold]
    fn resize(&mut self, rows: usize) {
        self.truncate(rows);
        self.ends.resize(rows, self.text.len());
    }

    #[inline(always)]
    pub fn set_last(&mut self, row: usize, text: &str) {
        if self.ends.len() != row {
            self.resize(row);
        }
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    /// Sets the rows from `first` on to these parts of `source`, most of which have up to `USUAL` bytes.
    #[cfg(feature = "feed")]
    #[inline(always)]
    pub fn set_from<const USUAL: usize>(
        &mut self,
        first: usize,
        source: &str,
        parts: impl Iterator<Item = Range<usize>>,
    ) {
        if self.ends.len() != first {
            self.resize(first);
        }
        let mut text = std::mem::take(&mut self.text);
        self.ends.extend(parts.map(|part| {
            let end = text.len() + part.len();
            // A copy of a fixed length needs no call.
            match source.get(part.start..part.start + USUAL).filter(|_| part.len() <= USUAL) {
                Some(more) => {
                    text.push_str(more);
                    text.truncate(end);
                }
                None => text.push_str(&source[part]),
            }
            end
        }));
        self.text = text;
    }

    #[inline]
    pub fn get(&self, row: usize) -> &str {
        let Some(&end) = self.ends.get(row) else { return "" };
        let start = row.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.text[start..end]
    }

    pub fn truncate(&mut self, rows: usize) {
        self.ends.truncate(rows);
        self.text.truncate(self.ends.last().copied().unwrap_or(0));
    }
}

/// Gives the spelling of each of some times in turn.
pub(crate) type Spelling = fn(&[i64], &mut dyn FnMut(&str));

/// Times that came as numbers. Few are ever quoted, so a page of them is spelled when it is first asked for.
#[derive(Clone, Debug)]
pub(super) struct LazyTexts {
    pub spelling: Spelling,
    pub pages: Vec<OnceLock<TextColumn>>,
}

pub(super) const ROWS_A_PAGE: usize = 64;

impl LazyTexts {
    #[inline(never)]
    pub fn get(&self, times: &[i64], row: usize) -> &str {
        let Some(page) = self.pages.get(row / ROWS_A_PAGE) else { return "" };
        let spell = || {
            let (mut texts, times) = (TextColumn::default(), &times[row - row % ROWS_A_PAGE..]);
            texts.text.reserve(32 * ROWS_A_PAGE);
            texts.ends.reserve(ROWS_A_PAGE);
            (self.spelling)(&times[..times.len().min(ROWS_A_PAGE)], &mut |text| {
                texts.set_last(texts.ends.len(), text)
            });
            texts
        };
        page.get_or_init(spell).get(row % ROWS_A_PAGE)
    }
}

/// The texts follow from the times, which a batch compares.
impl PartialEq for LazyTexts {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
