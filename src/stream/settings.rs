//! What a keyed matcher does with every key, whatever the rules.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::buffer::Emit;
use super::value::ValueType;
use crate::distance::simd::InstructionSet;
use crate::search::plan::Engine;

pub(crate) const DEFAULT_MAX_KEYS: usize = 1_000_000;

/// What a row without a value does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Missing {
    /// The window closes over the hole.
    #[default]
    Skip,
    /// No window spans the hole.
    Break,
    /// It is an error.
    Error,
}

/// What a sample does whose time is before one that its key has already had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Late {
    /// It is used where it arrived.
    #[default]
    Keep,
    /// It is skipped.
    Drop,
    /// It is an error.
    Error,
}

/// Stored by field name, so a field may be added but never renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    pub value_type: ValueType,
    pub missing: Missing,
    pub skip_repeats: bool,
    pub late: Late,
    pub max_gap: Option<Duration>,
    pub max_keys: usize,
    pub idle_timeout: Option<Duration>,
    pub engine: Engine,
    pub emit: Emit,
    pub explain: bool,
    /// Not stored: the state may open on another processor.
    #[serde(skip)]
    pub instruction_set: Option<InstructionSet>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            value_type: ValueType::default(),
            missing: Missing::default(),
            skip_repeats: false,
            late: Late::default(),
            max_gap: None,
            max_keys: DEFAULT_MAX_KEYS,
            idle_timeout: None,
            engine: Engine::default(),
            emit: Emit::default(),
            explain: false,
            instruction_set: None,
        }
    }
}

impl Settings {
    /// Whether every sample must have a time.
    pub fn needs_time(&self) -> bool {
        self.late != Late::Keep || self.max_gap.is_some()
    }
}
