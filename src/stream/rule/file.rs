//! Rules from TOML.

use std::collections::HashMap;
use std::ops::Range;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::definition::{Rule, repeated_name};
use super::spec::{GivenExample, Mistake, RuleSpec};
use crate::error::Error;
use crate::stream::value::Value;
use crate::stream::view::bars::Bars;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "the daemon's tables are allowed here and read there")]
struct File {
    #[serde(default)]
    rule: Vec<RuleSpec>,
    server: Option<IgnoredAny>,
    input: Option<IgnoredAny>,
    source: Option<IgnoredAny>,
    output: Option<IgnoredAny>,
}

/// Where each field of each rule is in the text.
#[derive(Deserialize)]
struct Places {
    rule: Vec<HashMap<String, Spanned<IgnoredAny>>>,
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
    /// [`Error::RulesFile`], with the line of the first mistake. It reads no file, so an example that
    /// is a file's name is one.
    pub fn parse_toml(text: &str) -> Result<Vec<Self>, Error> {
        Self::parse_toml_with(text, |_, _| Err("no file can be read here; give the example's numbers".into()))
    }

    /// As [`Self::parse_toml`], with `load` to turn each file's name under `like` into its samples. It
    /// is told the rule's bars, if it has any.
    ///
    /// # Errors
    /// [`Error::RulesFile`], also for a reason that `load` gives.
    pub fn parse_toml_with(
        text: &str,
        load: impl FnMut(&str, Option<Bars>) -> Result<Vec<Value>, String>,
    ) -> Result<Vec<Self>, Error> {
        Ok(parse(text, &RuleSpec::default(), load)?.1)
    }
}

/// The rules of a file, as given and as built. Each part of the view that one does not give is taken
/// from `fallback`.
pub(crate) fn parse(
    text: &str,
    fallback: &RuleSpec,
    mut load: impl FnMut(&str, Option<Bars>) -> Result<Vec<Value>, String>,
) -> Result<(Vec<RuleSpec>, Vec<Rule>), Error> {
    let at = |place: Option<Range<usize>>, reason: String| {
        let before = text.bytes().take(place.map_or(0, |place| place.start));
        Error::RulesFile { line: 1 + before.filter(|&byte| byte == b'\n').count(), reason }
    };
    let at_field = |index: usize, (field, error): (&str, Error)| {
        let fields = toml::from_str::<Places>(text).ok().map(|mut places| places.rule.swap_remove(index));
        let place = fields.and_then(|fields| fields.get(field).or(fields.get("name")).map(Spanned::span));
        at(place, error.to_string())
    };
    let file: File = toml::from_str(text).map_err(|error| at(error.span(), error.message().to_owned()))?;
    if file.rule.is_empty() {
        return Err(at(None, "there is no rule; add a [[rule]] table with a name and a pattern".into()));
    }
    let mut build = |spec: &mut RuleSpec| -> Result<Rule, Mistake> {
        let bars = spec.bars()?;
        for example in spec.like.iter_mut().flatten() {
            if let GivenExample::File(name) = example {
                let failed = |reason: String| ("like", Error::Invalid(format!("example {name:?}: {reason}")));
                *example = GivenExample::Samples(load(name, bars).map_err(failed)?);
            }
        }
        spec.build()
    };
    let mut specs: Vec<RuleSpec> = file.rule.into_iter().map(|spec| spec.with_view_of(fallback)).collect();
    let built = specs
        .iter_mut()
        .enumerate()
        .map(|(index, spec)| build(spec).map_err(|mistake| at_field(index, mistake)));
    let rules = built.collect::<Result<Vec<Rule>, Error>>()?;
    repeated_name(&rules).map_or(Ok((specs, rules)), |(index, error)| Err(at_field(index, ("name", error))))
}
