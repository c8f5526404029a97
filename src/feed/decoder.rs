//! The decoder's outermost layer: compression, and the public face.

use std::mem;

use super::compression::{Inflater, MAGIC_BYTES};
use super::counts::Counts;
use super::error::DecodeError;
use super::foresight::Foresight;
use super::head;
use super::options::Options;
use super::payload::Payload;
use super::rows::Rows;
use crate::Batch;

/// A push returns once it has inflated this much.
const INFLATED_A_PUSH: usize = 256 << 10;

#[derive(Debug)]
enum Wrapping {
    /// The first bytes, which compressed data could start with.
    Unknown(Vec<u8>),
    Plain,
    Compressed(Box<Inflater>),
}

/// Turns one feed's bytes into records. See the [module](super) for an example.
///
/// It holds at most one record of [`MAX_RECORD_BYTES`](super::MAX_RECORD_BYTES), and the lines above a table's first row.
#[derive(Debug)]
pub struct Decoder {
    wrapping: Wrapping,
    payload: Payload,
    rows: Rows,
}

impl Decoder {
    /// A decoder at the start of a feed.
    pub fn new(options: Options) -> Self {
        Self::foreseeing(options.into())
    }

    /// Adds the records that these bytes complete to the batch, and returns how many bytes it took.
    ///
    /// It takes fewer than it was given, though at least one, when compressed input has made the
    /// batch large. Use the batch, clear it, and call again with the rest.
    ///
    /// # Errors
    /// If the input is ambiguous, is over a limit or lacks a column, or a strict decoder meets an
    /// unreadable record. The records before it are in the batch. Push no more after an error.
    pub fn push(&mut self, bytes: &[u8], batch: &mut Batch) -> Result<usize, DecodeError> {
        self.check_type(batch)?;
        if let Wrapping::Unknown(seen) = &mut self.wrapping {
            let head = [seen, &bytes[..bytes.len().min(MAGIC_BYTES)]].concat();
            if Inflater::could_start(&head) {
                *seen = head;
                return Ok(bytes.len());
            }
            let seen = mem::take(seen);
            self.wrapping =
                Inflater::detect(&head).map(Box::new).map_or(Wrapping::Plain, Wrapping::Compressed);
            self.push(&seen, batch)?;
        }
        let Wrapping::Compressed(inflater) = &mut self.wrapping else {
            return self.payload.push(bytes, &mut self.rows, batch).map(|()| bytes.len());
        };
        let (mut taken, mut inflated, mut output) = (0, 0, Vec::new());
        while taken < bytes.len() && (taken == 0 || inflated < INFLATED_A_PUSH) {
            let outcome = inflater.step(&bytes[taken..], &mut output);
            self.payload.push(&output, &mut self.rows, batch)?;
            taken += outcome.map_err(|problem| self.rows.error(problem))?;
            inflated += output.len();
        }
        Ok(taken)
    }

    /// Ends the input, and adds a last record that lacks its line end.
    ///
    /// # Errors
    /// As [`push`](Self::push), and if compressed or binary input is cut short.
    pub fn finish(&mut self, batch: &mut Batch) -> Result<(), DecodeError> {
        self.check_type(batch)?;
        match mem::replace(&mut self.wrapping, Wrapping::Plain) {
            Wrapping::Unknown(seen) => self.payload.push(&seen, &mut self.rows, batch)?,
            Wrapping::Plain => {}
            Wrapping::Compressed(mut inflater) => {
                let output = inflater.finish().map_err(|problem| self.rows.error(problem))?;
                self.payload.push(&output, &mut self.rows, batch)?;
            }
        }
        self.rows.is_ending = true;
        self.payload.end_record(&mut self.rows, batch)?;
        self.payload.lines_mut().map_or(Ok(()), |lines| lines.format.finish(&mut self.rows))
    }

    /// What has become of the records so far.
    pub fn counts(&self) -> Counts {
        self.rows.counts
    }

    /// The warnings since the last call, each naming its line. After the first ten about
    /// unreadable records, there is one for the hundredth, one for the thousandth, and so on.
    pub fn take_warnings(&mut self) -> Vec<String> {
        mem::take(&mut self.rows.warnings)
    }

    /// The number, from 1, of the line or binary record that comes next.
    pub(crate) fn line(&self) -> u64 {
        self.rows.line
    }

