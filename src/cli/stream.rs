//! The flags that decide which rows become samples.

use std::time::Duration;

use clap::builder::RangedU64ValueParser;

use crate::stream::duration::parse_duration;
use crate::stream::settings::{DEFAULT_MAX_KEYS, Settings};
use crate::{Bar, Bars, KeyedCounts, Late, Missing, ValueType};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Samples")]
pub(crate) struct StreamArgs {
    /// What a row without a value does
    #[arg(long, value_enum, default_value_t, value_name = "POLICY")]
    missing: Missing,

    /// Ignore a sample that equals its key's previous one
    #[arg(long)]
    skip_repeats: bool,

    /// What a sample does whose time steps back
    #[arg(long, value_enum, default_value_t, value_name = "POLICY")]
    late: Late,

    /// Let no window span a longer gap in time, such as 90s, 36h or 2d
    #[arg(long, value_parser = parse_duration, value_name = "DURATION")]
    max_gap: Option<Duration>,

    /// Use bars of this duration (5m), or of this many samples (20)
    #[arg(long, value_name = "DURATION|N")]
    every: Option<Bars>,

    /// The value that stands for a bar [default: last]
    #[arg(long, value_enum, requires = "every")]
    bar: Option<Bar>,

    /// The most keys held; a new one then evicts the longest silent
    #[arg(long, default_value_t = DEFAULT_MAX_KEYS, value_name = "N")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=u64::from(u32::MAX)))]
    max_keys: usize,

    /// Evict a key that has been silent for longer
    #[arg(long, value_parser = parse_duration, value_name = "DURATION")]
    idle_timeout: Option<Duration>,
}

impl StreamArgs {
    pub fn settings(&self, value_type: ValueType) -> Settings {
        let &Self { missing, skip_repeats, late, max_gap, max_keys, idle_timeout, .. } = self;
        Settings {
            value_type,
            missing,
            skip_repeats,
            late,
            max_gap,
            max_keys,
            idle_timeout,
            ..Settings::default()
        }
    }

    pub fn bars(&self) -> Option<Bars> {
        self.every.map(|bars| bars.with(self.bar.unwrap_or_default()))
    }

    /// Whether a command that has no clock but its input's must read the times.
    pub fn needs_time(&self) -> bool {
        self.settings(ValueType::default()).needs_time()
            || self.idle_timeout.is_some()
            || self.every.is_some_and(Bars::needs_time)
    }

    /// Warns at the first late sample and the first eviction, since a live feed has no end to wait for.
    pub fn warn_of_news(&self, before: &KeyedCounts, after: &KeyedCounts) {
        if self.late == Late::Keep && before.late() == 0 && after.late() > 0 {
            note!("warning: a time steps back; late samples are kept in arrival order (see --late)");
        }
        if before.evicted() == 0 && after.evicted() > 0 {
            note!("warning: evicting keys, whose windows start afresh (see --max-keys and --idle-timeout)");
        }
    }

    /// Says what was skipped or broken after decoding, if anything was.
    pub fn summarise(&self, counts: &KeyedCounts) {
        let parts = [
            (counts.repeats(), "repeats skipped"),
            (
                counts.late(),
                if self.late == Late::Drop { "late samples dropped" } else { "late samples kept" },
            ),
            (counts.gaps(), "gaps over --max-gap"),
            (counts.evicted(), "keys evicted"),
        ];
        let parts =
            parts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}"));
        let summary = parts.collect::<Vec<String>>().join(", ");
        if !summary.is_empty() {
            note!("{summary}");
        }
    }
}
