//! The settings as a user gives them, before any default applies.

use std::num::NonZeroUsize;
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

use super::settings::{Late, Missing, Settings};
use crate::stream::duration::parse_duration;

/// The settings that clean a feed, as flags or as the keys of a table. `None` is "not given".
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default, expecting = "struct Input")]
pub(crate) struct GivenSettings {
    /// What a row without a value does [default: skip]
    #[cfg_attr(feature = "cli", arg(long, value_enum, value_name = "POLICY"))]
    missing: Option<Missing>,

    /// Ignore a sample that equals its key's previous one
    #[cfg_attr(feature = "cli", arg(long, num_args = 0, default_missing_value = "true"))]
    skip_repeats: Option<bool>,

    /// What a sample does whose time steps back [default: keep]
    #[cfg_attr(feature = "cli", arg(long, value_enum, value_name = "POLICY"))]
    late: Option<Late>,

    /// Let no window span a longer gap in time, such as 90s, 36h or 2d
    #[cfg_attr(feature = "cli", arg(long, value_parser = parse_duration, value_name = "DURATION"))]
    #[serde(deserialize_with = "duration")]
    max_gap: Option<Duration>,

    /// The most keys held; a new one then evicts the longest silent [default: 1000000]
    #[cfg_attr(feature = "cli", arg(long, value_parser = key_count(), value_name = "N"))]
    #[serde(deserialize_with = "nonzero")]
    max_keys: Option<usize>,

    /// Evict a key that has been silent for longer
    #[cfg_attr(feature = "cli", arg(long, value_parser = parse_duration, value_name = "DURATION"))]
    #[serde(deserialize_with = "duration")]
    idle_timeout: Option<Duration>,
}

impl Settings {
    /// Replaces each setting that is given, even if it is given as its default.
    pub fn overridden_by(self, given: &GivenSettings) -> Self {
        let GivenSettings { missing, skip_repeats, late, max_gap, max_keys, idle_timeout } = *given;
        Self {
            missing: missing.unwrap_or(self.missing),
            skip_repeats: skip_repeats.unwrap_or(self.skip_repeats),
            late: late.unwrap_or(self.late),
            max_gap: max_gap.or(self.max_gap),
            max_keys: max_keys.unwrap_or(self.max_keys),
            idle_timeout: idle_timeout.or(self.idle_timeout),
            ..self
        }
    }
}

/// A duration in a table, where none may be zero.
pub(crate) fn parse_nonzero_duration(text: &str) -> Result<Duration, String> {
    match parse_duration(text)? {
        Duration::ZERO => Err("this duration cannot be zero; give one such as \"30s\"".into()),
        duration => Ok(duration),
    }
}

#[cfg(feature = "cli")]
fn key_count() -> clap::builder::RangedU64ValueParser<usize> {
    clap::builder::RangedU64ValueParser::new().range(1..=u64::from(u32::MAX))
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    parse_nonzero_duration(&String::deserialize(deserializer)?).map(Some).map_err(de::Error::custom)
}

fn nonzero<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<usize>, D::Error> {
    Ok(Some(NonZeroUsize::deserialize(deserializer)?.get()))
}
