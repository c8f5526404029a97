//! How the paper's algorithm grows with m and k, on synthetic feeds built against each of its cases.

use shapestream::toolbox::RootEnd;
use shapestream::{Engine, PaperCase};

use crate::timing::searcher;

/// The sizes at which m varies, and those at which k does. All have k ≤ m^(1/5).
const BY_LENGTH: [(usize, usize); 4] = [(1 << 14, 4), (1 << 16, 4), (1 << 18, 4), (1 << 20, 4)];
const BY_OUTLIERS: [(usize, usize); 3] = [(1 << 20, 4), (1 << 20, 8), (1 << 20, 16)];

/// A time is the best of this many, each over one cycle of the feed.
const RUNS: usize = 60;

/// A pattern, and an endless feed in which one window in `cycle` is a candidate.
struct Instance {
    pattern: Vec<f64>,
    feed: Box<dyn Fn(usize) -> f64>,
    cycle: usize,
}

/// A rising zigzag that lacks one peak a cycle. A peak tops the next k / 2 troughs, so each merge in
/// the table moves that many entries.
fn zigzag(index: usize, cycle: usize, k: usize) -> f64 {
    let is_peak = index % 2 == 1 && !(index + 1).is_multiple_of(cycle);
    (index + if is_peak { k } else { 0 }) as f64
}

/// The pattern is the feed but for its first `run` samples, which the table comes to last.
fn opening_with(m: usize, k: usize, cycle: usize, run: usize, opening: impl Fn(usize) -> f64) -> Instance {
    let feed = move |index| zigzag(index, cycle, k);
    let pattern = (0..m).map(|index| if index < run { opening(index) } else { feed(index) }).collect();
    Instance { pattern, feed: Box::new(feed), cycle }
}

/// A short rise denies the pattern a rainbow of over √m / k fragments, and the feed shows all but two
/// of those that often.
fn rainbow(m: usize, k: usize) -> Instance {
    let cycle = m.isqrt() / k;
    opening_with(m, k, cycle, 3 * m / (4 * cycle), |index| index as f64)
}

/// The run is as short as it can be and still beat a rainbow, within a factor of two. Each
/// candidate lacks k of its peaks, and so is a match.
fn aligned(m: usize, k: usize) -> Instance {
    let cycle = 2 * m.isqrt();
    opening_with(m, k, cycle, k * cycle, |index| zigzag(index, usize::MAX, k))
}

/// k blocks of the pattern fall, each sample to the level of a different earlier block. Those are
/// implicitly bad, and the period is as long as lets half of the pattern be trimmed.
fn trimming(m: usize, k: usize) -> Instance {
    let cycle = (m / (4 * k * (k + 1))).isqrt();
    // Only a block's first sample is low, so the analysis can lay no other grid.
    let feed = move |index: usize| match index % cycle {
        0 => index as f64,
        offset => 1e12 - offset as f64,
    };
    let mut pattern: Vec<f64> = (0..m).map(feed).collect();
    let gap = m / (k * cycle * cycle) * cycle;
    for end in (1..=k).map(|part| part * gap * cycle) {
        for step in 0..cycle {
            pattern[end - cycle + step] = feed(end - (step + 1) * gap) + 0.5;
        }
    }
    Instance { pattern, feed: Box::new(feed), cycle }
}

/// The processor time of this thread, which leaves out the turns of other programs.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn now_in_nanoseconds() -> f64 {
    const CLOCK_THREAD_CPUTIME_ID: i32 = 3;
    unsafe extern "C" {
        fn clock_gettime(clock: i32, time: &mut [i64; 2]) -> i32;
    }
    let mut time = [0; 2];
    // SAFETY: on this target a `timespec` is two 64-bit integers.
    assert_eq!(unsafe { clock_gettime(CLOCK_THREAD_CPUTIME_ID, &mut time) }, 0);
    time[0] as f64 * 1e9 + time[1] as f64
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
fn now_in_nanoseconds() -> f64 {
    static START: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_secs_f64() * 1e9
}

