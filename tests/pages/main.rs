//! The report and the live page, made by the real binary and opened in headless Chromium.
#![cfg(all(feature = "cli", feature = "serve"))]

mod browser;
mod daemon;
mod editing;
mod live;
mod report;

use std::process::Command;

/// Breaks out of text, of either kind of quotes and of an SVG title, if it is ever taken as markup.
const MARKUP: &str = "'\"></title></svg><img src=x onerror=injected=1>&amp;";

const DIP: [&str; 4] = ["--pattern", "5,3,1,2,4", "--name", "dip"];

fn shapestream() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shapestream"));
    command.env_remove("SHAPESTREAM_TOKEN");
    command
}

/// JSON Lines of one key's samples.
fn records(key: &str, values: &[i64]) -> String {
    values.iter().map(|value| format!("{}\n", serde_json::json!({ "key": key, "value": value }))).collect()
}

/// A script for how far along a drawn line its second point is.
fn second_corner(selector: &str) -> String {
    format!("document.querySelector('{selector}').getAttribute('d').split('L')[1].split(' ')[0]")
}

/// Two teeth in rows 20 to 43 of a ripple, with a spike of 500 among them.
fn spiked_event() -> Vec<i64> {
    let sample =
        |row: i64| if (20..44).contains(&row) { 3 * (6 - ((row - 20) % 12 - 6).abs()) } else { row % 2 };
    (0..100).map(|row| if row == 29 { 500 } else { sample(row) }).collect()
}
