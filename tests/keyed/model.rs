//! Random feeds and rules, and what they must give, worked out after the fact.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use shapestream::{
    Bar, Bars, KeyedMatch, KeyedMatcher, KeyedMatcherBuilder, Late, Missing, Overlap, Pattern,
};
use shapestream::{Record, Rule, SwingSize, Tree};

use crate::oracle::Oracle;
use crate::views::{Point, Size, despiked, swings};

/// Rule, key, end, start, distance, the two times, and where and when it was known.
pub type Found = (String, String, u64, u64, usize, String, String, Option<(u64, String)>);

pub fn found(matches: &[KeyedMatch]) -> Vec<Found> {
    let text = |text: Option<&str>| text.unwrap_or("").to_owned();
    let one = |m: &KeyedMatch| {
        let (first, last) = (text(m.start_time()), text(m.end_time()));
        let known = m.known_at().map(|position| (position, text(m.known_time())));
        (m.pattern().to_owned(), text(m.key()), m.end(), m.start(), m.distance(), first, last, known)
    };
    matches.iter().map(one).collect()
}

pub struct Row {
    key: &'static str,
    value: Option<i64>,
    time: i64,
    text: String,
}

impl Row {
    pub fn record(&self) -> Record<'_> {
        let record = self.value.map_or(Record::missing(), Record::new);
        record.with_key(self.key).with_time(self.time).with_time_text(&self.text)
    }
}

struct Wanted {
    variants: Vec<(Vec<i64>, Tree)>,
    k: usize,
    overlap: Overlap,
    min_range: i64,
    /// Whether by time, the width, and the value.
    bars: Option<(bool, i64, Bar)>,
    only_a: bool,
    despike: bool,
    swings: Vec<Size>,
}

pub struct Case {
    pub rows: Vec<Row>,
    rules: Vec<Wanted>,
    breaks_at_holes: bool,
    skip_repeats: bool,
    drops_late: bool,
    max_gap: Option<i64>,
}

/// Means of up to 12 samples are whole in these units.
const UNIT: i64 = 27_720;

impl Case {
    pub fn random(rng: &mut Rng) -> Self {
        let keys = &["", "a-key-of-length-19", "b", "a-key-of-length-18", "a-key-of-length"]
            [rng.usize(..2)..rng.usize(2..=5)];
        let (holes, spread, style) =
            ([0, 0, 30][rng.usize(..3)], [2, 5, 100][rng.usize(..3)], rng.usize(..4));
        let (length, mut time) = (rng.usize(..900), -200);
        let row = |index: usize| {
            time += if rng.usize(..120) == 0 { 30 } else { 1 };
            let time = time - if rng.usize(..40) == 0 { 9 } else { 0 };
            let text = match style {
                0 => String::new(),
                1 => format!("2024-01-04T10:{:06.3}Z", time as f64 / 7.0),
                2 => format!("é{}", "ö".repeat(index % 5)),
                _ => ["", "x", "12"][rng.usize(..3)].to_owned(),
            };
            let spike = if rng.usize(..25) == 0 { rng.i64(5..900) } else { 0 };
            let value = (holes == 0 || rng.usize(..holes) > 0).then(|| (rng.i64(1..=spread) + spike) * UNIT);
            Row { key: keys[rng.usize(..keys.len())], value, time, text }
        };
        let rows = (0..length).map(row).collect();
        let rules = (0..rng.usize(1..=4)).map(|_| Wanted::random(rng)).collect();
        let max_gap = rng.bool().then_some(25);
        Self {
            rows,
            rules,
            breaks_at_holes: rng.bool(),
            skip_repeats: rng.bool(),
            drops_late: rng.bool(),
            max_gap,
        }
    }

    pub fn builder(&self) -> KeyedMatcherBuilder {
        let builder = KeyedMatcher::builder()
            .rules(self.rules.iter().enumerate().map(|(index, wanted)| wanted.rule(index)))
            .missing(if self.breaks_at_holes { Missing::Break } else { Missing::Skip })
            .late(if self.drops_late { Late::Drop } else { Late::Keep })
            .skip_repeats(self.skip_repeats);
        self.max_gap
            .into_iter()
            .fold(builder, |builder, gap| builder.max_gap(Duration::from_nanos(gap as u64)))
    }