struct Measured {
    nanoseconds: f64,
    /// The samples a window that were sent to the table, times k. It is the same in every run.
    work: f64,
    planning_milliseconds: f64,
}

fn measure(Instance { pattern, feed, cycle }: Instance, k: usize, case: PaperCase) -> Measured {
    let (m, began) = (pattern.len(), now_in_nanoseconds());
    let searcher = searcher(&pattern, k, Engine::Paper);
    let planning_milliseconds = (now_in_nanoseconds() - began) / 1e6;
    assert_eq!(searcher.paper_case(), Some(case), "m = {m}, k = {k}: {searcher}");

    let (mut matcher, mut samples) = (searcher.matcher(), (0..).map(feed));
    let mut take = |count: usize| {
        let (slice, began) = (samples.by_ref().take(count).collect::<Vec<_>>(), now_in_nanoseconds());
        let _ = matcher.extend(&slice);
        (now_in_nanoseconds() - began) / count as f64
    };
    take(m - 1);
    let nanoseconds = (0..RUNS).map(|_| take(cycle)).fold(f64::INFINITY, f64::min);

    let stats = matcher.stats();
    assert_eq!(stats.handed_over(), stats.windows());
    let (candidates, length) = match case {
        PaperCase::Trimming(_) => (stats.trimmed(), trimmed_length(&searcher.to_string())),
        _ => (stats.verified(), m),
    };
    assert!(candidates * cycle as u64 >= stats.windows(), "m = {m}, k = {k}: {stats:?}");
    let work = (length * k) as f64 * candidates as f64 / stats.windows() as f64;
    Measured { nanoseconds, work, planning_milliseconds }
}

/// `Stats` counts windows only, so their length comes from the plan.
fn trimmed_length(plan: &str) -> usize {
    let rest = plan.split_once("trimmed to about ").expect("a plan for case II").1;
    rest.split(' ').next().and_then(|number| number.parse().ok()).expect("a length")
}

/// The slope of the least-squares line through the logarithms.
fn exponent(points: impl Iterator<Item = (usize, f64)>) -> f64 {
    let logs: Vec<(f64, f64)> = points.map(|(x, y)| ((x as f64).ln(), y.ln())).collect();
    let mean = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    let rise: f64 = logs.iter().map(|(x, y)| (x - mean) * y).sum();
    rise / logs.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}

pub fn exponents() {
    println!(
        "m from 2^14 to 2^20 at k = 4, and k from 4 to 16 at m = 2^20. The last two columns are for the largest of both.\n"
    );
    println!("| Case | Time in m | Time in k | Work in m | Work in k | ns a window | Planning, ms |");
    println!("|---|---|---|---|---|---|---|");
    for (name, case, make) in [
        ("rainbow", PaperCase::Rainbow, rainbow as fn(usize, usize) -> Instance),
        ("case I", PaperCase::AlignedBadBlocks, aligned),
        ("case II", PaperCase::Trimming(RootEnd::First), trimming),
    ] {
        let by_length = BY_LENGTH.map(|(m, k)| (m, measure(make(m, k), k, case)));
        let by_outliers = BY_OUTLIERS.map(|(m, k)| (k, measure(make(m, k), k, case)));
        print!("| {name} |");
        for cost in [|run: &Measured| run.nanoseconds, |run: &Measured| run.work] {
            for runs in [&by_length[..], &by_outliers] {
                print!(" {:.2} |", exponent(runs.iter().map(|(size, run)| (*size, cost(run)))));
            }
        }
        let [.., (_, last)] = by_outliers;
        println!(" {:.0} | {:.0} |", last.nanoseconds, last.planning_milliseconds);
    }
    println!("| The bound in docs/algorithm.md | 0.5 | 2 | 0.5 | 2 | | |");
    println!("| The paper's theorem | 0.5 | 2.5 | 0.5 | 2.5 | | |");
}
