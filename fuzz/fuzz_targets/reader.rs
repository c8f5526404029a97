//! No file makes the reader panic: not its look ahead, and not a damaged container.
//!
//! The input's length chooses the options, so that any real file can be a seed.

#![no_main]

use std::io::{Seek, Write};
use std::ops::ControlFlow;

use libfuzzer_sys::fuzz_target;
use shapestream::feed::Options;
use shapestream::feed::file::{Input, Reader};

fuzz_target!(|input: &[u8]| {
    let plain = Options::default();
    let options = match input.len() % 7 {
        0 => plain.value("price").key("symbol"),
        1 => plain.value("2").needs_time(true),
        2 => plain.each_column(true),
        3 => plain.value("d.*.v"),
        4 => plain.value("v").needs_time(true),
        5 => plain.key("1"),
        _ => plain,
    };
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).and_then(|()| file.rewind()).unwrap();
    // An error is a right answer to most inputs.
    let _ = Reader::new(options).read([Input::from_file("input", file)], |_| ControlFlow::Continue(()));
});
