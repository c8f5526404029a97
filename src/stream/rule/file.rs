//! Rules from TOML.

use std::collections::HashMap;
use std::ops::Range;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::definition::{Rule, repeated_name};
use super::spec::RuleSpec;
use crate::error::Error;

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
    /// [`Error::RulesFile`], with the line of the first mistake.
    pub fn parse_toml(text: &str) -> Result<Vec<Self>, Error> {
        parse(text, &RuleSpec::default())
    }
}

/// The rules of a file, with each part of the view that one does not give taken from `fallback`.
pub(crate) fn parse(text: &str, fallback: &RuleSpec) -> Result<Vec<Rule>, Error> {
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
    let build = |(index, spec): (usize, RuleSpec)| {
        spec.with_view_of(fallback).build().map_err(|mistake| at_field(index, mistake))
    };
    let rules = file.rule.into_iter().enumerate().map(build).collect::<Result<Vec<Rule>, Error>>()?;
    repeated_name(&rules).map_or(Ok(rules), |(index, error)| Err(at_field(index, ("name", error))))
}
