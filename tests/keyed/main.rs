//! Rules, keys and snapshots, against a model that keeps every sample.

mod changes;
mod fit_model;
mod like;
mod model;
#[path = "../support/oracle.rs"]
#[allow(dead_code)]
mod oracle;
mod properties;
mod quality;
mod rules_file;
mod runtime;
#[path = "../support/second_formats.rs"]
mod second_formats;
mod snapshots;
mod swings;
mod together;
mod views;

use shapestream::{Batch, KeyedMatch, KeyedMatcher, Pattern, Record, Rule, RuleBuilder, ValueType};

fn rule(name: &str, pattern: &[i64]) -> RuleBuilder {
    Rule::builder(name, &Pattern::new(pattern).unwrap())
}

fn batch<'a>(records: impl IntoIterator<Item = Record<'a>>) -> Batch {
    let mut batch = Batch::new(ValueType::F64);
    records.into_iter().for_each(|record| batch.push(record).unwrap());
    batch
}

/// Each match as `rule key start..end~distance`.
fn brief(found: &[KeyedMatch]) -> Vec<String> {
    let one = |found: &KeyedMatch| {
        let key = found.key().unwrap_or("-");
        format!("{} {key} {}..{}~{}", found.pattern(), found.start(), found.end(), found.distance())
    };
    found.iter().map(one).collect()
}

fn give(matcher: &mut KeyedMatcher, key: &str, values: &[i64]) -> Vec<String> {
    brief(matcher.push_batch(&batch(values.iter().map(|&value| Record::new(value).with_key(key)))).unwrap())
}
