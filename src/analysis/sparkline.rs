//! A few samples as one line of block characters.

use std::ops::Range;

use crate::{KeyedMatch, Spike, Value};

const BLOCKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Longer sequences are drawn several samples to a character.
const WIDEST: usize = 64;

/// The characters that a few swings are spread over.
const SWINGS_WIDTH: usize = 25;

/// Stands where an outlier was.
const OUTLIER: char = '×';

#[cfg(any(feature = "cli", test))]
pub(crate) fn sparkline(samples: &[f64]) -> String {
    sparkline_with_outliers(samples, &[])
}

/// An explained match's window, with a mark for each outlier, or with examples for each spike.
pub(crate) fn sparkline_of_match(found: &KeyedMatch) -> Option<String> {
    let (values, outliers) = found.values().zip(found.outliers())?;
    let floats: Vec<f64> = values.iter().map(|value| value.to_f64()).collect();
    Some(match (found.positions(), found.spikes()) {
        // Half of the coarse points may be outliers, so marking those would say nothing.
        (Some(starts), Some(spikes)) => {
            let point =
                |spike: &Spike| starts.partition_point(|&start| start <= spike.position()).saturating_sub(1);
            sparkline_of_points(values, &Vec::from_iter(spikes.iter().map(point)))
        }
        (Some(positions), None) => sparkline_of_swings(&floats, positions, outliers),
        (None, _) => sparkline_with_outliers(&floats, outliers),
    })
}

/// Coarse points, two to a character, with a mark where one of them is `spiked`.
pub(crate) fn sparkline_of_points(points: &[Value], spiked: &[usize]) -> String {
    let mean = |pair: &[Value]| pair.iter().map(|point| point.to_f64() / pair.len() as f64).sum();
    let marked: Vec<usize> = spiked.iter().map(|point| point / 2).collect();
    sparkline_with_outliers(&points.chunks(2).map(mean).collect::<Vec<f64>>(), &marked)
}

/// Straight legs whose widths are in proportion to their durations. Each swing has a character.
pub(crate) fn sparkline_of_swings(swings: &[f64], positions: &[u64], outliers: &[usize]) -> String {
    let (Some(&first), Some(&last)) = (positions.first(), positions.last()) else { return String::new() };
    if swings.len() > WIDEST / 2 || swings.len() != positions.len() || last <= first {
        return sparkline_with_outliers(swings, outliers);
    }
    let spare = (SWINGS_WIDTH.max(2 * swings.len()) - swings.len()) as f64;
    let column = |nth: usize| {
        nth + (positions[nth].saturating_sub(first) as f64 / (last - first) as f64 * spare).round().min(spare)
            as usize
    };
    let mut line: Vec<f64> = Vec::new();
    for (nth, leg) in swings.windows(2).enumerate() {
        let steps = column(nth + 1).saturating_sub(column(nth));
        let share = |step: usize| step as f64 / steps as f64;
        line.push(leg[0]);
        line.extend((1..steps).map(|step| leg[0] * (1.0 - share(step)) + leg[1] * share(step)));
    }
    line.extend(swings.last());
    let marked: Vec<usize> =
        outliers.iter().filter(|&&nth| nth < swings.len()).map(|&nth| column(nth)).collect();
    sparkline_with_outliers(&line, &marked)
}

/// `outliers` rise. They take no part in the scale, so a glitch does not flatten the rest.
pub(crate) fn sparkline_with_outliers(samples: &[f64], outliers: &[usize]) -> String {
    let width = samples.len().min(WIDEST);
    let cell = |column: usize| column * samples.len() / width..(column + 1) * samples.len() / width;
    // A cell is marked when most of it is outliers, and is otherwise the mean of the rest.
    let height = |cell: Range<usize>| {
        let kept: Vec<usize> = cell.clone().filter(|index| outliers.binary_search(index).is_err()).collect();
        let mean: f64 = kept.iter().map(|&index| samples[index] / kept.len() as f64).sum();
        (2 * kept.len() > cell.len()).then_some(mean)
    };
    let heights: Vec<Option<f64>> = (0..width).map(|column| height(cell(column))).collect();
    let finite = heights.iter().flatten().copied().filter(|height| height.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), new| (low.min(new), high.max(new)));
    // Halves, so that the span of any two floats is finite.
    let block = |height: f64| {
        BLOCKS[(((height / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0) * 7.0).round() as usize).min(7)]
    };
    heights.into_iter().map(|height| height.map_or(OUTLIER, block)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glitch_is_marked_and_flattens_nothing() {
        assert_eq!(sparkline_with_outliers(&[7.0, 0.0, 1e9, 3.0], &[2]), "█▁×▄");
        assert_eq!(sparkline(&[5.0, 5.0]), "▁▁");
        assert_eq!(sparkline(&[f64::NEG_INFINITY, 1.0, 2.0, f64::INFINITY]), "▁▁██");
        assert_eq!(sparkline(&[1.0; 1000]).chars().count(), WIDEST);
        assert_eq!(sparkline(&[]), "");
    }

    #[test]
    fn swings_keep_their_durations() {
        assert_eq!(sparkline_of_swings(&[0.0, 7.0, 0.0], &[100, 103, 111], &[]), "▁▂▃▄▅▆▇██▇▇▆▆▆▅▅▄▄▃▃▃▂▂▁▁");
        assert_eq!(sparkline_of_swings(&[0.0, 7.0, 0.0], &[0, 1, 1000], &[1]).chars().nth(1), Some('×'));
    }
}
