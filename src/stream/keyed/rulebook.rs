//! Rules, planned and grouped by the views that they search.

use std::ops::Range;

use crate::distance::simd::Cpu;
use crate::error::Error;
use crate::search::plan::Plan;
use crate::search::recent_steps::StepTest;
use crate::stream::buffer::Emit;
use crate::stream::refusal::Demands;
use crate::stream::rule::definition::{Rule, repeated_name};
use crate::stream::settings::Settings;
use crate::stream::value::ValueType;
use crate::stream::view::spec::{Preparation, Sign, View};

/// The rules that search one view. Each key keeps one buffer for them all.
#[derive(Clone, Debug)]
pub(in crate::stream) struct Group {
    pub view: View,
    /// The type of what the buffer holds.
    pub value_type: ValueType,
    /// The longest pattern.
    pub window: usize,
    /// Each one's index in the rulebook, and which of its scales this is.
    pub rules: Vec<(usize, usize)>,
}

impl Group {
    /// A bar that may wait to be searched keeps the times of its first and last samples. A view that
    /// lags is searched at once, while the last point is in hand.
    #[inline]
    pub fn times_a_point(&self) -> u64 {
        1 + u64::from(self.view.preparation.bars.is_some() && !self.view.lags())
    }
}

/// The groups whose views start with one preparation.
#[derive(Clone, Debug)]
pub(in crate::stream) struct Family {
    pub preparation: Preparation,
    /// The one that searches the prepared samples themselves, if any does.
    pub direct: Range<usize>,
    /// Those that reduce them first. They are searched together, as a rule may have several.
    pub reduced: Range<usize>,
}

#[derive(Clone, Debug)]
pub(in crate::stream) struct Rulebook {
    pub settings: Settings,
    pub cpu: Cpu,
    pub rules: Vec<Rule>,
    /// For each rule, one plan a variant.
    pub plans: Vec<Vec<Plan>>,
    /// In the order of each one's first rule. Stored keys depend on this order and the next.
    pub families: Vec<Family>,
    /// Family by family: the direct one, then the others in the order of their first rules.
    pub groups: Vec<Group>,
    /// For each rule, the group of each of its scales.
    pub scales: Vec<Vec<usize>>,
    /// Whether keys may be searched together: every rule is short, and searches the samples as they come.
    pub shares_strips: bool,
    /// One for each plan, after the index of its rule.
    pub step_tests: Vec<(usize, StepTest)>,
    sign: Sign,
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
        let (families, mut groups) = lay_out(&rules, settings.value_type);
        let mut scales: Vec<Vec<usize>> = Vec::new();
        for (index, rule) in rules.iter().enumerate() {
            let place = |view: View| groups.iter().position(|group| group.view == view);
            scales.push(rule.views().into_iter().filter_map(place).collect());
            for (scale, &place) in scales[index].iter().enumerate() {
                groups[place].window = groups[place].window.max(rule.points());
                groups[place].rules.push((index, scale));
            }
        }
        let plan = |rule: &Rule| -> Vec<Plan> {
            rule.patterns()
                .iter()
                .map(|pattern| Plan::new(pattern, rule.max_distance, settings.engine, cpu))
                .collect()
        };
        let plans: Vec<Vec<Plan>> = rules.iter().map(plan).collect();
        let sign = rules.iter().map(Rule::sign).fold(Sign::Any, Sign::max);
        let tests_of = |(rule, plans): (usize, &Vec<Plan>)| {
            Vec::from_iter(plans.iter().map(|plan| (rule, plan.step_test())))
        };
        let step_tests = plans.iter().enumerate().flat_map(tests_of).collect();
        let is_plain = |group: &Group| group.view.preparation.is_plain() && group.view.reduction.is_none();
        let shares_strips = settings.emit == Emit::Eager
            && matches!(&groups[..], [group] if is_plain(group))
            && plans.iter().flatten().all(Plan::can_search_among);
        Ok(Self { settings, cpu, rules, plans, families, groups, scales, shares_strips, step_tests, sign })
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

/// Reads the bits of [`Rulebook::ignoring`].
#[inline]
pub(super) fn is_ignored(ignoring: &[u64], rule: usize) -> bool {
    ignoring.get(rule / 64).is_some_and(|bits| bits >> (rule % 64) & 1 == 1)
}

impl Demands for Rulebook {
    fn needs_time(&self) -> bool {
        self.families.iter().any(|family| family.preparation.needs_time())
    }

    fn sign(&self, key: Option<&str>) -> Sign {
        let of_key = |key: &str| {
            self.rules.iter().filter(|rule| rule.watches(key)).map(Rule::sign).fold(Sign::Any, Sign::max)
        };
        key.map_or(self.sign, of_key)
    }
}

/// The groups have no rules yet.
fn lay_out(rules: &[Rule], samples: ValueType) -> (Vec<Family>, Vec<Group>) {
    let (mut families, mut groups): (Vec<Family>, Vec<Group>) = Default::default();
    for preparation in rules.iter().map(|rule| rule.preparation) {
        if families.iter().any(|family| family.preparation == preparation) {
            continue;
        }
        let [direct, reduced] = [false, true].map(|reduces| {
            let first = groups.len();
            let views = rules.iter().filter(|rule| rule.preparation == preparation).flat_map(Rule::views);
            for view in views.filter(|view| view.reduction.is_some() == reduces) {
                if groups[first..].iter().all(|group| group.view != view) {
                    let value_type = view.value_type(samples);
                    groups.push(Group { view, value_type, window: 0, rules: Vec::new() });
                }
            }
            first..groups.len()
        });
        families.push(Family { preparation, direct, reduced });
    }
    (families, groups)
}