    fn check_type(&self, batch: &Batch) -> Result<(), DecodeError> {
        let (wanted, given) = (self.rows.options.value_type, batch.value_type());
        if wanted == given {
            return Ok(());
        }
        Err(self.rows.error(format_args!(
            "the batch holds {given} but the decoder reads {wanted}; give them one type"
        )))
    }
}

/// For sources that deliver messages or follow a file.
#[cfg(feature = "serve")]
impl Decoder {
    /// Decodes one whole message, and adds its records in the order of their times. What was learnt
    /// of the layout is kept, also after an error.
    pub(crate) fn push_message(&mut self, bytes: &[u8], batch: &mut Batch) -> Result<(), DecodeError> {
        self.check_type(batch)?;
        let inflated = Inflater::detect(bytes).map(|inflater| inflater.whole(bytes, super::MAX_RECORD_BYTES));
        let inflated = inflated.transpose().map_err(|problem| self.rows.error(problem))?;
        let bytes = inflated.as_deref().unwrap_or(bytes);
        let first = batch.len();
        let outcome = self.payload.push(bytes, &mut self.rows, batch);
        let outcome = outcome.and_then(|()| self.payload.end_record(&mut self.rows, batch));
        super::time_order::sort_by_time(batch, first, &self.rows.options);
        if outcome.is_err() {
            self.resume_at_record(self.rows.line + 1);
        }
        outcome
    }

    /// Sets the key of the records to come that have none.
    pub(crate) fn set_default_key(&mut self, key: &str) {
        key.clone_into(&mut self.rows.default_key);
    }

    /// The bytes taken that are not yet part of a whole record. Meaningless for compressed input.
    pub(crate) fn pending_bytes(&self) -> usize {
        match &self.wrapping {
            Wrapping::Unknown(seen) => seen.len(),
            _ => self.payload.pending_bytes(),
        }
    }

    /// Forgets the record in hand. The next byte starts the line with this number, from 1.
    pub(crate) fn resume_at_record(&mut self, line: u64) {
        self.payload.forget_record();
        self.rows.line = line;
    }
}

/// For input that can be read twice, and regular files that can be read from the middle.
impl Decoder {
    pub(super) fn foreseeing(foresight: Foresight) -> Self {
        Self {
            wrapping: Wrapping::Unknown(Vec::new()),
            payload: Payload::default(),
            rows: Rows::new(foresight),
        }
    }

    /// A decoder that reads on past ambiguities, for [`Self::settle`].
    pub(super) fn surveying(foresight: Foresight) -> Self {
        let mut decoder = Self::foreseeing(foresight);
        decoder.rows.surveying = true;
        decoder
    }

    /// For records that come from typed columns, and for what one input hands on to the next.
    pub(super) fn rows_mut(&mut self) -> &mut Rows {
        &mut self.rows
    }

    /// Whether some date could not be read when it came.
    pub(super) fn has_doubted(&self) -> bool {
        self.rows.doubts.date_order
    }

    /// Whether a number such as `512B` has come, and nothing that says what its letter is.
    pub(super) fn doubts_billions(&self) -> bool {
        self.rows.numbers.assumed_billions && self.rows.numbers.b_is_bytes.is_none()
    }

    /// Whether an ambiguous number has come, and nothing that settles it.
    pub(crate) fn doubts_decimal(&self) -> bool {
        self.rows.doubts.decimal && self.rows.numbers.decimal.is_none()
    }

    /// Whether an ambiguous date has come, and nothing that settles it.
    pub(crate) fn doubts_date_order(&self) -> bool {
        self.rows.doubts.date_order && self.rows.times.date_order().is_none()
    }

    /// A decoder that only keeps the first lines, for [`Self::foresee`].
    pub(crate) fn keeping_head(options: Options) -> Self {
        let mut decoder = Self::new(options);
        decoder.rows.head = Some(Vec::new());
        decoder
    }

    pub(super) fn wants_more_head(&self) -> bool {
        self.rows.head.as_ref().is_some_and(|head| head.len() < head::MAX_LINES)
    }

    /// Fills in what the first lines show together.
    pub(super) fn foresee(&self, foresight: &mut Foresight) {
        head::foresee(&self.rows, foresight);
    }

    /// Fills in what the records have shown.
    pub(super) fn settle(&self, foresight: &mut Foresight) {
        foresight.options.decimal = self.rows.numbers.decimal;
        foresight.date_order = self.rows.times.date_order();
        foresight.b_is_bytes = self.rows.numbers.b_is_bytes == Some(true);
    }

    /// The fields of the records that lacked the value, for a message.
    pub(crate) fn fields_seen(&self) -> Option<String> {
        self.payload.fields_seen()
    }

