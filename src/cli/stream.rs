//! The flags that decide which rows become samples.

use crate::stream::given::GivenSettings;
use crate::stream::settings::Settings;
use crate::{Bar, Bars, KeyedCounts, Late, ValueType};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Samples")]
pub(crate) struct StreamArgs {
    #[command(flatten)]
    pub cleaning: GivenSettings,

    /// Use bars of this duration (5m), or of this many samples (20)
    #[arg(long, value_name = "DURATION|N")]
    every: Option<Bars>,

    /// The value that stands for a bar [default: last]
    #[arg(long, value_enum, requires = "every")]
    bar: Option<Bar>,
}

impl StreamArgs {
    pub fn settings(&self, value_type: ValueType) -> Settings {
        Settings { value_type, ..Settings::default() }.overridden_by(&self.cleaning)
    }

    fn late(&self) -> Late {
        self.settings(ValueType::default()).late
    }

    pub fn bars(&self) -> Option<Bars> {
        self.every.map(|bars| bars.with(self.bar.unwrap_or_default()))
    }

    /// Whether a command that has no clock but its input's must read the times.
    pub fn needs_time(&self) -> bool {
        let settings = self.settings(ValueType::default());
        settings.needs_time() || settings.idle_timeout.is_some() || self.every.is_some_and(Bars::needs_time)
    }

    /// Warns at the first late sample and the first eviction, since a live feed has no end to wait for.
    pub fn warn_of_news(&self, before: &KeyedCounts, after: &KeyedCounts) {
        if self.late() == Late::Keep && before.late() == 0 && after.late() > 0 {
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
                if self.late() == Late::Drop { "late samples dropped" } else { "late samples kept" },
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
