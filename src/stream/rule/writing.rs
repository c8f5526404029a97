//! A rule as the text of a rules file.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::spec::{GivenExample, RuleSpec};
use crate::stream::duration::spell_duration;
use crate::stream::value::Value;
use crate::stream::view::bars::Width;

const NUMBERS_A_LINE: usize = 12;

/// One `[[rule]]` table with the fields that were given, which reads back as the same rule.
impl Display for RuleSpec {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let every = self.every.map(|bars| match bars.width {
            Width::Samples(count) => count.to_string(),
            Width::Nanoseconds(width) => spell_duration(std::time::Duration::from_nanos(width as u64)),
        });
        let sizes = self.swings.as_ref().map(|sizes| Vec::from_iter(sizes.iter().map(ToString::to_string)));
        writeln!(out, "[[rule]]")?;
        field(out, "name", Some(&self.name))?;
        field(out, "shape", self.shape.map(|shape| shape.to_string()))?;
        field(out, "length", self.length)?;
        field(out, "k", self.max_distance)?;
        field(out, "min_fit", self.min_fit)?;
        field(out, "stretch", self.stretch)?;
        field(out, "size_within", self.size_within)?;
        field(out, "tree", self.tree)?;
        field(out, "overlap", self.overlap)?;
        field(out, "min_range", self.min_range)?;
        field(out, "every", every)?;
        field(out, "bar", self.bar.or(self.every.map(|bars| bars.bar)))?;
        field(out, "swings", sizes)?;
        field(out, "level", self.level.map(|size| size.to_string()))?;
        field(out, "despike", self.despike)?;
        field(out, "keys", Some(&self.keys).filter(|keys| !keys.is_empty()))?;
        if let Some(pattern) = &self.pattern {
            writeln!(out, "pattern = [{}]", numbers(pattern, "  "))?;
        }
        if let Some(examples) = &self.like {
            writeln!(out, "like = [")?;
            for example in examples {
                match example {
                    GivenExample::Samples(values) => writeln!(out, "  [{}],", numbers(values, "   "))?,
                    GivenExample::File(name) => writeln!(out, "  {},", toml::Value::from(name.as_str()))?,
                }
            }
            writeln!(out, "]")?;
        }
        Ok(())
    }
}

fn field(out: &mut Formatter<'_>, name: &str, value: Option<impl Serialize>) -> fmt::Result {
    // Only a k past the largest integer of TOML can fail, and no such k means more than that one.
    let toml = |value| toml::Value::try_from(value).unwrap_or(toml::Value::Integer(i64::MAX));
    value.map_or(Ok(()), |value| writeln!(out, "{name} = {}", toml(value)))
}

fn numbers(values: &[Value], indent: &str) -> String {
    let number = |value: &Value| match value {
        Value::Integer(integer) => integer.to_string(),
        Value::Float(float) => format!("{float:?}"),
    };
    let line = |values: &[Value]| values.iter().map(number).collect::<Vec<String>>().join(", ");
    values.chunks(NUMBERS_A_LINE).map(line).collect::<Vec<String>>().join(&format!(",\n{indent}"))
}
