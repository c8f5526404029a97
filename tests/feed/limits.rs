//! What is refused for its size.

use shapestream::feed::{Decoder, MAX_DEPTH, MAX_RECORD_BYTES, Options};
use shapestream::{Batch, MAX_KEY_BYTES, ValueType};

use crate::support::{assert_mentions, decode, decode_pieces, gzip, options};

#[test]
fn an_endless_line_is_refused_at_the_limit() {
    let (mut decoder, mut batch) = (Decoder::new(Options::default()), Batch::default());
    decoder.push(b"1\n", &mut batch).unwrap();
    decoder.push(&vec![b'1'; MAX_RECORD_BYTES], &mut batch).unwrap();
    let error = decoder.push(b"1", &mut batch).unwrap_err();
    assert_eq!((error.line(), batch.len()), (2, 1));
    assert_mentions(Some(&error.to_string()), &[&MAX_RECORD_BYTES.to_string()]);
}

#[test]
fn a_binary_record_is_refused_by_the_length_that_it_declares() {
    for head in [b"\xdb\xff\xff\xff\xff", b"\xdd\xff\xff\xff\xff", b"\xdf\x00\x40\x00\x00"] {
        let error =
            Decoder::new(options("format = 'msgpack'")).push(head, &mut Batch::default()).unwrap_err();
        assert_mentions(Some(&error.to_string()), &["limit"]);
    }
}

#[test]
fn nesting_has_a_limit() {
    let json = |depth: usize| format!("{}1{}", "[".repeat(depth), "]".repeat(depth)).into_bytes();
    let msgpack = |depth: usize| [vec![0x91; depth], vec![1]].concat();
    for (format, nested) in [("jsonl", &json as &dyn Fn(usize) -> Vec<u8>), ("msgpack", &msgpack)] {
        let strict = options(&format!("format = '{format}', strict = true"));
        assert_eq!(decode(&strict, nested(MAX_DEPTH)).shown(), "1");
        for depth in [MAX_DEPTH + 1, 100_000] {
            assert_mentions(decode_pieces(&strict, [&nested(depth)[..]]).error.as_ref(), &["nested", "64"]);
        }
    }
}

#[test]
fn a_key_has_a_limit() {
    let input = |bytes: usize| format!("s,v\na,1\n{},2\n", "k".repeat(bytes));
    assert_eq!(decode(&options("key = 's'"), input(MAX_KEY_BYTES)).batch.len(), 2);
    assert_mentions(
        decode(&options("key = 's'"), input(MAX_KEY_BYTES + 1)).error.as_ref(),
        &["line 3", "256"],
    );
}

#[test]
fn compressed_input_is_taken_a_little_at_a_time() {
    let bytes = gzip(&b"1\n".repeat(4_000_000));
    let (mut decoder, mut batch) = (Decoder::new(Options::default()), Batch::default());
    let taken = decoder.push(&bytes, &mut batch).unwrap();
    assert!((1..bytes.len()).contains(&taken) && (1..1_000_000).contains(&batch.len()));
}

#[test]
fn warnings_thin_out_and_escape_what_they_quote() {
    let input = format!("1\n{}", "\x1b[2Joops\n".repeat(1500));
    let outcome = decode_pieces(&Options::default(), [input.as_bytes()]);
    assert_eq!((outcome.warnings.len(), outcome.counts.unreadable()), (12, 1500));
    assert!(outcome.warnings.iter().all(|warning| !warning.contains('\x1b')));
}

#[test]
fn a_feed_without_the_column_is_refused_before_its_end() {
    for input in [format!("size,price\n{}", "1,2\n".repeat(30)), "words\n".repeat(1001)] {
        assert!(
            Decoder::new(options("value = 'prise'")).push(input.as_bytes(), &mut Batch::default()).is_err()
        );
    }
}

#[test]
fn the_search_for_a_header_among_long_lines_gives_up() {
    let input = format!("{}\n", "word ".repeat(10_000)).repeat(100);
    let error = Decoder::new(Options::default()).push(input.as_bytes(), &mut Batch::default()).unwrap_err();
    assert_mentions(Some(&error.to_string()), &["no row of numbers"]);
}

#[test]
fn a_batch_of_the_other_type_is_refused() {
    let error = Decoder::new(Options::default()).push(b"1\n", &mut Batch::new(ValueType::I64)).unwrap_err();
    assert_mentions(Some(&error.to_string()), &["i64", "f64"]);
}
