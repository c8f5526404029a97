//! `samples`: what a matcher would be given.

use std::io;
use std::ops::ControlFlow;
use std::process::ExitCode;

use anyhow::Context;
use serde::Serialize;

use super::input::{self, Event, FileArgs, InputArgs};
use super::output::{Cell, OutputArgs, OutputFormat, Row, RowWriter};
use super::stream::StreamArgs;
use super::view::ViewArgs;
use crate::Value;
use crate::stream::sampler::{Point, Sampler};

const EXAMPLES: &str = "\
Examples:
  shapestream samples export.csv | head
  shapestream samples --swings 2% --despike --value close prices.csv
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
    view: ViewArgs,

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
    #[serde(flatten)]
    swing: Option<Swing<'a>>,
}

/// Where a swing is, and where it was confirmed.
#[derive(Serialize)]
struct Swing<'a> {
    position: u64,
    known_at: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    known_time: Option<&'a str>,
}

impl Row for SampleRow<'_> {
    fn cells(&self, format: OutputFormat) -> Vec<(&'static str, Cell<'_>)> {
        let has_position = format == OutputFormat::Table || self.swing.is_some();
        let position = has_position.then(|| ("position", Cell::number(self.position)));
        let others = [
            ("key", Cell::text(self.key)),
            ("time", Cell::text(self.time)),
            ("value", Cell::number(self.value)),
        ];
        let known = self.swing.iter().flat_map(|swing| {
            [("known_at", Cell::number(swing.known_at)), ("known_time", Cell::text(swing.known_time))]
        });
        position.into_iter().chain(others).chain(known).collect()
    }
}

struct Printer {
    writer: Option<RowWriter>,
    prints_swings: bool,
    count: u64,
    /// The first failure, after which nothing more is written.
    outcome: io::Result<()>,
}

impl Printer {
    fn print(&mut self, Point { key, time_text, value, position, known, .. }: Point<'_>) {
        self.count += 1;
        if let (Some(writer), Ok(())) = (&mut self.writer, &self.outcome) {
            let [key, time, known_time] =
                [key, time_text, known.1].map(|text| Some(text).filter(|text| !text.is_empty()));
            let swing = self.prints_swings.then_some(Swing { position, known_at: known.0, known_time });
            self.outcome = writer.write(&SampleRow { key, time, value, position, swing });
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        self.writer.as_mut().map_or(Ok(()), RowWriter::flush)
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let view = args.view.single(&args.stream, "`samples`")?;
    let mut sampler = Sampler::new(&args.stream.settings(args.input.value_type()), view);
    let writer = (!args.count).then(|| RowWriter::new(&args.output));
    let mut printer = Printer { writer, prints_swings: view.reduction.is_some(), count: 0, outcome: Ok(()) };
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
