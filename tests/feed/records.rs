//! JSON Lines, line protocol, MessagePack, raw floats and gzip.

use serde_json::json;
use shapestream::feed::Options;

use crate::support::{assert_mentions, check_clean, decode, decode_pieces, gzip, options};

#[test]
fn json_paths() {
    check_clean(&[
        (
            "value = 'a.b'",
            "{\"a\":{\"b\":1}}\n{\"a\": {\"b\": \"2.5\"}}\n{\"a\":{\"b\":null}}\n{\"a.b\":NaN}",
            "1 | 2.5 | _ | _",
        ),
        ("value = 'c[0][1]'", r#"{"c":[["buy","1"],["sell","2"]]}"#, "1"),
        ("value = 'c.1.1'", r#"{"c":[["buy","1"],["sell","2"]]}"#, "2"),
        ("value = 'c[][1]', key = 'c[][0]'", r#"{"c":[["buy","1"],["sell","2"]]}"#, "buy:1 | sell:2"),
        (
            "value = 'data.p', key = 's', time = 'data.t'",
            r#"{"s":"X","data":[{"p":1,"t":5},{"t":6,"p":2}]}"#,
            "X:1@5 | X:2@6",
        ),
        (
            "value = 'e.t.p', key = 'e.s'",
            r#"{"e":[{"s":"X","t":[{"p":1},{"p":2}]},{"s":"Y","t":[{"p":3}]}]}"#,
            "X:1 | X:2 | Y:3",
        ),
        (
            "value = 2",
            "[1700000000,7,8]\n[[1700000001,9,8],[1700000002,10,8]]",
            "7@1700000000 | 9@1700000001 | 10@1700000002",
        ),
        ("value = 'c', time = 't'", r#"{"t":[5,6],"c":[1,2]}"#, "1@5 | 2@6"),
        ("value = 'rows.p'", "{\"rows\":[\n{\"p\":1},\n{\"p\":2}\n]}\n", "1 | 2"),
        ("value = '[]'", "[1,2,3]", "1 | 2 | 3"),
        ("value = 'price'", r#"{"Price":1}"#, "1"),
        ("value = 'p'", "{\"P\":1}\n{\"P\":2,\"p\":3}", "3"),
        (
            "value = 'p', key = 's'",
            "{\"s\":\"a\",\"p\":1}\n{\"s\":\"\\u00e9\\\"\",\"p\":2}\n{\"s\":7,\"p\":3e0}\n",
            "a:1 | é\":2 | 7:3",
        ),
        (
            "value = 'p', where = 'k=t'",
            "{\"k\":\"t\",\"p\":1}\n{\"k\":\"q\",\"p\":2}\n{\"p\":3}\n{\"k\":\"t\",\"p\":4}\n",
            "1 | 4",
        ),
    ]);
}

#[test]
fn json_fields_are_chosen_as_columns_are() {
    check_clean(&[
        ("", "{\"type\":\"hello\",\"id\":1}\n{\"ts\":1700000000,\"level\":2}\n", "2@1700000000"),
        ("", r#"{"data":[{"size":5,"price":"1.5","time":"2024-01-05"}]}"#, "1.5@2024-01-05"),
        ("value = 'p'", r#"{"t":3000000000,"p":1,"T":1700000000000}"#, "1@1700000000000"),
        ("format = 'jsonl'", "1\n\"2\"\nnull\n", "1 | 2 | _"),
    ]);
    assert_mentions(
        decode(&Options::default(), r#"{"q":{"bid":1,"ask":2}}"#).error.as_ref(),
        &["--value", "\"q.bid\", \"q.ask\""],
    );
}

#[test]
fn a_number_in_a_greeting_does_not_hide_the_price() {
    let outcome = decode(&Options::default(), "{\"uptime\":9}\n{\"price\":1}\n{\"price\":2}\n");
    assert_eq!(outcome.shown(), "9 | 1 | 2");
    assert_mentions(outcome.warnings.first(), &["line 2", "--value"]);
}

#[test]
fn json_in_logs_and_documents() {
    check_clean(&[
        (
            "value = 'p'",
            "connected to 1\n17 {\"p\":1}\n18 {\"p\":2}\n[INFO] [7] got: {\"p\":3}\n# {\"p\":9}\n",
            "1 | 2 | 3",
        ),
        ("", "event: tick\ndata: {\"p\":1}\n\nevent: tick\ndata: {\"p\":2}\n", "1 | 2"),
        ("", "connected at 1700000000\n1700000001: {\"p\":1}\n", "1"),
        ("value = 'p'", "[\n  {\n    \"p\": 1\n  },\n\n  {\"p\": 2}\n]\n{\n  \"p\": 3\n}\n", "1 | 2 | 3"),
        ("value = 'v'", "v\textra\n1\t{\"v\":9}\n", "1"),
    ]);
    let beats = decode(&options("value = 'p', strict = true"), "{\"p\":1}\n{\"beat\":true}\n[]\n{\"p\":2}\n");
    assert_eq!((beats.shown().as_str(), beats.counts.without_value()), ("1 | 2", 2));
}

#[test]
fn damaged_json_is_never_partly_read() {
    for damaged in
        ["{\"a\":{\"p\":9}", "[{\"p\":9}", "{\"p\":09}", "{\"p\":9.}", "{\"p\":9}x", "{\"p\":9", "oops"]
    {
        let outcome = decode(&options("value = 'p'"), format!("{{\"p\":1}}\n{damaged}\n{{\"p\":2}}\n"));
        assert_eq!(outcome.shown(), "1 | _ | 2", "{damaged}");
        assert_mentions(outcome.warnings.first(), &["line 2", "not JSON"]);
    }
}

#[test]
fn a_record_without_its_key_takes_the_default_or_is_skipped() {
    let input = "{\"s\":\"a\",\"p\":1}\n{\"p\":2}\n";
    assert_eq!(decode(&options("key = 's'").default_key("topic"), input).shown(), "a:1 | topic:2");
    let outcome = decode(&options("key = 's'"), input);
    assert_eq!(outcome.shown(), "a:1");
    assert_mentions(outcome.warnings.first(), &["line 2", "--key"]);
}

#[test]
fn line_protocol() {
    check_clean(&[
        ("", "# DML\ntank,id=7 level=1.5,ok=t 1700000000\ntank,id=7 level=2i\n", "1.5@1700000000 | 2"),
        (
            "value = 'a b', key = 'site'",
            "my\\ tank,site=x\\,y note=\"a \\\"b\\\", c=1\",a\\ b=3u 5\nother x=1 6\n",
            "x,y:3@5",
        ),
        ("key = 'series', where = 'measurement=m'", "m,a=1,b=2 v=1\nn,a=1 v=2\n", "m,a=1,b=2:1"),
    ]);
    assert_mentions(
        decode(&Options::default(), "m v=1\nm v=\n").warnings.first(),
        &["line 2", "line protocol"],
    );
}

#[test]
fn messagepack() {
    let records = [
        json!({"s": "a", "p": -1.5, "time": 1_700_000_000}),
        json!({"beat": [true]}),
        json!({"s": 7, "p": -300, "time": "2024-01-05"}),
        json!({"s": "a", "p": null}),
    ];
    let bytes: Vec<u8> = records.iter().flat_map(|record| rmp_serde::to_vec(record).unwrap()).collect();
    assert_eq!(decode(&options("key = 's'"), &bytes).shown(), "a:-1.5@1700000000 | 7:-300@2024-01-05 | a:_");
    let cut = decode(&options("key = 's'"), &bytes[..bytes.len() - 1]);
    assert_eq!(cut.batch.len(), 2);
    assert_mentions(cut.error.as_ref(), &["record 4", "ends"]);
    let stamped = b"\x82\xa4time\xd6\xff\x00\x00\x00\x3c\xa1v\xca\x3f\xc0\x00\x00";
    assert_eq!(decode(&Options::default(), stamped).shown(), "1.5@1970-01-01T00:01:00Z");
    assert_eq!(
        decode(&options("format = 'msgpack'"), b"\x01\xff\xc0\xcd\x01\x00").shown(),
        "1 | -1 | _ | 256"
    );
}

#[test]
fn raw_floats() {
    let bytes: Vec<u8> =
        [1.5, f64::NAN, -999.0, f64::INFINITY].into_iter().flat_map(f64::to_le_bytes).collect();
    assert_eq!(decode(&options("format = 'f64le', na = -999"), &bytes).shown(), "1.5 | _ | _ | inf");
    assert_mentions(
        decode(&options("format = 'f64le'"), &bytes[..11]).error.as_ref(),
        &["record 2", "3 bytes"],
    );
}

#[test]
fn gzip_members_follow_one_another_and_damage_is_an_error() {
    let bytes = [gzip(b"1\n2"), gzip(b"5\n3\n")].concat();
    assert_eq!(decode_pieces(&Options::default(), [&bytes[..]]).shown(), "1 | 25 | 3");
    let mut flipped = bytes.clone();
    flipped[bytes.len() - 6] ^= 1;
    for damaged in [&bytes[..bytes.len() - 3], &bytes[..5], &flipped] {
        assert_mentions(decode_pieces(&Options::default(), [damaged]).error.as_ref(), &["gzip"]);
    }
}
