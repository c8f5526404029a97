//! `tune --events`: a file of spans that are known to be the events wanted.

use std::fs::File;
use std::io::Read;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use crate::cli::input::{self, Event, FileArgs};
use crate::feed::Options;
use crate::{Value, ValueType};

const MOST_EVENTS: usize = 1 << 22;

/// Enough for the first line.
const HEAD_BYTES: u64 = 64 << 10;

#[derive(Debug, clap::Args)]
pub(super) struct EventArgs {
    /// Judge by precision and recall on these known events: rows with a start, an end and perhaps a key
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,

    /// Keep only the events with this text in this column
    #[arg(long, value_name = "COLUMN=TEXT", requires = "events")]
    events_where: Option<String>,
}

/// A key, and its positions.
type Known = (String, Range<u64>);

impl EventArgs {
    pub fn is_given(&self) -> bool {
        self.events.is_some()
    }

    /// `feed_key` is the name of the feed's column of keys, which the events may use for theirs.
    pub fn read(&self, feed_key: Option<&str>) -> anyhow::Result<Vec<Known>> {
        let Some(path) = &self.events else { return Ok(Vec::new()) };
        self.read_file(path, feed_key).with_context(|| format!("events file {}", path.display()))
    }

    fn read_file(&self, path: &Path, feed_key: Option<&str>) -> anyhow::Result<Vec<Known>> {
        let mut head: Vec<u8> = Vec::new();
        File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        ensure!(path.is_file(), "it is read twice; give a regular file, not a pipe");
        let head = encoding_rs::UTF_8.decode(&head).0.to_lowercase();
        let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        let words_of = |line| str::split(line, |letter| !is_word(letter)).filter(|word| !word.is_empty());
        let header = head.lines().find(|line| words_of(line).any(|word| word == "start"));
        let has =
            |name: &&str| header.is_some_and(|line| words_of(line).any(|word| word == name.to_lowercase()));
        let (start, end, key) = match (header, feed_key) {
            (Some(_), _) => ("start", "end", ["key"].into_iter().chain(feed_key).find(has)),
            (None, key) => {
                note!(
                    "{}: no column is called start, so the first two are taken as start and end",
                    path.display()
                );
                ("1", "2", key.map(|_| "3"))
            }
        };
        ensure!(
            feed_key.is_none() || key.is_some(),
            "the feed has keys and this has none; add a column called key"
        );

        let mut options = Options::default().value_type(ValueType::I64).strict(true);
        options = key.into_iter().fold(options, Options::key);
        if let Some(condition) = &self.events_where {
            let (column, text) = condition.split_once('=').context("write --events-where as COLUMN=TEXT")?;
            options = options.only_where(column, text);
        } else if let Some(column) = ["label", "kind", "class"].into_iter().find(has) {
            note!(
                "{}: every row counts, whatever its {column}; --events-where {column}=TEXT keeps some",
                path.display()
            );
        }
        let (starts, ends) = (column(path, options.clone().value(start))?, column(path, options.value(end))?);
        ensure!(!starts.is_empty(), "it has no event; give rows of start,end");
        ensure!(starts.len() == ends.len(), "some event lacks its start or its end; fill it in");
        let span = |((key, start, line), (_, end, _)): ((String, u64, u64), (String, u64, u64))| {
            ensure!(
                start < end,
                "line {line}: the event {start}..{end} is empty; its end is one past its last row"
            );
            Ok((key, start..end))
        };
        starts.into_iter().zip(ends).map(span).collect()
    }
}

/// Each row's key, position and line.
fn column(path: &Path, options: Options) -> anyhow::Result<Vec<(String, u64, u64)>> {
    let mut rows: Vec<(String, u64, u64)> = Vec::new();
    let read = input::read(&FileArgs::of(path, false), &options, |event| {
        let Event::Records { batch, .. } = event else { return Ok(ControlFlow::Continue(())) };
        for (row, record) in batch.iter().enumerate() {
            let Some(Value::Integer(position @ 0..)) = record.value() else {
                bail!("line {}: a start or an end is missing or negative", batch.line(row));
            };
            rows.push((record.key().unwrap_or("").to_owned(), position as u64, batch.line(row)));
        }
        ensure!(rows.len() <= MOST_EVENTS, "it has over {MOST_EVENTS} events");
        Ok(ControlFlow::Continue(()))
    });
    read.context("each event needs a start and an end that count rows from 0, as a match's do")?;
    Ok(rows)
}
