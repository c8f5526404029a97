//! The drawing of one window or pattern.

use std::fmt::{self, Formatter};

use super::scale::{Edge, Scale};
use super::text::polyline;
use crate::{KeyedMatch, Value};

const WIDTH: f64 = 240.0;
const HEIGHT: f64 = 96.0;
const MARGIN: f64 = 6.0;

/// A longer line keeps only the lowest and highest sample of each column.
const MOST_COLUMNS: usize = 120;
const MOST_MARKS: usize = 48;

/// Outliers stay on the scale while they are within this share of the kept samples' range of them.
const OUTLIER_SLACK: f64 = 0.5;

/// Draws a line through the kept samples, with a detour to each outlier. With `positions`, legs
/// have their true durations.
pub(super) fn draw(
    out: &mut Formatter<'_>,
    values: &[f64],
    positions: Option<&[u64]>,
    outliers: &[usize],
) -> fmt::Result {
    let outliers: Vec<usize> = outliers.iter().copied().filter(|&at| at < values.len()).collect();
    let mut is_outlier = vec![false; values.len()];
    outliers.iter().for_each(|&at| is_outlier[at] = true);
    let kept: Vec<usize> = (0..values.len()).filter(|&at| !is_outlier[at]).collect();
    let scale = Scale::new(kept.iter().map(|&at| values[at]).collect(), values, OUTLIER_SLACK, HEIGHT);
    let positions = positions.filter(|positions| positions.len() == values.len() && !values.is_empty());
    let offset =
        |at: usize| positions.map_or(at as u64, |positions| positions[at].saturating_sub(positions[0]));
    let step = (WIDTH - 2.0 * MARGIN) / offset(values.len().saturating_sub(1)).max(1) as f64;
    let point = |at: usize| (MARGIN + offset(at) as f64 * step, scale.y(values[at]));

    let label = format_args!("Samples from {:?} to {:?}", scale.low, scale.high);
    write!(out, r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{label}">"#)?;
    let outliers = spread(&outliers);
    for at in outliers.clone() {
        let detour = polyline((at.saturating_sub(1)..values.len().min(at + 2)).map(point));
        write!(out, r#"<path class="detour" d="{detour}"/>"#)?;
    }
    write!(out, r#"<path class="kept" d="{}"/>"#, polyline(thinned(&kept, values).into_iter().map(point)))?;
    let beyond: Vec<usize> = kept.into_iter().filter(|&at| scale.edge(values[at]).is_some()).collect();
    for at in outliers.chain(spread(&beyond)) {
        let class = if is_outlier[at] { "outlier" } else { "beyond" };
        let symbol = symbol(scale.edge(values[at]));
        let ((x, y), value) = (point(at), values[at]);
        write!(out, r#"<path class="{class}" d="M{x:.1} {y:.1}{symbol}"><title>{value:?}</title></path>"#)?;
    }
    out.write_str("</svg>")
}

/// Draws a match's coarse points over its example, with a mark above or below for each spike.
pub(super) fn draw_fitted(out: &mut Formatter<'_>, found: &KeyedMatch) -> fmt::Result {
    let floats = |values: Option<&[Value]>| -> Vec<f64> {
        values.unwrap_or_default().iter().map(|value| value.to_f64()).collect()
    };
    let (values, overlay, spikes) =
        (floats(found.values()), floats(found.overlay()), found.spikes().unwrap_or_default());
    let all: Vec<f64> = spikes.iter().map(|spike| spike.value().to_f64()).collect();
    let scale = Scale::spanning(values.iter().chain(&overlay).copied(), &all, HEIGHT);
    let x = |share: f64| MARGIN + share * (WIDTH - 2.0 * MARGIN);
    let line = |points: &[f64]| {
        let point = |at: usize| (x((at as f64 + 0.5) / points.len() as f64), scale.y(points[at]));
        polyline((0..points.len()).map(point)).to_string()
    };
    write!(
        out,
        r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="The match over its example">"#
    )?;
    write!(
        out,
        r#"<path class="example" d="{}"/><path class="kept" d="{}"/>"#,
        line(&overlay),
        line(&values)
    )?;
    for (spike, value) in spikes.iter().zip(all) {
        let along = spike.position().saturating_sub(found.start()) as f64 + 0.5;
        let (x, y) = (x(along / found.span().length().max(1) as f64), scale.y(value));
        let symbol = symbol(scale.edge(value));
        write!(out, r#"<path class="outlier" d="M{x:.1} {y:.1}{symbol}"><title>{value:?}</title></path>"#)?;
    }
    out.write_str("</svg>")
}

fn symbol(edge: Option<Edge>) -> &'static str {
    match edge {
        Some(Edge::Top) => "m0-5l5 9h-10z",
        Some(Edge::Bottom) => "m0 5l5-9h-10z",
        None => "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    }
}

/// As many of these samples as can be marked, taken evenly.
fn spread(samples: &[usize]) -> impl Iterator<Item = usize> + Clone {
    samples.iter().copied().step_by(samples.len().div_ceil(MOST_MARKS).max(1))
}

fn thinned(kept: &[usize], values: &[f64]) -> Vec<usize> {
    let by_value = |a: &&usize, b: &&usize| values[**a].total_cmp(&values[**b]);
    let mut extremes: Vec<usize> = kept
        .chunks(kept.len().div_ceil(MOST_COLUMNS).max(1))
        .flat_map(|column| [column.iter().min_by(by_value), column.iter().max_by(by_value)])
        .flatten()
        .copied()
        .collect();
    extremes.sort_unstable();
    extremes.dedup();
    extremes
}