    /// A decoder for later text, which starts at this line. `None` unless this one is between the
    /// records of plain text whose layout is known.
    pub(crate) fn fork(&self, line: u64) -> Option<Self> {
        if !matches!(self.wrapping, Wrapping::Plain) || !self.payload.is_between_lines() {
            return None;
        }
        let mut rows = self.rows.clone();
        (rows.line, rows.counts) = (line, Counts::default());
        rows.warnings.clear();
        Some(Self { wrapping: Wrapping::Plain, payload: self.payload.clone(), rows })
    }

    /// Whether the two are between lines and would read the next one alike.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.rows, &other.rows);
        self.payload.is_between_lines()
            && other.payload.is_between_lines()
            && (ours.events, &ours.numbers, ours.times.learnt, ours.doubts)
                == (theirs.events, &theirs.numbers, theirs.times.learnt, theirs.doubts)
    }

    /// Goes on from where a fork has got to, as though this decoder had read its text.
    pub(crate) fn join(&mut self, fork: &Self) {
        self.payload.clone_from(&fork.payload);
        self.rows.line = fork.rows.line;
        self.rows.counts += fork.rows.counts;
    }
}

#[cfg(all(test, feature = "serve"))]
mod tests {
    use super::*;

    fn values(batch: &Batch) -> Vec<f64> {
        batch.iter().filter_map(|record| Some(record.value()?.to_f64())).collect()
    }

    #[test]
    fn messages_share_a_layout_and_outlive_an_error() {
        let (mut decoder, mut batch) =
            (Decoder::new(Options::default().value("v").strict(true)), Batch::default());
        let outcomes = ["s,v", "a,1", "a,oops\na,9", "\"cut,2", "a,3\n"]
            .map(|message| decoder.push_message(message.as_bytes(), &mut batch).is_ok());
        assert_eq!((outcomes, values(&batch)), ([true, true, false, false, true], vec![1.0, 3.0]));
    }

    #[test]
    fn the_records_of_one_message_come_in_the_order_of_their_times() {
        type Trade = (&'static str, u32, u32);
        let cases: [(&[Trade], &[f64]); 5] = [
            (&[("a", 9, 4), ("a", 8, 3), ("a", 8, 2), ("a", 7, 1)], &[1.0, 2.0, 3.0, 4.0]),
            (&[("a", 8, 2), ("a", 7, 1), ("a", 8, 3), ("a", 9, 4)], &[1.0, 2.0, 3.0, 4.0]),
            (&[("a", 7, 3), ("a", 5, 2), ("a", 5, 1), ("b", 8, 4)], &[1.0, 2.0, 3.0, 4.0]),
            (&[("a", 7, 1), ("a", 7, 2)], &[1.0, 2.0]),
            (&[("a", 1, 1)], &[1.0]),
        ];
        let options = Options::default().value("trades.price").key("trades.product");
        let (mut decoder, mut batch, mut all) = (Decoder::new(options), Batch::default(), Vec::new());
        for (trades, expected) in cases {
            let trade = |(product, second, price): &Trade| {
                format!(r#"{{"product":"{product}","price":"{price}","time":"2031-01-01T00:00:0{second}Z"}}"#)
            };
            let trades = trades.iter().map(trade).collect::<Vec<String>>().join(",");
            let message = format!(r#"{{"timestamp":"2031-01-01T00:01:00Z","trades":[{trades}]}}"#);
            decoder.push_message(message.as_bytes(), &mut batch).unwrap();
            // Earlier messages keep their places, though their times are later.
            all.extend_from_slice(expected);
            assert_eq!(values(&batch), all, "{message}");
        }
    }

    #[test]
    fn decoding_resumes_from_the_bytes_that_were_pending() {
        let text = "v,note\r\n1,é\r\n2,\"two\r\nlines\"\r\n3,x\r\n";
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for (bytes, head) in [(text.as_bytes(), 14), (&wide[..], 26)] {
            for cut in head..bytes.len() {
                let (mut decoder, mut batch) = (Decoder::new(Options::default()), Batch::default());
                decoder.push(&bytes[..cut], &mut batch).unwrap();
                let offset = cut - decoder.pending_bytes();
                decoder.resume_at_record(decoder.line());
                decoder.push(&bytes[offset..], &mut batch).unwrap();
                assert_eq!(values(&batch), [1.0, 2.0, 3.0], "cut at {cut}");
            }
        }
    }
}
