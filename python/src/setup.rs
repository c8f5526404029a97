//! Rules and settings, from their fields as JSON.

use std::num::NonZeroUsize;
use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use shapestream::{KeyedMatcher, KeyedMatcherBuilder, Late, Missing, Rule, ValueType};

use crate::errors::{in_keywords, invalid};

/// serde's words for what a field takes, and a Python user's.
const PLAIN_WORDS: [(&str, &str); 6] = [
    ("expected usize", "expected an integer of 0 or more"),
    ("expected u64", "expected an integer of 0 or more"),
    ("expected a nonzero usize", "expected an integer of 1 or more"),
    ("expected f64", "expected a finite number"),
    ("expected string or map", "expected a string"),
    ("duplicate field `max_distance`", "`k` and `max_distance` are one field; keep one"),
];

/// An error names the field at fault.
pub fn from_json<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    // By way of a value, so that no message speaks of a line in text that the user never saw.
    let fields: serde_json::Value = serde_json::from_str(text).map_err(invalid)?;
    serde_path_to_error::deserialize(fields).map_err(|error| {
        let reword = |reason: String, (rust, plain): &(&str, &str)| reason.replace(rust, plain);
        let reason = PLAIN_WORDS.iter().fold(error.inner().to_string(), reword);
        let message = match error.path().iter().next() {
            Some(_) => in_keywords(&format!("`{}`: {reason}", error.path())),
            None => in_keywords(&reason),
        };
        match reason.starts_with("invalid type") {
            true => PyTypeError::new_err(message),
            false => PyValueError::new_err(message),
        }
    })
}

#[pyclass(frozen)]
pub struct Rules(pub Vec<Rule>);

#[pymethods]
impl Rules {
    #[new]
    fn new(py: Python<'_>, tables: Vec<String>) -> PyResult<Self> {
        let rule = |(index, table): (usize, &String)| {
            from_json(table).map_err(|error| match tables.len() {
                1 => error,
                _ => PyErr::from_type(error.get_type(py), format!("rules[{index}]: {}", error.value(py))),
            })
        };
        tables.iter().enumerate().map(rule).collect::<PyResult<_>>().map(Self)
    }

    #[staticmethod]
    fn parse_toml(text: &str, source: &str) -> PyResult<Self> {
        Rule::parse_toml(text).map(Self).map_err(|error| invalid(format!("{source}: {error}")))
    }

    /// The samples, swings or coarse points in each rule's window.
    fn lengths(&self) -> Vec<usize> {
        self.0.iter().map(|rule| rule.patterns()[0].len()).collect()
    }

    /// The name and k of each rule on samples whose k refuses no window.
    fn matching_everything(&self) -> Vec<(&str, usize)> {
        let is_open = |rule: &&Rule| {
            rule.swings().is_empty()
                && rule.examples().is_empty()
                && rule.patterns().iter().any(|pattern| rule.max_distance() >= pattern.greatest_distance())
        };
        self.0.iter().filter(is_open).map(|rule| (rule.name(), rule.max_distance())).collect()
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    r#type: ValueType,
    explain: bool,
    missing: Missing,
    skip_repeats: bool,
    late: Late,
    #[serde(deserialize_with = "duration")]
    max_gap: Option<Duration>,
    max_keys: Option<NonZeroUsize>,
    #[serde(deserialize_with = "duration")]
    idle_timeout: Option<Duration>,
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    let no_text = |_| D::Error::custom("invalid type: give a timedelta, or a duration such as \"30s\"");
    match shapestream::duration_from_str(&String::deserialize(deserializer).map_err(no_text)?)
        .map_err(D::Error::custom)?
    {
        Duration::ZERO => Err(D::Error::custom("it cannot be zero; give a duration such as \"30s\"")),
        duration => Ok(Some(duration)),
    }
}

/// What a search or a stream is made from.
#[pyclass(frozen)]
#[derive(Clone)]
pub struct Setup {
    pub builder: KeyedMatcherBuilder,
    pub rules: Vec<Rule>,
    pub value_type: ValueType,
    /// Whether a rule or a setting goes by the times.
    #[pyo3(get)]
    pub needs_time: bool,
}

#[pymethods]
impl Setup {
    #[new]
    fn new(rules: &Rules, settings: &str) -> PyResult<Self> {
        let settings: Settings = from_json(settings)?;
        let mut builder = KeyedMatcher::builder()
            .rules(rules.0.clone())
            .value_type(settings.r#type)
            .explain(settings.explain)
            .missing(settings.missing)
            .skip_repeats(settings.skip_repeats)
            .late(settings.late);
        builder = settings.max_gap.into_iter().fold(builder, KeyedMatcherBuilder::max_gap);
        builder = settings.idle_timeout.into_iter().fold(builder, KeyedMatcherBuilder::idle_timeout);
        builder = settings.max_keys.into_iter().fold(builder, |builder, most| builder.max_keys(most.get()));
        let needs_time = builder.needs_time() || settings.idle_timeout.is_some();
        Ok(Self { builder, rules: rules.0.clone(), value_type: settings.r#type, needs_time })
    }

    /// Whether only the order of one series' samples matters.
    fn is_plain(&self) -> bool {
        self.builder.searcher().is_some()
    }
}
