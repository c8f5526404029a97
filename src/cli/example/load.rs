//! Reads one file for the stretches that the flags ask of it.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::ops::{Bound, ControlFlow, RangeBounds};
use std::path::Path;

use anyhow::{Context, anyhow, ensure};

use super::list::{self, Arrangement};
use super::range::RangeArg;
use crate::analysis::{CutError, Cutter, Example};
use crate::cli::input::{self, Event, InputArgs};
use crate::cli::stream::StreamArgs;
use crate::feed::Options;
use crate::feed::file::{Input, Reader};
use crate::stream::settings::Settings;
use crate::stream::view::spec::View;
use crate::{Batch, KeyedMatcherBuilder, Late, Value};

/// Enough to tell a list from a feed.
const HEAD_BYTES: u64 = 64 << 10;

/// The most held of a list, or of a pipe, which cannot be read twice.
const MOST_BYTES: u64 = 64 << 20;

/// A pipe's bytes as a regular file, which is read as any other is.
fn stored(bytes: &[u8]) -> anyhow::Result<File> {
    let written = tempfile::tempfile().and_then(|mut file| {
        file.write_all(bytes)?;
        file.rewind().map(|()| file)
    });
    written.context("cannot write the temporary file that holds it; check TMPDIR")
}

#[derive(Clone, Debug)]
pub(super) enum Stretch {
    Rows(RangeArg<u64>),
    Times(RangeArg<String>),
}

pub(super) struct Request<'a> {
    /// What the flags that chose the stretches start with, for messages.
    pub flag: &'static str,
    /// None is the whole file.
    pub stretches: &'a [Stretch],
    pub key: Option<&'a str>,
    pub input: &'a InputArgs,
    pub stream: &'a StreamArgs,
    pub view: View,
    /// The file is newest first.
    pub reverse: bool,
}