    /// By rule and key, and then in the order in which they are reported.
    pub fn expected(&self) -> Vec<Found> {
        let mut by_key: BTreeMap<&str, Vec<&Row>> = BTreeMap::new();
        self.rows.iter().for_each(|row| by_key.entry(row.key).or_default().push(row));
        let mut all = Vec::new();
        for (key, rows) in by_key {
            for (index, rule) in
                self.rules.iter().enumerate().filter(|(_, r)| !r.only_a || key.starts_with('a'))
            {
                for run in rule.despiked(rule.in_bars(self.runs(&rows))) {
                    for (window, distance) in rule.matches(run) {
                        let (first, last) = (&window[0], &window[window.len() - 1]);
                        let (end, times) = (last.position + 1, (first.texts.0.into(), last.texts.1.into()));
                        all.push((
                            index.to_string(),
                            key.into(),
                            end,
                            first.position,
                            distance,
                            times.0,
                            times.1,
                            (rule.despike || !rule.swings.is_empty())
                                .then(|| (last.known.0, last.known.1.into())),
                        ));
                    }
                }
            }
        }
        all.sort_by(|one: &Found, other| (&one.0, &one.1).cmp(&(&other.0, &other.1)));
        all
    }

    /// The stretches of one key's samples that a window may span.
    fn runs<'a>(&self, rows: &[&'a Row]) -> Vec<Vec<Point<'a>>> {
        let (mut runs, mut latest, mut previous) = (vec![Vec::new()], None, None);
        for (position, row) in (0..).zip(rows) {
            let Some(value) = row.value else {
                runs.extend(self.breaks_at_holes.then(Vec::new));
                continue;
            };
            let step = row.time - latest.unwrap_or(row.time);
            latest = latest.max(Some(row.time));
            runs.extend(self.max_gap.is_some_and(|gap| step > gap).then(Vec::new));
            if step < 0 && self.drops_late || previous.replace(value) == Some(value) && self.skip_repeats {
                continue;
            }
            runs.last_mut().unwrap().push(Point {
                position,
                value,
                time: row.time,
                texts: (&row.text, &row.text),
                known: (position, &row.text),
                turn: 0,
            });
        }
        runs
    }
}

impl Wanted {
    fn random(rng: &mut Rng) -> Self {
        let mut swings = [1, 2, 3, 40, 60, 85].map(|size| Size::Units(size * UNIT)).to_vec();
        swings.extend([25, 50, 60].map(Size::Percent));
        rng.shuffle(&mut swings);
        swings.truncate([0, 0, 0, 1, 1, 2, 5][rng.usize(..7)]);
        let length = [1, 3, 4, 6, 9, 20, 40][rng.usize(..if swings.is_empty() { 7 } else { 5 })];
        let variants = (0..rng.usize(1..=2)).map(|_| {
            (
                (0..length).map(|_| rng.i64(0..6)).collect(),
                [Tree::Troughs, Tree::Peaks, Tree::Both][rng.usize(..3)],
            )
        });
        Self {
            variants: variants.collect(),
            k: rng.usize(length / 4..=length * 2 / 5),
            overlap: [Overlap::All, Overlap::First, Overlap::Best][rng.usize(..3)],
            min_range: [0, 0, 1, 4, 90][rng.usize(..5)] * UNIT,
            bars: (rng.usize(..3) == 0).then(|| {
                (rng.bool(), rng.i64(1..=4), [Bar::Last, Bar::Mean, Bar::Min, Bar::Max][rng.usize(..4)])
            }),
            only_a: rng.usize(..4) == 0,
            despike: rng.usize(..4) == 0,
            swings,
        }
    }

    fn rule(&self, index: usize) -> Rule {
        let patterns: Vec<_> =
            self.variants.iter().map(|(s, tree)| Pattern::with_tree(s, *tree).unwrap()).collect();
        let bars = self.bars.map(|(by_time, width, bar)| match by_time {
            true => Bars::of_duration(Duration::from_nanos(width as u64)).with(bar),
            false => Bars::of_count(width as u64).with(bar),
        });
        let builder = Rule::builder_of_variants(&index.to_string(), &patterns).unwrap().bars(bars);
        let builder = builder.max_distance(self.k).overlap(self.overlap).min_range(self.min_range as f64);
        let builder = self.swings.iter().fold(builder.despike(self.despike), |builder, size| match *size {
            Size::Units(units) => builder.swings(SwingSize::absolute(units as f64)),
            Size::Percent(percent) => builder.swings(SwingSize::percent(percent as f64)),
        });
        if self.only_a { builder.key("a*") } else { builder }.build().unwrap()
    }

