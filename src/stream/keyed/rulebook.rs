//! Rules, planned and grouped by the samples that they run over.

use crate::distance::simd::Cpu;
use crate::error::Error;
use crate::search::plan::Plan;
use crate::stream::bars::BarMaker;
use crate::stream::rule::{Rule, repeated_name};
use crate::stream::settings::Settings;
use crate::stream::value::ValueType;

/// Rules with the same bars, or none. Each key keeps one buffer for them all.
#[derive(Clone, Debug)]
pub(in crate::stream) struct Group {
    pub maker: Option<BarMaker>,
    /// The type of what the buffer holds.
    pub value_type: ValueType,
    /// The longest pattern.
    pub window: usize,
    /// Indexes into the rulebook.
    pub rules: Vec<usize>,
}

impl Group {
    /// A bar keeps the times of its first and last samples.
    #[inline]
    pub fn labels_a_sample(&self) -> u64 {
        1 + u64::from(self.maker.is_some())
    }

    pub fn has_same_samples(&self, other: &Self) -> bool {
        self.maker.map(|maker| maker.0) == other.maker.map(|maker| maker.0)
    }
}

#[derive(Clone, Debug)]
pub(in crate::stream) struct Rulebook {
    pub settings: Settings,
    pub cpu: Cpu,
    pub rules: Vec<Rule>,
    /// For each rule, one plan a variant.
    pub plans: Vec<Vec<Plan>>,
    /// In the order of each one's first rule.
    pub groups: Vec<Group>,
}

impl Rulebook {
    pub fn new(settings: Settings, rules: Vec<Rule>) -> Result<Self, Error> {
        if let Some((_, error)) = repeated_name(&rules) {
            return Err(error);
        }
        if settings.max_keys == 0 {
            return Err(Error::Invalid("the cap on keys is 0; allow at least one".into()));
        }
        let cpu = Cpu::choose(settings.instruction_set)?;
        let mut groups: Vec<Group> = Vec::new();
        for (index, rule) in rules.iter().enumerate() {
            let own = Group {
                maker: rule.bars.map(|bars| BarMaker(bars, settings.value_type)),
                value_type: rule
                    .bars
                    .map_or(settings.value_type, |bars| bars.value_type(settings.value_type)),
                window: rule.length(),
                rules: vec![index],
            };
            match groups.iter_mut().find(|group| group.has_same_samples(&own)) {
                Some(group) => {
                    group.window = group.window.max(own.window);
                    group.rules.push(index);
                }
                None => groups.push(own),
            }
        }
        let plan = |rule: &Rule| -> Vec<Plan> {
            rule.patterns
                .iter()
                .map(|pattern| Plan::new(pattern, rule.max_distance, settings.engine, cpu))
                .collect()
        };
        let plans = rules.iter().map(plan).collect();
        Ok(Self { settings, cpu, rules, plans, groups })
    }

    pub fn has_time_bars(&self) -> bool {
        self.groups.iter().any(|group| group.maker.is_some_and(|maker| maker.0.needs_time()))
    }

    /// One bit a rule, set where it ignores this key; empty if none does.
    pub fn ignoring(&self, key: &str) -> Box<[u64]> {
        let mut bits: Vec<u64> = Vec::new();
        for (index, _) in self.rules.iter().enumerate().filter(|(_, rule)| !rule.watches(key)) {
            bits.resize(index / 64 + 1, 0);
            bits[index / 64] |= 1 << (index % 64);
        }
        bits.into()
    }
}