impl Request<'_> {
    pub fn is_whole_file(&self) -> bool {
        self.stretches.is_empty() && self.key.is_none()
    }

    fn has_times(&self) -> bool {
        self.stretches.iter().any(|stretch| matches!(stretch, Stretch::Times(_)))
    }

    /// One example for each stretch.
    pub fn load(&self, path: &Path) -> anyhow::Result<Vec<Example>> {
        let flag = self.flag;
        let mut file = File::open(path)?;
        let mut bytes: Vec<u8> = Vec::new();
        (&mut file).take(HEAD_BYTES).read_to_end(&mut bytes)?;
        ensure!(!bytes.trim_ascii().is_empty(), "it is empty; put the pattern's samples in it");
        let arrangement = list::arrangement(&bytes);
        // A stretch of a column is part of a feed, with its holes and bars. A whole one is the example itself.
        let is_list =
            arrangement == Some(Arrangement::Row) || (arrangement.is_some() && self.is_whole_file());
        let is_held = is_list || !file.metadata()?.is_file();
        if is_held {
            file.take(MOST_BYTES + 1 - HEAD_BYTES).read_to_end(&mut bytes)?;
            ensure!(
                bytes.len() as u64 <= MOST_BYTES,
                "it is over 64 MiB; use --{flag}-rows on a regular file"
            );
        }
        ensure!(
            arrangement.is_none() || (!self.has_times() && self.key.is_none()),
            "it is a list of numbers, without times or keys; choose a stretch with --{flag}-rows"
        );
        if is_list {
            return self.cut_list(list::read(&bytes, flag)?);
        }
        let (options, mut cutters) = self.cutters(arrangement.is_some())?;
        let mut take = |batch: &Batch| {
            let mut is_settled = true;
            for cutter in &mut cutters {
                is_settled &= cutter.push_batch(batch)?.is_break();
            }
            anyhow::Ok(if is_settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        let input =
            if is_held { Input::from_file(path.display().to_string(), stored(&bytes)?) } else { path.into() };
        input::read_with(&Reader::new(options).reverse(self.reverse), vec![input], |event| match event {
            Event::Records { batch, .. } => take(batch),
            Event::Idle => Ok(ControlFlow::Continue(())),
        })?;
        let examples =
            cutters.into_iter().map(|cutter| cutter.finish().map_err(|error| self.in_flags(error)));
        let examples = examples.collect::<anyhow::Result<Vec<Example>>>()?;
        if examples.iter().any(Example::spans_a_break) {
            note!("warning: the pattern spans a hole or a gap, so its own stretch will not match");
        }
        Ok(examples)
    }

    fn cut_list(&self, values: Vec<Value>) -> anyhow::Result<Vec<Example>> {
        let count = values.len() as u64;
        let cut = |RangeArg(from, to): &RangeArg<u64>| {
            if *to != Bound::Unbounded && (Bound::Unbounded, *to).contains(&count) {
                return Err(self.in_flags(CutError::PastEnd { rows: count }));
            }
            let taken = (0..count).filter(|row| (*from, *to).contains(row)).map(|row| values[row as usize]);
            let taken: Vec<Value> = taken.collect();
            if taken.is_empty() { Err(self.in_flags(CutError::Empty)) } else { Ok(taken.into()) }
        };
        if self.stretches.is_empty() {
            return Ok(vec![cut(&RangeArg(Bound::Unbounded, Bound::Unbounded))?]);
        }
        let rows = self
            .stretches
            .iter()
            .filter_map(|one| if let Stretch::Rows(rows) = one { Some(rows) } else { None });
        rows.map(cut).collect()
    }

    /// How to decode the file, and a cutter for each stretch. A bare column has no times.
    fn cutters(&self, is_column: bool) -> anyhow::Result<(Options, Vec<Cutter>)> {
        let (mut settings, mut view) = (self.stream.settings(self.input.value_type()), self.view);
        let mut options = self.input.options(self.stream.needs_time() || self.has_times());
        if is_column {
            // What the options say of numbers holds, but not what they say of the searched feed's layout.
            let Options { value_type, na, strict, .. } = options;
            options = Options { value_type, na, strict, ..Options::default() };
            settings = Settings { late: Late::Keep, max_gap: None, ..settings };
            view.preparation.bars.take_if(|bars| bars.needs_time());
        }
        if view.preparation.bars.is_some() && self.stretches.iter().any(|one| matches!(one, Stretch::Rows(_)))
        {
            note!("with --every, --{}-rows counts bars, as a match's start and end do", self.flag);
        }
        let mut matcher = KeyedMatcherBuilder::default();
        matcher.settings = settings;
        let mut whole = self.key.into_iter().fold(Cutter::builder(&matcher), |builder, key| builder.key(key));
        whole.view = view;
        let parse_time = |text: &String| {
            options.parse_time(text).with_context(|| {
                let remedy = "write it like 2024-03-05 or 2024-03-05T09:30:00";
                format!("{text:?} in --{}-times is not a time; {remedy}", self.flag)
            })
        };
        let cutter = |stretch: &Stretch| match stretch {
            Stretch::Rows(RangeArg(from, to)) => Ok(whole.clone().rows((*from, *to)).build()?),
            Stretch::Times(times) => Ok(whole.clone().times(times.try_map(parse_time)?).build()?),
        };
        let cutters = match self.stretches {
            [] => vec![whole.clone().build()?],
            stretches => stretches.iter().map(cutter).collect::<anyhow::Result<_>>()?,
        };
        Ok((options, cutters))
    }

    /// The error, with its remedy in flags.
    fn in_flags(&self, error: CutError) -> anyhow::Error {
        let flag = self.flag;
        match &error {
            CutError::SeveralKeys { .. } => anyhow!("{error}; choose one with --{flag}-key"),
            CutError::NoSuchKey { other, .. } if other.is_empty() => {
                anyhow!("--{flag}-key needs --key to name the column of keys")
            }
            CutError::NoSuchKey { other, .. } => {
                anyhow!("{error}; give --{flag}-key one that it has, such as {other:?}")
            }
            CutError::TooLong => anyhow!("{error}; choose fewer with --{flag}-rows or --{flag}-times"),
            CutError::PastEnd { rows } => anyhow!(
                "--{flag}-rows runs past the end, at {rows}; rows count from 0 within a key, and bars with --every"
            ),
            CutError::OutsideTimes { first, last } => {
                anyhow!("no sample lies within --{flag}-times; the times run from {first:?} to {last:?}")
            }
            _ => error.into(),
        }
    }
}
