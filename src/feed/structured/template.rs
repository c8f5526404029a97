//! The fast path for JSON Lines.
//!
//! A program writes its records alike, so the text between one record's strings and numbers is
//! that of the next. A line that has this text, with well-formed values in the gaps, has the same
//! fields in the same places. Any other line is left to the parser.

use std::ops::Range;

use memchr::memchr3;

use super::select::Picked;
use super::tape::{Kind, Tape};
use crate::Batch;
use crate::feed::syntax::{after_line_end, is_comment, join};

use crate::feed::choices::Decimal;
use crate::feed::rows::Rows;
use crate::feed::word::{Field, HIGH_BITS, ONES, non_digits, word_at};

/// Longer records seldom repeat their form.
const MAX_NODES: usize = 128;

/// Text that must come next.
#[derive(Clone, Debug, Default)]
struct Fixed {
    /// Its first bytes, and a mask of them.
    head: u128,
    mask: u128,
    /// Where it is in the template's record.
    range: Range<usize>,
}

impl Fixed {
    fn new(record: &[u8], range: Range<usize>) -> Self {
        let (mut head, mut mask) = ([0; 16], [0; 16]);
        let length = range.len().min(16);
        head[..length].copy_from_slice(&record[range.start..][..length]);
        mask[..length].fill(0xff);
        Self { head: u128::from_le_bytes(head), mask: u128::from_le_bytes(mask), range }
    }

    /// Where the text ends, if it is at `at`.
    #[inline(always)]
    fn skip(&self, record: &[u8], bytes: &[u8], at: usize) -> Option<usize> {
        let (rest, length) = (bytes.get(at..)?, self.range.end - self.range.start);
        let is_next = match rest.first_chunk() {
            Some(&head) if length <= 16 => u128::from_le_bytes(head) & self.mask == self.head,
            _ => rest.starts_with(&record[self.range.clone()]),
        };
        is_next.then_some(at + length)
    }
}

/// Fixed text, and then a string's contents or a number.
#[derive(Clone, Debug)]
struct Gap {
    before: Fixed,
    is_string: bool,
    /// Where its value is in the line in hand.
    found: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Template {
    record: Vec<u8>,
    has_prefix: bool,
    /// Empty until a record has been learnt.
    gaps: Vec<Gap>,
    last: Fixed,
    /// Indexes into `gaps`.
    picked: Picked,
    joined_time: String,
}

impl Template {
    /// Takes the form of the record that starts at `start` in the line.
    pub(super) fn learn(
        &mut self,
        line: &str,
        start: usize,
        tape: &Tape,
        spans: &[Range<usize>],
        picked: &Picked,
    ) {
        let is_gap = |node: usize| matches!(tape.kind(node), Kind::Text | Kind::Literal);
        let mut used = [&picked.time, &picked.conditions]
            .into_iter()
            .flatten()
            .chain(&picked.key)
            .chain([&picked.value]);
        let fits_prefix = start == 0 || (tape.kind(0) == Kind::Object && !line[..start].trim().is_empty());
        if spans.len() > MAX_NODES
            || !fits_prefix
            || !tape.is_container(0)
            || line.contains('\n')
            || !used.all(|&node| is_gap(node))
        {
            return;
        }
        self.has_prefix = start > 0;
        line.as_bytes()[start..].clone_into(&mut self.record);
        self.gaps.clear();
        let mut from = 0;
        for node in (0..spans.len()).filter(|&node| is_gap(node)) {
            let is_string = tape.kind(node) == Kind::Text;
            let quote = usize::from(is_string);
            self.gaps.push(Gap {
                before: Fixed::new(&self.record, from..spans[node].start + quote),
                is_string,
                found: 0..0,
            });
            from = spans[node].end - quote;
        }
        self.last = Fixed::new(&self.record, from..self.record.len());
        let gap_of = |node: usize| (0..node).filter(|&earlier| is_gap(earlier)).count();
        (self.picked.value, self.picked.key) = (gap_of(picked.value), picked.key.map(gap_of));
        for (gaps, nodes) in
            [(&mut self.picked.time, &picked.time), (&mut self.picked.conditions, &picked.conditions)]
        {
            gaps.clear();
            gaps.extend(nodes.iter().copied().map(gap_of));
        }
    }

