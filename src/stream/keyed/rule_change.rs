//! Moves keys from one set of rules to another.

use std::collections::HashMap;

use super::choice::Due;
use super::key_state::{Choosers, KeyState};
use super::rulebook::{Family, Rulebook};
use crate::stream::rule::definition::Rule;
use crate::stream::view::stages::Stages;

pub(super) struct RuleChange<'a> {
    old: &'a Rulebook,
    new: &'a Rulebook,
    /// Each old rule's new index, if its name is still there and its positions count the same things.
    successors: Vec<Option<usize>>,
}

impl<'a> RuleChange<'a> {
    pub fn new(old: &'a Rulebook, new: &'a Rulebook) -> Self {
        let by_name: HashMap<&str, usize> = new.rules.iter().map(Rule::name).zip(0..).collect();
        let successor = |rule: &Rule| {
            by_name.get(rule.name()).copied().filter(|&next| new.rules[next].bars() == rule.bars())
        };
        Self { old, new, successors: old.rules.iter().map(successor).collect() }
    }

    /// Moves a flushed key. What a changed rule was holding goes to `due`.
    pub fn apply(&self, key: &str, state: &mut KeyState, due: &mut Vec<Due>) {
        let Self { old, new, successors } = self;
        let fresh = KeyState::new(new, key);
        let mut before =
            std::mem::replace(state, KeyState { cleaner: state.cleaner, changed: state.changed, ..fresh });
        for (stages, family) in state.stages.iter_mut().zip(&new.families) {
            *stages = self.stages_for(family, &before.stages);
        }
        let has_changed =
            |rule: usize| successors[rule].is_none_or(|next| new.rules[next] != old.rules[rule]);
        for chooser in before.choosers.0.iter_mut().filter(|(rule, _)| has_changed(*rule)) {
            let rule = chooser.0;
            due.extend(Choosers::release_all(old, &before.series, chooser).map(|found| Due {
                row: 0,
                rule,
                found,
            }));
        }
        for (mut series, group) in before.series.into_iter().zip(&old.groups) {
            if let Some(place) = new.groups.iter().position(|other| other.view == group.view) {
                // Any more would depend on where the buffer last slid.
                series.buffer.keep_last(group.window.min(new.groups[place].window));
                series.memos.clear();
                state.series[place] = series;
            }
        }
        for (rule, mut chooser) in before.choosers.0 {
            if let Some(next) = successors[rule] {
                // The scales that found these are now numbered anew, or gone.
                let sizes = (old.rules[rule].swings(), new.rules[next].swings());
                for seen in &mut chooser.reported {
                    let size = sizes.0.get(seen.scale);
                    seen.scale = sizes.1.iter().position(|other| Some(other) == size).unwrap_or(usize::MAX);
                }
                state.choosers.0.push((next, chooser));
            }
        }
        state.choosers.0.sort_by_key(|&(rule, _)| rule);
    }

    /// A new preparation with bars that were already made goes on counting them.
    fn stages_for(&self, family: &Family, before: &[Stages]) -> Stages {
        let old = || before.iter().zip(&self.old.families);
        let same = old().find(|(_, other)| other.preparation == family.preparation);
        let same_bars = || old().find(|(_, other)| other.preparation.bars == family.preparation.bars);
        match same {
            Some((stages, _)) => stages.clone(),
            None => Stages(same_bars().and_then(|(stages, _)| stages.0.clone()), None),
        }
    }
}
