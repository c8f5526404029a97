//! Whether a move is far beyond the median of a key's recent steps, without finding that median.

use serde::{Deserialize, Serialize};

/// How many times the median a move must exceed.
const FAR: f64 = 7.0;

/// The recent steps that the median is taken of. Ties are left out, or on a feed of ticks it would be 0.
pub(super) const STEPS: usize = 31;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct UsualStep {
    /// [`FAR`] times each recent step, in a ring.
    limits: Vec<f64>,
    next: usize,
    /// A move that was lately not far, and the limits below it. While they are few, no smaller one is.
    #[serde(skip)]
    witness: (f64, usize),
}

impl UsualStep {
    #[inline(always)]
    pub fn is_far(&mut self, gap: f64) -> bool {
        let is_vouched_for = gap <= self.witness.0 && 2 * self.witness.1 < self.limits.len();
        !is_vouched_for && gap > 0.0 && self.exceeds_half(gap)
    }

    fn exceeds_half(&mut self, gap: f64) -> bool {
        let below = self.limits.iter().filter(|&&limit| limit < gap).count();
        let is_far = 2 * below >= self.limits.len();
        if !is_far {
            self.witness = (gap, below);
        }
        is_far
    }

    #[inline(always)]
    pub fn remember(&mut self, step: f64) {
        if step > 0.0 && step.is_finite() {
            let limit = FAR * step;
            self.witness.1 += usize::from(limit < self.witness.0);
            match self.limits.get_mut(self.next) {
                Some(oldest) => {
                    self.witness.1 -= usize::from(std::mem::replace(oldest, limit) < self.witness.0)
                }
                None => self.limits.push(limit),
            }
            self.next = if self.next + 1 == STEPS { 0 } else { self.next + 1 };
        }
    }

    pub fn is_sound(&self) -> bool {
        self.limits.len() <= STEPS
            && self.next <= self.limits.len().min(STEPS - 1)
            && self.limits.iter().all(|&limit| limit > 0.0)
    }
}
