//! Rules that came over HTTP. They are kept as the JSON that was sent, beside those of the configuration.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::Rule;
use crate::stream::rule::spec::{GivenExample, RuleSpec};

pub(super) const MOST_SAVED: usize = 64;
pub(super) const MOST_BYTES: usize = 1 << 20;

/// Within these, no rule costs much more than 10 microseconds a sample.
const LONGEST_PATTERN: usize = 4096;
const LARGEST_TABLE: usize = 1 << 14;
const MOST_EXAMPLES: usize = 8;
const LONGEST_EXAMPLE: usize = 20_000;
const MOST_SCALES: usize = 48;
const MOST_KEYS: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct SavedRule {
    /// Without the name.
    pub fields: Arc<Map<String, Value>>,
    pub toml: Arc<str>,
    pub rule: Rule,
}

impl SavedRule {
    /// Refuses what is too large before any work is done on it.
    pub fn from_request(name: &str, body: &[u8]) -> Result<Self, String> {
        let fields = serde_json::from_slice(body)
            .map_err(|error| format!("send the rule's fields as one JSON object ({error})"))?;
        let saved = Self::build(name, fields, check_size)?;
        let rule = &saved.rule;
        at_most("durations or swing sizes", rule.views().len(), MOST_SCALES)?;
        let table = rule.patterns().len() * rule.points() * (rule.max_distance().min(rule.points()) + 1);
        at_most(
            "for its points times k + 1, over all variants",
            if rule.like.is_some() { 0 } else { table },
            LARGEST_TABLE,
        )?;
        Ok(saved)
    }

    fn build(
        name: &str,
        mut fields: Map<String, Value>,
        check: fn(&RuleSpec) -> Result<(), String>,
    ) -> Result<Self, String> {
        if fields.insert("name".into(), name.into()).is_some_and(|own| own != name) {
            return Err("`name` differs from the name in the path; leave it out".into());
        }
        let spec = RuleSpec::deserialize(&fields).map_err(|error| error.to_string())?;
        check(&spec)?;
        let rule = spec.build().map_err(|(field, error)| format!("{field}: {error}"))?;
        fields.remove("name");
        Ok(Self { fields: fields.into(), toml: spec.to_string().into(), rule })
    }
}

fn at_most(what: &str, count: usize, limit: usize) -> Result<(), String> {
    let remedy = "make it smaller, or put it in the configuration";
    if count <= limit {
        Ok(())
    } else {
        Err(format!("the rule has {count} {what}, and one sent over HTTP may have {limit}; {remedy}"))
    }
}

fn check_size(spec: &RuleSpec) -> Result<(), String> {
    at_most("samples", spec.pattern.as_ref().map_or(spec.length.unwrap_or(0), Vec::len), LONGEST_PATTERN)?;
    at_most("keys", spec.keys.len(), MOST_KEYS)?;
    at_most("examples", spec.like.as_ref().map_or(0, Vec::len), MOST_EXAMPLES)?;
    spec.like.iter().flatten().try_for_each(|example| match example {
        GivenExample::Samples(samples) => at_most("samples in an example", samples.len(), LONGEST_EXAMPLE),
        GivenExample::File(_) => {
            Err("a rule sent over HTTP cannot name a file; give the example's numbers".into())
        }
    })
}

/// The configuration's rules and the saved ones.
#[derive(Clone, Debug, Default)]
pub(super) struct RuleSet {
    pub configured: Vec<Rule>,
    pub saved: BTreeMap<String, SavedRule>,
}

impl RuleSet {
    pub fn is_configured(&self, name: &str) -> bool {
        self.configured.iter().any(|rule| rule.name() == name)
    }

    /// A saved rule rests while the configuration has one of its name.
    pub fn running(&self) -> Vec<Rule> {
        let (resting, saved): (Vec<_>, Vec<_>) =
            self.saved.iter().partition(|(name, _)| self.is_configured(name));
        for (rule, _) in resting {
            tracing::warn!(rule, "the configuration has a rule of this name, so the saved one does not run");
        }
        self.configured.iter().chain(saved.into_iter().map(|(_, saved)| &saved.rule)).cloned().collect()
    }

    /// One JSON object, from each name to its fields.
    pub fn to_stored(&self) -> Vec<u8> {
        let fields =
            self.saved.iter().map(|(name, saved)| (name.clone(), Value::Object(Map::clone(&saved.fields))));
        Value::Object(fields.collect()).to_string().into()
    }

    /// The limits are not applied, as they may have changed since.
    pub fn restore(&mut self, stored: &[u8]) -> Result<(), String> {
        let stored: BTreeMap<String, Map<String, Value>> = serde_json::from_slice(stored)
            .map_err(|error| format!("the saved rules are damaged: {error}"))?;
        for (name, fields) in stored {
            let saved = SavedRule::build(&name, fields, |_| Ok(()))
                .map_err(|error| format!("the saved rule {name:?}: {error}"))?;
            self.saved.insert(name, saved);
        }
        Ok(())
    }
}
