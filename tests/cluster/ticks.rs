//! A synthetic keyed feed: random walks, with ties and missing values.

use std::fmt::Write as _;

pub const HEADER: &str = "time,key,value\n";

pub struct Ticks {
    random: fastrand::Rng,
    levels: Vec<i64>,
    row: u64,
}

impl Ticks {
    pub fn new(keys: usize) -> Self {
        Self::seeded(keys, 7)
    }

    pub fn seeded(keys: usize, seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), levels: vec![0; keys], row: 0 }
    }

    /// The next CSV rows, a second apart.
    pub fn rows(&mut self, count: usize) -> String {
        let mut text = String::new();
        for _ in 0..count {
            let key = self.random.usize(..self.levels.len());
            self.levels[key] += self.random.i64(-20..=20);
            self.row += 1;
            write!(text, "{},k{key},", 1_700_000_000 + self.row).unwrap();
            if self.random.u8(..100) > 0 {
                write!(text, "{}", self.levels[key] as f64 / 4.0).unwrap();
            }
            text.push('\n');
        }
        text
    }

    pub fn file(&mut self, count: usize) -> String {
        HEADER.to_owned() + &self.rows(count)
    }
}
