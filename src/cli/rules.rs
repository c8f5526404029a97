//! The flags that say what to look for.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::example::like::{self, LikeArgs};
use super::example::{self, ExampleArgs};
use super::input::InputArgs;
use super::stream::StreamArgs;
use super::view::ViewArgs;
use crate::stream::rule::spec::RuleSpec;
use crate::stream::rule::{file, list};
use crate::{Overlap, Rule, Shape, SwingSize, Tree, Value};

/// Room for the longest pattern, written out in full.
const MAX_RULES_FILE_BYTES: u64 = 64 << 20;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Pattern")]
pub(crate) struct RuleArgs {
    /// Example samples, such as 3,1,-2.5
    #[arg(short, long, group = "what", allow_hyphen_values = true, value_name = "NUMBERS")]
    pattern: Option<String>,

    /// A list of numbers, or any readable feed, to take the example from
    #[arg(long, group = "what", value_name = "FILE")]
    pattern_file: Option<PathBuf>,

    /// A built-in shape; `shapestream shapes` lists them
    #[arg(long, group = "what", value_name = "NAME", conflicts_with = "tree")]
    shape: Option<Shape>,

    /// A TOML file of named rules
    #[arg(long = "rules", group = "what", value_name = "FILE")]
    #[arg(conflicts_with_all = ["length", "name", "max_distance", "tree", "overlap", "min_range", "level"])]
    rules_file: Option<PathBuf>,

    /// The samples in a built-in shape, or the number to shrink a pattern file's stretch to
    #[arg(long, value_name = "M", conflicts_with = "pattern")]
    length: Option<usize>,

    /// The outliers allowed [default: 0, or with --like half the coarse points]
    #[arg(short = 'k', long, value_name = "N")]
    max_distance: Option<usize>,

    /// What the pattern's tree compares [default: troughs]
    #[arg(long, value_enum)]
    tree: Option<Tree>,

    /// What becomes of matches that share samples [default: all, or best with --like]
    #[arg(long, value_enum, value_name = "POLICY")]
    overlap: Option<Overlap>,

    /// Drop a match whose highest and lowest samples differ by less
    #[arg(long, value_name = "X")]
    min_range: Option<f64>,

    /// The most that a shape's level swings may differ by: 1% of their mean, or 0.1 [default: the swing size]
    #[arg(long, value_name = "SIZE", requires = "swings", allow_negative_numbers = true)]
    level: Option<SwingSize>,

    /// The name that matches carry [default: the shape's, the file's, or "pattern"]
    #[arg(long)]
    name: Option<String>,

    #[command(flatten)]
    example: ExampleArgs,

    #[command(flatten)]
    pub like: LikeArgs,

    #[command(flatten)]
    pub view: ViewArgs,
}

impl RuleArgs {
    #[cfg(feature = "serve")]
    pub fn rules_file(&self) -> Option<&Path> {
        self.rules_file.as_deref()
    }

    #[cfg(feature = "serve")]
    pub fn has_one_in_flags(&self) -> bool {
        self.pattern.is_some() || self.pattern_file.is_some() || self.shape.is_some() || self.like.is_given()
    }

    /// What `-k` was given.
    pub fn max_distance(&self) -> Option<usize> {
        self.max_distance
    }

    pub fn rules(&self, input: &InputArgs, stream: &StreamArgs) -> anyhow::Result<Vec<Rule>> {
        Ok(self.specs_and_rules(input, stream)?.1)
    }

