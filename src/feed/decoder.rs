//! The decoder's outermost layer: gzip, and the public face.

#[cfg(feature = "serve")]
use std::io::Read;
use std::io::{self, Write};
use std::mem;

use flate2::write::MultiGzDecoder;

#[cfg(feature = "serve")]
use super::MAX_RECORD_BYTES;
use super::counts::Counts;
use super::error::DecodeError;
use super::options::Options;
use super::payload::Payload;
use super::rows::Rows;
use crate::Batch;

/// With the method, which makes it rare at the start of raw floats.
const GZIP_MAGIC: &[u8] = b"\x1f\x8b\x08";

/// Compressed bytes inflated at once. They grow at most about a thousandfold.
const GZIP_STEP: usize = 1 << 10;

/// A push returns once it has inflated this much.
const INFLATED_A_PUSH: usize = 256 << 10;

#[derive(Debug)]
enum Wrapping {
    /// This many bytes have come, and are the start of [`GZIP_MAGIC`].
    Unknown(usize),
    Plain,
    Gzip(Box<MultiGzDecoder<Vec<u8>>>),
}

/// Turns one feed's bytes into records. See the [module](super) for an example.
///
/// It holds at most one record of [`MAX_RECORD_BYTES`], and the lines above a table's first row.
#[derive(Debug)]
pub struct Decoder {
    wrapping: Wrapping,
    payload: Payload,
    rows: Rows,
}

impl Decoder {
    /// A decoder at the start of a feed.
    pub fn new(options: Options) -> Self {
        Self { wrapping: Wrapping::Unknown(0), payload: Payload::default(), rows: Rows::new(options) }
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
        if let Wrapping::Unknown(seen) = self.wrapping {
            let agreeing =
                bytes.iter().zip(&GZIP_MAGIC[seen..]).take_while(|(byte, magic)| byte == magic).count();
            if seen + agreeing == GZIP_MAGIC.len() {
                self.wrapping = Wrapping::Gzip(Box::new(MultiGzDecoder::new(Vec::new())));
            } else if agreeing < bytes.len() {
                self.wrapping = Wrapping::Plain;
            } else {
                self.wrapping = Wrapping::Unknown(seen + agreeing);
                return Ok(bytes.len());
            }
            self.push(&GZIP_MAGIC[..seen], batch)?;
        }
        let Wrapping::Gzip(gzip) = &mut self.wrapping else {
            return self.payload.push(bytes, &mut self.rows, batch).map(|()| bytes.len());
        };
        let (mut taken, mut inflated) = (0, 0);
        for step in bytes.chunks(GZIP_STEP) {
            let outcome = gzip.write_all(step).and_then(|()| gzip.flush());
            let output = mem::take(gzip.get_mut());
            self.payload.push(&output, &mut self.rows, batch)?;
            outcome.map_err(|error| damaged_gzip(&self.rows, &error))?;
            (taken, inflated) = (taken + step.len(), inflated + output.len());
            if inflated >= INFLATED_A_PUSH {
                break;
            }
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
            Wrapping::Unknown(seen) => self.payload.push(&GZIP_MAGIC[..seen], &mut self.rows, batch)?,
            Wrapping::Plain => {}
            Wrapping::Gzip(gzip) => {
                let output = gzip.finish().map_err(|error| damaged_gzip(&self.rows, &error))?;
                self.payload.push(&output, &mut self.rows, batch)?;
            }
        }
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
        let mut inflated = Vec::new();
        let bytes = if bytes.starts_with(GZIP_MAGIC) {
            let mut gzip = flate2::read::MultiGzDecoder::new(bytes).take(MAX_RECORD_BYTES as u64 + 1);
            gzip.read_to_end(&mut inflated).map_err(|error| damaged_gzip(&self.rows, &error))?;
            if inflated.len() > MAX_RECORD_BYTES {
                let problem =
                    format_args!("the message inflates to over {MAX_RECORD_BYTES} bytes; send smaller ones");
                return Err(self.rows.error(problem));
            }
            &inflated
        } else {
            bytes
        };
        let first = batch.len();
        let outcome = self.payload.push(bytes, &mut self.rows, batch);
        let outcome = outcome.and_then(|()| self.payload.end_record(&mut self.rows, batch));
        super::message_order::sort_by_time(batch, first);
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
        match self.wrapping {
            Wrapping::Unknown(seen) => seen,
            _ => self.payload.pending_bytes(),
        }
    }

    /// Forgets the record in hand. The next byte starts the line with this number, from 1.
    pub(crate) fn resume_at_record(&mut self, line: u64) {
        self.payload.forget_record();
        self.rows.line = line;
    }
}

/// For regular files, which can be read twice and from the middle.
impl Decoder {
    /// A decoder that reads on past ambiguities, for [`Self::settle`].
    pub(crate) fn surveying(options: Options) -> Self {
        let mut decoder = Self::new(options);
        decoder.rows.surveying = true;
        decoder
    }

    /// Whether an ambiguous number has come, and nothing that settles it.
    pub(crate) fn doubts_decimal(&self) -> bool {
        self.rows.doubts.decimal && self.rows.numbers.decimal.is_none()
    }

    /// Whether an ambiguous date has come, and nothing that settles it.
    pub(crate) fn doubts_date_order(&self) -> bool {
        self.rows.doubts.date_order && self.rows.times.date_order().is_none()
    }

    /// A decoder that only keeps the first lines, for [`Self::end_of_metadata`].
    pub(crate) fn keeping_head(options: Options) -> Self {
        let mut decoder = Self::new(options);
        decoder.rows.head = Some(Vec::new());
        decoder
    }

    /// The last line of a block of metadata above the table's header.
    pub(crate) fn end_of_metadata(&self) -> Option<u64> {
        super::table::end_of_metadata(self.rows.head.as_deref()?, &self.rows.numbers)
    }

    /// The line of the first real row, if metadata below the header has been taken for rows.
    pub(crate) fn first_dated_row(&self) -> Option<u64> {
        self.rows.doubts.first_dated_row
    }

    /// The options with what the input has shown filled in.
    pub(crate) fn settle(&self) -> Options {
        let (decimal, date_order) = (self.rows.numbers.decimal, self.rows.times.date_order());
        Options { decimal, date_order, ..Options::clone(&self.rows.options) }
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
        self.rows.line = fork.rows.line;
        self.rows.counts += fork.rows.counts;
    }
}

fn damaged_gzip(rows: &Rows, error: &io::Error) -> DecodeError {
    rows.error(format_args!("the gzip data is damaged or cut short ({error}); fetch it again"))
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
