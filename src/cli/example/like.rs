//! The flags that give examples to search by.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::load::{Request, Stretch};
use super::range::RangeArg;
use crate::analysis::sparkline::sparkline;
use crate::cli::input::{FileArgs, InputArgs};
use crate::cli::stream::StreamArgs;
use crate::stream::rule::spec::{GivenExample, RuleSpec};
use crate::stream::value::floats_of;
use crate::stream::view::spec::{Preparation, View};
use crate::{Bars, Rule, Value};

const OTHER_SOURCES: [&str; 6] = ["pattern", "pattern_file", "shape", "rules_file", "length", "swings"];

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Examples")]
#[group(conflicts_with_all = OTHER_SOURCES)]
pub(crate) struct LikeArgs {
    /// Find what resembles this list of numbers or feed, at any level and size; may be repeated
    #[arg(long, value_name = "FILE")]
    like: Vec<PathBuf>,

    /// Cut an example from the --like file, or else the file searched: 120..168; may be repeated
    #[arg(long, value_name = "START..END")]
    like_rows: Vec<RangeArg<u64>>,

    /// Cut an example by time: 2024-03-05..2024-03-06, or FROM..=TO to include the end; may be repeated
    #[arg(long, value_name = "FROM..TO")]
    like_times: Vec<RangeArg<String>>,

    /// Take the examples from this key
    #[arg(long, value_name = "KEY")]
    like_key: Option<String>,

    /// The least fit to report, from 0 to 1 [default: 0.5, or 0 with --top]
    #[arg(long, value_name = "FIT", allow_negative_numbers = true)]
    min_fit: Option<f64>,

    /// Find events from 1/X to X times as long as the example; 1 turns that off [default: 1.4]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    stretch: Option<f64>,

    /// Require a size from 1/X to X times the example's [default: any size]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    size_within: Option<f64>,

    /// What the command searches, if it has files.
    #[arg(skip)]
    pub searched: Option<FileArgs>,
}

impl LikeArgs {
    pub fn is_given(&self) -> bool {
        !self.like.is_empty() || !self.stretches().is_empty() || self.like_key.is_some()
    }

    fn stretches(&self) -> Vec<Stretch> {
        let rows = self.like_rows.iter().cloned().map(Stretch::Rows);
        rows.chain(self.like_times.iter().cloned().map(Stretch::Times)).collect()
    }

    /// Adds the examples, their settings and a name.
    pub fn complete(
        &self,
        spec: RuleSpec,
        input: &InputArgs,
        stream: &StreamArgs,
    ) -> anyhow::Result<RuleSpec> {
        let (stretches, key) = (self.stretches(), self.like_key.as_deref());
        ensure!(
            stretches.is_empty() || self.like.len() <= 1,
            "--like-rows and --like-times cut from one file; give --like once, or leave it out to cut from the feed"
        );
        let (paths, reverse) = match (&self.like[..], &self.searched) {
            ([], Some(searched)) if let Some(path) = searched.sole_file() => {
                (vec![path], searched.is_reversed())
            }
            ([], _) => bail!(
                "an example can be cut from the feed only if that is one regular file; name its file with --like"
            ),
            (paths, _) => (paths.iter().map(PathBuf::as_path).collect(), false),
        };
        let view = view_with(stream.bars());
        let request = Request { flag: "like", stretches: &stretches, key, input, stream, view, reverse };
        let place = |path: &Path| match self.like[..] {
            [] => "cannot cut the example".into(),
            _ => format!(
                "example {} (a feed is read with the search's own input flags, and a bare list with none)",
                path.display()
            ),
        };
        let mut examples: Vec<GivenExample> = Vec::new();
        for path in paths {
            for example in request.load(path).with_context(|| place(path))? {
                if !request.is_whole_file() {
                    let samples = floats_of(example.values());
                    note!(
                        "example {} has {} samples: {}",
                        examples.len(),
                        samples.len(),
                        sparkline(&samples)
                    );
                }
                examples.push(GivenExample::Samples(example.values().into()));
            }
        }
        let stem = self.like.first().and_then(|path| path.file_stem());
        let name = stem.map_or("example".into(), |stem| stem.to_string_lossy().into_owned());
        let &Self { min_fit, stretch, size_within, .. } = self;
        Ok(RuleSpec { name, like: Some(examples), min_fit, stretch, size_within, ..spec })
    }
}

/// Spikes are left in, since the rule takes them out itself.
fn view_with(bars: Option<Bars>) -> View {
    View { preparation: Preparation { bars, despike: false }, reduction: None }
}

/// An example that a rules file names.
pub(crate) fn load_whole(
    path: &Path,
    bars: Option<Bars>,
    input: &InputArgs,
    stream: &StreamArgs,
) -> anyhow::Result<Vec<Value>> {
    let view = view_with(bars);
    let request = Request { flag: "like", stretches: &[], key: None, input, stream, view, reverse: false };
    Ok(request.load(path)?.remove(0).values().into())
}

/// Says what the user could not know of a rule's examples.
pub(crate) fn remark_on(rule: &Rule) {
    let Some(like) = &rule.like else { return };
    let name = rule.name();
    let lengths = like.examples.iter().map(Vec::len);
    if lengths.clone().max() > lengths.min().map(|shortest| 8 * shortest) {
        note!(
            "warning: {name:?}: every match waits as long as one of the longest example; give the short ones a rule of their own"
        );
    }
    for (index, example) in like.model.examples.iter().enumerate().take(like.examples.len()) {
        if example.spikes > 0 {
            note!("{name:?}: spikes ignored in example {index}: {}; --no-despike keeps them", example.spikes);
        }
        if like.min_fit.is_none() && example.chance_fit() >= like.min_fit() {
            note!(
                "{name:?}: example {index} is so plain that a random walk often fits it by {:.2}; raise --min-fit, \
                 or see `tune`",
                example.chance_fit()
            );
        }
    }
}
