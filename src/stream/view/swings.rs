//! Swings: the turning points of a feed, each passed on once a move of the size has confirmed it.
//!
//! Only the extreme of the leg in progress is kept, so a leg may last any time.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::points::{KeptExtent, Points};
use super::size::SwingSize;
use super::times::Times;
use crate::shape::sample::Level;
use crate::stream::counts::GREATEST_COUNT;
use crate::stream::value::ValueType;

/// The lowest or highest sample since the last swing, the first of equals.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Extreme(Level, KeptExtent);

/// What may become the next trough, what may become the next peak, and the next position to come.
/// Before the first swing there are both extremes, and from then on one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Swings(Option<Extreme>, Option<Extreme>, u64);

/// An extreme's level, and its index among the new samples unless it is the one that was kept.
type Candidate = (Level, Option<usize>);

/// The measure by which a swing is confirmed.
#[derive(Clone, Copy)]
struct Ruler {
    size: SwingSize,
    value_type: ValueType,
    /// Lower samples are passed over. They get here only as spikes, and have no percentage.
    least: Level,
}

impl Ruler {
    /// Follows a trough until a move `UP` confirms it, or a peak until one down, and gives that index.
    #[inline(always)]
    fn follow<const UP: bool>(self, extreme: &mut Candidate, levels: &[Level], from: usize) -> Option<usize> {
        // Flipped, a trough is a peak, so one loop serves both.
        let flip = if UP { !0 } else { 0 };
        let lowest_unconfirming = |level: Level| {
            self.size.away_from::<UP>(level, self.value_type).map_or(Level::MIN, |away| (away ^ flip) + 1)
        };
        let (mut top, mut floor) = (extreme.0 ^ flip, lowest_unconfirming(extreme.0));
        for (index, &level) in levels.iter().enumerate().skip(from) {
            // One test for both ways out of the band.
            let is_outside = (level ^ flip).wrapping_sub(floor) as u64 > top.wrapping_sub(floor) as u64;
            if is_outside && level >= self.least {
                if level ^ flip < floor {
                    return Some(index);
                }
                (*extreme, top, floor) = ((level, Some(index)), level ^ flip, lowest_unconfirming(level));
            }
        }
        None
    }
}

impl Swings {
    /// Passes on the swings that these samples confirm.
    pub fn take(
        &mut self,
        (size, value_type): (SwingSize, ValueType),
        samples: &Points,
        times: &mut Times<'_>,
        swings: &mut Points,
    ) {
        let Some(last) = samples.len().checked_sub(1) else { return };
        let ruler = Ruler { size, value_type, least: if size.is_percent() { 1 } else { Level::MIN } };
        let levels = &samples.levels[..];
        let Self(kept_trough, kept_peak, next_position) = self;
        *next_position = samples.origin(last).0.end;
        let [mut trough, mut peak] =
            [&kept_trough, &kept_peak].map(|kept| kept.as_ref().map(|kept| (kept.0, None)));
        let mut from = 0;
        if trough.is_none() && peak.is_none() {
            let Some(first) = levels.iter().position(|&level| level >= ruler.least) else { return };
            [trough, peak] = [Some((levels[first], Some(first))); 2];
            from = first;
        }
        loop {
            let rise = trough.as_mut().and_then(|trough| ruler.follow::<true>(trough, levels, from));
            // Before the first swing, a peak counts only if it is confirmed sooner.
            let before_rise = &levels[..rise.unwrap_or(levels.len())];
            let fall = peak.as_mut().and_then(|peak| ruler.follow::<false>(peak, before_rise, from));
            let (at, (level, index), kept) = match (fall.zip(peak), rise.zip(trough)) {
                (Some((at, peak)), _) => (at, peak, &*kept_peak),
                (_, Some((at, trough))) => (at, trough, &*kept_trough),
                _ => break,
            };
            let new = index.map(|index| samples.origin(index).0);
            if let Some(extent) = new.or_else(|| Some(kept.as_ref()?.1.recall(times))) {
                swings.push(level, extent, samples.origin(at).1, samples.row(at));
            }
            let next = Some((levels[at], Some(at)));
            (trough, peak) = if fall.is_some() { (next, None) } else { (None, next) };
            from = at + 1;
        }
        for (candidate, kept) in [(trough, kept_trough), (peak, kept_peak)] {
            match candidate {
                Some((level, Some(index))) => {
                    let kept = kept.get_or_insert_with(|| Extreme(level, KeptExtent::default()));
                    kept.0 = level;
                    kept.1.set(samples.origin(index).0, times);
                }
                Some((_, None)) => {}
                None => *kept = None,
            }
        }
    }

    /// Forgets the leg in progress: an extreme that was never confirmed is no swing.
    pub fn interrupt(&mut self) {
        (self.0, self.1) = (None, None);
    }

    /// Whether a swing to come can lie at one of these positions.
    pub fn may_come_within(&self, positions: RangeInclusive<u64>) -> bool {
        self.2 <= *positions.end() || self.extremes().any(|extreme| positions.contains(&extreme.1.position()))
    }

    pub fn is_sound(&self) -> bool {
        self.2 <= GREATEST_COUNT && self.extremes().all(|extreme| extreme.1.is_sound())
    }

    fn extremes(&self) -> impl Iterator<Item = &Extreme> {
        self.0.iter().chain(&self.1)
    }
}
