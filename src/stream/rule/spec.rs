//! A rule as its user gave it, and the one place that says which of its fields go together.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::definition::{Overlap, Rule, RuleBuilder};
use crate::error::Error;
use crate::shape::builtin::Shape;
use crate::shape::swing_form::Form;
use crate::shape::tree::Tree;
use crate::stream::value::{Value, floats_of, pattern_of};
use crate::stream::view::bars::{Bar, Bars};
use crate::stream::view::size::SwingSize;

/// `None` is "not given".
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RuleSpec {
    pub name: String,
    pub pattern: Option<Vec<Value>>,
    #[serde(default, deserialize_with = "parsed")]
    pub shape: Option<Shape>,
    pub length: Option<usize>,
    #[serde(alias = "k")]
    pub max_distance: Option<usize>,
    pub tree: Option<Tree>,
    pub overlap: Option<Overlap>,
    pub min_range: Option<f64>,
    #[serde(default, deserialize_with = "parsed")]
    pub every: Option<Bars>,
    pub bar: Option<Bar>,
    #[serde(default)]
    pub keys: Vec<String>,
    #[serde(default, deserialize_with = "sizes")]
    pub swings: Option<Vec<SwingSize>>,
    #[serde(default, deserialize_with = "parsed")]
    pub level: Option<SwingSize>,
    pub despike: Option<bool>,
    #[serde(default, deserialize_with = "examples")]
    pub like: Option<Vec<GivenExample>>,
    pub min_fit: Option<f64>,
    pub stretch: Option<f64>,
    pub size_within: Option<f64>,
    /// In place of a pattern or a shape: what a snapshot has, which no later drawing may change.
    #[serde(skip)]
    pub compiled: Option<Form>,
}

/// An example's samples, or the name of a file that has them, which the caller must replace.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub(crate) enum GivenExample {
    Samples(Vec<Value>),
    File(String),
}

