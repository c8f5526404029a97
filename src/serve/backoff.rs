//! Pauses between attempts.

use std::time::Duration;

use tokio::time::Instant;

const FIRST: Duration = Duration::from_millis(200);
const LONGEST: Duration = Duration::from_secs(30);

/// Doubles the pause with each failure, and starts over after a spell without one.
#[derive(Debug, Default)]
pub(super) struct Backoff {
    ceiling: Duration,
    resumed: Option<Instant>,
}

impl Backoff {
    /// How long to wait after a failure. It is random, so that many daemons do not return at once.
    pub fn next_pause(&mut self) -> Duration {
        // Connecting is not success: a server may accept, and hang up at once, for ever.
        if self.resumed.is_some_and(|resumed| resumed.elapsed() > LONGEST) {
            self.ceiling = Duration::ZERO;
        }
        self.ceiling = (self.ceiling * 2).clamp(FIRST, LONGEST);
        let pause = self.ceiling.mul_f64(0.5 + fastrand::f64() / 2.0);
        self.resumed = Some(Instant::now() + pause);
        pause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn pauses_grow_to_a_limit_and_start_over() {
        let mut backoff = Backoff::default();
        let pauses: Vec<_> = (0..20).map(|_| backoff.next_pause()).collect();
        assert!(pauses[0] <= FIRST && pauses[3] > 2 * FIRST);
        assert!((LONGEST / 2..=LONGEST).contains(&pauses[19]));
        tokio::time::advance(3 * LONGEST).await;
        assert!(backoff.next_pause() <= FIRST);
    }
}
