//! Criterion benchmarks, for comparing a change with a saved baseline.

#[path = "../speed/feeds.rs"]
mod feeds;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use shapestream::{Engine, Pattern, Searcher};

const SAMPLES: usize = 200_000;

fn searcher(pattern: &[f64], k: usize, engine: Engine) -> Searcher {
    let pattern = Pattern::new(pattern).expect("a valid pattern");
    Searcher::builder(&pattern).max_distance(k).engine(engine).build().expect("no forced instructions")
}

fn slices(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("slice");
    group.throughput(Throughput::Elements(SAMPLES as u64)).sample_size(20);
    let (walk, ties) = (feeds::walk(SAMPLES), feeds::mostly_ties(SAMPLES));
    for (name, clean, m, k) in [
        ("walk", &walk, 8, 0),
        ("walk", &walk, 16, 4),
        ("walk", &walk, 48, 15),
        ("walk", &walk, 64, 4),
        ("ties", &ties, 48, 15),
        ("zigzag", &feeds::zigzag(SAMPLES), 256, 2),
        ("rise", &feeds::rise(SAMPLES), 4096, 2),
        ("sawtooth", &feeds::sawtooth(SAMPLES), 4096, 2),
    ] {
        let feed = feeds::with_glitches(clean.clone(), 4096);
        for engine in [Engine::Auto, Engine::Paper] {
            let searcher = searcher(&clean[7000..7000 + m], k, engine);
            let id = BenchmarkId::new(format!("{name} m={m} k={k}"), format!("{engine:?}"));
            group.bench_function(id, |bencher| bencher.iter(|| searcher.find(black_box(&feed))));
        }
    }
}

fn one_sample_a_call(criterion: &mut Criterion) {
    let feed = feeds::walk(SAMPLES);
    let mut matcher = searcher(&feed[7000..7064], 4, Engine::Auto).matcher();
    let mut samples = feed.iter().copied().cycle();
    criterion.bench_function("push m=64 k=4", |bencher| {
        bencher.iter(|| samples.next().map(|sample| matcher.push(sample).len()));
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    slices(&mut criterion);
    one_sample_a_call(&mut criterion);
    criterion.final_summary();
}
