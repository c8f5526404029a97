//! No input makes the decoder panic, and where the input is cut never matters.
//!
//! The first two bytes choose the options and the third the length of the pieces.

#![no_main]

use libfuzzer_sys::fuzz_target;
use shapestream::feed::{Counts, DecodeError, Decoder, Format, Options};
use shapestream::{Batch, ValueType};

const FORMATS: [Format; 8] = [
    Format::Auto,
    Format::Auto,
    Format::Logfmt,
    Format::Csv,
    Format::Jsonl,
    Format::Msgpack,
    Format::Influx,
    Format::F64le,
];

fn options(choice: u8, flags: u8) -> (Options, ValueType) {
    let has = |bit: u8| flags >> bit & 1 == 1;
    let value_type = if has(0) { ValueType::I64 } else { ValueType::F64 };
    let plain = Options::default().format(FORMATS[usize::from(choice % 8)]);
    let plain = plain.value_type(value_type).strict(has(1)).needs_time(has(2));
    let options = match choice / 8 % 8 {
        0 => plain.value("v"),
        1 => plain.value("v").key("s").time("t"),
        2 => plain.value("2").time("1"),
        3 => plain.value("d.v").key("d[].s"),
        4 => plain.only_where("s", "a").na("-999"),
        5 => plain.time("1,2").encoding("shift_jis"),
        6 => plain.each_column(true),
        _ => plain,
    };
    (options, value_type)
}

fn decode(
    choice: u8,
    flags: u8,
    input: &[u8],
    piece_bytes: usize,
) -> (Batch, Counts, Vec<String>, Result<(), DecodeError>) {
    let (options, value_type) = options(choice, flags);
    let (mut decoder, mut batch) = (Decoder::new(options), Batch::new(value_type));
    let pushed = input.chunks(piece_bytes).try_for_each(|mut piece| {
        while !piece.is_empty() {
            piece = &piece[decoder.push(piece, &mut batch)?..];
        }
        Ok(())
    });
    let outcome = pushed.and_then(|()| decoder.finish(&mut batch));
    (batch, decoder.counts(), decoder.take_warnings(), outcome)
}

fuzz_target!(|data: &[u8]| {
    let [choice, flags, piece_bytes, ref input @ ..] = *data else { return };
    let whole = decode(choice, flags, input, usize::MAX);
    let in_pieces = decode(choice, flags, input, usize::from(piece_bytes % 16) + 1);
    // How much of damaged compressed data comes out before the error does depend on the cuts.
    let is_compressed = [b"\x1f\x8b", b"\x28\xb5", b"\x50\x2a"].iter().any(|magic| input.starts_with(*magic));
    if !is_compressed || whole.3.is_ok() {
        assert_eq!(whole, in_pieces);
    }
});
