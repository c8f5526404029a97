//! Delimited and aligned text.

use shapestream::Batch;
use shapestream::feed::{Decoder, Options};

use crate::support::{assert_mentions, check_clean, decode, options, show};

#[test]
fn one_number_a_line() {
    check_clean(&[
        ("", "1\n-2.5\n3e2\n+4\n.5\n-inf", "1 | -2.5 | 300 | 4 | 0.5 | -inf"),
        ("", "NaN\nnull\n1\n\n#N/A\n\"\"\n2\n", "_ | _ | 1 | _ | _ | 2"),
        ("", "My sensor\nlevel\n  1\n  2  \n", "1 | 2"),
        ("", "level\n1,5\n2,25\n", "1.5 | 2.25"),
        ("value = 'Adj Close'", "Adj Close\n1\n2\n", "1 | 2"),
        ("decimal = 'comma'", "1,5\n2\n", "1.5 | 2"),
        ("", "1700000000\n1700000001\n", "1700000000 | 1700000001"),
        ("", "", ""),
    ]);
}

#[test]
fn delimiters_quotes_and_line_ends() {
    check_clean(&[
        ("key = 's'", "s,v\r\na,1\r\nb,2\r\n", "a:1 | b:2"),
        ("key = 's'", "s;v\ra;1,5\rb;2\r", "a:1.5 | b:2"),
        ("key = 's'", "s,v\na\0\0,1\na\0,２.５\n", "a:1 | a:2.5"),
        ("key = 's'", "s\tv\na, b\t1\n", "a, b:1"),
        ("key = 's'", "s | v\n a | 1\n b | 2\n", "a:1 | b:2"),
        ("key = 's'", "\u{feff}\"s\", \"v\"\n\"a,\"\"x\"\"\", \"1\"\n", "a,\"x\":1"),
        ("value = 'v'", "v,note\n1,x\n2,\"two\r\n\r\nlines\"\n3,5\" nail\n", "1 | 2 | 3"),
        ("value = 'v'", "v,note\n1,\"two\nlines\"\n2,x\n", "1 | 2"),
        ("value = 'v'", "note,v\n\"two\nlines\",1\nx,2\n", "1 | 2"),
        ("value = 'b'", "a,b,\n1,2,\n3,4\n5,6,,\n", "2 | 4 | 6"),
        ("value = 'b'", "a,b,c\n1,2\n3,4,5\n", "2 | 4"),
        ("key = 's'", "s,v\n#a,1\n#b,2\n# c,3\n", "#a:1 | #b:2"),
    ]);
}

#[test]
fn aligned_columns() {
    check_clean(&[
        ("value = 2", "  1   10.5\n 20    9\n", "10.5 | 9"),
        ("", "time  level\n2024-01-05 10:00:00  1.5\n", "1.5@2024-01-05 10:00:00"),
        ("", "2024-01-05 10:00:00 1.5\n", "1.5@2024-01-05 10:00:00"),
        ("value = 'Sea level'", "Air temp  Sea level\n    1.5         7\n", "7"),
        (
            "value = 'WSPD', time = 'YY,MM,DD,hh'",
            "#YY MM DD hh WSPD\n#yr mo dy hr m/s\n2024 01 05 10 4.5\n",
            "4.5@2024 01 05 10",
        ),
        ("value = 2", "1 2\n3 4 provisional\n", "2 | 4"),
        ("key = 1", "left 1\nright 2\n", "left:1 | right:2"),
        ("", "level is now 1\nlevel is now 2\n", "1 | 2"),
        ("value = 'b'", "   a  b\n0  1  2\n1  3  4\n", "2 | 4"),
    ]);
}

