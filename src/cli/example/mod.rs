//! Pattern by example: a list of numbers, or a stretch of any readable feed.

mod list;
mod stretch;

use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, ensure};

use super::input::{self, Event, FileArgs, InputArgs};
use super::sparkline::sparkline;
use super::stream::StreamArgs;
use crate::feed::{Decoder, Options};
use crate::stream::sampler::Sampler;
use crate::stream::settings::Settings;
use crate::{Batch, Late, MAX_PATTERN_LENGTH, Value};
use list::Layout;
use stretch::{Span, Stretch};

/// Enough to tell a list from a feed.
const HEAD_BYTES: u64 = 64 << 10;

/// The most held of a list, or of a pipe, which cannot be read twice.
const MOST_BYTES: u64 = 64 << 20;

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct ExampleArgs {
    /// Take these rows of the pattern file, counted as a match's start and end are: 120..168
    #[arg(long, value_name = "START..END", requires = "pattern_file")]
    #[arg(conflicts_with_all = OTHER_SOURCES)]
    pattern_rows: Option<Span<u64>>,

    /// Take these times of the pattern file: 2024-03-05..2024-03-06, or FROM..=TO to include the end
    #[arg(long, value_name = "FROM..TO", requires = "pattern_file", conflicts_with = "pattern_rows")]
    #[arg(conflicts_with_all = OTHER_SOURCES)]
    pattern_times: Option<Span<String>>,

    /// Take this key of the pattern file
    #[arg(long, value_name = "KEY", requires = "pattern_file")]
    #[arg(conflicts_with_all = OTHER_SOURCES)]
    pattern_key: Option<String>,
}

/// Named because clap waives `requires` when something that excludes the required flag is given.
const OTHER_SOURCES: [&str; 3] = ["pattern", "shape", "rules_file"];

impl ExampleArgs {
    fn is_whole_file(&self) -> bool {
        self.pattern_rows.is_none() && self.pattern_times.is_none() && self.pattern_key.is_none()
    }
}

/// The example's samples, shrunk to `length` if that is given.
pub(crate) fn load(
    path: &Path,
    args: &ExampleArgs,
    length: Option<usize>,
    input: &InputArgs,
    stream: &StreamArgs,
) -> anyhow::Result<Vec<Value>> {
    let load = || {
        let values = gather(path, args, input, stream)?;
        let taken = values.len();
        ensure!(taken > 0, "the stretch has no sample; its end must come after its start");
        let values = shrink(values, length.unwrap_or(taken))?;
        if !args.is_whole_file() || values.len() < taken {
            let shrunk = if values.len() < taken { format!(", shrunk from {taken}") } else { String::new() };
            let line = sparkline(&values.iter().map(|value| value.to_f64()).collect::<Vec<f64>>());
            note!("the pattern has {} samples{shrunk}: {line}", values.len());
        }
        Ok(values)
    };
    load().with_context(|| format!("pattern file {}", path.display()))
}

