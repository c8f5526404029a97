//! Parquet, Arrow, NumPy, xlsx, zip and zstd. `fixtures/make.py` writes the files.

use std::io::{Cursor, Write};
use std::path::Path;

use shapestream::feed::{Decoder, Options};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::{assert_mentions, decode_pieces, gzip, options, read_both, read_file};

const LONG: &str = "a name of over twelve bytes";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/feed/fixtures").join(name)).unwrap()
}

/// The six ticks, with times that start and end so.
fn ticks(start: &str, end: &str) -> String {
    let seconds = ["00", "01.500", "03", "04.500", "06", "07.500"];
    let prices = ["1.5", "-20.25", "_", "21", "0.125", "22.5"];
    let tick = |row: usize| format!("{}:{}@{start}{}{end}", ["A", LONG][row % 2], prices[row], seconds[row]);
    (0..6).map(tick).collect::<Vec<String>>().join(" | ")
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn typed_columns_take_the_flags_of_a_table() {
    for name in ["pandas.parquet", "pandas.feather", "polars.parquet", "polars.arrow", "polars.arrows"] {
        for settings in ["key = 'symbol'", "key = 'symbol', value = 'exact', time = 'time'"] {
            let read = read_both(&options(settings), fixture(name));
            assert_eq!((read.shown(), &read.error), (ticks("2031-01-01T00:00:", "Z"), &None), "{name}");
            assert_eq!(read.times[1], Some(1_924_992_001_500_000_000), "{name}");
        }
        let kept = read_both(&options("where = 'symbol=A', na = 0.125"), fixture(name));
        assert_eq!(kept.values(), "1.5 _ _", "{name}");
        let lists = read_both(&options("value = 'tags'"), fixture(name));
        assert_mentions(lists.error.as_ref(), &["tags"]);
    }
    for name in ["polars.parquet", "polars.arrow"] {
        let read = read_both(&options("value = ['quote.bid', 'price'], key = 'kind'"), fixture(name));
        assert!(read.shown().starts_with("A/quote.bid:0@2031-01-01T00:00:00Z | A/price:1.5@"), "{name}");
    }
    for name in ["pandas.parquet", "pandas.feather"] {
        let read = read_both(&options("value = 'size', time = 'elapsed', type = 'i64'"), fixture(name));
        assert_eq!((read.values().as_str(), read.times[1]), ("1 2 _ 4 5 6", Some(1_500_000_000)), "{name}");
    }
}

#[test]
fn a_parquet_file_that_is_newest_first_is_turned_around() {
    let read = read_both(&Options::default(), fixture("newest_first.parquet"));
    assert_eq!(read.shown(), "1@2031-01-01 | 2@2031-01-02 | 3@2031-01-03");
    assert_mentions(read.notes.first(), &["oldest first"]);
}

#[test]
fn numpy_arrays() {
    let read = |settings: &str, name: &str| read_both(&options(settings), fixture(name));
    assert_eq!(read("", "column.npy").shown(), "1.5 | _ | -2");
    assert_eq!(read("value = 2", "fortran.npy").shown(), "10 | 20 | 30");
    assert_eq!(read("each_column = true", "fortran.npy").shown(), "1:1 | 2:10 | 1:2 | 2:20 | 1:3 | 2:30");
    assert_eq!(read("key = 'symbol'", "ticks.npy").shown(), ticks("2031-01-01T00:00:", ""));
    assert_eq!(read("sheet = 'right'", "arrays.npz").shown(), "0.5 | 1.5");
    assert_mentions(read("", "arrays.npz").error.as_ref(), &["--member", "left.npy"]);
    assert_mentions(read("", "fortran.npy").error.as_ref(), &["--value"]);
    assert_mentions(read("", "cube.npy").error.as_ref(), &["[2, 2, 2]"]);
}

#[test]
fn a_workbook_s_table_is_found_on_its_sheet() {
    let read = |settings: &str| read_both(&options(settings), fixture("pandas.xlsx"));
    let found = read("key = 'symbol'");
    assert_eq!(found.shown(), ticks("2031-01-01 00:00:", "").replace(" 00:00:00 ", " "));
    assert_mentions(found.notes.first(), &["\"Ticks\"", "--sheet", "\"Merged\""]);
    assert_mentions(found.notes.get(1), &["line 10", "sums up"]);
    for settings in ["sheet = 'merged', key = 'site', value = 3", "key = 'site', value = 'level'"] {
        assert_eq!(read(settings).shown(), "x:1.125 | x:2.5 | y:3");
    }
    assert_mentions(read("sheet = 'Tocks'").error.as_ref(), &["\"Tocks\"", "\"Cover\""]);
}

#[test]
fn a_zip_archive_gives_its_one_table() {
    let plain = Options::default();
    assert_eq!(read_both(&plain, fixture("pandas.csv.zip")).values(), "1.5 -20.25 _ 21 0.125 22.5");
    let with_notes =
        zipped(&[("a/README", b"Hello"), ("a/day.csv", b"1\n2\n"), ("__MACOSX/._day.csv", b"\0")]);
    let read = read_both(&plain, with_notes);
    assert_eq!(read.values(), "1 2");
    assert_mentions(read.notes.first(), &["day.csv", "--member"]);
    let two = zipped(&[("a.csv", b"1\n"), ("b.parquet", &fixture("newest_first.parquet"))]);
    assert_mentions(read_both(&plain, &two).error.as_ref(), &["--member", "\"a.csv\", \"b.parquet\""]);
    assert_eq!(read_both(&plain.clone().sheet("b.parquet"), &two).values(), "1 2 3");
    assert_mentions(read_both(&plain, zipped(&[("inner.zip", &two)])).error.as_ref(), &["inside another"]);
}

#[test]
fn zstd_frames_follow_one_another_and_damage_is_an_error() {
    let pack = |text: &[u8]| zstd::encode_all(text, 1).unwrap();
    let bytes = [pack(b"1\n2"), pack(b"5\n3\n")].concat();
    for size in [1, 3, bytes.len()] {
        let outcome = decode_pieces(&Options::default(), bytes.chunks(size));
        assert_eq!((outcome.shown().as_str(), outcome.error), ("1 | 25 | 3", None));
    }
    for cut in [5, bytes.len() - 1] {
        assert_mentions(
            decode_pieces(&Options::default(), [&bytes[..cut]]).error.as_ref(),
            &["zstd", "cut short"],
        );
    }
    let long = pack("1\n22\n".repeat(300_000).as_bytes());
    assert_eq!(decode_pieces(&Options::default(), long.chunks(5)).batch.len(), 600_000);
}

#[test]
fn what_expands_without_measure_is_refused() {
    let comments = format!("#{}\n", "-".repeat(1 << 20)).repeat(70).into_bytes();
    for packed in [zstd::encode_all(&comments[..], 1).unwrap(), zipped(&[("a.csv", &comments)])] {
        assert_mentions(
            read_file(&options("format = 'jsonl'"), packed).error.as_ref(),
            &["expand", "500 times"],
        );
    }
}

const BINARY: [&str; 8] = [
    "pandas.parquet",
    "pandas.feather",
    "polars.parquet",
    "polars.arrow",
    "polars.arrows",
    "ticks.npy",
    "pandas.xlsx",
    "pandas.csv.zip",
];

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    for name in BINARY {
        let bytes = fixture(name);
        for length in [9, bytes.len() / 3 + 1, bytes.len() / 2 + 1, bytes.len() - 9, bytes.len() - 1] {
            let read = read_both(&options("value = 'price'"), &bytes[..length]);
            assert_mentions(read.error.as_ref(), &["damaged or cut short", "again"]);
        }
    }
}

