//! Times the binary from a file to its matches, beside `cat`, `mawk` and `jq`, on synthetic trades.
//!
//! `cargo bench --bench pipe [-- ROWS]`

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const DEFAULT_ROWS: u64 = 5_000_000;
const RUNS: usize = 5;

/// Thirty-two samples, searched for with four outliers.
const PATTERN: &str =
    "31,28,29,24,26,20,22,17,18,12,14,9,10,4,6,0,1,5,3,8,7,13,11,16,15,21,19,25,23,30,27,32";

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Csv,
    JsonLines,
}

/// A random walk in cents.
struct Walk(i64);

impl Walk {
    fn step(&mut self, random: &mut fastrand::Rng) -> String {
        self.0 = (self.0 + random.i64(-5..=5)).max(100);
        format!("{}.{:02}", self.0 / 100, self.0 % 100)
    }
}

fn write_trades(path: &Path, format: Format, rows: u64, keys: usize) -> io::Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut walks: Vec<Walk> = (0..keys).map(|_| Walk(random.i64(20_000..80_000))).collect();
    let mut file = BufWriter::new(File::create(path)?);
    if format == Format::Csv {
        writeln!(file, "time,symbol,price,size")?;
    }
    for row in 0..rows {
        let (second, milli) = (row / 1000 % 86_400, row % 1000);
        let (day, hour, minute) = (1 + row / 86_400_000, second / 3600, second / 60 % 60);
        let time = format!("2024-01-{day:02}T{hour:02}:{minute:02}:{:02}.{milli:03}Z", second % 60);
        let key = random.usize(..keys);
        let (price, size) = (walks[key].step(&mut random), random.u32(1..1000));
        match format {
            Format::Csv => writeln!(file, "{time},S{key:03},{price},{size}")?,
            Format::JsonLines => {
                writeln!(file, r#"{{"time":"{time}","symbol":"S{key:03}","price":{price},"size":{size}}}"#)?
            }
        }
    }
    file.flush()
}

fn shapestream() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shapestream"));
    command.args(["match", "-p", PATTERN, "-k", "4"]);
    command
}

/// The best time of each command, run in turns so that they share the machine's moods. `None` for
/// one that is not installed.
fn race<const N: usize>(mut commands: [Command; N]) -> io::Result<[Option<Duration>; N]> {
    let mut best = [None; N];
    for _ in 0..RUNS {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            let start = Instant::now();
            match command.stdout(Stdio::null()).status() {
                Ok(status) if matches!(status.code(), Some(0 | 1)) => {
                    *best = Some(start.elapsed().min(best.unwrap_or(Duration::MAX)));
                }
                Ok(status) => return Err(io::Error::other(format!("{command:?} failed: {status}"))),
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(error),
            }
        }
    }
    Ok(best)
}

fn compare(path: &Path, format: Format, rows: u64, keys: usize) -> io::Result<()> {
    write_trades(path, format, rows, keys)?;
    let (name, tool, arguments) = match format {
        Format::Csv => ("CSV", "mawk", &["-F,", "{ sum += $3 } END { print sum }"][..]),
        Format::JsonLines => ("JSON Lines", "jq", &[".price"][..]),
    };
    let mut yardstick = Command::new(tool);
    yardstick.args(arguments).arg(path);
    let on_threads = |threads: &str| {
        let mut command = shapestream();
        command.args(["--value", "price", "--threads", threads]).arg(path);
        command.args(if keys > 1 { &["--key", "symbol"][..] } else { &[] });
        command
    };
    let times = race([yardstick, on_threads("1"), on_threads("2")])?;
    let [theirs, one, two] = times.map(|time| nanoseconds_each(time, rows));
    let (lead, gain) = (theirs / one, one / two);
    println!("| {name} | {keys} | {tool} {theirs:.1} | {one:.1} | {lead:.1}x | {two:.1} | {gain:.2}x |");
    Ok(())
}

/// Raw floats of a walk, with a pattern of 64 samples, beside `cat` of the same file.
fn compare_raw(path: &Path, samples: u64) -> io::Result<()> {
    let (mut random, mut level) = (fastrand::Rng::with_seed(3), 0.0);
    let mut walk = std::iter::repeat_with(|| {
        level += random.f64() + random.f64() - 1.0;
        level
    });
    let pattern: Vec<String> = walk.by_ref().take(64).map(|level: f64| level.to_string()).collect();
    let mut file = BufWriter::new(File::create(path)?);
    walk.take(samples as usize).try_for_each(|level| file.write_all(&level.to_le_bytes()))?;
    file.flush()?;
    let (mut cat, mut ours) = (Command::new("cat"), Command::new(env!("CARGO_BIN_EXE_shapestream")));
    cat.arg(path);
    ours.args(["match", "--format", "f64le", "--count", "--threads", "1", "-k", "4"]);
    ours.arg(format!("--pattern={}", pattern.join(","))).arg(path);
    let [theirs, ours] = race([cat, ours])?.map(|time| nanoseconds_each(time, samples));
    println!("\nRaw floats, m=64 k=4: {ours:.2} ns a sample, {:.1} times cat's {theirs:.2}", ours / theirs);
    Ok(())
}

fn nanoseconds_each(time: Option<Duration>, count: u64) -> f64 {
    time.map_or(f64::NAN, |time| time.as_secs_f64() * 1e9 / count as f64)
}

/// The binary's peak resident memory after this many samples through standard input, on Linux.
fn peak_memory(samples: u64) -> io::Result<String> {
    const BLOCK_SAMPLES: u64 = 100_000;
    let (mut random, mut walk) = (fastrand::Rng::with_seed(2), Walk(50_000));
    let block: String = (0..BLOCK_SAMPLES).map(|_| walk.step(&mut random) + "\n").collect();
    let mut child = shapestream().stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    let mut pipe = child.stdin.take().expect("it was piped");
    let written = (0..samples / BLOCK_SAMPLES).try_for_each(|_| pipe.write_all(block.as_bytes()));
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
    drop(pipe);
    child.wait()?;
    written?;
    Ok(status.lines().find_map(|line| line.strip_prefix("VmHWM:")).map_or("unknown", str::trim).to_owned())
}

fn main() -> io::Result<()> {
    let rows = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(DEFAULT_ROWS);
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("trades");
    println!("m=32 k=4, ns a row, best of {RUNS}; NaN where a tool is not installed\n");
    println!(
        "| Format | Keys | Yardstick | 1 thread | Lead | 2 threads | Gain |\n|---|---|---|---|---|---|---|"
    );
    for (format, rows) in [(Format::Csv, rows), (Format::JsonLines, rows / 2)] {
        for keys in [1, 100] {
            compare(&path, format, rows, keys)?;
        }
    }
    compare_raw(&path, 10 * rows)?;
    println!("\n| Samples through standard input | Peak memory |\n|---|---|");
    for millions in [10, 100] {
        println!("| {millions} million | {} |", peak_memory(millions * 1_000_000)?);
    }
    Ok(())
}
