//! The flags that say what to look for.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::example::{self, ExampleArgs};
use super::input::InputArgs;
use super::stream::StreamArgs;
use crate::stream::value::pattern_of;
use crate::{Overlap, Pattern, Rule, Shape, Tree, Value};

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
    #[arg(conflicts_with_all = ["length", "name", "max_distance", "tree", "overlap", "min_range"])]
    rules_file: Option<PathBuf>,

    /// The samples in a built-in shape, or the number to shrink a pattern file's stretch to
    #[arg(long, value_name = "M", conflicts_with = "pattern")]
    length: Option<usize>,

    /// The outliers allowed [default: 0]
    #[arg(short = 'k', long, value_name = "N")]
    max_distance: Option<usize>,

    /// What the pattern's tree compares [default: troughs]
    #[arg(long, value_enum)]
    tree: Option<Tree>,

    /// What becomes of matches that share samples [default: all]
    #[arg(long, value_enum, value_name = "POLICY")]
    overlap: Option<Overlap>,

    /// Drop a match whose highest and lowest samples differ by less
    #[arg(long, value_name = "X")]
    min_range: Option<f64>,

    /// The name that matches carry [default: the shape's, the file's, or "pattern"]
    #[arg(long)]
    name: Option<String>,

    #[command(flatten)]
    example: ExampleArgs,
}

impl RuleArgs {
    #[cfg(feature = "serve")]
    pub fn rules_file(&self) -> Option<&Path> {
        self.rules_file.as_deref()
    }

    /// Whether `-k` was given.
    pub fn has_max_distance(&self) -> bool {
        self.max_distance.is_some()
    }

    /// `--every` applies to each rule that has no bars of its own.
    pub fn rules(&self, input: &InputArgs, stream: &StreamArgs) -> anyhow::Result<Vec<Rule>> {
        let rules = match &self.rules_file {
            Some(path) => read_rules(path).with_context(|| path.display().to_string())?,
            None => vec![self.rule(input, stream)?],
        };
        for rule in rules.iter().filter(|rule| rule.matches_everything()) {
            let (name, k) = (rule.name(), rule.max_distance());
            note!("warning: with k = {k}, every window matches {name:?}; lower k or lengthen the pattern");
        }
        let with_bars = |rule: Rule| Ok(rule.to_builder().bars(rule.bars().or(stream.bars())).build()?);
        rules.into_iter().map(with_bars).collect()
    }

    fn rule(&self, input: &InputArgs, stream: &StreamArgs) -> anyhow::Result<Rule> {
        let tree = self.tree.unwrap_or_default();
        let (name, patterns): (String, Vec<Pattern>) = if let Some(list) = &self.pattern {
            ("pattern".into(), vec![pattern_of(&parse_list(list)?, tree)?])
        } else if let Some(path) = &self.pattern_file {
            let values = example::load(path, &self.example, self.length, input, stream)?;
            let name = path.file_stem().map_or("pattern".into(), |stem| stem.to_string_lossy().into_owned());
            (name, vec![pattern_of(&values, tree).with_context(|| path.display().to_string())?])
        } else if let Some(shape) = self.shape {
            (shape.to_string(), shape.patterns(self.length.unwrap_or(shape.default_length()))?)
        } else {
            bail!("there is nothing to look for; give -p 3,1,2, --pattern-file, --shape or --rules");
        };
        let builder = Rule::builder_of_variants(self.name.as_ref().unwrap_or(&name), &patterns)?;
        let builder =
            builder.max_distance(self.max_distance.unwrap_or(0)).min_range(self.min_range.unwrap_or(0.0));
        Ok(builder.overlap(self.overlap.unwrap_or_default()).build()?)
    }
}

fn read_rules(path: &Path) -> anyhow::Result<Vec<Rule>> {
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
    Ok(Rule::parse_toml(&text)?)
}

/// Numbers between commas, or else between spaces. Brackets may go around them.
fn parse_list(list: &str) -> anyhow::Result<Vec<Value>> {
    let list = list.trim().trim_start_matches('[').trim_end_matches([']', ',']);
    let items: Vec<&str> = if list.contains(',') {
        list.split(',').map(str::trim).collect()
    } else {
        list.split_whitespace().collect()
    };
    let parse = |(index, item): (usize, &&str)| {
        let value = item.parse().map(Value::Integer).or_else(|_| item.parse().map(Value::Float));
        value.ok().with_context(|| {
            format!("item {} of the pattern, {item:?}, is not a number; write it like -p 3,1,-2.5", index + 1)
        })
    };
    items.iter().enumerate().map(parse).collect()
}
