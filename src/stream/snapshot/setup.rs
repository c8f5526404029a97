//! Rules and settings as they are stored.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::envelope::{damaged, pack, unpack};
use crate::error::Error;
use crate::shape::pattern::{Pattern, check_length};
use crate::shape::swing_form::{Condition, Form};
use crate::shape::tree::Tree;
use crate::stream::keyed::builder::KeyedMatcherBuilder;
use crate::stream::rule::definition::{Overlap, Rule};
use crate::stream::rule::like::Like;
use crate::stream::rule::spec::{GivenExample, RuleSpec};
use crate::stream::settings::Settings;
use crate::stream::value::Value;
use crate::stream::view::bars::{Bar, Bars, Width};
use crate::stream::view::size::{Amount, SwingSize};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredSetup {
    settings: Settings,
    rules: Vec<StoredRule>,
}

/// A field that is not known could change what the rule means, so it is refused.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredRule {
    name: String,
    patterns: Vec<StoredPattern>,
    max_distance: usize,
    overlap: Overlap,
    min_range: f64,
    bars: Option<(Width, Bar)>,
    keys: Vec<String>,
    // From version 2.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    despike: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    swings: Vec<Amount>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    level: Option<Amount>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    conditions: Vec<Condition>,
    /// With this there are no patterns, as they follow from it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    like: Option<StoredLike>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredLike {
    /// The bits of each one's `f64`s.
    examples: Vec<ByteBuf>,
    tree: Tree,
    stretch: f64,
    min_fit: f64,
    size_within: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredPattern {
    tree: Tree,
    /// Integers whose tree of minima is the pattern's tree, or of both its tree of troughs.
    levels: ByteBuf,
    /// The bits of the example's `f64`s, which may have rounded.
    samples: ByteBuf,
}

impl StoredSetup {
    pub fn new(settings: &Settings, rules: &[Rule]) -> Self {
        Self { settings: settings.clone(), rules: rules.iter().map(StoredRule::new).collect() }
    }

    /// The oldest version whose readers would run these rules as they are meant.
    #[cfg(any(feature = "serve", feature = "cluster"))]
    pub fn least_version(&self) -> u8 {
        let is_new = |rule: &StoredRule| {
            rule.despike
                || rule.like.is_some()
                || !rule.swings.is_empty()
                || rule.patterns.iter().any(|one| one.tree == Tree::Both)
        };
        if self.rules.iter().any(is_new) { 2 } else { 1 }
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
            samples: pack_floats(pattern.samples()),
        };
        Self {
            name: rule.name().into(),
            patterns: rule.patterns().iter().filter(|_| rule.like.is_none()).map(store).collect(),
            max_distance: rule.max_distance,
            overlap: rule.overlap,
            min_range: rule.min_range,
            bars: rule.bars().map(|bars| (bars.width, bars.bar)),
            keys: rule.keys.clone(),
            despike: rule.despikes(),
            swings: rule.swings.iter().map(|size| size.0).collect(),
            level: rule.level.map(|size| size.0),
            conditions: rule.form.conditions.clone(),
            like: rule.like.as_ref().map(StoredLike::new),
        }
    }

    fn load(self) -> Result<Rule, Error> {
        let variants: Vec<Pattern> =
            self.patterns.iter().map(StoredPattern::load).collect::<Result<_, _>>()?;
        let spec = RuleSpec {
            name: self.name,
            compiled: (!variants.is_empty()).then_some(Form { variants, conditions: self.conditions }),
            max_distance: Some(self.max_distance),
            overlap: Some(self.overlap),
            min_range: Some(self.min_range),
            every: self.bars.map(|(width, bar)| Bars { width, bar }),
            keys: self.keys,
            despike: Some(self.despike),
            swings: Some(self.swings.into_iter().map(SwingSize).collect()),
            level: self.level.map(SwingSize),
            ..self.like.map(StoredLike::load).transpose()?.unwrap_or_default()
        };
        spec.build().map_err(|(_, error)| error)
    }
}

impl StoredLike {
    fn new(like: &Like) -> Self {
        let &Like { tree, stretch, size_within, .. } = like;
        let examples = like.examples.iter().map(|example| pack_floats(example)).collect();
        Self { examples, tree, stretch, min_fit: like.min_fit(), size_within }
    }

    fn load(self) -> Result<RuleSpec, Error> {
        let example = |bytes: &ByteBuf| {
            Ok(GivenExample::Samples(unpack_floats(bytes)?.into_iter().map(Value::Float).collect()))
        };
        Ok(RuleSpec {
            like: Some(self.examples.iter().map(example).collect::<Result<_, Error>>()?),
            tree: Some(self.tree),
            stretch: Some(self.stretch),
            min_fit: Some(self.min_fit),
            size_within: self.size_within,
            ..RuleSpec::default()
        })
    }
}

fn pack_floats(floats: &[f64]) -> ByteBuf {
    pack(floats.iter().map(|float| float.to_bits() as i64))
}

fn unpack_floats(bytes: &[u8]) -> Result<Vec<f64>, Error> {
    Ok(unpack(bytes)?.into_iter().map(|bits| f64::from_bits(bits as u64)).collect())
}

impl StoredPattern {
    fn load(&self) -> Result<Pattern, Error> {
        let levels = unpack(&self.levels)?;
        let samples = unpack_floats(&self.samples)?;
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
