//! `samples`: what a matcher would be given.

use std::io;
use std::ops::ControlFlow;
use std::process::ExitCode;

use anyhow::Context;
use serde::Serialize;

use super::input::{self, Event, FileArgs, InputArgs};
use super::output::{Cell, OutputArgs, OutputFormat, Row, RowWriter};
use super::stream::StreamArgs;
use crate::Value;
use crate::stream::sampler::{Clean, Sampler};

const EXAMPLES: &str = "\
Examples:
  shapestream samples export.csv | head
  shapestream samples --key symbol --value price --every 1m --bar mean -o csv trades.jsonl";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    stream: StreamArgs,

    #[command(flatten)]
    output: OutputArgs,

    /// Print only the number of samples
    #[arg(short, long, help_heading = "Output")]
    count: bool,
}

#[derive(Serialize)]
struct SampleRow<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<&'a str>,
    value: Value,
    #[serde(skip)]
    position: u64,
}

impl Row for SampleRow<'_> {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let position = (format == OutputFormat::Table).then(|| ("position", Cell::number(self.position)));
        let others = [
            ("key", Cell::text(self.key)),
            ("time", Cell::text(self.time)),
            ("value", Cell::number(self.value)),
        ];
        position.into_iter().chain(others).collect()
    }
}

struct Printer {
    writer: Option<RowWriter>,
    count: u64,
    /// The first failure, after which nothing more is written.
    outcome: io::Result<()>,
}

impl Printer {
    fn print(&mut self, Clean { key, time_text, value, position, .. }: Clean<'_>) {
        self.count += 1;
        if let (Some(writer), Ok(())) = (&mut self.writer, &self.outcome) {
            let [key, time] = [key, time_text].map(|text| Some(text).filter(|text| !text.is_empty()));
            self.outcome = writer.write(&SampleRow { key, time, value, position });
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        self.writer.as_mut().map_or(Ok(()), RowWriter::flush)
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut sampler = Sampler::new(&args.stream.settings(args.input.value_type()), args.stream.bars());
    let writer = (!args.count).then(|| RowWriter::new(&args.output));
    let mut printer = Printer { writer, count: 0, outcome: Ok(()) };
    input::read(&args.files, &args.input.options(args.stream.needs_time()), |event| {
        if let Event::Records { batch, source } = event {
            let (before, refused) = (sampler.counts(), sampler.first_refused(batch));
            let rows = refused.as_ref().map_or(batch.len(), |(row, _)| *row);
            sampler.push_rows(batch, 0..rows, |sample| printer.print(sample));
            args.stream.warn_of_news(&before, &sampler.counts());
            printer.flush()?;
            refused.map_or(Ok(()), |(_, error)| Err(error)).with_context(|| source.to_owned())?;
        }
        Ok(ControlFlow::Continue(()))
    })?;
    sampler.finish(|sample| printer.print(sample));
    printer.flush()?;
    args.stream.summarise(&sampler.counts());
    if args.count {
        io::Write::write_all(&mut io::stdout(), format!("{}\n", printer.count).as_bytes())?;
    }
    Ok(ExitCode::SUCCESS)
}
