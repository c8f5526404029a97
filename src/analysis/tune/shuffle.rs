//! The same steps in a random order: a feed with the original's jumps and ties and none of its shapes.

use fastrand::Rng;

use crate::Value;

/// A step is cut to this many units, so that an infinity or a sentinel cannot overflow the sum.
const LARGEST_STEP: f64 = 1e13;

/// One key's steps, held until there are enough to shuffle.
#[derive(Debug, Default)]
pub(super) struct Walk {
    previous: Option<Value>,
    steps: Vec<f64>,
    /// Whether the first held step only stands for a first sample, and so keeps its place.
    opens: bool,
    level: f64,
}

impl Walk {
    pub(super) fn starting_at(level: f64) -> Self {
        Self { level, ..Self::default() }
    }

    /// Adds a sample, and says whether it equals the one before.
    pub(super) fn push(&mut self, value: Value) -> bool {
        let previous = self.previous.replace(value);
        self.opens |= previous.is_none();
        self.steps.push(match (previous.unwrap_or(value), value) {
            (Value::Integer(from), Value::Integer(to)) => (i128::from(to) - i128::from(from)) as f64,
            (from, to) if from == to => 0.0,
            (from, to) => to.to_f64() - from.to_f64(),
        });
        previous == Some(value)
    }

    pub(super) fn held(&self) -> usize {
        self.steps.len()
    }

    /// Forgets the last sample, so that no step spans a break.
    pub(super) fn cut(&mut self) {
        self.previous = None;
    }

    /// Walks on by the held steps, in a random order.
    pub(super) fn drain(&mut self, rng: &mut Rng) -> impl Iterator<Item = f64> {
        let mut steps = std::mem::take(&mut self.steps);
        // Whole units add exactly, so a price that goes a tick up and a tick down makes a tie.
        let unit = unit_of(&steps);
        rng.shuffle(&mut steps[usize::from(std::mem::take(&mut self.opens))..]);
        let (origin, mut units) = (self.level, 0_i128);
        steps.into_iter().map(move |step| {
            units += (step / unit).round().clamp(-LARGEST_STEP, LARGEST_STEP) as i128;
            self.level = (origin + units as f64 * unit).clamp(f64::MIN, f64::MAX);
            self.level
        })
    }
}

/// A power of ten that keeps five digits of the median step.
fn unit_of(steps: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = steps.iter().map(|step| step.abs()).filter(|size| size.is_normal()).collect();
    if sizes.is_empty() {
        return 1.0;
    }
    let middle = sizes.len() / 2;
    let median = *sizes.select_nth_unstable_by(middle, f64::total_cmp).1;
    10_f64.powf(median.log10().floor() - 4.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shuffled(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut walk = Walk::default();
        for value in values {
            walk.push(Value::Float(value));
        }
        walk.drain(&mut Rng::with_seed(1)).collect()
    }

    #[test]
    fn decimal_ticks_return_to_exactly_the_same_levels() {
        let mut levels = shuffled((0..2000).map(|index| f64::from(11_287 + (index * index) % 7) / 1e4));
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        assert!(levels.len() > 7, "the walk stayed in the original's range");
        assert!(levels.windows(2).all(|pair| pair[1] - pair[0] > 0.9e-4));
    }

    #[test]
    fn infinities_leave_the_walk_finite() {
        let levels = shuffled([1.0, f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, 2.0, 3.0, f64::MAX]);
        assert_eq!(levels.iter().filter(|level| level.is_finite()).count(), 7);
    }
}
