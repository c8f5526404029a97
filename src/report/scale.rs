//! A vertical scale that a glitch cannot flatten. The live page's script follows the same rules.

use std::ops::RangeInclusive;

/// A value is off the scale once its gap to the others is this many times their range.
const WIDEST_GAP: f64 = 6.0;

/// The room at an edge for the arrows that stand for values off the scale.
const GUTTER: f64 = 14.0;

const MARGIN: f64 = 6.0;

pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    top: f64,
    bottom: f64,
    height: f64,
}

/// The edge beyond which a value lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edge {
    Top,
    Bottom,
}

impl Scale {
    /// Fits the `usual` values, and those of `all` that lie within `slack` times their range of them.
    pub(super) fn new(usual: Vec<f64>, all: &[f64], slack: f64, height: f64) -> Self {
        let (mut low, mut high) = usual_range(usual).into_inner();
        if low == high {
            (low, high) = usual_range(all.to_vec()).into_inner();
        }
        let near = low - (high - low) * slack..=high + (high - low) * slack;
        for &value in all.iter().filter(|value| value.is_finite() && near.contains(value)) {
            (low, high) = (low.min(value), high.max(value));
        }
        Self::spanning([low, high].into_iter(), all, height)
    }

    /// Fits every finite one of `shown`, and leaves room for those of `all` that are beyond them.
    pub(super) fn spanning(shown: impl Iterator<Item = f64> + Clone, all: &[f64], height: f64) -> Self {
        let finite = shown.filter(|value| value.is_finite());
        let (low, high) =
            (finite.clone().reduce(f64::min).unwrap_or(0.0), finite.reduce(f64::max).unwrap_or(0.0));
        let inset = |has_arrows: bool| if has_arrows { MARGIN + GUTTER } else { MARGIN };
        let top = inset(all.iter().any(|&value| value > high));
        let bottom = height - inset(all.iter().any(|&value| value < low));
        Self { low, high, top, bottom, height }
    }

    pub(super) fn edge(&self, value: f64) -> Option<Edge> {
        if value > self.high { Some(Edge::Top) } else { (value < self.low).then_some(Edge::Bottom) }
    }

    /// The distance from the top of the drawing.
    pub(super) fn y(&self, value: f64) -> f64 {
        // Halved, so that the widest range of floats does not overflow.
        let range = self.high / 2.0 - self.low / 2.0;
        match self.edge(value) {
            Some(Edge::Top) => MARGIN,
            Some(Edge::Bottom) => self.height - MARGIN,
            None if range == 0.0 => self.top.midpoint(self.bottom),
            None => self.bottom - (value / 2.0 - self.low / 2.0) / range * (self.bottom - self.top),
        }
    }
}

/// The densest two thirds of the distinct values, grown until a gap dwarfs it.
fn usual_range(mut values: Vec<f64>) -> RangeInclusive<f64> {
    values.retain(|value| value.is_finite());
    values.sort_by(f64::total_cmp);
    values.dedup();
    let Some(last) = values.len().checked_sub(1) else { return 0.0..=0.0 };
    let reach = ((values.len() * 2).div_ceil(3).max(3) - 1).min(last);
    let range_from = |first: &usize| values[first + reach] - values[*first];
    let mut low = (0..=last - reach).min_by(|a, b| range_from(a).total_cmp(&range_from(b))).unwrap_or(0);
    let mut high = low + reach;
    loop {
        let widest_gap = WIDEST_GAP * (values[high] - values[low]);
        if low > 0 && values[low] - values[low - 1] <= widest_gap {
            low -= 1;
        } else if high < last && values[high + 1] - values[high] <= widest_gap {
            high += 1;
        } else {
            return values[low]..=values[high];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_glitches_are_off_the_scale() {
        let cases: [(&[f64], RangeInclusive<f64>); 7] = [
            (&[5.0, 3.0, 1.0, 999_999.0, 4.0], 1.0..=5.0),
            (&[-999.0, 5.0, 3.0, 1.0, 2.0, 4.0, 999_999.0], 1.0..=5.0),
            (&[1.0, 5.0, 5.01, 9.0], 1.0..=9.0),
            (&[1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0], 1.0..=128.0),
            (&[7.0, 7.0, f64::INFINITY], 7.0..=7.0),
            (&[f64::NEG_INFINITY], 0.0..=0.0),
            (&[f64::MIN, 0.0, f64::MAX], f64::MIN..=f64::MAX),
        ];
        for (values, expected) in cases {
            let scale = Scale::new(values.to_vec(), values, 0.5, 100.0);
            assert_eq!(scale.low..=scale.high, expected, "{values:?}");
            assert!(values.iter().all(|&value| (0.0..=100.0).contains(&scale.y(value))), "{values:?}");
        }
    }
}
