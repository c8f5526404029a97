//! Named rules: a pattern, and how its matches are chosen.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::glob::fits;
use super::like::{Like, Scale};
use crate::error::Error;
use crate::shape::builtin::Shape;
use crate::shape::pattern::Pattern;
use crate::shape::swing_form::Form;
use crate::stream::batch::MAX_KEY_BYTES;
use crate::stream::view::bars::Bars;
use crate::stream::view::size::SwingSize;
use crate::stream::view::spec::{Preparation, Reduction, Sign, View};

/// Each size costs every key a buffer of its own.
const MOST_SWING_SIZES: usize = 32;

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
    /// Hold a match while a nearer one may still overlap and replace it. Matches of examples go by
    /// their fit, and may share a quarter of the shorter.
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
    pub(crate) name: Arc<str>,
    pub(crate) form: Form,
    pub(crate) max_distance: usize,
    pub(crate) overlap: Overlap,
    pub(crate) min_range: f64,
    pub(crate) preparation: Preparation,
    pub(crate) swings: Vec<SwingSize>,
    pub(crate) level: Option<SwingSize>,
    pub(crate) like: Option<Like>,
    pub(crate) keys: Vec<String>,
}

/// Chooses the parts of a [`Rule`].
#[derive(Clone, Debug)]
#[must_use]
pub struct RuleBuilder(
    pub(crate) Rule,
    /// A setting that needs examples, if one was made without any.
    pub(super) Option<&'static str>,
);

impl RuleBuilder {
    /// Adds another pattern of the same length. A window's distance is the least to any of them.
    pub fn variant(mut self, pattern: &Pattern) -> Self {
        self.0.form.variants.push(pattern.clone());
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
        self.0.preparation.bars = bars.into();
        self
    }

    /// First replaces each lone wild sample by the median of the five around it. A sample that
    /// jumps is then known only two samples later.
    pub fn despike(mut self, despike: bool) -> Self {
        self.0.preparation.despike = despike;
        self
    }

    /// Matches on the turning points that moves of this size confirm, however long their legs.
    /// Each further call adds a size to watch, and an event that several show is reported once.
    ///
    /// ```
    /// use shapestream::{Batch, KeyedMatcher, Pattern, Rule, SwingSize};
    ///
    /// let higher_low = Pattern::new(&[1, 9, 2])?;
    /// let rule = Rule::builder("higher-low", &higher_low).swings(SwingSize::absolute(4.0)).build()?;
    /// let mut batch = Batch::default();
    /// batch.extend_from_slice(&[10, 12, 11, 16, 15, 12, 13, 17])?;
    /// let mut matcher = KeyedMatcher::builder().rule(rule).build()?;
    /// let found = &matcher.push_batch(&batch)?[0];
    /// assert_eq!((found.start(), found.end(), found.known_at()), (0, 6, Some(7)));
    /// # Ok::<(), shapestream::Error>(())
    /// ```
    pub fn swings(mut self, size: SwingSize) -> Self {
        self.0.swings.push(size);
        self
    }

