//! The input flags.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::ValueType;
use crate::feed::{
    DateOrder, Decimal, Delimiter, Format, Options, TimeUnit, parse_condition, parse_encoding,
};

/// How to understand the input.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    /// How records are written; gzip is always detected
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// The samples' column: its name, its number from 1, or a dotted path such as data.price
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,

    /// The column that tells one series from another
    #[arg(long, value_name = "COLUMN")]
    key: Option<String>,

    /// The time's column, or those of the date and the clock
    #[arg(long, value_name = "COLUMN[,COLUMN]")]
    time: Option<String>,

    /// Keep only records with this text in this column; may be repeated, and all must hold
    #[arg(long = "where", value_name = "COLUMN=TEXT", value_parser = parse_condition)]
    conditions: Vec<(String, String)>,

    /// How samples are compared
    #[arg(long = "type", value_name = "TYPE", value_enum, default_value_t)]
    value_type: ValueType,

    /// Another marker of a missing sample, such as -999; may be repeated
    #[arg(long, value_name = "TEXT", allow_negative_numbers = true)]
    na: Vec<String>,

    /// Stop at the first unreadable record instead of taking its value as missing
    #[arg(long)]
    strict: bool,

    /// What parts the cells of a row [default: detected]
    #[arg(long, value_enum, hide_short_help = true)]
    delimiter: Option<Delimiter>,

    /// The decimal mark, which settles 1,234 [default: detected]
    #[arg(long, value_name = "MARK", value_enum, hide_short_help = true)]
    decimal: Option<Decimal>,

    /// Whether the day or the month comes first, which settles 03/04/2024 [default: detected]
    #[arg(long, value_name = "ORDER", value_enum, hide_short_help = true)]
    date_order: Option<DateOrder>,

    /// The unit of numeric times [default: told from their size]
    #[arg(long, value_name = "UNIT", value_enum, hide_short_help = true)]
    time_unit: Option<TimeUnit>,

    /// The text's encoding, such as windows-1250 or shift_jis [default: UTF-8, UTF-16 or windows-1252]
    #[arg(long, value_name = "NAME", value_parser = known_encoding, hide_short_help = true)]
    encoding: Option<String>,

    /// Ignore this many lines at the start
    #[arg(long, value_name = "N", default_value_t = 0, hide_short_help = true)]
    skip_lines: u64,
}

fn known_encoding(label: &str) -> Result<String, String> {
    parse_encoding(label).map(|_| label.to_owned())
}

impl InputArgs {
    pub(crate) fn options(&self, needs_time: bool) -> Options {
        let Self {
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
        } = self.clone();

        Options {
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
            needs_time,
            ..Options::default()
        }
    }

    pub(crate) fn value_type(&self) -> ValueType {
        self.value_type
    }
}

/// What to read.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct FileArgs {
    /// Files to read in turn, as one feed; none, or -, is standard input
    #[arg(value_name = "FILE", help_heading = None)]
    files: Vec<PathBuf>,

    /// The input is newest first; a regular file whose times only fall needs no flag
    #[arg(long, help_heading = "Input")]
    pub(super) reverse: bool,

    /// Decode a regular file of text on this many threads
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Input")]
    pub(super) threads: NonZeroUsize,
}

impl FileArgs {
    pub(crate) fn of(path: impl Into<PathBuf>) -> Self {
        Self { files: vec![path.into()], reverse: false, threads: NonZeroUsize::MIN }
    }

    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.files
    }
}
