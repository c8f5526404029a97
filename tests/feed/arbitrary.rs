//! No input brings a panic, and where it is cut never matters.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{decode_pieces, options};

const SETTINGS: [&str; 10] = [
    "",
    "value = 'v', key = 's'",
    "value = 2, time = 1, type = 'i64'",
    "format = 'csv', where = 's=a', decimal = 'comma'",
    "format = 'jsonl', value = 'v'",
    "format = 'msgpack'",
    "format = 'influx', value = 'v'",
    "format = 'f64le'",
    "encoding = 'utf-16le'",
    "encoding = 'shift_jis', strict = true",
];

const HEADS: [&str; 6] = [
    "",
    "1.5\n",
    "time,s,v\n2024-01-05T10:00:00Z,a,1.5\n",
    "s v\na 1\n",
    "{\"s\":\"a\",\"v\":1.5}\n",
    "m,s=a v=1 5\n",
];

const PIECES: [&str; 36] = [
    "\n",
    "\n",
    "\r",
    "\r\n",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "#",
    "\\",
    "=",
    "{",
    "}",
    "[",
    "]",
    ":",
    ".",
    "-",
    "1",
    "234",
    "0",
    "e",
    "v",
    "s",
    "a",
    "é",
    "\u{feff}",
    "NaN",
    "2024-01-05",
    "T10:00:00Z",
    "03/04/2024",
    "{\"s\":\"a\",\"v\":",
    "9007199254740993",
    "time",
];

fn input() -> impl Strategy<Value = Vec<u8>> {
    let pieces =
        prop::collection::vec(select(&PIECES[..]), 0..40).prop_map(|pieces| pieces.concat().into_bytes());
    let tail = prop_oneof![3 => pieces, 1 => prop::collection::vec(any::<u8>(), 0..100)];
    (select(&HEADS[..]), tail).prop_map(|(head, tail)| [head.as_bytes(), &tail].concat())
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1500))]

    #[test]
    fn any_input_decodes_alike_however_it_is_cut(settings in select(&SETTINGS[..]), needs_time: bool, input in input(), cut: Index) {
        let options = options(settings).needs_time(needs_time);
        let (head, tail) = input.split_at(cut.index(input.len() + 1));
        let whole = decode_pieces(&options, [&input[..]]);
        prop_assert_eq!(&decode_pieces(&options, [head, tail]), &whole);
        prop_assert_eq!(&decode_pieces(&options, input.chunks(1)), &whole);
    }
}

/// The time of a row, in spellings for which there are fast paths and others.
fn time(spelling: usize, tick: u64) -> String {
    let (day, hour, minute, second) = (1 + tick / 86_400, tick / 3600 % 24, tick / 60 % 60, tick % 60);
    let clock = format!("{hour:02}:{minute:02}:{second:02}");
    match spelling {
        0 => format!("2024-01-{day:02}T{clock}Z"),
        1 => format!("2024-01-{day:02} {clock}.{:03}", tick % 1000),
        2 => format!("2024-01-{day:02}T{clock}.{:09}Z", tick * 7919 % 1_000_000_000),
        3 => format!("2024-01-{day:02} {clock}.{}+02:00", tick % 2000),
        4 => (1_699_999_000 + tick).to_string(),
        5 => (1_699_999_999_000_000_000 + tick * 999_983).to_string(),
        _ => clock,
    }
}

proptest! {
    /// Compares the fast paths with the general ones, on regular rows with a few bytes damaged.
    #[test]
    fn long_feeds_decode_as_their_lines_do(
        spelling in 0..7_usize,
        as_json: bool,
        settings in select(&["value = 'v'", "value = 'v', key = 's', na = 7", "value = 'v', where = 's=a'"][..]),
        rows in prop::collection::vec((0..3000_u64, "[ab]", "-?[1-9][0-9]{0,5}(\\.[0-9]{1,4})?"), 20..60),
        damage in prop::collection::vec((any::<Index>(), select(&b"09 .,:-\"#\r\n"[..])), 0..4),
    ) {
        let mut tick = 80_000;
        let mut input = if as_json { Vec::new() } else { b"time,s,v\n".to_vec() };
        for (step, key, value) in rows {
            tick += step;
            let time = time(spelling, tick);
            let row = match as_json {
                true => format!("{{\"time\":\"{time}\",\"s\":\"{key}\",\"v\":{value}}}\n"),
                false => format!("{time},{key},{value}\n"),
            };
            input.extend(row.bytes());
        }
        for (at, byte) in damage {
            *at.get_mut(&mut input) = byte;
        }
        let options = options(settings);
        let whole = decode_pieces(&options, [&input[..]]);
        prop_assert_eq!(&decode_pieces(&options, input.chunks(7)), &whole);
        // No fast path reads a line that starts with a byte-order mark.
        let marked = String::from_utf8(input).unwrap().replace('\n', "\n\u{feff}");
        prop_assert_eq!(decode_pieces(&options, [marked.as_bytes()]).batch, whole.batch);
    }
}

#[test]
fn a_condition_on_an_empty_array_finds_no_sample() {
    for (format, input) in [("msgpack", &b"\x80\x90"[..]), ("jsonl", b"{}\n[]\n")] {
        let options = options(&format!("format = '{format}'")).only_where("s", "a");
        assert_eq!(decode_pieces(&options, [input]).shown(), "");
    }
}