/// The field that is at fault, and why.
pub(crate) type Mistake = (&'static str, Error);

fn mistake<T>(field: &'static str, reason: &str) -> Result<T, Mistake> {
    Err((field, Error::Invalid(reason.into())))
}

impl RuleSpec {
    /// Takes each part of the view that it does not give from `fallback`.
    pub fn with_view_of(mut self, fallback: &Self) -> Self {
        if self.every.is_none() && self.bar.is_none() {
            (self.every, self.bar) = (fallback.every, fallback.bar);
        }
        self.swings = self.swings.or_else(|| fallback.swings.clone().filter(|_| self.like.is_none()));
        self.despike = self.despike.or(fallback.despike);
        self
    }

    pub fn build(&self) -> Result<Rule, Mistake> {
        // The rule is checked after each field, to know which one is at fault.
        let with = |field: &'static str, builder: RuleBuilder| {
            builder.build().map(|rule| rule.to_builder()).map_err(|error| (field, error))
        };
        let form = self.like.is_none().then(|| self.form()).transpose()?;
        let mut builder = match &form {
            Some(form) => {
                Rule::builder_of_variants(&self.name, &form.variants).map_err(|error| ("pattern", error))?
            }
            None => self.by_example()?,
        };
        builder = self.max_distance.into_iter().fold(builder, RuleBuilder::max_distance);
        builder = self.overlap.into_iter().fold(builder, RuleBuilder::overlap);
        builder = self.despike.into_iter().fold(builder, RuleBuilder::despike);
        builder = self.keys.iter().fold(builder, |builder, key| builder.key(key));
        builder = with(if form.is_some() || self.name.is_empty() { "name" } else { "like" }, builder)?;
        builder = with("every", builder.bars(self.bars()?))?;
        builder = with("min_range", builder.min_range(self.min_range.unwrap_or(0.0)))?;
        builder = with("min_fit", self.min_fit.into_iter().fold(builder, RuleBuilder::min_fit))?;
        builder = with("stretch", self.stretch.into_iter().fold(builder, RuleBuilder::stretch))?;
        builder = with("size_within", self.size_within.into_iter().fold(builder, RuleBuilder::size_within))?;
        builder.0.form = form.unwrap_or(builder.0.form);
        builder = with("swings", self.swings().iter().copied().fold(builder, RuleBuilder::swings))?;
        Ok(with("level", builder.level(self.level))?.0)
    }

    fn by_example(&self) -> Result<RuleBuilder, Mistake> {
        if self.pattern.is_some() || self.shape.is_some() || self.compiled.is_some() {
            return mistake("like", "the rule has both `like` and a pattern or shape; keep one");
        }
        if self.length.is_some() {
            return mistake(
                "length",
                "an example has its own length, and `stretch` varies it; remove `length`",
            );
        }
        let samples = |example: &GivenExample| match example {
            GivenExample::Samples(values) => Ok(floats_of(values)),
            GivenExample::File(_) => mistake("like", "no file can be read here; give the example's numbers"),
        };
        let examples = self.like.iter().flatten().map(samples).collect::<Result<Vec<Vec<f64>>, Mistake>>()?;
        let mut builder = Rule::builder_of_examples(&self.name, examples).map_err(|error| ("like", error))?;
        builder.0.like.iter_mut().for_each(|like| like.tree = self.tree.unwrap_or_default());
        Ok(builder)
    }

    fn swings(&self) -> &[SwingSize] {
        self.swings.as_deref().unwrap_or_default()
    }

    fn form(&self) -> Result<Form, Mistake> {
        let unconditional = |variants| Form { variants, conditions: Vec::new() };
        match (&self.pattern, self.shape, self.length) {
            (Some(_), Some(_), _) => mistake("shape", "the rule has both `pattern` and `shape`; keep one"),
            (Some(_), None, Some(_)) => {
                mistake("length", "`length` goes with `shape`, as a pattern has its own; remove it")
            }
            (Some(values), None, None) => pattern_of(values, self.tree.unwrap_or_default())
                .map(|pattern| unconditional(vec![pattern]))
                .map_err(|error| ("pattern", error)),
            (None, Some(_), _) if self.tree.is_some() => {
                mistake("tree", "a built-in shape chooses its own tree; remove `tree`")
            }
            (None, Some(shape), length) if self.swings().is_empty() => shape
                .patterns(length.unwrap_or(shape.default_length()))
                .map(unconditional)
                .map_err(|error| ("length", error)),
            (None, Some(_), Some(_)) => {
                mistake("length", "a shape has its own number of swings, of any duration; remove `length`")
            }
            (None, Some(shape), None) => shape.swing_form().map_err(|error| ("shape", error)),
            (None, None, _) => self.compiled.clone().map_or_else(
                || mistake("name", "the rule has nothing to look for; add `pattern`, `shape` or `like`"),
                Ok,
            ),
        }
    }

    pub fn bars(&self) -> Result<Option<Bars>, Mistake> {
        match (self.every, self.bar) {
            (None, Some(_)) => mistake("bar", "`bar` needs `every`; add it"),
            (every, bar) => Ok(every.map(|bars| bar.map_or(bars, |bar| bars.with(bar)))),
        }
    }
}

/// From the fields of a [rules file's](Rule::parse_toml) table, in any self-describing format. An
/// example must be given as its numbers.
impl<'de> Deserialize<'de> for Rule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        RuleSpec::deserialize(deserializer)?.build().map_err(|(_, error)| D::Error::custom(error))
    }
}

/// Something that parses from text, which may also be written as a number.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a number")]
enum Spelled {
    Text(String),
    Number(Value),
}

impl Spelled {
    fn parse<T: std::str::FromStr<Err = Error>>(&self) -> Result<T, Error> {
        match self {
            Self::Text(text) => text.parse(),
            Self::Number(Value::Float(float)) => format!("{float:?}").parse(),
            Self::Number(number) => number.to_string().parse(),
        }
    }
}

fn parsed<'de, D, T>(deserializer: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: std::str::FromStr<Err = Error>,
{
    Spelled::deserialize(deserializer)?.parse().map(Some).map_err(D::Error::custom)
}

fn sizes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<SwingSize>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a size such as \"3%\" or 0.25, or a list of them")]
    enum Sizes {
        One(Spelled),
        Many(Vec<Spelled>),
    }
    let sizes = match Sizes::deserialize(deserializer)? {
        Sizes::One(size) => vec![size],
        Sizes::Many(sizes) => sizes,
    };
    sizes.iter().map(Spelled::parse).collect::<Result<_, _>>().map(Some).map_err(D::Error::custom)
}

fn examples<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<GivenExample>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a list of examples, each a list of numbers or a file's name")]
    enum Examples {
        Many(Vec<GivenExample>),
        One(GivenExample),
    }
    Ok(Some(match Examples::deserialize(deserializer)? {
        Examples::Many(examples) => examples,
        Examples::One(example) => vec![example],
    }))
}