#[test]
fn no_damaged_byte_brings_a_panic_and_a_checksum_is_heeded() {
    let wanted = options("key = 'symbol', value = 'price'");
    for name in BINARY.into_iter().chain(["checksums.parquet"]) {
        let bytes = fixture(name);
        let whole = read_file(&wanted, &bytes).values();
        let mut refusals = 0;
        for at in (8..bytes.len()).step_by(7) {
            let mut damaged = bytes.clone();
            damaged[at] ^= 0xff;
            let read = read_file(&wanted, damaged);
            refusals += usize::from(read.error.is_some());
            let has_checksum =
                name.ends_with("xlsx") || name.ends_with("zip") || name.starts_with("checksums");
            assert!(!has_checksum || read.error.is_some() || read.values() == whole, "{name} at {at}");
        }
        assert!(refusals > 0, "{name}");
    }
}

#[test]
fn a_decoder_of_bytes_names_what_it_cannot_read() {
    fn is_shareable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(_: T) {}
    is_shareable(Decoder::new(Options::default()));
    let packed = gzip(&fixture("polars.parquet"));
    assert_mentions(read_file(&Options::default(), packed).error.as_ref(), &["Parquet", "without gzip"]);
}

#[test]
fn a_marker_is_found_in_floats_that_round_it() {
    let npy = |dtype: &str, cells: &[u8]| {
        let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': (2,), }}\n");
        [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), cells].concat()
    };
    let singles = npy("<f4", [1.5, -999.9].map(f32::to_le_bytes).as_flattened());
    let halves = npy("<f2", [0x3e00, 0xe3d0].map(u16::to_le_bytes).as_flattened());
    let doubles = npy("<f8", [1.5, -1000.0].map(f64::to_le_bytes).as_flattened());
    for (file, expected) in [(singles, "1.5 _"), (halves, "1.5 _"), (doubles, "1.5 -1000")] {
        assert_eq!(read_both(&options("na = -999.9"), file).values(), expected);
    }
    for name in ["polars.parquet", "polars.arrow"] {
        let read = read_both(&options("value = 'price', na = 1.50000001"), fixture(name));
        assert_eq!(read.values(), "_ -20.25 _ 21 0.125 22.5", "{name}");
    }
}

