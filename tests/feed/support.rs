use std::io::{Seek, Write};
use std::ops::ControlFlow;

use flate2::Compression;
use flate2::write::GzEncoder;
use shapestream::feed::file::{Event, Input, Reader};
use shapestream::feed::{Counts, Decoder, Options};
use shapestream::{Batch, ValueType};

/// All that a caller can see of one decoding.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub batch: Batch,
    pub counts: Counts,
    pub warnings: Vec<String>,
    pub error: Option<String>,
}

impl Outcome {
    /// Each record as `key:value@time`, with `_` for a missing value.
    pub fn shown(&self) -> String {
        show(&self.batch)
    }
}

pub fn show(batch: &Batch) -> String {
    let records = batch.iter().map(|record| {
        let key = record.key().map_or(String::new(), |key| format!("{key}:"));
        let value = record.value().map_or("_".to_owned(), |value| value.to_string());
        let time = record.time_text().map_or(String::new(), |time| format!("@{time}"));
        format!("{key}{value}{time}")
    });
    records.collect::<Vec<_>>().join(" | ")
}

/// Options from the inside of a TOML inline table.
pub fn options(settings: &str) -> Options {
    let mut table: toml::Table = format!("options = {{ {settings} }}").parse().unwrap();
    table.remove("options").unwrap().try_into().unwrap()
}

pub fn decode_pieces<'a>(options: &Options, pieces: impl IntoIterator<Item = &'a [u8]>) -> Outcome {
    let reads_integers = *options == options.clone().value_type(ValueType::I64);
    let mut batch = Batch::new(if reads_integers { ValueType::I64 } else { ValueType::F64 });
    let mut decoder = Decoder::new(options.clone());
    let pushed = pieces.into_iter().try_for_each(|mut piece| {
        while !piece.is_empty() {
            piece = &piece[decoder.push(piece, &mut batch)?..];
        }
        Ok(())
    });
    let error = pushed.and_then(|()| decoder.finish(&mut batch)).err().map(|error| error.to_string());
    Outcome { batch, counts: decoder.counts(), warnings: decoder.take_warnings(), error }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Decodes the input whole, and checks that cutting it anywhere or compressing it changes nothing.
#[track_caller]
pub fn decode(options: &Options, input: impl AsRef<[u8]>) -> Outcome {
    let input = input.as_ref();
    let text = String::from_utf8_lossy(input);
    let whole = decode_pieces(options, [input]);
    for cut in 0..input.len() {
        assert_eq!(decode_pieces(options, [&input[..cut], &input[cut..]]), whole, "{text:?} cut at {cut}");
    }
    assert_eq!(decode_pieces(options, input.chunks(1)), whole, "{text:?} a byte at a time");
    assert_eq!(decode_pieces(options, gzip(input).chunks(1)), whole, "{text:?} compressed");
    whole
}

/// Checks rows of settings, input and the records that it gives without a warning.
#[track_caller]
pub fn check_clean(cases: &[(&str, &str, &str)]) {
    let faults = cases.iter().filter_map(|&(settings, input, expected)| {
        let outcome = decode(&options(settings), input);
        let is_right = outcome.shown() == expected && outcome.error.is_none() && outcome.warnings.is_empty();
        (!is_right).then(|| {
            format!("{input:?} gave {:?} {:?} {:?}", outcome.shown(), outcome.error, outcome.warnings)
        })
    });
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// What a reader of files has made of one input.
#[derive(Debug, Default)]
pub struct Reading {
    records: Vec<String>,
    values: Vec<String>,
    pub times: Vec<Option<i64>>,
    pub notes: Vec<String>,
    pub error: Option<String>,
}

impl Reading {
    fn of(options: &Options, file: std::fs::File) -> Self {
        let mut reading = Self::default();
        let outcome = Reader::new(options.clone()).read([Input::from_file("input", file)], |event| {
            match event {
                Event::Records { batch, .. } => {
                    reading.records.push(show(batch));
                    let values = batch
                        .iter()
                        .map(|record| record.value().map_or("_".to_owned(), |own| own.to_string()));
                    reading.values.extend(values);
                    reading.times.extend(batch.iter().map(|record| record.time()));
                }
                Event::Note { note, .. } => reading.notes.push(note.to_string()),
                _ => {}
            }
            ControlFlow::Continue(())
        });
        Self { error: outcome.err().map(|error| error.to_string()), ..reading }
    }

    /// As [`Outcome::shown`].
    pub fn shown(&self) -> String {
        self.records.join(" | ")
    }

    pub fn values(&self) -> String {
        self.values.join(" ")
    }
}

pub fn read_file(options: &Options, input: impl AsRef<[u8]>) -> Reading {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input.as_ref()).unwrap();
    file.rewind().unwrap();
    Reading::of(options, file)
}

/// Reads a regular file, and checks that a pipe which holds all of it gives the same.
#[track_caller]
pub fn read_both(options: &Options, input: impl AsRef<[u8]>) -> Reading {
    let from_file = read_file(options, &input);
    #[cfg(unix)]
    {
        let (pipe, mut writer) = std::io::pipe().unwrap();
        writer.write_all(input.as_ref()).unwrap();
        drop(writer);
        let piped = Reading::of(options, std::os::fd::OwnedFd::from(pipe).into());
        assert_eq!(
            piped.error.is_some(),
            from_file.error.is_some(),
            "{piped:?} from a pipe, but {from_file:?}"
        );
        assert!(
            piped.error.is_some() || piped.shown() == from_file.shown(),
            "{piped:?} from a pipe, but {from_file:?}"
        );
    }
    from_file
}

/// Checks rows of settings, input and the values that a reader of files finds in it.
#[track_caller]
pub fn check_values(cases: &[(&str, &str, &str)]) {
    let faults = cases.iter().filter_map(|&(settings, input, expected)| {
        let read = read_both(&options(settings), input);
        (read.values() != expected || read.error.is_some()).then(|| format!("{input:?} gave {read:?}"))
    });
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Checks that the message has each of these parts.
#[track_caller]
pub fn assert_mentions(message: Option<&String>, parts: &[&str]) {
    let message = message.expect("there should be a message");
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} should mention {parts:?}");
}
