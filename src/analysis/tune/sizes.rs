//! Choosing a swing size.

use foldhash::HashMap;

use super::findings::Trial;
use super::study::{Study, counter_of_windows};
use super::tally::Events;
use crate::stream::sampler::{Point, Sampler};
use crate::stream::view::spec::View;
use crate::{Batch, Error, KeyedMatcherBuilder, Overlap, Rule, SwingSize};

/// The rows that are held to learn the feed's usual step from.
const FIRST_ROWS: usize = 1 << 16;

/// Of the series 1, 2, 5, 10, 20, ..., which is three powers of ten.
const SIZES: usize = 10;

/// What one swing size finds at the rule's own k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SizeTrial {
    size: SwingSize,
    swings: Trial,
    matches: Trial,
}

impl SizeTrial {
    /// The size.
    pub fn size(&self) -> SwingSize {
        self.size
    }

    /// The swings in the feed.
    pub fn swings(&self) -> u64 {
        self.swings.matches
    }

    /// The swings in the shuffled feed.
    pub fn shuffled_swings(&self) -> u64 {
        self.swings.shuffled_matches
    }

    /// The matches in both.
    pub fn trial(&self) -> &Trial {
        &self.matches
    }
}

/// Counts the swings and matches that each of a range of sizes gives, as [`Tuner`](crate::analysis::Tuner)
/// does for k. The sizes start at twice the feed's median step, and are percentages if it is positive.
#[derive(Debug)]
pub struct SizeTuner {
    matcher: KeyedMatcherBuilder,
    rule: Rule,
    seed: u64,
    first_rows: Batch,
    /// Empty until the first rows have been looked at. Percentages come first, while they can be used.
    ladders: Vec<(Vec<SwingSize>, Study)>,
}

impl SizeTuner {
    /// Tunes a rule on swings, whose own sizes and overlap are ignored, under the matcher's settings.
    ///
    /// # Errors
    /// If the rule is not on swings.
    pub fn new(matcher: &KeyedMatcherBuilder, rule: &Rule, seed: u64) -> Result<Self, Error> {
        if rule.swings().is_empty() {
            return Err(Error::Invalid(format!(
                "the rule {:?} is not on swings; give it any size",
                rule.name()
            )));
        }
        let (first_rows, rule) = (Batch::new(matcher.settings.value_type), rule.clone());
        Ok(Self { matcher: matcher.clone(), rule, seed, first_rows, ladders: Vec::new() })
    }

    /// Takes the next records.
    ///
    /// # Errors
    /// As for [`Nearest::push_batch`](crate::analysis::Nearest::push_batch). The first 65,536 rows
    /// are checked together, so an error may be about an earlier batch.
    pub fn push_batch(&mut self, batch: &Batch) -> Result<(), Error> {
        if self.ladders.is_empty() && batch.value_type() == self.first_rows.value_type() {
            (0..batch.len()).for_each(|row| self.first_rows.push_row_of(batch, row));
            return if self.first_rows.len() < FIRST_ROWS { Ok(()) } else { self.start() };
        }
        if self.ladders.is_empty() {
            self.start()?;
        }
        while let Some((_, error)) = self.ladders[0].1.matcher().first_refused(batch) {
            if self.ladders.len() == 1 {
                return Err(error);
            }
            self.ladders.remove(0);
        }
        self.ladders.iter_mut().try_for_each(|(_, study)| study.push_batch(batch))
    }

    /// Ends the input, and gives the sizes that have any swing, the smallest first.
    ///
    /// # Errors
    /// As for [`Self::push_batch`].
    pub fn finish(mut self) -> Result<Vec<SizeTrial>, Error> {
        if self.ladders.is_empty() {
            self.start()?;
        }
        let (sizes, study) = self.ladders.swap_remove(0);
        let last = |trials: &Vec<Trial>| trials.last().copied().unwrap_or_default();
        let trials = study.finish().trials;
        let trial = |(size, pair): (SwingSize, &[Vec<Trial>])| SizeTrial {
            size,
            matches: last(&pair[0]),
            swings: last(&pair[1]),
        };
        Ok(sizes.into_iter().zip(trials.chunks(2)).map(trial).filter(|trial| trial.swings() > 0).collect())
    }

    fn start(&mut self) -> Result<(), Error> {
        let first_rows = std::mem::take(&mut self.first_rows);
        let (step, ratio) = self.median_steps(&first_rows);
        let percentages = ladder(200.0 * ratio).filter(|&percent| percent <= 50.0).map(SwingSize::percent);
        let all: [Vec<SwingSize>; 2] =
            [percentages.collect(), ladder(2.0 * step).map(SwingSize::absolute).collect()];
        for sizes in all.into_iter().filter(|sizes| !sizes.is_empty()) {
            let mut rules: Vec<Rule> = Vec::new();
            for &size in &sizes {
                let max_distance = self.rule.max_distance().min(self.rule.points());
                let rule =
                    Rule { swings: vec![size], overlap: Overlap::All, max_distance, ..self.rule.clone() };
                let counter = counter_of_windows(&rule, 1)?;
                rules.extend([rule, counter]);
            }
            self.ladders.push((sizes, Study::new(&self.matcher, rules, self.seed, &Events::default())?));
        }
        self.push_batch(&first_rows)
    }

    /// The median step that is no tie, and the same as a share of the sample that it leaves.
    fn median_steps(&self, batch: &Batch) -> (f64, f64) {
        let view = View { preparation: self.rule.preparation, reduction: None };
        let mut sampler = Sampler::new(&self.matcher.settings, view);
        let (mut previous, mut steps): (HashMap<String, f64>, [Vec<f64>; 2]) = Default::default();
        let mut note = |point: Point<'_>| {
            let value = point.value.to_f64();
            if let Some(before) =
                previous.insert(point.key.to_owned(), value).filter(|_| self.rule.watches(point.key))
            {
                steps[0].push((value - before).abs());
                steps[1].push((value / before - 1.0).abs());
            }
        };
        sampler.push_rows(batch, 0..batch.len(), &mut note);
        sampler.finish(&mut note);
        let median = |mut steps: Vec<f64>| {
            steps.retain(|step| (1e-290..1e290).contains(step));
            steps.sort_by(f64::total_cmp);
            steps.get(steps.len() / 2).copied().unwrap_or(0.001)
        };
        steps.map(median).into()
    }
}

/// Round numbers from `least` up.
fn ladder(least: f64) -> impl Iterator<Item = f64> {
    // Parsed, so that each is the float that its digits stand for.
    let decade = |power: i32| [1, 2, 5].map(|digit| format!("{digit}e{power}").parse().unwrap_or(f64::MAX));
    (least.log10().floor() as i32..).flat_map(decade).filter(move |&size| size >= least).take(SIZES)
}
