//! Rules and settings as they are stored.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::envelope::{damaged, pack, unpack};
use crate::error::Error;
use crate::shape::pattern::{Pattern, check_length};
use crate::shape::tree::Tree;
use crate::stream::bars::{Bar, Bars, Width};
use crate::stream::keyed::builder::KeyedMatcherBuilder;
use crate::stream::rule::{Overlap, Rule};
use crate::stream::settings::Settings;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredSetup {
    settings: Settings,
    rules: Vec<StoredRule>,
}

#[derive(Serialize, Deserialize)]
struct StoredRule {
    name: String,
    patterns: Vec<StoredPattern>,
    max_distance: usize,
    overlap: Overlap,
    min_range: f64,
    bars: Option<(Width, Bar)>,
    keys: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredPattern {
    tree: Tree,
    /// Integers whose tree of minima is the pattern's tree.
    levels: ByteBuf,
    /// The bits of the example's `f64`s, which may have rounded.
    samples: ByteBuf,
}

impl StoredSetup {
    pub fn new(settings: &Settings, rules: &[Rule]) -> Self {
        Self { settings: settings.clone(), rules: rules.iter().map(StoredRule::new).collect() }
    }

    pub fn load(self) -> Result<KeyedMatcherBuilder, Error> {
        let rules = self.rules.into_iter().map(StoredRule::load).collect::<Result<Vec<Rule>, Error>>();
        Ok(KeyedMatcherBuilder { settings: self.settings, rules: rules.map_err(damaged)? })
    }
}

impl StoredRule {
    fn new(rule: &Rule) -> Self {
        let store = |pattern: &Pattern| StoredPattern {
            tree: pattern.tree(),
            levels: pack(pattern.cartesian_tree().levels().iter().copied()),
            samples: pack(pattern.samples().iter().map(|sample| sample.to_bits() as i64)),
        };
        Self {
            name: rule.name().into(),
            patterns: rule.patterns.iter().map(store).collect(),
            max_distance: rule.max_distance,
            overlap: rule.overlap,
            min_range: rule.min_range,
            bars: rule.bars.map(|bars| (bars.width, bars.bar)),
            keys: rule.keys.clone(),
        }
    }

    fn load(self) -> Result<Rule, Error> {
        let patterns =
            self.patterns.iter().map(StoredPattern::load).collect::<Result<Vec<Pattern>, Error>>()?;
        let builder = Rule::builder_of_variants(&self.name, &patterns)?
            .max_distance(self.max_distance)
            .overlap(self.overlap)
            .min_range(self.min_range)
            .bars(self.bars.map(|(width, bar)| Bars { width, bar }));
        self.keys.into_iter().fold(builder, |builder, key| builder.key(key)).build()
    }
}

impl StoredPattern {
    fn load(&self) -> Result<Pattern, Error> {
        let levels = unpack(&self.levels)?;
        let samples: Vec<f64> =
            unpack(&self.samples)?.into_iter().map(|bits| f64::from_bits(bits as u64)).collect();
        check_length(levels.len())?;
        if samples.len() != levels.len() {
            return Err(Error::UnequalLength {
                what: "example",
                length: samples.len(),
                expected: levels.len(),
            });
        }
        Ok(Pattern::compile(levels, samples, self.tree))
    }
}
