//! Rows on standard output, in four formats.

mod matches;
mod text;

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use serde::Serialize;

pub(crate) use matches::MatchWriter;
pub(crate) use text::{Cell, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum OutputFormat {
    /// Aligned columns, to be read by people
    Table,
    /// One JSON object a line
    Jsonl,
    /// Comma-separated, with a header
    Csv,
    /// One MessagePack map after another
    Msgpack,
}

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct OutputArgs {
    /// How to print [default: table on a terminal, otherwise jsonl]
    #[arg(short, long, value_enum, value_name = "FORMAT", help_heading = "Output")]
    output: Option<OutputFormat>,
}

impl OutputArgs {
    pub fn format(&self) -> OutputFormat {
        self.output.unwrap_or(if io::stdout().is_terminal() {
            OutputFormat::Table
        } else {
            OutputFormat::Jsonl
        })
    }
}

/// Something to print: by `serde` in JSON and MessagePack, and as cells in a table or CSV.
pub(crate) trait Row: Serialize {
    /// Every column's name and cell, in the same order for every row.
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)>;
}

pub(crate) struct RowWriter {
    format: OutputFormat,
    out: BufWriter<StdoutLock<'static>>,
    layout: text::Layout,
}

impl RowWriter {
    pub fn new(args: &OutputArgs) -> Self {
        let out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        Self { format: args.format(), out, layout: text::Layout::default() }
    }

    pub fn write(&mut self, row: &impl Row) -> io::Result<()> {
        match self.format {
            OutputFormat::Jsonl => {
                serde_json::to_writer(&mut self.out, row)?;
                self.out.write_all(b"\n")
            }
            OutputFormat::Msgpack => {
                self.out.write_all(&rmp_serde::to_vec_named(row).map_err(io::Error::other)?)
            }
            OutputFormat::Csv => self.layout.write_csv(&row.cells(self.format), &mut self.out),
            OutputFormat::Table => self.layout.write_table(&row.cells(self.format), &mut self.out),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