#[test]
fn titles_comments_units_and_repeated_headers() {
    check_clean(&[
        (
            "",
            "Report 2024\n\nsep=;\ndate;level\n;m\n2024-01-05;1\n;\n2024-01-06;2\n",
            "1@2024-01-05 | 2@2024-01-06",
        ),
        ("", "Report,,\nExported,2024-02-01,\ndate,site,level\n2024-01-05,x,1\n", "1@2024-01-05"),
        (
            "",
            "# about\n# time,level\n1700000000,1\n#1700000001,9\n1700000002,2\n",
            "1@1700000000 | 2@1700000002",
        ),
        (
            "value = 'T'",
            "\"LOG\",\"77\",\"v1\"\n\"TIMESTAMP\",\"N\",\"T\",\"U\"\n\"TS\",\"RN\",\"\",\"%\"\n\"\",\"\",\"Avg\",\"Avg\"\n\"2024-01-05 10:00:00\",0,\"NAN\",1\n\"2024-01-05 10:10:00\",1,2.5,1\n",
            "_@2024-01-05 10:00:00 | 2.5@2024-01-05 10:10:00",
        ),
        ("value = 'Close'", "Price,Close,Open\nTicker,X,X\nDate,,\n2024-01-05,1,2\n", "1@2024-01-05"),
        ("value = 'rain'", "lat,lon\n52.5,13.4\n\ntime,rain\n2024-01-05T10:00,1\n", "1@2024-01-05T10:00"),
        ("value = 'b'", "a,b\nm,s\n1,2\n\u{feff}a,b\nm,s\n3,4\nb,c,a\n5,6,7\n", "2 | 4 | 5"),
        ("value = '2023'", "site,2023,2024\nx,1,2\ny,3,4\n", "1 | 3"),
        ("skip_lines = 2", "lat,52.5\nlon,13.4\nv\n1\n", "1"),
    ]);
}

#[test]
fn columns_are_chosen_by_name_number_and_kind() {
    check_clean(&[
        ("value = 'close'", "<OPEN>\t<CLOSE>\n1\t2\n", "2"),
        ("value = 'b'", "B,b\n1,2\n", "2"),
        ("", "open,Close/Last,volume\n1,2,3\n", "2"),
        ("", ",level\n0,5\n1,6\n", "5 | 6"),
        ("", "1700000000,5\n", "5@1700000000"),
        ("value = 2", "3000000000,5,1700000000000\n", "5@1700000000000"),
        ("", "level,created_at\n1,2024-01-05\n", "1@2024-01-05"),
        ("", "Fecha;Hora;kWh\n25/03/2024;6;1\n", "1@25/03/2024 6"),
        ("", "date,time,v\n2024-03-25,20240325115400,1\n", "1@20240325115400"),
        ("", ",0\n2024-01-05,7\n", "7@2024-01-05"),
        ("", "\"Open\",\"Close\"\n\"2024-01-05\",1,2\n", "2@2024-01-05"),
        ("key = '#RIC'", "#RIC,Price\nX,1\n", "X:1"),
        ("key = 'id'", "id,level\n7,5\n", "7:5"),
        ("where = 'side=buy'", "side,level\nbuy,1\nsell,2\nbuy,3\n", "1 | 3"),
        ("", "Time,Date,level\n10:00,2024-01-05,1\n", "1@2024-01-05 10:00"),
        ("", "<DATE>,<TIME>,<CLOSE>\n20240105,093000,1\n", "1@20240105 093000"),
        ("value = 'level'", "response_time,level\n0.25,1\n", "1"),
        ("value = 'level'", "STATION;MESS_DATUM;level\n  44;2024010510;  1\n", "1@2024010510"),
        ("", "time,level\nmorning,1\nnoon,2\n", "1@morning | 2@noon"),
        ("key = 's'", "s,v\na,NaN\na,\na,1\n", "a:_ | a:_ | a:1"),
    ]);
}

#[test]
fn a_wrong_or_unclear_column_lists_the_columns() {
    let error = |settings: &str, input: &str| decode(&options(settings), input).error;
    assert_mentions(error("", "bid,ask\n1,2\n").as_ref(), &["line 2", "--value", "\"bid\", \"ask\""]);
    assert_mentions(error("value = 'prise'", "size,price\n1,2\n").as_ref(), &["\"prise\"", "\"price\""]);
    assert_mentions(error("value = 'a', key = 'k'", "a,b\n1,2\n").as_ref(), &["--key", "\"b\""]);
    assert_mentions(error("value = 'a'", "a,a\n1,2\n").as_ref(), &["several", "a number"]);
    assert_mentions(error("value = 3", "1,2\n").as_ref(), &["no column \"3\""]);
    assert_mentions(error("", "1,234\n").as_ref(), &["--delimiter none", "--decimal"]);
    assert_mentions(error("", "only\nwords\nhere\n").as_ref(), &["line 3", "no row of numbers"]);
    assert_mentions(decode(&Options::default().needs_time(true), "1\n").error.as_ref(), &["--time"]);
}

