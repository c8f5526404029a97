//! Choosing k, the least fit or a swing size from history.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use shapestream::analysis::{Budget, SizeTuner, Trial, Tuner, TunerBuilder};

use crate::errors::{in_keywords, invalid};
use crate::fields;
use crate::pace::Pace;
use crate::setup::Setup;
use crate::source::Source;

fn trial_fields<'py>(py: Python<'py>, trial: &Trial) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("k", trial.max_distance())?;
    fields.set_item("min_fit", trial.min_fit())?;
    fields.set_item("matches", trial.matches())?;
    fields.set_item("disjoint", trial.disjoint())?;
    fields.set_item("shuffled_matches", trial.shuffled_matches())?;
    fields.set_item("shuffled_disjoint", trial.shuffled_disjoint())?;
    fields.set_item("found", trial.found())?;
    fields.set_item("precision", trial.precision())?;
    fields.set_item("recall", trial.recall())?;
    Ok(fields)
}

#[derive(IntoPyObject)]
pub struct Tuned<'py> {
    trials: Vec<Bound<'py, PyDict>>,
    suggested: Option<usize>,
    advice: String,
    counts: Bound<'py, PyDict>,
    notes: Vec<String>,
}

/// Tries each k, or each least fit, of the setup's one rule.
#[pyfunction]
pub fn tune_setting<'py>(
    py: Python<'py>,
    setup: &Setup,
    source: Source<'py>,
    seed: u64,
    largest_k: Option<usize>,
    budget: Option<&str>,
    events: Vec<(String, u64, u64)>,
) -> PyResult<Tuned<'py>> {
    let budget = budget.map(str::parse::<Budget>).transpose();
    let budget = budget.map_err(|error| invalid(format!("`budget`: {error}")))?;
    let tuner =
        largest_k.into_iter().fold(Tuner::builder(&setup.builder).seed(seed), TunerBuilder::largest_k);
    let tuner = events.iter().fold(tuner, |tuner, (key, start, end)| tuner.event(key, *start..*end));
    let mut tuner = tuner.build().map_err(invalid)?;
    let needs_time = setup.needs_time || budget.as_ref().is_some_and(Budget::needs_time);
    let setup = Setup { needs_time, ..setup.clone() };
    let mut notes =
        source.each_batch(py, &setup, Pace::new(&setup.rules, true), |batch| tuner.push_batch(batch))?;
    let counts = fields::counts(py, tuner.counts())?;
    let findings = py.detach(|| tuner.finish().swap_remove(0));
    if findings.windows() == 0 {
        return Err(invalid("the data fills no window; give more history, or a shorter pattern"));
    }
    let (advice, trials) = (findings.advise(budget.as_ref()).map_err(invalid)?, findings.trials());
    if findings.is_cut_short() && largest_k.is_none() {
        notes.push(format!("k was tried up to {}; `k` sets that limit", trials.len() - 1));
    }
    Ok(Tuned {
        trials: trials.iter().map(|trial| trial_fields(py, trial)).collect::<PyResult<_>>()?,
        suggested: trials.iter().position(|trial| advice.trial() == Some(trial)),
        advice: in_keywords(&advice.to_string()),
        counts,
        notes,
    })
}

/// Tries a range of swing sizes in place of the rule's own.
#[pyfunction]
pub fn tune_size<'py>(
    py: Python<'py>,
    setup: &Setup,
    source: Source<'py>,
    seed: u64,
) -> PyResult<Tuned<'py>> {
    let mut tuner = SizeTuner::new(&setup.builder, &setup.rules[0], seed).map_err(invalid)?;
    let notes =
        source.each_batch(py, setup, Pace::new(&setup.rules, false), |batch| tuner.push_batch(batch))?;
    let mut trials = Vec::new();
    for size in py.detach(|| tuner.finish()).map_err(invalid)? {
        let fields = trial_fields(py, size.trial())?;
        fields.set_item("size", size.size().to_string())?;
        fields.set_item("swings", size.swings())?;
        fields.set_item("shuffled_swings", size.shuffled_swings())?;
        trials.push(fields);
    }
    if trials.is_empty() {
        return Err(invalid("the data has no swing of any size that was tried; give more history"));
    }
    let advice = "choose a size by the moves that matter to you, and compare its matches with the shuffle's";
    Ok(Tuned { trials, suggested: None, advice: advice.into(), counts: PyDict::new(py), notes })
}
