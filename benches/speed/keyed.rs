//! Many rules and many keys.

use shapestream::{Batch, KeyedMatcher, Pattern, Record, Rule, RuleBuilder, Shape, SwingSize};

use crate::feeds;
use crate::timing::time;

const ROWS_A_BATCH: usize = 8192;

fn matcher(feed: &[f64], rules: usize, (m, k): (usize, usize)) -> KeyedMatcher {
    let rule = |index: usize| {
        let pattern = Pattern::new(&feed[7000 + 100 * index..][..m]).expect("a valid pattern");
        Rule::builder(&index.to_string(), &pattern).max_distance(k).build().expect("a valid rule")
    };
    KeyedMatcher::builder().rules((0..rules).map(rule)).build().expect("distinct names")
}

/// The keys take turns, and each walks through its own stretch of the feed.
fn batches(feed: &[f64], keys: usize, rows: usize) -> Vec<Batch> {
    let names: Vec<String> = (0..keys).map(|key| format!("K{key}")).collect();
    let batch = |first: usize| {
        let mut batch = Batch::default();
        for row in first..feed.len().min(first + rows) {
            let record = Record::new(feed[row % keys * (feed.len() / keys) + row / keys]);
            batch.push(record.with_key(&names[row % keys])).expect("a short key");
        }
        batch
    };
    (0..feed.len()).step_by(rows).map(batch).collect()
}

/// The number of matches that a copy of the matcher finds.
fn run(fresh: &KeyedMatcher, batches: &[Batch]) -> usize {
    let mut matcher = fresh.clone();
    batches.iter().map(|batch| matcher.push_batch(batch).expect("clean records").len()).sum()
}

pub fn keys() {
    println!("| Keys | Rows a batch | m, k | ns a sample | Matches |\n|---|---|---|---|---|");
    for (keys, rows, (m, k), samples) in [
        (1, ROWS_A_BATCH, (32, 4), 2_000_000),
        (100, ROWS_A_BATCH, (32, 4), 2_000_000),
        (100, ROWS_A_BATCH, (16, 4), 2_000_000),
        (100, ROWS_A_BATCH, (48, 15), 2_000_000),
        (1000, 1000, (48, 15), 1_000_000),
        (100_000, ROWS_A_BATCH, (32, 4), 10_000_000),
        (1, 1, (32, 4), 200_000),
    ] {
        let feed = feeds::walk(samples);
        let (fresh, batches, mut matches) = (matcher(&feed, 1, (m, k)), batches(&feed, keys, rows), 0);
        let cost = time(samples, || matches = run(&fresh, &batches));
        println!("| {keys} | {rows} | {m}, {k} | {cost:.1} | {matches} |");
    }
}

pub fn rules_and_keys() {
    println!(
        "| Keys | ns a sample, 1 rule | 10 rules | 100 rules | 100 rules against 1 |\n|---|---|---|---|---|"
    );
    for (keys, samples) in [(1, 2_000_000), (100, 2_000_000), (100_000, 10_000_000)] {
        let feed = feeds::walk(samples);
        let batches = batches(&feed, keys, ROWS_A_BATCH);
        let [one, ten, hundred] = [1, 10, 100].map(|rules| {
            let fresh = matcher(&feed, rules, (32, 4));
            time(samples, || run(&fresh, &batches))
        });
        println!("| {keys} | {one:.1} | {ten:.1} | {hundred:.1} | {:.1} |", hundred / one);
    }
}

/// Heads and shoulders in one key's prices, which move by about 0.01% a step.
pub fn swings() {
    println!("| Swing size | Samples a swing | ns a sample | With despiking |\n|---|---|---|---|");
    let walk = feeds::walk(4_000_000);
    let step = walk.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>() / walk.len() as f64;
    let prices: Vec<f64> = walk.iter().map(|level| 100.0 * (level / step * 1e-4).exp()).collect();
    let batches = batches(&prices, 1, ROWS_A_BATCH);
    let run =
        |rule: &Rule| run(&KeyedMatcher::builder().rule(rule.clone()).build().expect("one rule"), &batches);
    for size in [0.05, 0.1, 0.2, 1.0].map(SwingSize::percent) {
        let any = Pattern::new(&[0]).expect("a valid pattern");
        let swings = run(&Rule::builder("any", &any).swings(size).build().expect("a valid size"));
        let [plain, despiked] = [false, true].map(|despike| {
            let rule = Rule::builder_of_swings("shape", Shape::HeadAndShoulders, size).expect("a swing form");
            let rule = rule.despike(despike).build().expect("a valid size");
            time(prices.len(), || run(&rule))
        });
        println!("| {size} | {} | {plain:.1} | {despiked:.1} |", prices.len() / swings.max(1));
    }
}

/// Search by example in a walk, by the example's length and by how the samples arrive.
pub fn examples() {
    println!(
        "| Example's samples | ns a sample | On a feed 8 times as long | 100 keys that take turns | One sample a call |"
    );
    println!("|---|---|---|---|---|");
    let feed = feeds::walk(4_000_000);
    let short = &feed[..feed.len() / 8];
    for length in [24, 48, 216, 2000] {
        let rule = Rule::builder_of_examples("like", [&feed[7000..][..length]]).and_then(RuleBuilder::build);
        let fresh = KeyedMatcher::builder().rule(rule.expect("a valid example")).build().expect("one rule");
        let [one, long, keyed] = [(short, 1), (&feed, 1), (short, 100)].map(|(feed, keys)| {
            let batches = batches(feed, keys, ROWS_A_BATCH);
            time(feed.len(), || run(&fresh, &batches))
        });
        let singly = time(50_000, || {
            let mut matcher = fresh.clone();
            feed[..50_000]
                .iter()
                .map(|&sample| matcher.push(Record::new(sample)).expect("a float").len())
                .sum::<usize>()
        });
        println!("| {length} | {one:.0} | {long:.0} | {keyed:.0} | {singly:.0} |");
    }
}

/// The process's peak resident memory, where Linux tells it.
fn resident_bytes(field: &str) -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix(field))?.trim().strip_suffix(" kB")?;
    kilobytes.parse::<usize>().ok().map(|kilobytes| kilobytes * 1024)
}

pub fn memory() {
    const KEYS: usize = 1_000_000;
    let feed = feeds::walk(KEYS + 200);
    let keys: Vec<String> = (0..KEYS).map(|key| format!("sensor-{key:07}")).collect();
    let mut matcher = matcher(&feed, 1, (64, 4));
    let Some(before) = resident_bytes("VmRSS:") else { return println!("Left out: it needs Linux.") };
    let mut batch = Batch::default();
    for step in 0..150 {
        let time = format!("2024-01-04T10:{:02}:{:02}.{:03}Z", step / 60, step % 60, step * 379 % 1000);
        for (keys, values) in keys.chunks(ROWS_A_BATCH).zip(feed[step..].chunks(ROWS_A_BATCH)) {
            batch.clear();
            for (key, &value) in keys.iter().zip(values) {
                batch.push(Record::new(value).with_key(key).with_time_text(&time)).expect("a short key");
            }
            matcher.push_batch(&batch).expect("clean records");
        }
    }
    let bytes = resident_bytes("VmHWM:").map_or(0, |peak| peak - before) / KEYS;
    println!("{} keys, m=64, with ISO times: {bytes} resident bytes a key", matcher.counts().keys());
}