#[test]
fn an_unreadable_row_is_a_missing_sample_and_names_its_line() {
    for (input, expected, line) in [
        ("1\n\noops\n3\n", "1 | _ | 3", "line 3"),
        ("s,v\nx,1\nx,1,234.5\nx,3\n", "1 | _ | 3", "line 3"),
        ("s,v\nx,1\n\"cut\n\"x\",3\n", "1 | _ | 3", "line 3"),
        ("s,v\nx,1\n\"cut\nx,3\n", "1 | _ | 3", "line 3"),
        ("size,price\n9,about 1\n9,3\n", "_ | 3", "line 2"),
        ("s v\nx 1\n2\nx 3\n", "1 | _ | 3", "line 3"),
        ("date,v\n2024-01-05,1\nTotal,1\n", "1@2024-01-05", "line 3"),
    ] {
        let outcome = decode(&Options::default(), input);
        assert_eq!((outcome.shown().as_str(), outcome.warnings.len()), (expected, 1), "{input:?}");
        assert_mentions(outcome.warnings.first(), &[line]);
        assert_mentions(decode(&Options::default().strict(true), input).error.as_ref(), &[line, "--strict"]);
    }
}

#[test]
fn the_summary_counts_each_reason() {
    let counts = decode(&options("where = 's=a'"), "title\ns,v\na,1\na,\na,x\nb,2\n").counts;
    let summary =
        "1 sample; skipped 1 missing, 1 unreadable, 1 left out by --where, 1 title, header or comment line";
    assert_eq!((counts.records(), counts.to_string().as_str()), (4, summary));
}

#[test]
fn encodings() {
    let text = "Ort\tWärme\r\nKöln 🌡\t1\r\nKöln\t2";
    let wanted = options("key = 'Ort', value = 'wärme'");
    for mark in ["\u{feff}", ""] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = mark.encode_utf16().chain(text.encode_utf16()).flat_map(to_bytes).collect();
            assert_eq!(decode(&wanted, bytes).shown(), "Köln 🌡:1 | Köln:2");
        }
    }
    let legacy = decode(&wanted, b"Ort;W\xe4rme\nK\xf6ln;1,5 \x80\nUlm;2\n");
    assert_eq!((legacy.shown().as_str(), legacy.warnings.len()), ("Köln:1.5 | Ulm:2", 1));
    assert_mentions(legacy.warnings.first(), &["--encoding"]);
    assert_eq!(
        decode(&options("key = 1, encoding = 'shift_jis'"), b"\x93\x8c\x8b\x9e,1\n").shown(),
        "東京:1"
    );
    assert_mentions(decode(&Options::default().encoding("klingon"), "1\n").error.as_ref(), &["klingon"]);
    assert_mentions(decode(&Options::default(), b"PK\x03\x04rest").error.as_ref(), &["zip"]);
}

#[test]
fn no_format_waits_for_more_than_the_record_in_hand() {
    let cases: [(&str, &[u8], &[u8]); 10] = [
        ("", b"", b"7\n"),
        ("", b"", b"7\r"),
        ("", b"level\n", b"7\n"),
        ("", b"site,level\n", b"x,7\n"),
        ("", b"site level\n", b"x 7\n"),
        ("", b"", b"{\"level\":7}\n"),
        ("", b"", b"tank level=7\n"),
        ("", b"", b"\x81\xa1v\x07"),
        ("format = 'msgpack'", b"", b"\x07"),
        ("format = 'f64le'", b"", &7_f64.to_le_bytes()),
    ];
    for (settings, head, record) in cases {
        let (mut decoder, mut batch) = (Decoder::new(options(settings)), Batch::default());
        decoder.push(head, &mut batch).unwrap();
        for _ in 0..3 {
            batch.clear();
            decoder.push(record, &mut batch).unwrap();
            assert_eq!(show(&batch), "7", "{record:?}");
        }
    }
}