    /// Reads the leading lines that fit, and returns their length.
    #[inline(never)]
    pub(super) fn read(&mut self, lines: &str, rows: &mut Rows, batch: &mut Batch) -> usize {
        let mut start = 0;
        while let Some(end) = self.fit(lines, start) {
            let (gaps, picked) = (&self.gaps, &self.picked);
            let text = |gap: usize| &lines[gaps[gap].found.clone()];
            if picked
                .conditions
                .iter()
                .zip(&rows.options.conditions)
                .all(|(&gap, (_, wanted))| text(gap) == wanted)
            {
                let field = |gap: usize| Field::within(lines, gaps[gap].found.clone());
                let point_is_decimal =
                    !gaps[picked.value].is_string || rows.numbers.decimal == Some(Decimal::Point);
                let Some(level) = rows.numbers.read_digits(field(picked.value), point_is_decimal) else {
                    break;
                };
                let time = match picked.time[..] {
                    [] => None,
                    [gap] => Some((text(gap), field(gap))),
                    _ => {
                        let text = join(&mut self.joined_time, picked.time.iter().copied().map(text));
                        Some((text, Field::of(text)))
                    }
                };
                if !rows.push_fast(level, picked.key.map_or("", text), time, batch) {
                    break;
                }
            } else {
                rows.counts.filtered += 1;
            }
            rows.line += 1;
            start = after_line_end(lines.as_bytes(), end);
        }
        start
    }

    /// Finds the gaps of the line at `at`, and returns where it ends.
    #[inline(always)]
    fn fit(&mut self, lines: &str, mut at: usize) -> Option<usize> {
        let bytes = lines.as_bytes();
        if self.has_prefix {
            let prefix = &lines[at..at + memchr3(b'{', b'\n', b'\r', &bytes[at..])?];
            if prefix.starts_with(['\u{feff}', '\u{1a}'])
                || is_comment(prefix)
                || prefix.trim_ascii_end().ends_with(['[', ','])
            {
                return None;
            }
            at += prefix.len();
        }
        for gap in &mut self.gaps {
            let start = gap.before.skip(&self.record, bytes, at)?;
            at = if gap.is_string { string_end(bytes, start) } else { number_end(bytes, start)? };
            gap.found = start..at;
        }
        let end = self.last.skip(&self.record, bytes, at)?;
        (matches!(bytes.get(end), Some(b'\n' | b'\r')) && !self.gaps.is_empty()).then_some(end)
    }
}

/// The index of the first byte from `at` whose high bit `flag` sets. It may set later ones wrongly.
#[inline(always)]
fn first_flagged(bytes: &[u8], mut at: usize, flag: impl Fn(u64) -> u64) -> usize {
    loop {
        // Both searches stop at the zeros past the end.
        let flags = flag(word_at(bytes, at)) & HIGH_BITS;
        if flags != 0 {
            return at + flags.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
}

/// The next quote, backslash or control character. Only a quote will fit the text that follows.
#[inline(always)]
fn string_end(bytes: &[u8], at: usize) -> usize {
    first_flagged(bytes, at, |word| {
        let below = |word: u64, limit: u8| word.wrapping_sub(u64::from(limit) * ONES);
        let equal = |byte: u8| below(word ^ (u64::from(byte) * ONES), 1);
        (equal(b'"') | equal(b'\\') | below(word, b' ')) & !word
    })
}

/// The end of a number without an exponent.
#[inline(always)]
fn number_end(bytes: &[u8], at: usize) -> Option<usize> {
    let digits_end = |start: usize| {
        let end = first_flagged(bytes, start, |word| non_digits(word ^ (u64::from(b'0') * ONES)));
        Some(end).filter(|&end| end > start)
    };
    let start = at + usize::from(bytes.get(at) == Some(&b'-'));
    let end = digits_end(start).filter(|&end| bytes[start] != b'0' || end == start + 1)?;
    if bytes.get(end) == Some(&b'.') { digits_end(end + 1) } else { Some(end) }
}
