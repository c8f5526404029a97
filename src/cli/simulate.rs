//! `simulate`: a seeded synthetic feed with planted shapes.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Context;
use jiff::Timestamp;

use crate::analysis::{Background, Planted, Simulation};
use crate::stream::duration::parse_duration;
use crate::{Shape, SwingSize};

const EXAMPLES: &str = "\
Examples:
  shapestream simulate | shapestream match --shape double-bottom -k 1 --key symbol --overlap best
  shapestream simulate --rate 200 | shapestream serve --shape double-bottom -k 1 --key symbol --overlap best
  shapestream simulate --kind sensor --shape peak,sawtooth --keys 20 --output jsonl
  shapestream simulate --shape triangle-top --swings 1% --glitches 0 > triangles.csv
  shapestream simulate --seed 7 --rows 1000000 --planted truth.jsonl > ticks.csv";

const DEFAULT_ROWS: u64 = 10_000;

/// 2024-01-02T09:30:00Z.
const DEFAULT_START: Timestamp = Timestamp::constant(1_704_187_800, 0);

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// What the feed imitates
    #[arg(long, default_value = "ticks")]
    kind: Background,

    /// The number of keys, which take turns
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    keys: u32,

    /// The shapes to plant; `shapestream shapes` lists them
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_value = "double-bottom")]
    #[arg(hide_possible_values = true)]
    shape: Vec<Shape>,

    /// Plant the shapes' swing forms, with uneven and noisy legs, for `match --swings SIZE` to find
    #[arg(long, value_name = "SIZE")]
    swings: Option<SwingSize>,

    /// The length of a planted shape, or its mean with --swings [default: the shape's own]
    #[arg(long, value_name = "N")]
    length: Option<usize>,

    /// The mean number of a key's samples between two shapes; 0 plants none
    #[arg(long, value_name = "N", default_value_t = 250)]
    spacing: u32,

    /// The share of samples, from 0 to 1, that are replaced by a spike
    #[arg(long, value_name = "SHARE", default_value_t = 0.01, value_parser = parse_share)]
    glitches: f64,

    /// The same seed gives the same values
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Stop after this many rows [default: 10000, or never with --rate]
    #[arg(short = 'n', long, value_name = "N")]
    rows: Option<u64>,

    /// Write until the output is closed
    #[arg(long, conflicts_with = "rows")]
    endless: bool,

    /// Write this many rows a second, over all keys [default: as fast as they are read]
    #[arg(long, value_name = "ROWS", value_parser = parse_rate)]
    rate: Option<f64>,

    /// The first row's time [default: 2024-01-02T09:30:00Z, or now with --rate]
    #[arg(long, value_name = "TIME")]
    start: Option<Timestamp>,

    /// The time between two rows of a key, such as 250ms [default: 1s, or what --rate makes it]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    interval: Option<Duration>,

    /// How to write the rows
    #[arg(long, value_name = "FORMAT", default_value = "csv")]
    output: RowFormat,

    /// Write where each shape was planted to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    planted: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum RowFormat {
    Csv,
    Jsonl,
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("give a number from 0 to 1")
}

fn parse_rate(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|rate| (1e-3..=1e9).contains(rate)).ok_or("give a number from 0.001 to 1e9")
}

impl Args {
    fn simulation(&self) -> Result<Simulation, crate::Error> {
        let builder = Simulation::builder().background(self.kind).keys(self.keys as usize).seed(self.seed);
        let builder = builder.shapes(self.shape.iter().copied()).length(self.length).swings(self.swings);
        builder.spacing(self.spacing).glitches(self.glitches).build()
    }

    fn row_count(&self) -> u64 {
        self.rows.unwrap_or(if self.endless || self.rate.is_some() { u64::MAX } else { DEFAULT_ROWS })
    }

    /// The first time and the interval.
    fn clock(&self) -> (Timestamp, Duration) {
        let (start, interval) = match self.rate {
            Some(rate) => (Timestamp::now(), Duration::from_secs_f64(f64::from(self.keys) / rate)),
            None => (DEFAULT_START, Duration::from_secs(1)),
        };
        (self.start.unwrap_or(start), self.interval.unwrap_or(interval))
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let simulation = args.simulation()?;
    let mut truth = args.planted.clone().map(Truth::create).transpose()?;
    let (key_column, value_column) = match args.kind {
        Background::Ticks => ("symbol", "price"),
        Background::Sensor => ("sensor", "value"),
    };

    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    if args.output == RowFormat::Csv {
        writeln!(out, "time,{key_column},{value_column}")?;
    }
    let (mut now, interval) = args.clock();
    let digits = fraction_digits(now, interval);
    let mut time = format!("{now:.digits$}");
    let began = Instant::now();
    for (row, simulated) in (0..args.row_count()).zip(simulation) {
        if row.is_multiple_of(args.keys.into()) && row > 0 {
            now = now.checked_add(interval).context("the times pass the year 9999; shorten --interval")?;
            time = format!("{now:.digits$}");
        }
        let due = args.rate.map(|rate| Duration::from_secs_f64(row as f64 / rate));
        if let Some(due) = due.filter(|&due| due > began.elapsed()) {
            out.flush()?;
            std::thread::sleep(due.saturating_sub(began.elapsed()));
        }

        let (key, hundredths) = (&simulated.key, simulated.hundredths);
        let (sign, size) = (if hundredths < 0 { "-" } else { "" }, hundredths.unsigned_abs());
        let value = format_args!("{sign}{}.{:02}", size / 100, size % 100);
        match args.output {
            RowFormat::Csv => writeln!(out, "{time},{key},{value}")?,
            RowFormat::Jsonl => {
                writeln!(out, r#"{{"time":"{time}","{key_column}":"{key}","{value_column}":{value}}}"#)?
            }
        }
        if let (Some(truth), Some(planted)) = (&mut truth, simulated.planted()) {
            truth.write(key, &planted)?;
        }
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

/// The decimals of a second that keep one row's time apart from the next.
fn fraction_digits(start: Timestamp, interval: Duration) -> usize {
    match interval.as_micros() {
        0 => 9,
        1..1_000 => 6,
        _ if interval.subsec_nanos() == 0 && start.subsec_nanosecond() == 0 => 0,
        _ => 3,
    }
}

/// The list of planted shapes. It is unbuffered, because an endless run ends by being killed.
struct Truth {
    file: File,
    path: PathBuf,
}

impl Truth {
    fn create(path: PathBuf) -> anyhow::Result<Self> {
        let file = File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
        Ok(Self { file, path })
    }

    fn write(&mut self, key: &str, planted: &Planted) -> anyhow::Result<()> {
        let (shape, Range { start, end }, glitches) = (planted.shape(), planted.rows(), planted.glitches());
        let line = format!(
            "{{\"pattern\":\"{shape}\",\"key\":\"{key}\",\"start\":{start},\"end\":{end},\"glitches\":{glitches}}}\n"
        );
        self.file.write_all(line.as_bytes()).with_context(|| format!("cannot write {}", self.path.display()))
    }
}
