//! A snapshot is refused, or gives a matcher that runs.
//!
//! The input's checksum is mended, so that the damage reaches the code behind it. Start from real
//! snapshots: `cargo +nightly fuzz run snapshot fuzz/corpus/snapshot tests/golden`.

#![no_main]

use libfuzzer_sys::fuzz_target;
use shapestream::{KeyedMatcher, Record};

const KEYS: [&str; 4] = ["", "a", "b", "AAPL"];

fuzz_target!(|data: &[u8]| {
    let Some((body, _)) = data.split_last_chunk::<4>() else { return };
    let mended = [body, &crc32fast::hash(body).to_be_bytes()].concat();
    let Ok(mut matcher) = KeyedMatcher::restore(&mended) else { return };
    for step in 0..100_i64 {
        let record = Record::new(step * step % 17).with_key(KEYS[step as usize % KEYS.len()]);
        // The stored settings may forbid a record.
        let _ = matcher.push(record.with_time(step * 20_000_000_000));
    }
    let _ = matcher.flush();
    let _ = matcher.advance_clock(i64::MAX);
    let _ = matcher.finish();
    let _ = KeyedMatcher::restore(&matcher.snapshot());
});
