//! The flags that make a keyed matcher.

use super::input::InputArgs;
use super::rules::RuleArgs;
use super::stream::StreamArgs;
use crate::{Emit, Engine, InstructionSet, KeyedMatcher, KeyedMatcherBuilder, Rule};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Search")]
pub(crate) struct EngineArgs {
    /// The algorithm; all give the same matches
    #[arg(long, value_enum, default_value_t)]
    pub engine: Engine,

    /// Force these vector instructions instead of the fastest; all give the same matches
    #[arg(long, value_enum, value_name = "SET")]
    pub instruction_set: Option<InstructionSet>,
}

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct SearchArgs {
    #[command(flatten)]
    pub rules: RuleArgs,

    #[command(flatten)]
    engine: EngineArgs,

    /// When to search; both give the same matches
    #[arg(long, value_enum, default_value_t, help_heading = "Search")]
    emit: Emit,

    /// Add each match's window, and a smallest set of its outliers
    #[arg(long, help_heading = "Search")]
    explain: bool,

    #[command(flatten)]
    pub stream: StreamArgs,
}

impl SearchArgs {
    pub fn builder(&self, input: &InputArgs) -> anyhow::Result<KeyedMatcherBuilder> {
        Ok(self.builder_with(self.rules.rules(input, &self.stream)?, input))
    }

    pub fn builder_with(&self, rules: Vec<Rule>, input: &InputArgs) -> KeyedMatcherBuilder {
        let mut builder = KeyedMatcher::builder().rules(rules);
        builder.settings = self.stream.settings(input.value_type());
        builder.settings.instruction_set = self.engine.instruction_set;
        builder.engine(self.engine.engine).emit(self.emit).explain(self.explain)
    }
}

/// The error of an analysis, with its remedy in the flags of `command`.
pub(crate) fn in_flags(error: crate::Error, command: &str) -> anyhow::Error {
    match error {
        crate::Error::KeyForgotten => anyhow::anyhow!(
            "a key was forgotten, and {command} needs each key's whole history; raise --max-keys, or use \
             --max-gap in place of --idle-timeout"
        ),
        error => error.into(),
    }
}
