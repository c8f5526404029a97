//! Readers that append a column at a time give the records of those that append a row at a time.

use fastrand::Rng;

use crate::support::{decode_pieces, options};

#[test]
fn raw_floats_keep_their_holes_and_order_at_any_cut() {
    let mut rng = Rng::with_seed(31);
    for holes in [2, 40, 3000] {
        let odd = [f64::NAN, -f64::NAN, -0.0, f64::INFINITY, f64::MIN, 5e-324];
        let float = |_| if rng.usize(..holes) == 0 { odd[rng.usize(..odd.len())] } else { rng.f64() - 0.5 };
        let floats: Vec<f64> = (0..5000).map(float).collect();
        let bytes: Vec<u8> = floats.iter().flat_map(|float| float.to_le_bytes()).collect();
        let expected: Vec<_> = floats.iter().map(|&float| (!float.is_nan()).then_some(float)).collect();
        for size in [1, 7, 8, 1003, bytes.len()] {
            let read = decode_pieces(&options("format = 'f64le'"), bytes.chunks(size));
            let values: Vec<_> =
                read.batch.iter().map(|record| record.value().map(|value| value.to_f64())).collect();
            assert_eq!((&values, read.error), (&expected, None), "in pieces of {size}");
        }
    }
}

#[test]
fn keys_and_times_of_any_length_stay_with_their_rows() {
    let mut rng = Rng::with_seed(32);
    let row = |second: usize| {
        let key = ["é", "K"][rng.usize(..2)].repeat(rng.usize(1..30));
        (format!("2024-01-04T10:{:02}:{:02}Z", second / 60, second % 60), key, rng.u32(..1000))
    };
    let rows: Vec<_> = (0..3000).map(row).collect();
    let lines = rows.iter().map(|(time, key, price)| format!("{time},{key},{price}\n"));
    let text = format!("time,symbol,price\n{}", lines.collect::<String>());
    let expected: Vec<_> = rows.iter().map(|(time, key, price)| format!("{key}:{price}@{time}")).collect();
    for size in [333, text.len()] {
        let read = decode_pieces(&options("key = 'symbol'"), text.as_bytes().chunks(size));
        assert_eq!(read.shown(), expected.join(" | "), "in pieces of {size}");
    }
}

/// Stored times are spelled a page at a time, when a match quotes one.
#[cfg(feature = "containers")]
#[test]
fn stored_times_are_spelled_alike_on_every_page() {
    const ROWS: i64 = 3000;
    let header = format!(
        "{{'descr': [('time', '<M8[s]'), ('price', '<f8')], 'fortran_order': False, 'shape': ({ROWS},)}}\n"
    );
    let mut file =
        [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    let mut expected = Vec::new();
    for second in 0..ROWS {
        let is_hole = second % 700 == 130;
        file.extend((1_704_362_400 + second).to_le_bytes());
        file.extend(if is_hole { f64::NAN } else { second as f64 }.to_le_bytes());
        let value = if is_hole { "_".to_owned() } else { second.to_string() };
        expected.push(format!("{value}@2024-01-04T10:{:02}:{:02}", second / 60, second % 60));
    }
    assert_eq!(crate::support::read_both(&options(""), file).shown(), expected.join(" | "));
}
