//! Rules from TOML.

use std::ops::Range;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::bars::{Bar, Bars};
use super::rule::{Overlap, Rule, repeated_name};
use super::value::{Value, pattern_of};
use crate::error::Error;
use crate::shape::builtin::Shape;
use crate::shape::pattern::Pattern;
use crate::shape::tree::Tree;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "the daemon's tables are allowed here and read there")]
struct File {
    #[serde(default)]
    rule: Vec<Spanned<Table>>,
    server: Option<IgnoredAny>,
    input: Option<IgnoredAny>,
    source: Option<IgnoredAny>,
    output: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    name: Spanned<String>,
    pattern: Option<Spanned<Vec<Value>>>,
    shape: Option<Spanned<String>>,
    length: Option<Spanned<usize>>,
    #[serde(default, alias = "k")]
    max_distance: usize,
    tree: Option<Spanned<Tree>>,
    #[serde(default)]
    overlap: Overlap,
    min_range: Option<Spanned<f64>>,
    every: Option<Spanned<toml::Value>>,
    bar: Option<Spanned<Bar>>,
    #[serde(default)]
    keys: Vec<String>,
}

/// The bytes of the file that are at fault, and why.
type Mistake = (Range<usize>, String);

fn at<T>(field: &Spanned<T>, reason: impl ToString) -> Mistake {
    (field.span(), reason.to_string())
}

impl Rule {
    /// Reads the `[[rule]]` tables of a TOML file.
    ///
    /// ```
    /// let rules = shapestream::Rule::parse_toml(r#"
    ///     [[rule]]
    ///     name = "dip"
    ///     pattern = [5, 3, 1, 2, 4]
    ///     k = 1
    ///     every = "5m"
    ///     keys = ["BTC-*"]
    /// "#)?;
    /// assert_eq!(rules[0].max_distance(), 1);
    /// # Ok::<(), shapestream::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::RulesFile`], with the line of the first mistake.
    pub fn parse_toml(text: &str) -> Result<Vec<Self>, Error> {
        parse(text).map_err(|(span, reason)| {
            let line = 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
            Error::RulesFile { line, reason }
        })
    }
}

fn parse(text: &str) -> Result<Vec<Rule>, Mistake> {
    let file: File =
        toml::from_str(text).map_err(|error| (error.span().unwrap_or(0..0), error.message().to_owned()))?;
    if file.rule.is_empty() {
        return Err((0..0, "there is no rule; add a [[rule]] table with a name and a pattern".into()));
    }
    let rules =
        file.rule.iter().map(|table| table.get_ref().rule()).collect::<Result<Vec<Rule>, Mistake>>()?;
    match repeated_name(&rules) {
        Some((index, error)) => Err(at(&file.rule[index].get_ref().name, error)),
        None => Ok(rules),
    }
}

impl Table {
    fn rule(&self) -> Result<Rule, Mistake> {
        let at_name = |error: Error| at(&self.name, error);
        let builder = Rule::builder_of_variants(self.name.get_ref(), &self.patterns()?).map_err(at_name)?;
        let builder = builder.max_distance(self.max_distance).overlap(self.overlap).bars(self.bars()?);
        let rule =
            self.keys.iter().fold(builder, |builder, key| builder.key(key)).build().map_err(at_name)?;
        let Some(range) = &self.min_range else { return Ok(rule) };
        rule.to_builder().min_range(*range.get_ref()).build().map_err(|error| at(range, error))
    }

    fn patterns(&self) -> Result<Vec<Pattern>, Mistake> {
        match (&self.pattern, &self.shape) {
            (Some(values), None) => {
                if let Some(length) = &self.length {
                    return Err(at(
                        length,
                        "`length` goes with `shape`, as a pattern has its own; remove it",
                    ));
                }
                let tree = self.tree.as_ref().map_or_else(Tree::default, |tree| *tree.get_ref());
                Ok(vec![pattern_of(values.get_ref(), tree).map_err(|error| at(values, error))?])
            }
            (None, Some(name)) => {
                if let Some(tree) = &self.tree {
                    return Err(at(tree, "a built-in shape chooses its own tree; remove `tree`"));
                }
                let shape: Shape = name.get_ref().parse().map_err(|error| at(name, error))?;
                match &self.length {
                    Some(length) => shape.patterns(*length.get_ref()).map_err(|error| at(length, error)),
                    None => shape.patterns(shape.default_length()).map_err(|error| at(name, error)),
                }
            }
            (Some(_), Some(name)) => Err(at(name, "the rule has both `pattern` and `shape`; keep one")),
            (None, None) => Err(at(&self.name, "the rule has nothing to look for; add `pattern` or `shape`")),
        }
    }

    fn bars(&self) -> Result<Option<Bars>, Mistake> {
        let Some(every) = &self.every else {
            return self.bar.as_ref().map_or(Ok(None), |bar| Err(at(bar, "`bar` needs `every`; add it")));
        };
        let bars: Result<Bars, Error> = match every.get_ref() {
            toml::Value::String(text) => text.parse(),
            other => other.to_string().parse(),
        };
        let bar = self.bar.as_ref().map_or_else(Bar::default, |bar| *bar.get_ref());
        Ok(Some(bars.map_err(|error| at(every, error))?.with(bar)))
    }
}
