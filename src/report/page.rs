//! The page: what is shown, in what order, and in which words.

use std::cmp::Reverse;
use std::fmt::{self, Display, Formatter};

use super::chart::{self, Pin};
use super::summary::{Axis, Findings, Summary};
use super::text::{counted, escaped, grouped};
use super::trace::Trace;
use super::window;
use crate::{KeyedMatch, Rule, Tree};

/// How every report begins, by which an old one is told from a file that must not be replaced.
pub(crate) const PAGE_START: &str = "<!doctype html>\n<!-- shapestream report -->\n";

const HEAD: &str = concat!(
    r#"<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>shapestream report</title>
<style>
"#,
    include_str!("style.css"),
    r#"</style>
<header><svg width="30" height="22" aria-hidden="true"><path class="kept" d="M2 3l7 16 6-10 6 8 7-14"/></svg>
<h1>shapestream report</h1>"#
);

const LEGEND: &str = "<footer><small><b>●</b> an outlier, which the shape does without; the distance counts them. \
    ▲ ▼ a sample off the scale. Point at a mark for its figures.</small></footer>\n</html>\n";

const MOST_CHARTS: usize = 8;
const MOST_EXAMPLES: usize = 5;
const MOST_RULES: usize = 12;

/// A match that has a card, and the number that ties the card to its pin.
struct Card<'a> {
    number: usize,
    findings: &'a Findings,
    found: &'a KeyedMatch,
}

impl Display for Summary {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut shown: Vec<&Findings> = self.findings.iter().collect();
        shown.sort_by_key(|findings| findings.matches == 0);
        let left_out = shown.split_off(shown.len().min(MOST_RULES));
        let nearest = shown.iter().flat_map(|&of| of.nearest.iter().map(move |found| (of, found)));
        let cards: Vec<Card<'_>> =
            nearest.zip(1..).map(|((findings, found), number)| Card { number, findings, found }).collect();

