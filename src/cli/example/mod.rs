//! Examples from files: a list of numbers, or stretches of any readable feed.

pub(super) mod like;
mod list;
mod load;
mod range;

use std::path::Path;

use anyhow::{Context, ensure};

use super::input::InputArgs;
use super::stream::StreamArgs;
use super::view::ViewArgs;
use crate::analysis::Example;
use crate::analysis::sparkline::sparkline;
use load::{Request, Stretch};
use range::RangeArg;

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct ExampleArgs {
    /// Take these rows of the pattern file, counted as a match's start and end are: 120..168
    #[arg(long, value_name = "START..END", requires = "pattern_file")]
    #[arg(conflicts_with_all = OTHER_SOURCES)]
    pattern_rows: Option<RangeArg<u64>>,

    /// Take these times of the pattern file: 2024-03-05..2024-03-06, or FROM..=TO to include the end
    #[arg(long, value_name = "FROM..TO", requires = "pattern_file", conflicts_with = "pattern_rows")]
    #[arg(conflicts_with_all = OTHER_SOURCES)]
    pattern_times: Option<RangeArg<String>>,

    /// Take this key of the pattern file
    #[arg(long, value_name = "KEY", requires = "pattern_file")]
    #[arg(conflicts_with_all = OTHER_SOURCES)]
    pattern_key: Option<String>,
}

/// Named because clap waives `requires` when something that excludes the required flag is given.
const OTHER_SOURCES: [&str; 4] = ["pattern", "shape", "rules_file", "LikeArgs"];

/// The pattern file's samples, shrunk to `length` if that is given.
pub(crate) fn load_pattern(
    path: &Path,
    args: &ExampleArgs,
    length: Option<usize>,
    (input, stream, view): (&InputArgs, &StreamArgs, &ViewArgs),
) -> anyhow::Result<Example> {
    let load = || {
        let rows = args.pattern_rows.clone().map(Stretch::Rows);
        let stretches = Vec::from_iter(rows.or(args.pattern_times.clone().map(Stretch::Times)));
        let (key, view) = (args.pattern_key.as_deref(), view.single(stream, "a pattern file")?);
        let request =
            Request { flag: "pattern", stretches: &stretches, key, input, stream, view, reverse: false };
        let example = request.load(path)?.remove(0);
        let (taken, length) = (example.values().len(), length.unwrap_or(example.values().len()));
        ensure!(
            (1..=taken).contains(&length),
            "its {taken} samples cannot shrink to {length}; give a --length from 1 to {taken}"
        );
        let example = example.shrunk(length)?;
        if !request.is_whole_file() || length < taken {
            let shrunk = if length < taken { format!(", shrunk from {taken}") } else { String::new() };
            note!("the pattern has {length} samples{shrunk}: {}", draw(&example));
        }
        Ok(example)
    };
    load().with_context(|| format!("pattern file {}", path.display()))
}

fn draw(example: &Example) -> String {
    sparkline(&example.values().iter().map(|value| value.to_f64()).collect::<Vec<f64>>())
}
