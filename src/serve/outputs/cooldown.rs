//! At most one alert for each rule and key in a stretch of the system's time.

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use crate::KeyedMatch;

/// Beyond this, the oldest cooldown ends early.
const MOST_PAIRS: usize = 100_000;

type Pair = (String, String);

pub(super) struct Cooldown {
    duration: Duration,
    /// The cooldowns that are running, with when each began, oldest first.
    running: VecDeque<(Instant, Pair)>,
    /// What each of those has held back.
    held: HashMap<Pair, u64>,
    /// What ended cooldowns held back, for each pair's next alert to say.
    unsaid: HashMap<Pair, u64>,
}

impl Cooldown {
    pub fn new(duration: Duration) -> Self {
        Self { duration, running: VecDeque::new(), held: HashMap::new(), unsaid: HashMap::new() }
    }

    /// If the match may go out, how many were held back before it.
    pub fn admit(&mut self, found: &KeyedMatch) -> Option<u64> {
        let pair = (found.pattern().to_owned(), found.key().unwrap_or("").to_owned());
        if let Some(count) = self.held.get_mut(&pair) {
            *count += 1;
            return None;
        }
        self.running.push_back((Instant::now(), pair.clone()));
        self.held.insert(pair.clone(), 0);
        Some(self.unsaid.remove(&pair).unwrap_or(0))
    }

    /// When the next one ends.
    pub fn next_end(&self) -> Option<Instant> {
        self.running.front().map(|(began, _)| *began + self.duration)
    }

    /// Ends those that are over. Each that held something back is logged, as no alert may follow it.
    pub fn expire(&mut self, output: &str) {
        while (self.running.len() > MOST_PAIRS || self.next_end().is_some_and(|end| end <= Instant::now()))
            && let Some((_, pair)) = self.running.pop_front()
        {
            if let Some(held_back @ 1..) = self.held.remove(&pair) {
                tracing::info!(output, pattern = pair.0, key = pair.1, held_back, "a cooldown has ended");
                if self.unsaid.len() < MOST_PAIRS {
                    self.unsaid.insert(pair, held_back);
                }
            }
        }
    }
}
