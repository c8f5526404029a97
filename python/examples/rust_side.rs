//! The Rust library on its own, for the Python tests and benchmark to compare with.
//!
//! `rust_side resume SNAPSHOT KEY VALUE...` goes on from a snapshot, and prints the matches as JSON Lines.
//! `rust_side find FILE K PATTERN...` searches a file of raw floats for each line on standard input, and
//! prints the number of matches.

use std::error::Error;

use shapestream::{KeyedMatcher, Pattern, Record, Searcher};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, file, setting, numbers @ ..] = &arguments[..] else { return Err("too few arguments".into()) };
    let numbers = numbers.iter().map(|number| number.parse()).collect::<Result<Vec<f64>, _>>()?;
    let bytes = std::fs::read(file)?;
    match job.as_str() {
        "resume" => resume(&bytes, setting, &numbers),
        "find" => find(&bytes, setting.parse()?, &numbers),
        _ => Err("the job is `resume` or `find`".into()),
    }
}

fn resume(snapshot: &[u8], key: &str, values: &[f64]) -> Result<(), Box<dyn Error>> {
    let mut matcher = KeyedMatcher::restore(snapshot)?;
    for &value in values {
        for found in matcher.push(Record::new(value).with_key(key))? {
            println!("{}", serde_json::to_string(found)?);
        }
    }
    Ok(())
}

fn find(raw: &[u8], k: usize, pattern: &[f64]) -> Result<(), Box<dyn Error>> {
    let samples: Vec<f64> = raw.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    for line in std::io::stdin().lines() {
        line?;
        let found = Searcher::new(&Pattern::new(pattern)?, k).find(&samples);
        println!("{}", found.len());
    }
    Ok(())
}
