//! Every engine and instruction set against a naive oracle, on seeded synthetic feeds.

mod engines;
mod feeds;
#[path = "../support/oracle.rs"]
mod oracle;
mod paper;
mod streaming;
mod toolbox;
mod windows;

use shapestream::{Engine, InstructionSet, Match, Pattern, Searcher};

/// The plain table, the paper's algorithm, and `auto` on each instruction set of this processor.
fn all_searchers(pattern: &Pattern, k: usize) -> Vec<(Engine, InstructionSet, Searcher)> {
    let scalar = [Engine::Baseline, Engine::Paper].map(|engine| (engine, InstructionSet::Portable));
    let choices = scalar.into_iter().chain(InstructionSet::available().map(|set| (Engine::Auto, set)));
    let build = |(engine, set)| {
        let builder = Searcher::builder(pattern).max_distance(k).engine(engine).instruction_set(set);
        (engine, set, builder.build().unwrap())
    };
    choices.map(build).collect()
}

fn triples(matches: &[Match]) -> Vec<(u64, u64, usize)> {
    matches.iter().map(|found| (found.start(), found.end(), found.distance())).collect()
}

/// Feeds a matcher in pieces of up to `longest` samples, single ones through `push`.
fn in_pieces<T: shapestream::Sample>(
    matcher: &mut shapestream::Matcher<T>,
    mut feed: &[T],
    longest: usize,
    rng: &mut fastrand::Rng,
) -> Vec<(u64, u64, usize)> {
    let mut found = Vec::new();
    while !feed.is_empty() {
        let piece = feed.split_off(..rng.usize(0..=longest.min(feed.len()))).unwrap();
        found.extend(triples(if let [sample] = piece {
            matcher.push(*sample)
        } else {
            matcher.extend(piece)
        }));
    }
    found.extend(triples(matcher.finish()));
    found
}