    /// Sets how far apart two swings may be that a [built-in shape](Rule::builder_of_swings) calls
    /// level. A percentage is of their mean. The default is the swing size.
    pub fn level(mut self, tolerance: impl Into<Option<SwingSize>>) -> Self {
        self.0.level = tolerance.into();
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
    /// NaN, the bars are empty, a swing size is out of range, or nothing has to be level. With
    /// examples, if one is flat or infinite, a setting is out of range, or there are swings or variants.
    pub fn build(self) -> Result<Rule, Error> {
        let Self(mut rule, stray) = self;
        if let Some(setting) = stray {
            return Err(Error::Invalid(format!("`{setting}` goes with examples; add `like`, or remove it")));
        }
        if let Some(like) = &mut rule.like {
            if !rule.swings.is_empty() || rule.form.variants.len() > like.model.examples.len().max(1) {
                return Err(Error::Invalid(
                    "a rule with examples takes no swings or variants; keep one kind".into(),
                ));
            }
            like.compile(rule.preparation.despike)?;
            rule.form.variants = like.model.examples.iter().map(|example| example.pattern.clone()).collect();
        }
        if rule.name.is_empty() {
            return Err(Error::Invalid("a rule's name is empty; give it one".into()));
        }
        if rule.name.len() > MAX_KEY_BYTES {
            return Err(Error::TooLong { what: "rule name", bytes: rule.name.len(), limit: MAX_KEY_BYTES });
        }
        if let Some(other) = rule.patterns().iter().find(|pattern| pattern.len() != rule.points()) {
            return Err(Error::UnequalLength {
                what: "variant",
                length: other.len(),
                expected: rule.points(),
            });
        }
        if rule.min_range.is_nan() || rule.min_range < 0.0 {
            return Err(Error::Invalid(format!("the minimum range is {}; give 0 or more", rule.min_range)));
        }
        rule.bars().map(Bars::check).transpose()?;
        rule.check_swings()?;
        Ok(rule)
    }
}

impl Rule {
    /// Starts a rule that looks for `pattern` exactly, in every key.
    pub fn builder(name: &str, pattern: &Pattern) -> RuleBuilder {
        let rule = Self {
            name: name.into(),
            form: Form { variants: vec![pattern.clone()], conditions: Vec::new() },
            max_distance: 0,
            overlap: Overlap::default(),
            min_range: 0.0,
            preparation: Preparation::default(),
            swings: Vec::new(),
            level: None,
            like: None,
            keys: Vec::new(),
        };
        RuleBuilder(rule, None)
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

    /// Starts a rule for a built-in shape's swing form. Outliers excuse swings that are out of
    /// order, but never two that should be level and are not.
    ///
    /// # Errors
    /// If the shape has no swing form.
    pub fn builder_of_swings(name: &str, shape: Shape, size: SwingSize) -> Result<RuleBuilder, Error> {
        let form = shape.swing_form()?;
        let mut builder = Self::builder_of_variants(name, &form.variants)?;
        builder.0.form = form;
        Ok(builder.swings(size))
    }

    /// Starts a changed copy.
    pub fn to_builder(&self) -> RuleBuilder {
        RuleBuilder(self.clone(), None)
    }

    /// The name that its matches carry.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The pattern and its variants.
    pub fn patterns(&self) -> &[Pattern] {
        &self.form.variants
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
        self.preparation.bars
    }

    /// Whether lone wild samples are replaced first.
    pub fn despikes(&self) -> bool {
        self.preparation.despike
    }

    /// The sizes of the swings that it matches on, if any.
    pub fn swings(&self) -> &[SwingSize] {
        &self.swings
    }

    /// Whether it applies to this key.
    pub fn watches(&self, key: &str) -> bool {
        self.keys.is_empty() || self.keys.iter().any(|glob| fits(glob, key))
    }

    /// The points in a window, m. They are as many rows only where the view skips and merges none.
    #[inline]
    pub(crate) fn points(&self) -> usize {
        self.form.variants[0].len()
    }

    /// The samples in a window, unless it is of swings.
    pub(crate) fn durations(&self) -> RangeInclusive<usize> {
        let scales = self.like.as_ref().map_or(&[][..], |like| &like.model.scales);
        let samples = |scale: Option<&Scale>| {
            scale.map_or(self.points(), |scale| scale.grain.samples(self.points()) as usize + 1)
        };
        samples(scales.first())..=samples(scales.last())
    }

    /// What it searches: one view for each scale.
    pub(crate) fn views(&self) -> Vec<View> {
        let view = |reduction: Option<Reduction>| View { preparation: self.preparation, reduction };
        match (&self.like, &self.swings[..]) {
            (Some(like), _) => {
                like.model.scales.iter().map(|scale| view(Some(Reduction::Coarse(scale.grain)))).collect()
            }
            (_, []) => vec![view(None)],
            _ => self.swings.iter().map(|&size| view(Some(Reduction::Swings(size)))).collect(),
        }
    }

    pub(crate) fn sign(&self) -> Sign {
        self.preparation.sign_for(self.swings.iter().copied().chain(self.level))
    }

    /// The least k at which the tree search refuses no window.
    pub(crate) fn greatest_distance(&self) -> usize {
        self.patterns().iter().map(Pattern::greatest_distance).min().unwrap_or(0)
    }

    fn check_swings(&self) -> Result<(), Error> {
        let invalid = |reason: String| Err(Error::Invalid(reason));
        if self.swings.len() > MOST_SWING_SIZES {
            return invalid(format!(
                "there are {} swing sizes; give {MOST_SWING_SIZES} at most",
                self.swings.len()
            ));
        }
        for (index, size) in self.swings.iter().enumerate() {
            if self.swings[..index].contains(&size.check_as_swing()?) {
                return invalid(format!("the swing size {size} is given twice; remove one"));
            }
        }
        let conditions = &self.form.conditions;
        let is_inside = |offset: usize| offset < self.points() && !self.swings.is_empty();
        if !conditions.iter().flat_map(|condition| condition.offsets()).all(is_inside) {
            return invalid("a condition names a swing that the window lacks".into());
        }
        self.level.map(SwingSize::check_as_tolerance).transpose()?;
        if self.level.is_some() && !conditions.iter().any(|condition| condition.is_level()) {
            return invalid(
                "nothing in this rule has to be level; remove `level`, or use it with `swings` and a shape \
                 such as double-top"
                    .into(),
            );
        }
        Ok(())
    }
}

/// The first rule whose name an earlier one has, and the error that says so.
pub(crate) fn repeated_name(rules: &[Rule]) -> Option<(usize, Error)> {
    let mut names: HashSet<&str> = HashSet::new();
    let index = rules.iter().position(|rule| !names.insert(rule.name()))?;
    Some((index, Error::Invalid(format!("two rules are named {:?}; rename one", rules[index].name))))
}
