//! From counts to a suggested k or least fit.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::findings::{Findings, History, Trial};
use crate::Error;
use crate::stream::duration::parse_duration;
use crate::stream::rule::like::DEFAULT_MIN_FIT;

/// At most this many disjoint matches in a stretch of the feed, over all keys. It parses from
/// `10/day`, `1/90m`, or `5/100000` for samples.
#[derive(Clone, Debug)]
pub struct Budget {
    alerts: f64,
    per: Stretch,
    text: String,
}

#[derive(Clone, Copy, Debug)]
enum Stretch {
    Samples(u64),
    Time(Duration),
}

impl Budget {
    /// Whether it goes by the feed's times.
    pub fn needs_time(&self) -> bool {
        matches!(self.per, Stretch::Time(_))
    }

    /// The alerts that the whole history may hold.
    pub(super) fn allowance(&self, history: &History) -> Result<f64, Error> {
        let stretches = match (self.per, history.seconds) {
            (Stretch::Samples(samples), _) => history.samples as f64 / samples as f64,
            (Stretch::Time(duration), Some(seconds)) => seconds / duration.as_secs_f64(),
            (Stretch::Time(_), None) => {
                return Err(Error::Invalid(format!(
                    "the budget {self} needs times that span some time; name their column with --time, \
                 or count in samples, as in --budget 10/100000"
                )));
            }
        };
        Ok(self.alerts * stretches)
    }
}

impl FromStr for Budget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (alerts, per) = text.split_once('/')?;
            let alerts =
                alerts.trim().parse().ok().filter(|alerts: &f64| (0.0..f64::MAX).contains(alerts))?;
            let per = match per.trim() {
                "s" | "second" => "1s",
                "m" | "min" | "minute" => "1m",
                "h" | "hour" => "1h",
                "d" | "day" => "1d",
                "w" | "week" => "7d",
                other => other,
            };
            let per = match per.parse() {
                Ok(0) => return None,
                Ok(samples) => Stretch::Samples(samples),
                Err(_) => Stretch::Time(parse_duration(per).ok().filter(|duration| !duration.is_zero())?),
            };
            Some(Self { alerts, per, text: text.to_owned() })
        };
        parse().ok_or_else(|| {
            Error::Invalid("write alerts/stretch, such as 10/day, 1/90m, or 5/100000 for samples".into())
        })
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// A setting, unless none will do. It displays as a sentence that gives the reason.
#[derive(Clone, Debug)]
pub struct Advice {
    trial: Option<Trial>,
    reason: String,
}

impl Advice {
    /// The setting to try, with what it found.
    pub fn trial(&self) -> Option<&Trial> {
        self.trial.as_ref()
    }

    fn none(reason: impl Into<String>) -> Self {
        Self { trial: None, reason: reason.into() }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.reason)
    }
}

/// All that a comparison with the shuffle can claim.
const NOT_PROOF: &str = "that shows structure in the feed, not that these matches are the events you mean, \
    which --events measures";

impl Findings {
    /// With known events, the setting with the best F1 score within the budget. Without them the
    /// loosest within the budget, or with neither the one that does best against the shuffle.
    ///
    /// # Errors
    /// If the budget goes by time, and the history has none.
    pub fn advise(&self, budget: Option<&Budget>) -> Result<Advice, Error> {
        let allowance = budget.map_or(Ok(f64::INFINITY), |budget| budget.allowance(&self.history))?;
        let allowed = self.trials.iter().filter(|row| row.disjoint as f64 <= allowance);
        let (first, has_examples) = (self.trials[0], self.trials[0].min_fit.is_some());
        Ok(match (allowed.clone().next_back(), budget) {
            (None, Some(budget)) => Advice::none(match has_examples {
                true => {
                    format!("even {} exceeds {budget}; use a longer example, or --size-within", flag(&first))
                }
                false => format!("even -k 0 exceeds {budget}; use a longer pattern, --every or --min-range"),
            }),
            _ if first.events > 0 => by_events(allowed),
            (Some(loosest), Some(budget)) => within_budget(self, loosest, budget),
            _ if has_examples => fit_against_chance(self),
            _ => against_chance(self),
        })
    }
}