fn gather(
    path: &Path,
    args: &ExampleArgs,
    input: &InputArgs,
    stream: &StreamArgs,
) -> anyhow::Result<Vec<Value>> {
    let mut file = File::open(path)?;
    let mut bytes: Vec<u8> = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes)?;
    ensure!(!bytes.trim_ascii().is_empty(), "it is empty; put the pattern's samples in it");
    let layout = list::layout(&bytes);
    // A stretch of a column is part of a feed, with its holes and bars. A whole one is the pattern itself.
    let is_list = layout == Some(Layout::Row) || (layout.is_some() && args.is_whole_file());
    let is_held = is_list || !file.metadata()?.is_file();
    if is_held {
        file.take(MOST_BYTES + 1 - HEAD_BYTES).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MOST_BYTES, "it is over 64 MiB; use --pattern-rows on a regular file");
    }
    ensure!(
        layout.is_none() || (args.pattern_times.is_none() && args.pattern_key.is_none()),
        "it is a list of numbers, without times or keys; choose a stretch with --pattern-rows"
    );
    if is_list {
        let mut values = list::read(&bytes)?;
        if let Some(rows) = &args.pattern_rows {
            rows.ensure_within(values.len() as u64)?;
            values =
                (0..).zip(values).filter(|&(row, _)| rows.contains(row)).map(|(_, value)| value).collect();
        }
        return Ok(values);
    }

    let settings = Settings { idle_timeout: None, ..stream.settings(input.value_type()) };
    let (options, settings, bars) = if layout.is_some() {
        let timeless = Settings { late: Late::Keep, max_gap: None, ..settings };
        (without_columns(input.options(false)), timeless, stream.bars().filter(|bars| !bars.needs_time()))
    } else {
        (input.options(stream.needs_time() || args.pattern_times.is_some()), settings, stream.bars())
    };
    if bars.is_some() && args.pattern_rows.is_some() {
        note!("with --every, --pattern-rows counts bars, as a match's start and end do");
    }
    let times = args.pattern_times.as_ref().map(|span| span.try_map(|text| parse_time(&options, text)));
    let mut stretch = Stretch::new(args.pattern_rows.clone(), times.transpose()?, args.pattern_key.clone());
    let mut sampler = Sampler::new(&settings, bars);
    let mut take = |batch: &Batch| {
        let refused = sampler.first_refused(batch);
        let rows = 0..refused.as_ref().map_or(batch.len(), |&(row, _)| row);
        sampler.push_rows(batch, rows, |clean| stretch.push(&clean));
        match refused {
            _ if stretch.is_settled() => Ok(ControlFlow::Break(())),
            Some((_, error)) => Err(error.into()),
            None => Ok(ControlFlow::Continue(())),
        }
    };
    if is_held {
        decode_held(&bytes, options, take)?;
    } else {
        input::read(&FileArgs::of(path), &options, |event| match event {
            Event::Records { batch, .. } => take(batch),
            Event::Idle => Ok(ControlFlow::Continue(())),
        })?;
    }
    sampler.finish(|clean| stretch.push(&clean));
    stretch.finish()
}

/// Keeps what the options say of numbers, and drops what they say of the searched feed's layout.
fn without_columns(options: Options) -> Options {
    let Options { value_type, na, strict, .. } = options;
    Options { value_type, na, strict, ..Options::default() }
}

fn parse_time(options: &Options, text: &str) -> anyhow::Result<i64> {
    options.parse_time(text).with_context(|| {
        format!("{text:?} in --pattern-times is not a time; write it like 2024-03-05 or 2024-03-05T09:30:00")
    })
}

fn decode_held(
    mut bytes: &[u8],
    options: Options,
    mut take: impl FnMut(&Batch) -> anyhow::Result<ControlFlow<()>>,
) -> anyhow::Result<()> {
    let mut batch = Batch::new(options.value_type);
    let mut decoder = Decoder::new(options);
    loop {
        batch.clear();
        let is_last = bytes.is_empty();
        if is_last {
            decoder.finish(&mut batch)?;
        } else {
            bytes = &bytes[decoder.push(bytes, &mut batch)?..];
        }
        for warning in decoder.take_warnings() {
            note!("warning: pattern file: {warning}");
        }
        if take(&batch)?.is_break() || is_last {
            return Ok(());
        }
    }
}

/// The median of each of `length` equal parts. Unlike a mean it depends on order alone, as a shape
/// does, and a glitch cannot drag it.
fn shrink(mut values: Vec<Value>, length: usize) -> anyhow::Result<Vec<Value>> {
    let count = values.len();
    ensure!(
        (1..=count).contains(&length),
        "its {count} samples cannot shrink to {length}; give a --length from 1 to {count}"
    );
    let edge = |part: usize| (part as u64 * count as u64 / length as u64) as usize;
    let order = |left: &Value, right: &Value| {
        let exact = |value: &Value| if let Value::Integer(integer) = *value { integer } else { 0 };
        left.to_f64().total_cmp(&right.to_f64()).then(exact(left).cmp(&exact(right)))
    };
    let median = |part: usize| {
        let part = &mut values[edge(part)..edge(part + 1)];
        *part.select_nth_unstable_by((part.len() - 1) / 2, order).1
    };
    Ok((0..length).map(median).collect())
}

fn too_long() -> String {
    format!(
        "a pattern may have {MAX_PATTERN_LENGTH} samples; choose fewer with --pattern-rows or --pattern-times"
    )
}