/// A workbook of one sheet. A cell that starts with an apostrophe is text.
fn workbook(rows: &[&[&str]]) -> Vec<u8> {
    let cell = |cell: &&str| match cell.strip_prefix('\'') {
        Some(text) => format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>"),
        None => format!("<c><v>{cell}</v></c>"),
    };
    let row = |cells: &&[&str]| format!("<row>{}</row>", cells.iter().map(cell).collect::<String>());
    let sheet =
        format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.iter().map(row).collect::<String>());
    let mut model = zip::ZipArchive::new(Cursor::new(fixture("pandas.xlsx"))).unwrap();
    let mut book = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..model.len() {
        let member = model.by_index(index).unwrap();
        if member.name().unwrap().ends_with("sheet1.xml") {
            book.start_file(member.name().unwrap(), SimpleFileOptions::default()).unwrap();
            book.write_all(sheet.as_bytes()).unwrap();
        } else {
            book.raw_copy_file(member).unwrap();
        }
    }
    book.finish().unwrap().into_inner()
}

#[test]
fn a_numeric_cell_is_the_number_that_it_holds() {
    let read =
        |settings: &str, book: &[u8]| read_both(&options(&format!("sheet = 'Cover', {settings}")), book);
    let mixed = workbook(&[&["'v"], &["2.5"], &["1.125"], &["'3,5"], &["'1.234"], &["4.25"]]);
    for settings in ["value = 'v'", "decimal = 'comma'"] {
        assert_eq!(read(settings, &mixed).values(), "2.5 1.125 3.5 1234 4.25", "{settings}");
    }
    let keyed = workbook(&[&["'k", "'v"], &["'1.234", "'0,5"], &["'1.234", "2.125"]]);
    assert_eq!(read("key = 'k', value = 'v'", &keyed).shown(), "1.234:0.5 | 1.234:2.125");
    let timed = workbook(&[&["'time", "'gain", "'v"], &["0.125", "1.125", "7"], &["0.25", "2", "8"]]);
    assert_eq!(read("value = 'v', where = 'gain=1.125'", &timed).shown(), "7@0.125");
}

#[test]
fn a_zstd_window_that_is_too_long_names_the_remedy() {
    // A frame with a window of 1 GiB, and one raw block.
    let frame = b"\x28\xb5\x2f\xfd\x00\xa0\x11\x00\x001\n";
    assert_mentions(read_file(&Options::default(), frame).error.as_ref(), &["128 MiB", "--long=31"]);
}