        let matches = self.findings.iter().map(|findings| findings.matches).sum();
        write!(out, "{PAGE_START}{HEAD}")?;
        let (matches, rows) = (counted(matches, "match"), counted(self.rows, "row"));
        writeln!(out, r#"<p id="totals"><b>{matches}</b> in {rows}</p></header><main>"#)?;
        self.write_feed(out, &shown, &cards)?;
        for findings in shown {
            write_rule(out, findings, &cards)?;
        }
        if !left_out.is_empty() {
            let rules = counted(left_out.len() as u64, "more rule");
            let matches = counted(left_out.iter().map(|findings| findings.matches).sum(), "match");
            writeln!(out, r#"<p class="note">Not drawn: {rules}, with {matches}.</p>"#)?;
        }
        write!(out, "</main>{LEGEND}")
    }
}

impl Summary {
    fn write_feed(&self, out: &mut Formatter<'_>, shown: &[&Findings], cards: &[Card<'_>]) -> fmt::Result {
        out.write_str(r#"<section id="feed"><div class="heading"><h2>The feed</h2>"#)?;
        for findings in shown.iter().filter(|findings| findings.matches > 0) {
            let (ink, name) = (findings.ink, escaped(findings.rule.name()));
            write!(out, r#"<small class="swatch clip ink{ink}">{name}</small>"#)?;
        }
        out.write_str("</div>\n")?;

        let mut charts: Vec<(&Axis, &Trace, Vec<Pin>)> = Vec::new();
        for (index, axis) in self.axes.iter().enumerate() {
            let traces = axis.traces.list.iter().filter(|trace| trace.samples > 0);
            charts.extend(traces.map(|trace| (axis, trace, pins_on(trace, index, cards))));
        }
        charts.sort_by_key(|(_, trace, pins)| (pins.is_empty(), trace.nearest, Reverse(trace.matches)));
        for (axis, trace, pins) in charts.iter().take(MOST_CHARTS) {
            write_chart(out, axis, trace, pins)?;
        }

        let traced = grouped(charts.len() as u64);
        if charts.is_empty() {
            out.write_str(r#"<p class="card empty">No samples reached a rule.</p>"#)?;
        } else if self.axes.iter().any(|axis| axis.traces.is_partial) {
            write!(out, r#"<p class="note">These are chosen from the first {traced} series only. "#)?;
            out.write_str("The counts and the matches below cover all. To see another, use --where.</p>")?;
        } else if charts.len() > MOST_CHARTS {
            write!(out, r#"<p class="note">These are the {MOST_CHARTS} of {traced} series that came "#)?;
            out.write_str("nearest. To see another, use --where.</p>")?;
        }
        out.write_str("</section>\n")
    }
}

fn pins_on(trace: &Trace, axis: usize, cards: &[Card<'_>]) -> Vec<Pin> {
    cards
        .iter()
        .filter(|_| !trace.is_recounted())
        .filter(|card| card.findings.axis == axis && card.found.key().unwrap_or_default() == trace.key)
        .map(|Card { number, findings, found }| Pin {
            number: *number,
            ink: findings.ink,
            span: found.start()..found.end(),
        })
        .collect()
}

fn write_chart(out: &mut Formatter<'_>, axis: &Axis, trace: &Trace, pins: &[Pin]) -> fmt::Result {
    out.write_str(r#"<figure class="card"><figcaption>"#)?;
    if !trace.key.is_empty() {
        write!(out, r#"<b class="key clip">{}</b>"#, escaped(&trace.key))?;
    }
    let (noun, unit) = if axis.bars.is_some() { ("bar", "bar") } else { ("sample", "row") };
    write!(out, "<small>{} in {}</small>", counted(trace.matches, "match"), counted(trace.samples, noun))?;
    if trace.is_recounted() {
        out.write_str("<small>(not marked: the key was evicted, and its rows were counted anew)</small>")?;
    }
    if let Some((_, first_time)) = trace.ticks.first().filter(|(_, time)| !time.is_empty()) {
        write!(
            out,
            r#"<small class="end">{} to {}</small>"#,
            escaped(first_time),
            escaped(&trace.last_time)
        )?;
    }
    out.write_str("</figcaption>")?;
    chart::draw(out, trace, pins, unit)?;
    out.write_str("</figure>\n")
}

fn write_rule(out: &mut Formatter<'_>, findings: &Findings, cards: &[Card<'_>]) -> fmt::Result {
    let Findings { rule, ink, matches, greatest_distance, nearest, .. } = findings;
    let name = escaped(rule.name());
    write!(out, r#"<section class="rule ink{ink}"><div class="heading"><h2 class="name clip">{name}</h2>"#)?;
    write!(out, "<small>{}", counted(*matches, "match"))?;
    if let Some(best) = nearest.first().and_then(KeyedMatch::fit) {
        write!(out, ", the best with fit {best:.3}")?;
    } else if let Some(least) = nearest.first().map(KeyedMatch::distance) {
        write!(out, " at distance {least}")?;
        if least < *greatest_distance {
            write!(out, " to {greatest_distance}")?;
        }
    }
    if rule.like.is_some() && *matches > 0 {
        out.write_str("; the example is in grey, and ignored spikes are in orange")?;
    }
    if *matches > nearest.len() as u64 {
        out.write_str("; these are the nearest that do not overlap")?;
    }
    out.write_str("</small></div><ul>")?;
    if rule.examples().is_empty() { write_pattern(out, rule) } else { write_examples(out, rule) }?;
    for card in cards.iter().filter(|card| std::ptr::eq(card.findings, findings)) {
        write_card(out, card)?;
    }
    if *matches == 0 {
        let (setting, value) =
            rule.min_fit().map_or(("k", rule.max_distance() as f64), |fit| ("least fit", fit));
        write!(out, r#"<li class="card empty"><p>Nothing matched with {setting} = {value}.<br>"#)?;
        write!(
            out,
            "<code>match --top 5</code> finds the nearest ones, and <code>tune</code> suggests a {setting}."
        )?;
        out.write_str("</p></li>")?;
    }
    out.write_str("</ul></section>\n")
}

fn write_pattern(out: &mut Formatter<'_>, rule: &Rule) -> fmt::Result {
    let pattern = &rule.patterns()[0];
    out.write_str(r#"<li class="card pattern"><div class="row"><b>The pattern</b>"#)?;
    if rule.patterns().len() > 1 {
        write!(out, r#"<small class="end">1 of {} variants</small>"#, rule.patterns().len())?;
    }
    out.write_str("</div>")?;
    window::draw(out, pattern.samples(), None, &[])?;
    let sizes: Vec<String> = rule.swings().iter().map(ToString::to_string).collect();
    let length = match sizes[..] {
        [] => counted(pattern.len() as u64, "sample"),
        _ => format!("{} of {}", counted(pattern.len() as u64, "swing"), sizes.join(" or ")),
    };
    let trees = match pattern.tree() {
        Tree::Both => "both trees".into(),
        tree => format!("tree of {tree}"),
    };
    writeln!(out, "<small>{length}, {trees}</small></li>")
}

fn write_examples(out: &mut Formatter<'_>, rule: &Rule) -> fmt::Result {
    let count = rule.examples().len();
    for (index, example) in rule.examples().iter().enumerate().take(MOST_EXAMPLES) {
        let title = if count == 1 { "The example".into() } else { format!("Example {index}") };
        write!(out, r#"<li class="card pattern"><div class="row"><b>{title}</b>"#)?;
        if count > MOST_EXAMPLES {
            write!(out, r#"<small class="end">of {count}</small>"#)?;
        }
        out.write_str("</div>")?;
        window::draw(out, example, None, &[])?;
        writeln!(out, "<small>{}</small></li>", counted(example.len() as u64, "sample"))?;
    }
    Ok(())
}

fn write_card(out: &mut Formatter<'_>, &Card { number, findings, found }: &Card<'_>) -> fmt::Result {
    write!(out, r#"<li class="card match" id="match{number}"><div class="row"><b class="pin">{number}</b>"#)?;
    write!(
        out,
        r#"<b class="key clip">{}</b><small class="end">"#,
        escaped(found.key().unwrap_or_default())
    )?;
    match (found.fit().zip(found.example()), found.distance()) {
        (Some((fit, _)), _) if findings.rule.examples().len() == 1 => write!(out, "fit {fit:.3}")?,
        (Some((fit, example)), _) => write!(out, "fit {fit:.3} to example {example}")?,
        (None, 0) => out.write_str("exact")?,
        (None, distance) => write!(out, "distance {distance}")?,
    }
    out.write_str("</small></div>")?;
    let values: Vec<f64> = found.values().unwrap_or_default().iter().map(|value| value.to_f64()).collect();
    match found.overlay() {
        Some(_) => window::draw_fitted(out, found)?,
        None => window::draw(out, &values, found.positions(), found.outliers().unwrap_or_default())?,
    }
    let unit = if findings.rule.bars().is_some() { "bars" } else { "rows" };
    let span = format!("{unit} {} to {}", grouped(found.start()), grouped(found.end() - 1));
    let label = found.start_time().map_or_else(|| span.clone(), |time| format!("from {time}"));
    write!(out, r#"<small class="clip" title="{span}">{}</small>"#, escaped(&label))?;
    if let Some(position) = found.known_at() {
        let known = found.known_time().map_or_else(|| grouped(position), String::from);
        write!(out, r#"<small class="clip">known at {}</small>"#, escaped(&known))?;
    }
    out.write_str("</li>\n")
}
