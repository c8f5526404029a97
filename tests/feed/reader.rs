//! Whole files and pipes, through the library.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::ops::ControlFlow::{Break, Continue};

use shapestream::feed::file::{Error, ErrorKind, Event, Input, Note, Reader};
use shapestream::feed::{Counts, Options};
use tempfile::NamedTempFile;

use crate::support::gzip;

fn file(contents: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(contents.as_ref()).unwrap();
    file
}

fn timed(rows: impl Iterator<Item = u32>) -> String {
    rows.fold("time,v\n".to_owned(), |text, row| text + &format!("{},{row}\n", 1_700_000_000 + row))
}

fn reader() -> Reader {
    Reader::new(Options::default())
}

#[derive(Debug, Default, PartialEq)]
struct Told {
    values: Vec<f64>,
    notes: Vec<String>,
}

fn read(
    reader: &Reader,
    inputs: impl IntoIterator<Item = impl Into<Input>>,
) -> (Told, Result<Counts, Error>) {
    let mut told = Told::default();
    let outcome = reader.read(inputs, |event| {
        match event {
            Event::Records { batch, .. } => {
                told.values.extend(batch.iter().filter_map(|record| Some(record.value()?.to_f64())));
            }
            Event::Note { note, .. } => told.notes.push(note.to_string()),
            _ => {}
        }
        Continue(())
    });
    (told, outcome)
}

#[test]
fn each_file_is_read_in_its_own_way() {
    let files = [file(timed((1..3).rev())), file(gzip(b"3\n4")), file("a;v\nx;5,000\nx;6,5\n")];
    let (told, counts) = read(&reader(), &files);
    assert_eq!(
        told,
        Told { values: vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.5], notes: vec![Note::Reversed.to_string()] }
    );
    assert_eq!(counts.unwrap().samples(), 6);
}

#[test]
fn more_rows_than_memory_holds_are_reversed() {
    let (told, _) = read(&reader().reverse(true), [file(timed(0..70_000)).path()]);
    assert!(told.values.into_iter().eq((0..70_000).rev().map(f64::from)));
}

#[test]
fn threads_change_nothing() {
    let file = file(timed(0..150_000).replace(",99999\n", ",oops\n"));
    let (alone, counts) = read(&reader(), [&file]);
    assert_eq!((alone.values.len(), alone.notes.len()), (149_999, 1));
    let (together, same_counts) = read(&reader().threads(NonZeroUsize::new(3).unwrap()), [&file]);
    assert!(together == alone);
    assert_eq!(same_counts.unwrap(), counts.unwrap());
}

#[test]
fn progress_runs_from_nothing_to_the_length() {
    let text = timed(0..50_000);
    let file = file(&text);
    for threads in [1, 2] {
        let mut seen = Vec::new();
        let reader = reader().threads(NonZeroUsize::new(threads).unwrap());
        let outcome = reader.read([&file], |event| {
            if let Event::Progress { bytes, length, .. } = event {
                assert_eq!(length, Some(text.len() as u64));
                seen.push(bytes);
            }
            Continue(())
        });
        assert!(outcome.is_ok() && seen.len() > 2 && seen.is_sorted_by(|a, b| a < b));
        assert_eq!((seen[0], seen[seen.len() - 1]), (0, text.len() as u64));
    }
}

#[test]
fn nothing_is_told_or_opened_after_a_break() {
    let file = file(timed(0..50_000) + "1800000000,oops\n");
    let mut all = 0;
    let outcome = reader().read([&file], |_| {
        all += 1;
        Continue(())
    });
    assert!(outcome.is_ok() && all > 10);
    for last in 1..=all {
        let mut told = 0;
        let outcome = reader().read([file.path(), "absent".as_ref()], |_| {
            told += 1;
            if told >= last { Break(()) } else { Continue(()) }
        });
        assert_eq!((outcome.is_ok(), told), (true, last));
    }
}

#[test]
fn errors_have_kinds_and_come_after_the_records_before_them() {
    let (told, outcome) = read(&reader(), [file("1\n").path(), "absent".as_ref()]);
    let error = outcome.unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Io(cause) if cause.kind() == io::ErrorKind::NotFound));
    assert!(error.to_string().starts_with("cannot read absent: ") && told.values == [1.0]);

    let (told, outcome) =
        read(&Reader::new(Options::default().strict(true)), [file("1\n2\noops\n4\n").path()]);
    assert!(matches!(outcome.unwrap_err().kind(), ErrorKind::Decode(cause) if cause.line() == 3));
    assert_eq!(told.values, [1.0, 2.0]);

    let (_, outcome) =
        read(&Reader::new(Options::default().only_where("s", "b")), [file("s,v\na,1\n").path()]);
    assert!(matches!(outcome.unwrap_err().kind(), ErrorKind::NoSample(counts) if counts.filtered() == 1));
}

#[cfg(unix)]
fn pipe(contents: &str) -> (Input, io::PipeWriter) {
    let (output, mut writer) = io::pipe().unwrap();
    writer.write_all(contents.as_bytes()).unwrap();
    (Input::from_file("the pipe", std::os::fd::OwnedFd::from(output).into()), writer)
}

#[cfg(unix)]
#[test]
fn a_quiet_pipe_hands_over_its_records_and_says_so() {
    let (input, _open) = pipe("s,v\na,1\nb,2\n");
    let mut records = 0;
    let outcome = Reader::new(Options::default().key("s")).read([input], |event| {
        if let Event::Records { batch, source, .. } = event {
            assert_eq!(source, "the pipe");
            records += batch.len();
        }
        if matches!(event, Event::Idle) { Break(()) } else { Continue(()) }
    });
    assert_eq!((outcome.unwrap().samples(), records), (2, 2));
}

#[cfg(unix)]
#[test]
fn a_pipe_that_is_newest_first_is_refused_unless_it_is_reversed() {
    let falling = || pipe(&timed((0..20).rev())).0;
    let (told, outcome) = read(&reader(), [falling()]);
    assert!(matches!(outcome.unwrap_err().kind(), ErrorKind::NewestFirst) && told.values.is_empty());
    let (told, _) = read(&reader().reverse(true), [falling()]);
    assert!(told.values.into_iter().eq((0..20).map(f64::from)));
}
