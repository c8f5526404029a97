//! The rows that the settings or the rules forbid. They are found before any state changes.

use std::time::Duration;

use foldhash::HashMap;

use super::batch::Batch;
use super::cleaning::Cleaner;
use super::duration::spell_duration;
use super::latest::Arrival;
use super::settings::{Late, Missing, Settings};
use super::view::spec::Sign;
use crate::error::Error;
use crate::shape::sample::Level;

/// What some rules or a view ask of their samples.
pub(super) trait Demands {
    fn needs_time(&self) -> bool;

    /// The strictest sign that is asked of this key, or of any key.
    fn sign(&self, key: Option<&str>) -> Sign;
}

/// The first forbidden row, and why. `known` gives what is remembered of a key.
pub(super) fn first_refused(
    settings: &Settings,
    demands: &impl Demands,
    batch: &Batch,
    known: impl Fn(&str) -> Option<Cleaner>,
) -> Option<(usize, Error)> {
    let refuse = |row: usize, reason: String| Some((row, Error::Refused { line: batch.line(row), reason }));
    if batch.value_type() != settings.value_type && !batch.is_empty() {
        let (given, wanted) = (batch.value_type(), settings.value_type);
        return refuse(
            0,
            format!("the batch holds {given} and the matcher takes {wanted}; give both one type"),
        );
    }
    let needs_time = settings.needs_time() || demands.needs_time();
    let checks_signs = demands.sign(None) != Sign::Any && batch.may_have_non_positive();
    if settings.missing != Missing::Error && !needs_time && !checks_signs {
        return None;
    }
    let mut in_batch: HashMap<&str, Cleaner> = HashMap::default();
    for row in 0..batch.len() {
        let Some(level) = batch.level(row) else {
            if settings.missing == Missing::Error {
                let reason = "the value is missing; fill it in, or set `missing` to skip or break";
                return refuse(row, reason.into());
            }
            continue;
        };
        let time = batch.time(row);
        if time.is_none() && needs_time {
            let reason = "the sample has no time, which late samples, gaps and time bars go by; choose its column with `time`, or fill it in";
            return refuse(row, reason.into());
        }
        if settings.late != Late::Error && !checks_signs {
            continue;
        }
        let key = batch.key(row);
        let before = in_batch.entry(key).or_insert_with(|| known(key).unwrap_or_default());
        match (time.zip(before.latest.time()).filter(|(time, latest)| time < latest), settings.late) {
            (Some((time, latest)), Late::Error) => {
                let step = spell_duration(Duration::from_nanos(latest.abs_diff(time)));
                let remedy = "sort the input, or set `late` to keep or drop";
                return refuse(row, format!("the time steps back by {step}; {remedy}"));
            }
            (_, policy) => {
                if time.map(|time| before.latest.take(time)) == Some(Arrival::Late) && policy == Late::Drop {
                    continue;
                }
            }
        }
        let previous = before.previous.replace(level);
        if level <= 0 && checks_signs && forbids(demands.sign(Some(key)), previous) {
            let value = settings.value_type.value_at(level);
            let remedy = "give an absolute size, as in --swings 0.25, or name a marker with --na";
            return refuse(
                row,
                format!("the value {value} is not positive, so it has no percentage; {remedy}"),
            );
        }
    }
    None
}

/// Whether a sample of zero or less is refused after this one.
fn forbids(sign: Sign, previous: Option<Level>) -> bool {
    match sign {
        Sign::Any => false,
        Sign::PositiveButForSpikes => previous.is_some_and(|previous| previous <= 0),
        Sign::Positive => true,
    }
}
