//! One pattern on a random walk, and on series of your own.

use std::hint::black_box;
use std::time::Instant;

use shapestream::{Engine, InstructionSet, Pattern, Searcher, SearcherBuilder};

use crate::feeds;
use crate::timing::{in_slices, plain_table, searcher, singly, time, vectorised_sum};

const SAMPLES: usize = 20_000_000;

/// Where patterns are cut from their feed.
const CUT: usize = 7000;

fn builder(pattern: &[f64], k: usize) -> SearcherBuilder {
    Searcher::builder(&Pattern::new(pattern).expect("a valid pattern")).max_distance(k)
}

pub fn walk() {
    let feed = feeds::walk(SAMPLES);
    println!("| m, k | Instructions | ns a sample | Times the sum | Plain table, ns | Speed-up | Verified |");
    println!("|---|---|---|---|---|---|---|");
    for (m, k) in [(8, 0), (16, 4), (32, 4), (48, 15), (64, 4), (1024, 16)] {
        let pattern = &feed[CUT..CUT + m];
        let plain = plain_table(pattern, k, &feed);
        for set in InstructionSet::available() {
            let searcher = builder(pattern, k).instruction_set(set).build().expect("an available set");
            let sum = time(SAMPLES, || vectorised_sum(black_box(&feed)));
            let cost = in_slices(&searcher, &feed, m);
            let mut matcher = searcher.matcher();
            black_box(matcher.extend(&feed[..SAMPLES / 10]));
            let verified = 100.0 * matcher.stats().verified() as f64 / matcher.stats().windows() as f64;
            println!(
                "| {m}, {k} | {set} | {cost:.2} | {:.1} | {plain:.0} | {:.0} | {verified:.2}% |",
                cost / sum,
                plain / cost
            );
        }
    }
}

pub fn eager() {
    let feed = feeds::walk(SAMPLES);
    let pattern = &feed[CUT..CUT + 64];
    let searcher = searcher(pattern, 4, Engine::Auto);
    let (cost, plain) = (singly(&searcher, &feed, 64), plain_table(pattern, 4, &feed));
    println!("m=64 k=4, one sample a call: {cost:.1} ns, {:.0} times the plain table", plain / cost);

    let percentiles = |call: &mut dyn FnMut(f64)| {
        let timed = |&sample: &f64| {
            let start = Instant::now();
            call(sample);
            start.elapsed().as_nanos()
        };
        let mut times: Vec<u128> = feed[..SAMPLES / 10].iter().map(timed).collect();
        times.sort_unstable();
        [500, 990, 999].map(|permille| times[times.len() * permille / 1000])
    };
    let mut matcher = searcher.matcher();
    println!(
        "p50, p99, p99.9 of a call: {:?} ns",
        percentiles(&mut |sample| _ = black_box(matcher.push(sample)))
    );
    println!("of reading the clock alone: {:?} ns", percentiles(&mut |sample| _ = black_box(sample)));
}

pub fn threads() {
    let feed = feeds::walk(SAMPLES);
    println!("| m, k | One thread, ns | Two threads, ns | Speed-up |\n|---|---|---|---|");
    for (m, k) in [(32, 4), (48, 15), (64, 4)] {
        let [one, two] = [1, 2].map(|threads: usize| {
            let threads = threads.try_into().expect("not zero");
            let searcher =
                builder(&feed[CUT..CUT + m], k).threads(threads).build().expect("no forced instructions");
            time(SAMPLES, || searcher.find(&feed))
        });
        println!("| {m}, {k} | {one:.2} | {two:.2} | {:.2} |", one / two);
    }
}

/// Each file in the folder `SHAPESTREAM_SERIES` holds one number a line.
pub fn series() {
    let Some(folder) = std::env::var_os("SHAPESTREAM_SERIES") else {
        return println!("Left out: set SHAPESTREAM_SERIES to a folder of files with one number a line.");
    };
    let entries = std::fs::read_dir(folder).expect("a readable folder");
    let mut paths: Vec<_> = entries.map(|entry| entry.expect("a readable entry").path()).collect();
    paths.sort();
    println!(
        "| Series | Samples | Plain table, ns | Instructions | ns a sample | Speed-up |\n|---|---|---|---|---|---|"
    );
    for path in paths {
        let text = std::fs::read_to_string(&path).expect("a text file");
        let feed: Vec<f64> = text.lines().map(|line| line.parse().expect("one number a line")).collect();
        let pattern = &feed[CUT.min(feed.len() / 3 * 2)..][..48];
        let plain = in_slices(&searcher(pattern, 15, Engine::Baseline), &feed, 48);
        for set in InstructionSet::available().filter(|&set| set != InstructionSet::Portable) {
            let searcher = builder(pattern, 15).instruction_set(set).build().expect("an available set");
            let cost = in_slices(&searcher, &feed, 48);
            let name = path.file_stem().unwrap_or_default().display();
            println!("| {name} | {} | {plain:.0} | {set} | {cost:.1} | {:.0} |", feed.len(), plain / cost);
        }
    }
}
