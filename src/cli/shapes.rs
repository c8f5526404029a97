//! `shapes`: the built-in shapes, drawn.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::ValueEnum;
use serde::Serialize;

use crate::analysis::sparkline::{sparkline, sparkline_of_swings};
use crate::{Pattern, Shape, Tree};

const EXAMPLES: &str = "\
Examples:
  shapestream shapes
  shapestream shapes double-bottom --length 33     draw each variant
  shapestream shapes --output jsonl                give the samples of each variant
  shapestream match --shape double-bottom --top 5 prices.csv";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Draw every variant of these shapes [default: the first variant of every shape]
    #[arg(value_name = "NAME")]
    shapes: Vec<Shape>,

    /// Draw with this many samples [default: each shape's own]
    #[arg(long, value_name = "N")]
    length: Option<usize>,

    /// How to write the list
    #[arg(long, value_name = "FORMAT", default_value = "table")]
    output: Listing,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Listing {
    Table,
    Jsonl,
}

#[derive(Serialize)]
struct Entry {
    name: String,
    description: String,
    length: usize,
    shortest: usize,
    tree: Tree,
    sparkline: String,
    variants: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    swing_form: Option<SwingEntry>,
}

/// The shape under `--swings`.
#[derive(Serialize)]
struct SwingEntry {
    swings: usize,
    definition: &'static str,
    sparkline: String,
}

impl SwingEntry {
    fn new(shape: Shape) -> Option<Self> {
        let form = shape.swing_form().ok()?;
        let outline = form.variants[0].samples();
        let positions: Vec<u64> = (0..outline.len() as u64).collect();
        let sparkline = sparkline_of_swings(outline, &positions, &[]);
        Some(Self { swings: outline.len(), definition: shape.swing_definition()?, sparkline })
    }
}

impl Entry {
    fn new(shape: Shape, length: Option<usize>) -> anyhow::Result<Self> {
        let length = length.unwrap_or(shape.default_length());
        let patterns = shape.patterns(length)?;
        let help = shape.to_possible_value().and_then(|value| value.get_help().map(ToString::to_string));
        Ok(Self {
            name: shape.to_string(),
            description: help.unwrap_or_default(),
            length,
            shortest: shape.shortest_length(),
            tree: patterns[0].tree(),
            sparkline: sparkline(patterns[0].samples()),
            variants: patterns.iter().map(Pattern::samples).map(Vec::from).collect(),
            swing_form: SwingEntry::new(shape),
        })
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let shapes = if args.shapes.is_empty() { Shape::ALL } else { &args.shapes };
    let entries: Vec<Entry> =
        shapes.iter().map(|&shape| Entry::new(shape, args.length)).collect::<Result<_, _>>()?;
    let mut out = io::stdout().lock();
    match args.output {
        Listing::Table => write_table(&mut out, &entries, !args.shapes.is_empty())?,
        Listing::Jsonl => {
            for entry in &entries {
                writeln!(out, "{}", serde_json::to_string(entry)?)?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn write_table(out: &mut impl Write, entries: &[Entry], every_variant: bool) -> io::Result<()> {
    let names = entries.iter().map(|entry| entry.name.len()).fold("NAME".len(), usize::max);
    let lines = entries.iter().map(|entry| entry.sparkline.chars().count()).fold("SHAPE".len(), usize::max);
    writeln!(out, "{:names$}  {:lines$}  LENGTH  TREE     VARIANTS", "NAME", "SHAPE")?;
    for entry in entries {
        let Entry { name, sparkline: line, length, .. } = entry;
        let (tree, variants) = (entry.tree.to_string(), entry.variants.len());
        writeln!(out, "{name:names$}  {line:lines$}  {length:>6}  {tree:7}  {variants:>8}")?;
        if every_variant {
            for variant in &entry.variants[1..] {
                writeln!(out, "{:names$}  {}", "", sparkline(variant))?;
            }
            writeln!(out, "{:names$}  {}", "", entry.description)?;
        }
    }
    let forms = entries.iter().filter_map(|entry| Some((&entry.name, entry.swing_form.as_ref()?)));
    for (index, (name, SwingEntry { swings, definition, sparkline: line })) in forms.enumerate() {
        if index == 0 {
            writeln!(out, "\nWith --swings, legs take any time, and level means within --level:")?;
        }
        writeln!(out, "{name:names$}  {line}  {swings} swings, {definition}")?;
    }
    Ok(())
}
