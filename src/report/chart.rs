//! The drawing of one key's whole feed, with its matches marked.
//!
//! The SVG stretches to the page's width, so labels are HTML placed over it.

use std::fmt::{self, Formatter};
use std::ops::Range;

use super::scale::{Edge, Scale};
use super::text::{counted, escaped, grouped, polyline, rounded};
use super::trace::{Bucket, MOST_TICKS, Trace};

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 130.0;
const LANE_HEIGHT: f64 = 7.0;
const NARROWEST_MARK: f64 = 2.0;
const MOST_ARROWS: usize = 64;
const PIN_SPACING: f64 = 0.021;
const STEM: f64 = 9.0;

/// A bucket's extremes stay on the scale while they are within this many times the usual range of it.
const EXTREME_SLACK: f64 = 2.0;

/// A tick further along than this has no room for its label.
const LAST_TICK: f64 = 0.86;

/// A numbered link from the feed to the card of a nearest match.
pub(super) struct Pin {
    pub number: usize,
    pub ink: usize,
    pub span: Range<u64>,
}

/// `unit` is what positions count: rows or bars.
pub(super) fn draw(out: &mut Formatter<'_>, trace: &Trace, pins: &[Pin], unit: &str) -> fmt::Result {
    let firsts = trace.buckets().map(|(_, bucket)| bucket.first).collect();
    let extremes: Vec<f64> = trace.buckets().flat_map(|(_, bucket)| [bucket.low, bucket.high]).collect();
    let scale = Scale::new(firsts, &extremes, EXTREME_SLACK, HEIGHT);
    let lanes = trace.marks.iter().filter(|marks| !marks.list.is_empty()).count();
    let height = HEIGHT + lanes as f64 * LANE_HEIGHT;

    out.write_str(r#"<div class="chart">"#)?;
    write!(out, r#"<svg viewBox="0 0 {WIDTH} {height}" height="{height}" preserveAspectRatio="none""#)?;
    out.write_str(r#" role="img" aria-label="The feed, with its matches marked">"#)?;
    for value in [scale.low, scale.high] {
        write!(out, r#"<path class="grid" d="M0 {:.1}H{WIDTH}"/>"#, scale.y(value))?;
    }
    draw_feed(out, trace, &scale)?;
    if !trace.is_recounted() {
        draw_marks(out, trace, unit)?;
    }
    let pins = spread_out(pins, trace);
    for (Pin { ink, .. }, place, target) in &pins {
        let stem = format_args!("M{:.1} -{STEM}L{:.1} 0", place * WIDTH, target * WIDTH);
        write!(out, r#"<path class="stem ink{ink}" d="{stem}"/>"#)?;
    }
    out.write_str("</svg>")?;
    draw_labels(out, trace, &scale, unit)?;
    for (Pin { number, ink, .. }, place, _) in pins {
        let left = 100.0 * place;
        write!(
            out,
            r##"<a class="pin ink{ink}" style="left:{left:.2}%" href="#match{number}">{number}</a>"##
        )?;
    }
    out.write_str("</div>")
}

/// A band from each bucket's lowest to its highest sample, and a line through their means.
fn draw_feed(out: &mut Formatter<'_>, trace: &Trace, scale: &Scale) -> fmt::Result {
    let is_on_scale = |value: f64| scale.edge(value).is_none();
    let middle = |bucket: Bucket| {
        if is_on_scale(bucket.low) && is_on_scale(bucket.high) { bucket.mean() } else { bucket.first }
    };
    let outline = |side: fn(Bucket) -> f64| {
        trace.buckets().filter_map(move |(share, bucket)| {
            let value = [side(bucket), middle(bucket)].into_iter().find(|&value| is_on_scale(value))?;
            Some((share * WIDTH, scale.y(value)))
        })
    };
    let band = outline(|bucket| bucket.high).chain(outline(|bucket| bucket.low).rev());
    let middles = trace.buckets().map(|(share, bucket)| (share * WIDTH, middle(bucket)));
    let line = middles.filter(|&(_, value)| is_on_scale(value)).map(|(x, value)| (x, scale.y(value)));
    write!(out, r#"<path class="band" d="{}"/><path class="feed" d="{}"/>"#, polyline(band), polyline(line))
}

/// Shades each matched stretch, and underlines it in its ink's own lane.
fn draw_marks(out: &mut Formatter<'_>, trace: &Trace, unit: &str) -> fmt::Result {
    let inks = trace.marks.iter().enumerate().filter(|(_, marks)| !marks.list.is_empty());
    for (lane, (ink, marks)) in inks.enumerate() {
        write!(out, r#"<g class="ink{ink}">"#)?;
        let mut underlines = String::new();
        for mark in &marks.list {
            let x = trace.share(mark.span.start) * WIDTH;
            let width = (trace.share(mark.span.end) * WIDTH - x).max(NARROWEST_MARK);
            write!(out, r#"<rect class="mark" x="{x:.1}" width="{width:.1}" height="{HEIGHT}"><title>"#)?;
            let (first, last) = (grouped(mark.span.start), grouped(mark.span.end - 1));
            write!(out, "{} in {unit}s {first} to {last}", counted(mark.matches, "match"))?;
            write!(out, ", {}</title></rect>", mark.nearest)?;
            underlines += &format!("M{x:.1} {}h{width:.1}", HEIGHT + (lane as f64 + 0.5) * LANE_HEIGHT);
        }
        write!(out, r#"<path class="lane" d="{underlines}"/></g>"#)?;
    }
    Ok(())
}

fn draw_labels(out: &mut Formatter<'_>, trace: &Trace, scale: &Scale, unit: &str) -> fmt::Result {
    let range = scale.high - scale.low;
    for &value in &[scale.low, scale.high][..if range > 0.0 { 2 } else { 1 }] {
        let (top, text) = (scale.y(value), rounded(value, range));
        write!(out, r#"<small class="level" style="top:{top:.0}px">{text}</small>"#)?;
    }
    let extremes = trace.buckets().flat_map(|(share, bucket)| [(share, bucket.low), (share, bucket.high)]);
    let mut beyond: Vec<_> =
        extremes.filter_map(|(share, value)| Some((100.0 * share, value, scale.edge(value)?))).collect();
    beyond.dedup();
    for &(left, value, edge) in beyond.iter().step_by(beyond.len().div_ceil(MOST_ARROWS).max(1)) {
        let (top, arrow) = (scale.y(value), if edge == Edge::Top { '▲' } else { '▼' });
        write!(out, r#"<i style="left:{left:.1}%;top:{top:.0}px" title="{value:?}">{arrow}</i>"#)?;
    }
    for (position, label) in ticks(trace, unit).iter().filter(|tick| trace.share(tick.0) < LAST_TICK) {
        let left = 100.0 * trace.share(*position);
        write!(out, r#"<small class="tick clip" style="left:{left:.1}%">{}</small>"#, escaped(label))?;
    }
    Ok(())
}

/// The feed's times, or round positions if it lacks them.
fn ticks(trace: &Trace, unit: &str) -> Vec<(u64, String)> {
    if trace.ticks.iter().all(|(_, time)| !time.is_empty()) {
        return trace.ticks.clone();
    }
    let least = trace.end.div_ceil(MOST_TICKS as u64).max(1);
    let power = 10_u64.pow(least.ilog10());
    let stride = [1, 2, 5].map(|digit| digit * power).into_iter().find(|&stride| stride >= least);
    let positions = (0..MOST_TICKS as u64).map(|nth| nth * stride.unwrap_or(10 * power));
    positions.map(|position| (position, format!("{unit} {}", grouped(position)))).collect()
}

/// Each pin, with a place that hides no other and the place of its match, as shares of the width.
fn spread_out<'a>(pins: &'a [Pin], trace: &Trace) -> Vec<(&'a Pin, f64, f64)> {
    let target = |pin: &Pin| trace.share(pin.span.start).midpoint(trace.share(pin.span.end));
    let mut placed: Vec<_> = pins.iter().map(|pin| (pin, target(pin), target(pin))).collect();
    placed.sort_by(|a, b| a.1.total_cmp(&b.1));
    let spacing = PIN_SPACING.min(1.0 / pins.len() as f64);
    let mut free_from = 0.0;
    for (to_come, (_, place, _)) in (0..pins.len()).rev().zip(&mut placed) {
        *place = place.max(free_from).min(1.0 - to_come as f64 * spacing);
        free_from = *place + spacing;
    }
    placed
}
