//! The spellings of a window's times, in a few bytes each.
//!
//! A page holds 16 texts, each as `shared, length, rest`: the bytes in common with the page's
//! first, and the others. Those go two to a byte where all are of the kind that times are made of.

const PAGE: u64 = 16;

const ALPHABET: &[u8; 16] = b"0123456789:.-TZ ";

/// Set in a length whose bytes are packed.
const PACKED: u8 = 0x80;

/// Each byte's index in the alphabet, or 16.
const CODES: [u8; 256] = {
    let mut codes = [16; 256];
    let mut code = 0;
    while code < 16 {
        codes[ALPHABET[code] as usize] = code as u8;
        code += 1;
    }
    codes
};

/// Texts with consecutive indexes, each under 128 bytes.
#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct TimeTexts {
    bytes: Vec<u8>,
    pages: Vec<u32>,
    first: u64,
    end: u64,
}

impl TimeTexts {
    pub fn is_empty(&self) -> bool {
        self.first == self.end
    }

    /// The index after the last.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// Adds a text. An index that does not follow on forgets the earlier ones.
    #[inline]
    pub fn push(&mut self, index: u64, text: &str) {
        if self.is_empty() && text.is_empty() {
            return;
        }
        if index != self.end {
            self.bytes.clear();
            self.pages.clear();
            self.first = index;
        }
        self.end = index + 1;
        let text = text.as_bytes();
        if self.bytes.capacity() - self.bytes.len() < 2 + text.len() {
            // Doubling would waste too much of a key's memory.
            self.bytes.reserve_exact(16 + text.len() + self.bytes.len() / 16);
        }
        if (index - self.first).is_multiple_of(PAGE) {
            self.pages.push(self.bytes.len() as u32);
            self.bytes.extend([0, text.len() as u8]);
            return self.bytes.extend_from_slice(text);
        }
        let head = self.head(self.pages.len() - 1);
        let shared = common_prefix(head, text);
        let (rest, start, mut codes) = (&text[shared..], self.bytes.len(), 0);
        self.bytes.extend([shared as u8, rest.len() as u8 | PACKED]);
        self.bytes.extend(rest.chunks(2).map(|pair| {
            let [low, high] = [pair[0], pair[pair.len() - 1]].map(|byte| CODES[usize::from(byte)]);
            codes |= low | high;
            low | high << 4
        }));
        if codes >= 16 {
            self.bytes.truncate(start);
            self.bytes.extend([shared as u8, rest.len() as u8]);
            self.bytes.extend_from_slice(rest);
        }
    }

    /// The text, unless it is empty or not held.
    pub fn get(&self, index: u64) -> Option<Box<str>> {
        let mut text: Vec<u8> = Vec::new();
        self.write(index, &mut text);
        String::from_utf8(text).ok().filter(|text| !text.is_empty()).map(Into::into)
    }

    /// Appends the text's bytes, if it is held.
    pub fn write(&self, index: u64, out: &mut Vec<u8>) {
        if !(self.first..self.end).contains(&index) {
            return;
        }
        let page = ((index - self.first) / PAGE) as usize;
        let mut entry = &self.bytes[self.pages[page] as usize..];
        for _ in 0..(index - self.first) % PAGE {
            let length = usize::from(entry[1] & !PACKED);
            entry = &entry[2 + if entry[1] & PACKED == 0 { length } else { length.div_ceil(2) }..];
        }
        let (shared, length, rest) = (usize::from(entry[0]), usize::from(entry[1] & !PACKED), &entry[2..]);
        out.reserve(shared + length);
        out.extend_from_slice(&self.head(page)[..shared]);
        if entry[1] & PACKED == 0 {
            out.extend_from_slice(&rest[..length]);
        } else {
            out.extend((0..length).map(|at| ALPHABET[usize::from(rest[at / 2] >> (at % 2 * 4) & 15)]));
        }
    }

    /// Forgets whole pages before `index`, once they are worth moving the others for.
    #[inline]
    pub fn forget_before(&mut self, index: u64) {
        let dead = (index.saturating_sub(self.first) / PAGE) as usize;
        if index >= self.end {
            self.bytes.clear();
            self.pages.clear();
            self.first = self.end;
        } else if dead > self.pages.len() / 8 {
            let offset = self.pages[dead];
            self.bytes.drain(..offset as usize);
            self.pages.drain(..dead);
            self.pages.iter_mut().for_each(|page| *page -= offset);
            self.first += dead as u64 * PAGE;
            if self.bytes.capacity() > 1024 + 4 * self.bytes.len() {
                self.bytes.shrink_to(2 * self.bytes.len());
            }
        }
    }

    #[inline]
    fn head(&self, page: usize) -> &[u8] {
        let entry = &self.bytes[self.pages[page] as usize..];
        &entry[2..][..usize::from(entry[1])]
    }
}

#[inline(always)]
fn common_prefix(one: &[u8], other: &[u8]) -> usize {
    let mut shared = 0;
    for (one, other) in one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0) {
        let differing = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        if differing != 0 {
            return shared + differing.trailing_zeros() as usize / 8;
        }
        shared += 8;
    }
    shared + one[shared..].iter().zip(&other[shared..]).take_while(|(one, other)| one == other).count()
}
