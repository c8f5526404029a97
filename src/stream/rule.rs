//! Named rules: a pattern, and how its matches are chosen.

use std::collections::HashSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::bars::Bars;
use super::batch::MAX_KEY_BYTES;
use crate::error::Error;
use crate::shape::pattern::Pattern;

/// What becomes of matches that share samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Overlap {
    /// Report them all.
    #[default]
    All,
    /// Drop a match that shares a sample with the last one reported.
    First,
    /// Hold a match while a nearer one may still overlap and replace it.
    Best,
}

/// Something for a [`KeyedMatcher`](crate::KeyedMatcher) to look for, under a name.
///
/// ```
/// use shapestream::{Overlap, Pattern, Rule};
///
/// let dip = Pattern::new(&[5, 3, 1, 2, 4])?;
/// let rule = Rule::builder("dip", &dip).max_distance(1).overlap(Overlap::Best).key("BTC-*").build()?;
/// assert!(rule.watches("BTC-USD") && !rule.watches("ETH-USD"));
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(super) name: Arc<str>,
    pub(super) patterns: Vec<Pattern>,
    pub(super) max_distance: usize,
    pub(super) overlap: Overlap,
    pub(super) min_range: f64,
    pub(super) bars: Option<Bars>,
    pub(super) keys: Vec<String>,
}

/// Chooses the parts of a [`Rule`].
#[derive(Clone, Debug)]
#[must_use]
pub struct RuleBuilder(pub(super) Rule);

impl RuleBuilder {
    /// Adds another pattern of the same length. A window's distance is the least to any of them.
    pub fn variant(mut self, pattern: &Pattern) -> Self {
        self.0.patterns.push(pattern.clone());
        self
    }

    /// Allows this many outliers. The default is 0.
    pub fn max_distance(mut self, max_distance: usize) -> Self {
        self.0.max_distance = max_distance;
        self
    }

    /// Chooses among matches that share samples.
    pub fn overlap(mut self, overlap: Overlap) -> Self {
        self.0.overlap = overlap;
        self
    }

    /// Drops a match whose highest and lowest samples differ by less, before overlaps are judged.
    pub fn min_range(mut self, min_range: f64) -> Self {
        self.0.min_range = min_range;
        self
    }

    /// Matches on bars, whose positions count bars.
    pub fn bars(mut self, bars: impl Into<Option<Bars>>) -> Self {
        self.0.bars = bars.into();
        self
    }

    /// Adds a key to watch, in which `*` stands for any text. With none, every key is watched.
    pub fn key(mut self, key: impl Into<String>) -> Self {
        self.0.keys.push(key.into());
        self
    }

    /// Checks the rule.
    ///
    /// # Errors
    /// If the name is empty or too long, a variant's length differs, the range is negative or
    /// NaN, or the bars are empty.
    pub fn build(self) -> Result<Rule, Error> {
        let rule = self.0;
        if rule.name.is_empty() {
            return Err(Error::Invalid("a rule's name is empty; give it one".into()));
        }
        if rule.name.len() > MAX_KEY_BYTES {
            return Err(Error::TooLong { what: "rule name", bytes: rule.name.len(), limit: MAX_KEY_BYTES });
        }
        if let Some(other) = rule.patterns.iter().find(|pattern| pattern.len() != rule.length()) {
            return Err(Error::UnequalLength {
                what: "variant",
                length: other.len(),
                expected: rule.length(),
            });
        }
        if rule.min_range.is_nan() || rule.min_range < 0.0 {
            return Err(Error::Invalid(format!("the minimum range is {}; give 0 or more", rule.min_range)));
        }
        rule.bars.map(Bars::check).transpose()?;
        Ok(rule)
    }
}

impl Rule {
    /// Starts a rule that looks for `pattern` exactly, in every key.
    pub fn builder(name: &str, pattern: &Pattern) -> RuleBuilder {
        RuleBuilder(Self {
            name: name.into(),
            patterns: vec![pattern.clone()],
            max_distance: 0,
            overlap: Overlap::default(),
            min_range: 0.0,
            bars: None,
            keys: Vec::new(),
        })
    }

    /// Starts a rule from variants of one length, such as [`Shape::patterns`](crate::Shape::patterns).
    ///
    /// # Errors
    /// If there is none.
    pub fn builder_of_variants(name: &str, variants: &[Pattern]) -> Result<RuleBuilder, Error> {
        let none = || Error::Invalid("a rule has no pattern; give it one".into());
        let (first, others) = variants.split_first().ok_or_else(none)?;
        Ok(others.iter().fold(Self::builder(name, first), RuleBuilder::variant))
    }

    /// Starts a changed copy.
    pub fn to_builder(&self) -> RuleBuilder {
        RuleBuilder(self.clone())
    }

    /// The name that its matches carry.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The pattern and its variants.
    pub fn patterns(&self) -> &[Pattern] {
        &self.patterns
    }

    /// The outliers allowed, k.
    pub fn max_distance(&self) -> usize {
        self.max_distance
    }

    /// What becomes of matches that share samples.
    pub fn overlap(&self) -> Overlap {
        self.overlap
    }

    /// The least difference between a match's highest and lowest samples.
    pub fn min_range(&self) -> f64 {
        self.min_range
    }

    /// The bars that it matches on, if not on samples.
    pub fn bars(&self) -> Option<Bars> {
        self.bars
    }

    /// Whether it applies to this key.
    pub fn watches(&self, key: &str) -> bool {
        self.keys.is_empty() || self.keys.iter().any(|glob| fits(glob, key))
    }

    /// The samples in a window, m.
    #[inline]
    pub(crate) fn length(&self) -> usize {
        self.patterns[0].len()
    }

    /// Whether k is so large that no window can fail.
    pub(crate) fn matches_everything(&self) -> bool {
        self.patterns.iter().any(|pattern| self.max_distance >= pattern.greatest_distance())
    }
}

/// The first rule whose name an earlier one has, and the error that says so.
pub(super) fn repeated_name(rules: &[Rule]) -> Option<(usize, Error)> {
    let mut names: HashSet<&str> = HashSet::new();
    let index = rules.iter().position(|rule| !names.insert(rule.name()))?;
    Some((index, Error::Invalid(format!("two rules are named {:?}; rename one", rules[index].name))))
}

fn fits(glob: &str, key: &str) -> bool {
    let Some((prefix, rest)) = glob.split_once('*') else { return glob == key };
    let (middle, suffix) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = key.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix));
    let find_parts =
        |text| middle.split('*').try_fold(text, |text: &str, part| Some(text.split_once(part)?.1));
    between.and_then(find_parts).is_some()
}

#[cfg(test)]
mod tests {
    use super::fits;

    #[test]
    fn a_star_stands_for_any_text() {
        for (glob, key) in [("*", ""), ("a*", "a"), ("*/t", "x/y/t"), ("a*b*c", "abbc"), ("a**", "ab")] {
            assert!(fits(glob, key), "{glob} {key}");
        }
        for (glob, key) in [("a", "ab"), ("a*a", "a"), ("a*b*b", "ab"), ("*c*b*", "bc")] {
            assert!(!fits(glob, key), "{glob} {key}");
        }
    }
}
