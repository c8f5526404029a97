//! From counts to a suggested k.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::study::{Findings, Row};
use crate::stream::duration::parse_duration;

/// At most this many disjoint matches in a stretch of the feed, over all keys.
#[derive(Clone, Debug)]
pub(super) struct Budget {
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
    pub(super) fn needs_time(&self) -> bool {
        matches!(self.per, Stretch::Time(_))
    }

    /// The alerts that the whole history may hold.
    fn allowance(&self, findings: &Findings) -> anyhow::Result<f64> {
        let stretches = match (self.per, findings.seconds) {
            (Stretch::Samples(samples), _) => findings.samples as f64 / samples as f64,
            (Stretch::Time(duration), Some(seconds)) => seconds / duration.as_secs_f64(),
            (Stretch::Time(_), None) => anyhow::bail!(
                "the budget {self} needs times that span some time; name their column with --time, \
                 or count in samples, as in --budget 10/100000"
            ),
        };
        Ok(self.alerts * stretches)
    }
}

impl FromStr for Budget {
    type Err = &'static str;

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
        parse().ok_or("write alerts/stretch, such as 10/day, 1/90m, or 5/100000 for samples")
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// A k, unless none will do, and the reason in words.
pub(super) struct Advice {
    pub(super) k: Option<usize>,
    pub(super) reason: String,
}

pub(super) fn advise(findings: &Findings, budget: Option<&Budget>) -> anyhow::Result<Advice> {
    Ok(match budget {
        Some(budget) => within_budget(findings, budget, budget.allowance(findings)?),
        None => against_chance(findings),
    })
}

fn within_budget(findings: &Findings, budget: &Budget, allowance: f64) -> Advice {
    let Some(row) = findings.rows.iter().rfind(|row| row.disjoint as f64 <= allowance) else {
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
    let gain = |row: &&Row| row.disjoint - 2 * row.shuffled_disjoint;
    if let Some(row) = findings.rows.iter().rev().filter(|row| beats_chance(row)).max_by_key(gain) {
        return suggest(row, "which finds the most beyond chance");
    }
    // Rare: chance matches cover no more than a hundredth of the feed.
    let is_rare = |row: &&Row| {
        row.shuffled_disjoint * findings.length as u64 * 100 <= findings.samples
            && row.matches < findings.windows
    };
    if let Some(row) = findings.rows.iter().rfind(is_rare).filter(|row| row.matches > 0) {
        return suggest(row, "the largest at which chance matches are rare; no k clearly beats chance");
    }
    match findings.rows.iter().find(|row| row.matches > 0) {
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

/// Chance explains a fifth at most, and the excess is two standard deviations of a Poisson count.
fn beats_chance(row: &Row) -> bool {
    let (real, chance) = (row.disjoint as f64, row.shuffled_disjoint as f64);
    real >= 5.0 * chance && real - chance > 2.0 * (real + chance).sqrt()
}

fn suggest(row: &Row, why: &str) -> Advice {
    let Row { k, disjoint, shuffled_disjoint, .. } = *row;
    Advice {
        k: Some(k),
        reason: format!("try -k {k} ({disjoint} disjoint, {shuffled_disjoint} shuffled), {why}"),
    }
}

/// A warning, if so many steps are ties that they shape the results.
pub(super) fn warn_of_ties(findings: &Findings) -> Option<String> {
    (3 * findings.ties > findings.samples).then(|| {
        format!(
            "{}% of the steps are ties, and a flat stretch passes for a rise or a fall; drop repeats with \
             --skip-repeats, match on bars with --every, or ignore flat windows with --min-range",
            100 * findings.ties / findings.samples
        )
    })
}
