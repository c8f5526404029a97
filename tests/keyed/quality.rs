//! Fails if search by example ranks worse. The feeds are synthetic: six kinds of event that are made
//! of the same parts, between stretches of a random walk.

use fastrand::Rng;
use shapestream::analysis::Nearest;
use shapestream::{KeyedMatcher, Pattern, Record, Rule, RuleBuilder};

use crate::batch;

const KINDS: usize = 6;
const EACH: usize = 25;
const LENGTH: f64 = 120.0;

fn normal(rng: &mut Rng) -> f64 {
    (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0
}

/// Four bumps, each a little out of place and proportion. Kinds differ in their heights.
fn event(rng: &mut Rng, kind: usize, length: usize) -> Vec<f64> {
    let heights = [
        [2., -1., 3., 1.],
        [2., -1., 1., 3.],
        [3., -1., 2., -1.],
        [1., 3., -1., 2.],
        [2., -2., 3., -1.],
        [1., 1., 3., 1.],
    ];
    let bumps: Vec<(f64, f64)> = (1..)
        .zip(heights[kind])
        .map(|(nth, height)| (0.2 * f64::from(nth) + 0.02 * normal(rng), height + 0.3 * normal(rng)))
        .collect();
    let at = |time: f64| {
        bumps.iter().map(|(centre, height)| height * (-((time - centre) / 0.06).powi(2)).exp()).sum()
    };
    (0..length).map(|index| at(index as f64 / length as f64)).collect()
}

/// The share of a kind's events among as many best matches, over all kinds.
fn precision(jitter: f64, spikes: f64, stretch: f64, rule: fn(&[f64]) -> RuleBuilder) -> f64 {
    let mut rng = Rng::with_seed(31);
    let (mut clean, mut events) = (vec![0.0], Vec::new());
    for kind in (0..KINDS * EACH).map(|nth| nth % KINDS) {
        for _ in 0..rng.usize(60..180) {
            clean.push(clean[clean.len() - 1] + 0.2 * normal(&mut rng));
        }
        let (level, length) =
            (clean[clean.len() - 1], (LENGTH * stretch.powf(2.0 * rng.f64() - 1.0)) as usize);
        events.push((kind, clean.len() as u64, (clean.len() + length) as u64));
        clean.extend(event(&mut rng, kind, length).iter().map(|sample| level + sample));
    }
    let feed = batch(clean.iter().map(|sample| {
        let spike = if rng.f64() < spikes { 20.0 * normal(&mut rng) } else { 0.0 };
        Record::new(sample + jitter * normal(&mut rng) + spike)
    }));
    let hits = |kind: usize| {
        let rule = rule(&event(&mut Rng::with_seed(kind as u64), kind, LENGTH as usize)).build().unwrap();
        let mut nearest = Nearest::new(&KeyedMatcher::builder().rule(rule), EACH).unwrap();
        nearest.push_batch(&feed).unwrap();
        let best = nearest.finish();
        let is_found = |&&(own, start, end): &&(usize, u64, u64)| {
            own == kind
                && best.iter().any(|m| {
                    2 * m.end().min(end).saturating_sub(m.start().max(start))
                        >= m.end().max(end) - m.start().min(start)
                })
        };
        events.iter().filter(is_found).count()
    };
    (0..KINDS).map(hits).sum::<usize>() as f64 / (KINDS * EACH) as f64
}

#[test]
fn events_of_the_examples_kind_rank_first() {
    let by_fit = |example: &[f64]| Rule::builder_of_examples("like", [example]).unwrap();
    let by_order = |example: &[f64]| Rule::builder("order", &Pattern::new(example).unwrap());
    // Each floor is about two events under what the fit achieves.
    let conditions = [
        ("clean", 0.0, 0.0, 1.0, 0.96),
        ("jitter", 0.4, 0.0, 1.0, 0.81),
        ("spikes", 0.02, 0.03, 1.0, 0.96),
        ("stretch", 0.0, 0.0, 1.4, 0.94),
        ("all three", 0.4, 0.03, 1.4, 0.79),
    ];
    let scores = conditions.map(|(name, jitter, spikes, stretch, floor)| {
        (
            name,
            precision(jitter, spikes, stretch, by_fit),
            floor,
            precision(jitter, spikes, stretch, by_order),
        )
    });
    assert!(scores.iter().all(|&(_, fit, floor, order)| fit >= floor && fit > order), "{scores:.3?}");
}