    fn in_bars<'a>(&self, runs: Vec<Vec<Point<'a>>>) -> Vec<Vec<Point<'a>>> {
        let Some((by_time, width, bar)) = self.bars else { return runs };
        let (mut positions, mut latest) = (0.., i64::MIN);
        let bars_of = |mut run: Vec<Point<'a>>| {
            for point in &mut run {
                latest = latest.max(point.time);
                point.time = latest;
            }
            let groups: Vec<&[Point]> = match by_time {
                true => run.chunk_by(|a, b| a.time.div_euclid(width) == b.time.div_euclid(width)).collect(),
                false => run.chunks_exact(width as usize).collect(),
            };
            let one = |(nth, group): (usize, &&[Point<'a>])| {
                let (values, last) = (group.iter().map(|point| point.value), &group[group.len() - 1]);
                let value = match bar {
                    Bar::Mean => values.sum::<i64>() / group.len() as i64,
                    Bar::Min => values.min().unwrap(),
                    Bar::Max => values.max().unwrap(),
                    _ => last.value,
                };
                let position = positions.next().unwrap();
                Point {
                    position,
                    known: (
                        position,
                        groups.get(nth + 1).filter(|_| by_time).map_or(last, |next| &next[0]).texts.1,
                    ),
                    turn: 0,
                    value,
                    time: 0,
                    texts: (group[0].texts.0, last.texts.1),
                }
            };
            groups.iter().enumerate().map(one).collect()
        };
        runs.into_iter().map(bars_of).collect()
    }

    fn despiked<'a>(&self, mut runs: Vec<Vec<Point<'a>>>) -> Vec<Vec<Point<'a>>> {
        runs.iter_mut().for_each(|run| run.iter_mut().zip(0..).for_each(|(point, turn)| point.turn = turn));
        // The break that ends a run also closes its last time bar.
        if self.despike { despiked(runs, matches!(self.bars, Some((true, ..)))) } else { runs }
    }

    /// The windows that are near enough and wide enough.
    fn windows<'a>(&self, points: &[Point<'a>]) -> Vec<(Vec<Point<'a>>, usize)> {
        let in_tree = |pattern: &[i64], sign: i64| {
            let feed: Vec<i64> = points.iter().map(|point| sign * point.value).collect();
            Oracle::new(&pattern.iter().map(|sample| sign * sample).collect::<Vec<_>>())
                .distances(&feed, self.k)
        };
        let distances = |(pattern, tree): &(Vec<i64>, Tree)| match tree {
            Tree::Troughs => in_tree(pattern, 1),
            Tree::Peaks => in_tree(pattern, -1),
            _ => in_tree(pattern, 1).into_iter().zip(in_tree(pattern, -1)).map(|(a, b)| a.max(b)).collect(),
        };
        let distances: Vec<Vec<usize>> = self.variants.iter().map(distances).collect();
        let passing = |(start, window): (usize, &[Point<'a>])| {
            let distance = distances.iter().map(|all| all[start]).min().unwrap();
            let values = window.iter().map(|point| point.value);
            let range = values.clone().max().unwrap() - values.min().unwrap();
            (distance <= self.k && range >= self.min_range).then(|| (window.to_vec(), distance))
        };
        points.windows(self.variants[0].0.len()).enumerate().filter_map(passing).collect()
    }

    fn matches<'a>(&self, run: Vec<Point<'a>>) -> Vec<(Vec<Point<'a>>, usize)> {
        let scales = match self.swings.is_empty() {
            true => vec![run],
            false => self.swings.iter().map(|&size| swings(&run, size)).collect(),
        };
        let span =
            |window: &[Point]| (window[0].position as i64, window[window.len() - 1].position as i64 + 1);
        let mut offers: Vec<(Vec<Point>, usize, usize)> = Vec::new();
        for (scale, points) in scales.iter().enumerate() {
            offers
                .extend(self.windows(points).into_iter().map(|(window, distance)| (window, distance, scale)));
        }
        offers.sort_by_key(|(window, _, scale)| (window[window.len() - 1].turn, span(window).1, *scale));
        let mut chosen: Vec<(Vec<Point>, usize, usize)> = Vec::new();
        for offer in offers {
            let (start, end) = span(&offer.0);
            let is_same_event = |other: &(Vec<Point>, usize, usize)| {
                let (from, to) = span(&other.0);
                other.2 != offer.2 && 2 * (end.min(to) - start.max(from)) >= end.max(to) - start.min(from)
            };
            let free = chosen.iter().take_while(|other| span(&other.0).1 <= start).count();
            match (self.overlap, &chosen[free..]) {
                (Overlap::All, _) if scales.len() > 1 && chosen.iter().any(is_same_event) => {}
                (Overlap::All, _) | (_, []) => chosen.push(offer),
                (Overlap::Best, [held]) if held.1 > 0 && end <= span(&held.0).0 => chosen.insert(free, offer),
                (Overlap::Best, [held]) if offer.1 < held.1 => chosen[free] = offer,
                _ => {}
            }
        }
        chosen.into_iter().map(|(window, distance, _)| (window, distance)).collect()
    }
}