    /// The flags of the view apply to each rule of a file that does not give its own.
    pub fn specs_and_rules(
        &self,
        input: &InputArgs,
        stream: &StreamArgs,
    ) -> anyhow::Result<(Vec<RuleSpec>, Vec<Rule>)> {
        let view = self.view.spec(stream);
        let (specs, rules) = match &self.rules_file {
            Some(path) => {
                read_rules(path, &view, input, stream).with_context(|| path.display().to_string())?
            }
            None => {
                let spec = self.spec(view, input, stream)?;
                let rule = spec.build().map_err(|(_, error)| error)?;
                (vec![spec], vec![rule])
            }
        };
        rules.iter().for_each(like::remark_on);
        let is_hopeless = |rule: &&Rule| {
            let is_monotone = |y: &[f64]| y[0] < y[1] && y[1] < y[2] || y[0] > y[1] && y[1] > y[2];
            !rule.swings().is_empty()
                && rule.max_distance() == 0
                && rule.patterns()[0].samples().windows(3).any(is_monotone)
        };
        for rule in rules.iter().filter(is_hopeless) {
            note!(
                "warning: {:?} cannot match, as swings go up and down by turns; list only its turning points",
                rule.name()
            );
        }
        let matches_everything = |rule: &&Rule| {
            rule.max_distance() >= rule.greatest_distance()
                && rule.form.conditions.is_empty()
                && rule.like.is_none()
        };
        for rule in rules.iter().filter(matches_everything) {
            let (name, k) = (rule.name(), rule.max_distance());
            note!("warning: with k = {k}, every window matches {name:?}; lower k or lengthen the pattern");
        }
        Ok((specs, rules))
    }

    fn spec(&self, view: RuleSpec, input: &InputArgs, stream: &StreamArgs) -> anyhow::Result<RuleSpec> {
        let &Self { shape, max_distance, tree, overlap, min_range, level, .. } = self;
        let mut spec = RuleSpec { shape, max_distance, tree, overlap, min_range, level, ..view };
        if let Some(list) = &self.pattern {
            (spec.name, spec.pattern) = ("pattern".into(), Some(parse_list(list)?));
        } else if let Some(path) = &self.pattern_file {
            let example =
                example::load_pattern(path, &self.example, self.length, (input, stream, &self.view))?;
            // Tried here, so that a fault names the file.
            example.pattern(Tree::default()).with_context(|| path.display().to_string())?;
            spec.name = path.file_stem().map_or("pattern".into(), |stem| stem.to_string_lossy().into_owned());
            spec.pattern = Some(example.values().into());
        } else if let Some(shape) = shape {
            (spec.name, spec.length) = (shape.to_string(), self.length);
        } else if self.like.is_given() {
            spec = self.like.complete(spec, input, stream)?;
        } else {
            bail!("there is nothing to look for; give -p 3,1,2, --pattern-file, --shape, --like or --rules");
        }
        Ok(RuleSpec { name: self.name.clone().unwrap_or(spec.name), ..spec })
    }
}

/// The files of its examples are found from its own folder.
fn read_rules(
    path: &Path,
    view: &RuleSpec,
    input: &InputArgs,
    stream: &StreamArgs,
) -> anyhow::Result<(Vec<RuleSpec>, Vec<Rule>)> {
    let mut bytes: Vec<u8> = Vec::new();
    File::open(path)?.take(MAX_RULES_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_RULES_FILE_BYTES,
        "a rules file may have 64 MiB; is this the right file?"
    );
    // Some Windows editors save UTF-16, and mark it.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    if is_malformed {
        let line = 1 + text
            .chars()
            .take_while(|&letter| letter != '\u{fffd}')
            .filter(|&letter| letter == '\n')
            .count();
        bail!("line {line}: the text is not UTF-8; save the file as UTF-8");
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let load = |name: &str, bars| {
        like::load_whole(&folder.join(name), bars, input, stream).map_err(|error| format!("{error:#}"))
    };
    Ok(file::parse(&text, view, load)?)
}

fn parse_list(text: &str) -> anyhow::Result<Vec<Value>> {
    let parse = |(index, item): (usize, &str)| {
        list::number(item).with_context(|| {
            format!("item {} of the pattern, {item:?}, is not a number; write it like -p 3,1,-2.5", index + 1)
        })
    };
    list::items(text).enumerate().map(parse).collect()
}
