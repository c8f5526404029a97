//! Many keys that each bring a few samples, which are searched side by side.

use std::collections::BTreeMap;

use fastrand::Rng;
use shapestream::{InstructionSet, KeyedMatcher, Missing, Overlap, Pattern, Record, Rule, Tree};

use crate::batch;
use crate::oracle::Oracle;

struct Wanted {
    samples: Vec<i64>,
    tree: Tree,
    k: usize,
    only_even: bool,
}

impl Wanted {
    fn distances(&self, feed: &[i64]) -> Vec<usize> {
        let in_tree = |sign: i64| {
            let turned = |samples: &[i64]| samples.iter().map(|sample| sign * sample).collect::<Vec<_>>();
            Oracle::new(&turned(&self.samples)).distances(&turned(feed), self.k)
        };
        match self.tree {
            Tree::Troughs => in_tree(1),
            Tree::Peaks => in_tree(-1),
            _ => in_tree(1).into_iter().zip(in_tree(-1)).map(|(one, other)| one.max(other)).collect(),
        }
    }

    fn rule(&self, index: usize) -> Rule {
        let builder =
            Rule::builder(&index.to_string(), &Pattern::with_tree(&self.samples, self.tree).unwrap());
        let builder = builder.max_distance(self.k).overlap(Overlap::All);
        if self.only_even { builder.key("even*") } else { builder }.build().unwrap()
    }
}

fn walk(rng: &mut Rng, length: usize, spread: i64) -> Vec<i64> {
    let step = |level: &mut i64, _| {
        *level += rng.i64(-spread..=spread);
        Some(*level)
    };
    (0..length).scan(0, step).collect()
}

/// A walk at a level of its own, with holes and a damaged copy of each pattern.
fn series(rng: &mut Rng, rules: &[Wanted], spread: i64) -> Vec<Option<i64>> {
    let length = rng.usize(..260);
    let mut samples = walk(rng, length, spread);
    for rule in rules.iter().filter(|rule| rule.samples.len() <= length) {
        let copy = &mut samples[rng.usize(..=length - rule.samples.len())..][..rule.samples.len()];
        copy.copy_from_slice(&rule.samples);
        for _ in 0..rng.usize(..=rule.k + 1) {
            copy[rng.usize(..copy.len())] = [1 << 30, -(1 << 30), copy[0]][rng.usize(..3)];
        }
    }
    let level = [0, 1 << 40, -1000][rng.usize(..3)];
    samples.into_iter().map(|sample| (rng.usize(..300) > 0).then_some(sample + level)).collect()
}

#[test]
fn keys_that_share_vectors_give_the_oracles_matches() {
    let mut rng = Rng::with_seed(21);
    let (mut ran, mut total) = (BTreeMap::<String, [u64; 4]>::new(), 0);
    for case in 0..60 {
        let spread = [1, 3, 1000][case % 3];
        let wanted = |_| {
            let length = [1, 5, 8, 16, 33, 48, 65, 66, 96][rng.usize(..9)];
            Wanted {
                samples: walk(&mut rng, length, spread),
                tree: [Tree::Troughs, Tree::Peaks, Tree::Both][rng.usize(..3)],
                k: rng.usize(..=length / 3),
                only_even: rng.usize(..4) == 0,
            }
        };
        let rules: Vec<Wanted> = (0..1 + case % 4).map(wanted).collect();
        let count = if case % 20 == 0 { 300 } else { rng.usize(2..30) };
        let name = |key: usize| format!("{}{key}", ["even", "odd, with a name that is long "][key % 2]);
        let feeds: Vec<_> = (0..count).map(|key| (name(key), series(&mut rng, &rules, spread))).collect();

        // The keys take turns, or come in any order.
        let mut turns: Vec<(usize, usize)> =
            (0..count).flat_map(|key| (0..feeds[key].1.len()).map(move |position| (position, key))).collect();
        if rng.bool() {
            turns.sort_unstable()
        } else {
            rng.shuffle(&mut turns)
        }
        let (mut next, has_times, texts) = (vec![0; count], rng.bool(), ["", "a", "2024-01-04T10:00:00Z"]);
        let text =
            |position: u64| Some(texts[position as usize % 3]).filter(|text| has_times && !text.is_empty());
        let record = |(time, &(_, key)): (i64, &(usize, usize))| {
            let position = next[key];
            next[key] += 1;
            let record =
                feeds[key].1[position].map_or(Record::missing(), Record::new).with_key(&feeds[key].0);
            if has_times { record.with_time(time).with_time_text(texts[position % 3]) } else { record }
        };
        let records: Vec<Record> = (0..).zip(&turns).map(record).collect();

        let mut expected = Vec::new();
        for (key, feed) in &feeds {
            let (positions, samples): (Vec<u64>, Vec<i64>) =
                (0..).zip(feed).filter_map(|(position, sample)| Some((position, (*sample)?))).unzip();
            for (index, rule) in rules.iter().enumerate() {
                if rule.only_even && !key.starts_with("even") {
                    continue;
                }
                for (window, distance) in positions.windows(rule.samples.len()).zip(rule.distances(&samples))
                {
                    let (first, last) = (window[0], window[window.len() - 1]);
                    let times = [first, last].map(|position| text(position).map(str::to_owned));
                    expected.extend(
                        (distance <= rule.k).then(|| (key.clone(), index, first, last + 1, distance, times)),
                    );
                }
            }
        }
        expected.sort();
        total += expected.len();

        for set in InstructionSet::available() {
            let builder =
                KeyedMatcher::builder().rules(rules.iter().zip(0..).map(|(rule, index)| rule.rule(index)));
            let mut matcher = builder.missing(Missing::Skip).instruction_set(set).build().unwrap();
            let (mut got, mut rest, usual) =
                (Vec::new(), &records[..], count * [1, 1, 4, 40][rng.usize(..4)]);
            let (totals, restores) = (ran.entry(set.to_string()).or_default(), rng.usize(..4) == 0);
            while !rest.is_empty() {
                let rows = rest.split_off(..rng.usize(1..=2 * usual).min(rest.len())).unwrap();
                got.extend(matcher.push_batch(&batch(rows.iter().copied())).unwrap().iter().map(|found| {
                    let (key, rule) = (found.key().unwrap().to_owned(), found.pattern().parse().unwrap());
                    let times = [found.start_time(), found.end_time()].map(|time| time.map(str::to_owned));
                    (key, rule, found.start(), found.end(), found.distance(), times)
                }));
                if restores && rng.usize(..20) == 0 {
                    matcher = KeyedMatcher::restore(&matcher.snapshot()).unwrap();
                }
            }
            got.sort();
            assert_eq!(got, expected, "case {case} on {set}");
            let stats = matcher.stats();
            if stats.instruction_set() == Some(set) {
                let counts = [
                    stats.windows(),
                    stats.searched_together(),
                    stats.verified_in_lanes(),
                    stats.verified_roughly(),
                ];
                totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
            }
        }
    }
    assert!(total > 10_000, "{total}");
    for set in InstructionSet::available() {
        let [windows, together, in_lanes, roughly] = ran[&set.to_string()];
        assert!(together > windows / 2 && in_lanes > 1000, "{set}: {ran:?}");
        assert_eq!(roughly > 1000, set != InstructionSet::Portable, "{set}: {ran:?}");
    }
}
