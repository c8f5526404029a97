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
