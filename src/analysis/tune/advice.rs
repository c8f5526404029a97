//! From counts to a suggested k.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::findings::{Findings, History, Trial};
use crate::Error;
use crate::stream::duration::parse_duration;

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

/// A k, unless none will do. It displays as a sentence that gives the reason.
#[derive(Clone, Debug)]
pub struct Advice {
    k: Option<usize>,
    reason: String,
}

impl Advice {
    /// The k to try.
    pub fn max_distance(&self) -> Option<usize> {
        self.k
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.reason)
    }
}

impl Findings {
    /// The largest k within the budget, or without one the k that does best against the shuffle.
    ///
    /// # Errors
    /// If the budget goes by time, and the history has none.
    pub fn advise(&self, budget: Option<&Budget>) -> Result<Advice, Error> {
        Ok(match budget {
            Some(budget) => within_budget(self, budget, budget.allowance(&self.history)?),
            None => against_chance(self),
        })
    }
}

fn within_budget(findings: &Findings, budget: &Budget, allowance: f64) -> Advice {
    let Some(row) = findings.trials.iter().rfind(|row| row.disjoint as f64 <= allowance) else {
        let reason = format!("even -k 0 exceeds {budget}; use a longer pattern, --every or --min-range");
        return Advice { k: None, reason };
    };
    let caveat = if row.matches == findings.windows {
        "; every window matches at this k, so the budget says little"
    } else if row.disjoint > 0 && 2 * row.shuffled_disjoint >= row.disjoint {
        "; most of them may be chance"
    } else {
        ""
    };
    suggest(row, &format!("the largest tried that keeps within {budget}{caveat}"))
}

fn against_chance(findings: &Findings) -> Advice {
    // Those beyond chance count for a k, and those by chance against it. Of equals, the first wins.
    let gain = |row: &&Trial| row.disjoint - 2 * row.shuffled_disjoint;
    if let Some(row) = findings.trials.iter().rev().filter(|row| row.beats_the_shuffle()).max_by_key(gain) {
        return suggest(row, "which finds the most beyond chance");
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
        None => Advice {
            k: None,
            reason: "no k that was tried finds anything; raise -k or lower --min-range".into(),
        },
    }
}

fn suggest(row: &Trial, why: &str) -> Advice {
    let Trial { k, disjoint, shuffled_disjoint, .. } = *row;
    Advice {
        k: Some(k),
        reason: format!("try -k {k} ({disjoint} disjoint, {shuffled_disjoint} shuffled), {why}"),
    }
}
