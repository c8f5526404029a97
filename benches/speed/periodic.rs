//! The feeds that defeat the filters, and every engine on every kind of feed.

use shapestream::Engine;

use crate::feeds;
use crate::timing::{in_slices, plain_table, searcher, singly};

type Feed = fn(usize) -> Vec<f64>;

pub fn targets() {
    println!("| Feed | m | Plain table | `auto` | `paper` | `auto`, one a call | `paper`, one a call |");
    println!("|---|---|---|---|---|---|---|");
    for (name, make) in [("rise", feeds::rise as Feed), ("sawtooth", feeds::sawtooth)] {
        for m in [4096, 65_536] {
            let (pattern, feed) = (make(m), feeds::with_glitches(make(2_000_000), m));
            let plain = plain_table(&pattern, 2, &feed);
            print!("| {name} | {m} | {plain:.0} |");
            for measure in [in_slices, singly] {
                for engine in [Engine::Auto, Engine::Paper] {
                    let cost = measure(&searcher(&pattern, 2, engine), &feed, m);
                    print!(" {cost:.0} ({:.0}×) |", plain / cost);
                }
            }
            println!();
        }
    }
}

pub fn grid() {
    let kinds: [(&str, Feed); 5] = [
        ("walk", feeds::walk),
        ("rise", feeds::rise),
        ("sawtooth", feeds::sawtooth),
        ("zigzag", feeds::zigzag),
        ("mostly ties", feeds::mostly_ties),
    ];
    println!(
        "| Feed | m, k | `baseline` | `paper` | `auto` | `auto` over the better |\n|---|---|---|---|---|---|"
    );
    for (name, make) in kinds {
        for (m, k) in [(16, 1), (48, 15), (256, 2), (256, 32), (1024, 8), (4096, 2), (4096, 32)] {
            let clean = make(20 * m + 20_000);
            let (pattern, feed) = (&clean[m..2 * m], feeds::with_glitches(clean.clone(), m));
            let plain = plain_table(pattern, k, &feed);
            let [paper, auto] = [Engine::Paper, Engine::Auto]
                .map(|engine| in_slices(&searcher(pattern, k, engine), &feed, m));
            println!(
                "| {name} | {m}, {k} | {plain:.0} | {paper:.1} | {auto:.1} | {:.2} |",
                auto / paper.min(plain)
            );
        }
    }
}