/// Of equally good settings, the middle one leaves the most room on both sides.
fn by_events<'a>(allowed: impl Iterator<Item = &'a Trial>) -> Advice {
    let f1 = |row: &Trial| 2.0 * row.found as f64 / (row.disjoint + row.events) as f64;
    let mut best: Vec<&Trial> = allowed.filter(|row| row.found > 0).collect();
    let highest = best.iter().copied().map(f1).fold(0.0, f64::max);
    best.retain(|row| f1(row) == highest);
    let Some(&row @ &Trial { found, events, disjoint, .. }) = best.get(best.len().saturating_sub(1) / 2)
    else {
        return Advice::none(
            "no setting finds a known event; check that their spans count rows as matches do, and are about \
             as long as the pattern",
        );
    };
    let (precision, recall) = (row.precision().unwrap_or(0.0), row.recall().unwrap_or(0.0));
    let reason = format!(
        "try {}, whose {disjoint} alerts find {found} of the {events} known events: precision {precision:.3}, \
         recall {recall:.3}, the best balance on this history",
        flag(row)
    );
    Advice { trial: Some(*row), reason }
}

fn within_budget(findings: &Findings, row: &Trial, budget: &Budget) -> Advice {
    let caveat = if row.matches == findings.windows {
        "; every window matches at this k, so the budget says little"
    } else if row.disjoint > 0 && 2 * row.shuffled_disjoint >= row.disjoint {
        "; most of them may be chance"
    } else if row.min_fit().is_some_and(|fit| fit < DEFAULT_MIN_FIT) {
        "; at so low a fit, some will look little like the example"
    } else {
        ""
    };
    let loosest = if row.min_fit.is_some() { "lowest" } else { "largest" };
    suggest(row, &format!("the {loosest} tried that keeps within {budget}{caveat}"))
}

/// Those beyond the shuffle count for a setting, and those in it against. Of equals, the strictest wins.
fn best_against_the_shuffle(trials: &[Trial]) -> Option<Advice> {
    let gain = |row: &&Trial| row.disjoint - 2 * row.shuffled_disjoint;
    let row = trials.iter().rev().filter(|row| row.beats_the_shuffle()).max_by_key(gain)?;
    Some(suggest(row, &format!("which finds the most beyond the shuffle; {NOT_PROOF}")))
}

/// Any structure beats a shuffle at a low enough fit, so this goes no lower than the default.
fn fit_against_chance(findings: &Findings) -> Advice {
    let strict = findings.trials.partition_point(|row| row.min_fit() >= Some(DEFAULT_MIN_FIT));
    let trials = &findings.trials[..strict];
    let unshuffled = || {
        let row = trials.iter().rfind(|row| row.shuffled_disjoint == 0 && row.disjoint > 0)?;
        Some(suggest(row, "down to which the shuffle has none; no fit clearly beats chance"))
    };
    best_against_the_shuffle(trials).or_else(unshuffled).unwrap_or_else(|| {
        Advice::none("no fit stands out from the shuffle; give --budget or --events, or a longer example")
    })
}

fn against_chance(findings: &Findings) -> Advice {
    if let Some(advice) = best_against_the_shuffle(&findings.trials) {
        return advice;
    }
    // Rare: chance matches cover no more than a hundredth of the feed.
    let points = if findings.is_on_swings { findings.windows } else { findings.history.samples };
    let is_rare = |row: &&Trial| {
        row.shuffled_disjoint * findings.length as u64 * 100 <= points && row.matches < findings.windows
    };
    if let Some(row) = findings.trials.iter().rfind(is_rare).filter(|row| row.matches > 0) {
        return suggest(row, "the largest at which chance matches are rare; no k clearly beats chance");
    }
    match findings.trials.iter().find(|row| row.matches > 0) {
        Some(row) => suggest(
            row,
            "the smallest that finds anything; chance often does too, so consider a longer pattern",
        ),
        None => Advice::none("no k that was tried finds anything; raise -k or lower --min-range"),
    }
}

fn flag(row: &Trial) -> String {
    row.min_fit().map_or_else(|| format!("-k {}", row.k), |fit| format!("--min-fit {fit}"))
}

fn suggest(row: &Trial, why: &str) -> Advice {
    let Trial { disjoint, shuffled_disjoint, .. } = *row;
    let kind = if row.min_fit.is_some() { "alerts" } else { "disjoint" };
    let reason = format!("try {} ({disjoint} {kind}, {shuffled_disjoint} shuffled), {why}", flag(row));
    Advice { trial: Some(*row), reason }
}
