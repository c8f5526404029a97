//! The id of a `cluster publish` that is given none.
//!
//! Workers know a repeated feed by its id. So it is a stored format: if the same files and flags got
//! another id from a later release, publishing them again would double their matches.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use crate::ValueType;
use crate::feed::{DateOrder, Decimal, Delimiter, Format, Options, TimeUnit};

/// The same for the same files and flags, so that a failed command can simply be run again.
pub(super) fn default_id(paths: &[PathBuf], options: &Options) -> String {
    let identities = paths.iter().map(|path| identity(path)).collect::<Option<Vec<_>>>();
    match identities.filter(|identities| !identities.is_empty()) {
        Some(identities) => id_of_files(&identities.concat(), options),
        None => format!("pipe-{:016x}", fastrand::u64(..)),
    }
}

fn identity(path: &Path) -> Option<String> {
    let metadata = fs::metadata(path).ok().filter(|metadata| metadata.is_file() && path != "-")?;
    let modified = metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?.as_nanos();
    Some(format!("{} {} {modified}\n", fs::canonicalize(path).ok()?.display(), metadata.len()))
}

fn id_of_files(identities: &str, options: &Options) -> String {
    // FNV-1a, which unlike a library's hasher stays the same from release to release.
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    let feed = format!("{identities}{}", spell(options));
    format!("files-{:016x}", feed.bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

/// Not one character of this may change. A new option may add to it only when that option is given.
fn spell(options: &Options) -> String {
    let Options {
        format,
        value,
        key,
        time,
        conditions,
        value_type,
        na,
        strict,
        delimiter,
        decimal,
        date_order,
        time_unit,
        encoding,
        skip_lines,
        more_values,
        each_column,
        sheet,
        needs_time: _,
        is_sheet: _,
        default_key: _,
    } = options;
    let format = match format {
        Format::Auto => "Auto",
        Format::Csv => "Csv",
        Format::Jsonl => "Jsonl",
        Format::Msgpack => "Msgpack",
        Format::Influx => "Influx",
        Format::F64le => "F64le",
        Format::Logfmt => "Logfmt",
    };
    let value_type = match value_type {
        ValueType::F64 => "F64",
        ValueType::I64 => "I64",
    };
    let delimiter = optional(delimiter.map(|delimiter| match delimiter {
        Delimiter::Comma => "Comma",
        Delimiter::Semicolon => "Semicolon",
        Delimiter::Tab => "Tab",
        Delimiter::Pipe => "Pipe",
        Delimiter::Space => "Space",
        Delimiter::None => "None",
    }));
    let decimal = optional(decimal.map(|decimal| match decimal {
        Decimal::Point => "Point",
        Decimal::Comma => "Comma",
    }));
    let date_order = optional(date_order.map(|date_order| match date_order {
        DateOrder::Dmy => "Dmy",
        DateOrder::Mdy => "Mdy",
        DateOrder::Ymd => "Ymd",
    }));
    let time_unit = optional(time_unit.map(|time_unit| match time_unit {
        TimeUnit::S => "S",
        TimeUnit::Ms => "Ms",
        TimeUnit::Us => "Us",
        TimeUnit::Ns => "Ns",
        TimeUnit::Min => "Min",
        TimeUnit::H => "H",
        TimeUnit::D => "D",
        TimeUnit::Excel => "Excel",
        TimeUnit::Hhmmss => "Hhmmss",
    }));
    let [value, key, time, encoding] =
        [value, key, time, encoding].map(|text| optional(text.as_deref().map(quoted)));
    let conditions =
        list(conditions.iter().map(|(column, text)| format!("({}, {})", quoted(column), quoted(text))));
    let na = list(na.iter().map(|marker| quoted(marker)));
    let later = more_values.iter().map(|column| format!(" value: {}", quoted(column)));
    let later = later.chain(each_column.then(|| " each_column".to_owned()));
    let later: String = later.chain(sheet.iter().map(|name| format!(" sheet: {}", quoted(name)))).collect();
    format!(
        "InputArgs {{ format: {format}, value: {value}, key: {key}, time: {time}, conditions: {conditions}, \
         value_type: {value_type}, na: {na}, strict: {strict}, delimiter: {delimiter}, decimal: {decimal}, \
         date_order: {date_order}, time_unit: {time_unit}, encoding: {encoding}, skip_lines: {skip_lines} }}{later}"
    )
}

fn optional(value: Option<impl Display>) -> String {
    value.map_or_else(|| "None".to_owned(), |value| format!("Some({value})"))
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<String>>().join(", "))
}

/// Rust's own escapes, which a test pins.
fn quoted(text: &str) -> String {
    format!("{text:?}")
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::cli::input::InputArgs;

    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        input: InputArgs,
    }

    /// The ids are those that the first release printed for a file of this path, size and time.
    #[test]
    fn ids_are_those_of_the_first_release() {
        for (flags, id) in [
            ("", "files-a1ab79e256eb6015"),
            ("--format auto --type f64 --skip-lines 0", "files-a1ab79e256eb6015"),
            (
                "--format csv --value value --key 2 --time time --where key=a --where 2=a --type i64 --strict",
                "files-63aa72c8c94f4b8a",
            ),
            ("--na -9 --na \u{e9}\"\\'e\u{301}", "files-76d22f0c3ec511ea"),
            ("--decimal comma --date-order dmy --time-unit ns", "files-39696fd9d3910928"),
            (
                "--delimiter comma --decimal point --date-order mdy --time-unit ms --encoding utf-8 --skip-lines 1 --value 3",
                "files-ca5d2e41e230b8c0",
            ),
        ] {
            let input = Flags::parse_from(format!("publish {flags}").split_whitespace()).input;
            let identity = "/tmp/pinned.csv 21 1700000000000000000\n";
            assert_eq!(id_of_files(identity, &input.options(false)), id, "{flags}");
        }
    }
}
