//! `inspect`: a pattern's tree, its periodicity, and how it would be searched.

use std::io::{self, Write};
use std::process::ExitCode;

use super::input::InputArgs;
use super::output::printable;
use super::rules::RuleArgs;
use super::search::EngineArgs;
use super::stream::StreamArgs;
use crate::analysis::sparkline::sparkline;
use crate::shape::swing_form::Condition;
use crate::toolbox::{CartesianTree, RootEnd};
use crate::{Pattern, Rule, Searcher, Tree};

const EXAMPLES: &str = "\
Examples:
  shapestream inspect -p 5,3,1,2,4 -k 1
  shapestream inspect --shape sawtooth --length 4096 -k 2 --engine paper";

/// Lists are cut off here.
const MOST_LISTED: usize = 48;

/// A tree is drawn to this depth, and to this many nodes.
const DEEPEST: usize = 24;
const MOST_DRAWN: usize = 64;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    rules: RuleArgs,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    stream: StreamArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut out = io::stdout().lock();
    for rule in args.rules.rules(&args.input, &args.stream)? {
        let shown = if rule.like.is_some() { rule.examples().len() } else { usize::MAX };
        for (index, pattern) in rule.patterns().iter().enumerate().take(shown) {
            let mut builder =
                Searcher::builder(pattern).max_distance(rule.max_distance()).engine(args.engine.engine);
            if let Some(instruction_set) = args.engine.instruction_set {
                builder = builder.instruction_set(instruction_set);
            }
            describe(&mut out, &rule, index, &builder.build()?)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn describe(out: &mut impl Write, rule: &Rule, variant: usize, searcher: &Searcher) -> io::Result<()> {
    let (pattern, variants) = (&rule.patterns()[variant], rule.patterns().len());
    let tree = pattern.cartesian_tree();
    let which = match (&rule.like, variants) {
        (_, 1) => String::new(),
        _ if rule.examples().len() == 1 => String::new(),
        (Some(_), _) => format!(", example {variant}"),
        (None, _) => format!(", variant {} of {variants}", variant + 1),
    };
    writeln!(out, "{}{which}  {}", printable(rule.name()), sparkline(pattern.samples()))?;
    let mut line = |name: &str, text: String| writeln!(out, "  {name:<18}{text}");
    line("samples", format!("{}: {}", pattern.len(), list(pattern.samples())))?;
    if let Some(bars) = rule.bars() {
        line("bars", bars.to_string())?;
    }
    if rule.despikes() {
        line("despike", "lone wild samples are replaced first".into())?;
    }
    if let Some(like) = &rule.like {
        let own = like.model.scales.iter().filter(|scale| scale.examples.iter().any(|own| own.0 == variant));
        let durations: Vec<u64> = own.map(|scale| scale.grain.samples(pattern.len()) + 1).collect();
        line(
            "example",
            format!("{} samples; those above are its coarse points", like.examples[variant].len()),
        )?;
        line("durations", format!("about {} samples", list(&durations)))?;
        let chance = like.model.examples[variant].chance_fit();
        line(
            "fit",
            format!("at least {}; one window in 50 of a random walk has {chance:.2}", like.min_fit()),
        )?;
    }
    if !rule.swings().is_empty() {
        line("swings", format!("of {}; each sample above is a turning point", list(rule.swings())))?;
    }
    if !rule.form.conditions.is_empty() {
        let conditions: Vec<String> = rule.form.conditions.iter().map(|&one| condition(rule, one)).collect();
        line("whatever k is", conditions.join("; "))?;
    }
    line("k", format!("{}; at {} nothing is refused", rule.max_distance(), pattern.greatest_distance()))?;
    line("parent distances", list(tree.parent_distances()))?;
    line("next distances", list(tree.next_distances()))?;
    line("border periods", list(&tree.border_periods()))?;
    line("block periods", list(&tree.block_periods()))?;
    line("periodic stretch", periodic_stretch(tree))?;
    line("plan", searcher.to_string())?;
    for side in pattern.sides() {
        let root = if side.tree() == Tree::Troughs { "troughs: the lowest" } else { "peaks: the highest" };
        writeln!(out, "  {:<18}of {root} sample is the root; each node is [offset] value", "tree")?;
        draw(out, side)?;
    }
    writeln!(out)
}

fn condition(rule: &Rule, condition: Condition) -> String {
    let tolerance = rule.level.map_or("the swing size".into(), |size| size.to_string());
    match condition {
        Condition::Above(high, low) => format!("[{high}] > [{low}]"),
        Condition::Differ(one, other) => format!("[{one}] ≠ [{other}]"),
        Condition::Level(one, other) => format!("[{one}] and [{other}] within {tolerance}"),
    }
}

fn list(items: &[impl ToString]) -> String {
    let listed: Vec<String> = items.iter().take(MOST_LISTED).map(ToString::to_string).collect();
    match items.len() {
        0 => "none".into(),
        1..=MOST_LISTED => listed.join(","),
        length => format!("{} and {} more", listed.join(","), length - MOST_LISTED),
    }
}

fn periodic_stretch(tree: &CartesianTree) -> String {
    tree.periodic_stretch().map_or("none".into(), |stretch| {
        let end = if stretch.root_end() == RootEnd::First { "first" } else { "last" };
        format!("offsets {:?}, period {}, with its root {end}", stretch.range(), stretch.period())
    })
}

fn draw(out: &mut impl Write, pattern: &Pattern) -> io::Result<()> {
    let tree = pattern.cartesian_tree();
    // Each node with its own line's start, and the start of its descendants' lines.
    let mut waiting: Vec<(usize, String, String)> = Vec::new();
    waiting.extend(tree.root().map(|root| (root, String::new(), String::new())));
    let mut drawn = 0;
    while let Some((node, lead, indent)) = waiting.pop() {
        drawn += 1;
        let below = tree.subtree_size(node) - 1;
        let is_cut = below > 0 && (drawn >= MOST_DRAWN || indent.chars().count() >= 2 * DEEPEST);
        let rest = if is_cut { format!(", and {below} below it") } else { String::new() };
        writeln!(out, "    {lead}[{node}] {}{rest}", pattern.samples()[node])?;
        let children = tree.right(node).into_iter().chain(tree.left(node)).filter(|_| !is_cut);
        for (index, child) in children.enumerate() {
            let (branch, stem) = if index == 0 { ("└ ", "  ") } else { ("├ ", "│ ") };
            waiting.push((child, format!("{indent}{branch}"), format!("{indent}{stem}")));
        }
    }
    Ok(())
}
