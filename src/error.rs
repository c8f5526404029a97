//! The library's error.

/// Why a pattern, a rule, a record or a snapshot was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A sequence that must be whole holds a NaN.
    #[error("the {what} has NaN at index {index}; remove it or fill it in")]
    #[non_exhaustive]
    NotANumber {
        /// What held it.
        what: &'static str,
        /// Where, from 0.
        index: usize,
    },
    /// A pattern is empty, or a sequence is too long.
    #[error("the {what} has {length} samples; give it from 1 to {limit}")]
    #[non_exhaustive]
    Length {
        /// What had this length.
        what: &'static str,
        /// The number of samples.
        length: usize,
        /// The most allowed.
        limit: usize,
    },
    /// A window or a variant is not as long as its pattern.
    #[error("the {what} has {length} samples; give it the pattern's {expected}")]
    #[non_exhaustive]
    UnequalLength {
        /// What had this length.
        what: &'static str,
        /// The number of samples.
        length: usize,
        /// The pattern's length.
        expected: usize,
    },
    /// The processor lacks a forced instruction set.
    #[error("this processor lacks {instructions}; leave the instruction set to be detected")]
    #[non_exhaustive]
    Unsupported {
        /// The set's name.
        instructions: String,
    },
    /// The chosen sample type would round a value.
    #[error("{value} is not exact as {value_type}; choose the other value type")]
    #[non_exhaustive]
    Inexact {
        /// The value, as text.
        value: String,
        /// The name of the type.
        value_type: String,
    },
    /// A key, a name or a time's text is over its limit.
    #[error("a {what} of {bytes} bytes is over the limit of {limit}; shorten it")]
    #[non_exhaustive]
    TooLong {
        /// What was too long.
        what: &'static str,
        /// Its length.
        bytes: usize,
        /// The longest allowed.
        limit: usize,
    },
    /// A rule or a setting cannot work. The text says why, and what would.
    #[error("{0}")]
    Invalid(String),
    /// A rules file has a mistake.
    #[error("line {line}: {reason}")]
    #[non_exhaustive]
    RulesFile {
        /// Where, from 1.
        line: usize,
        /// What is wrong.
        reason: String,
    },
    /// A record breaks a matcher's settings. No record of its batch was taken.
    #[error("line {line}: {reason}")]
    #[non_exhaustive]
    Refused {
        /// The record's line in decoded input, and otherwise its number in the batch, from 1.
        line: u64,
        /// What is wrong.
        reason: String,
    },
    /// A key was evicted during an analysis. If it returned, its positions would start again.
    #[error(
        "a key was forgotten, and this needs each key's whole history; raise `max_keys`, or use `max_gap` \
         in place of `idle_timeout`"
    )]
    KeyForgotten,
    /// Stored state is damaged, of another kind, or from a later release.
    #[error("cannot use the stored state: {reason}")]
    #[non_exhaustive]
    Snapshot {
        /// What is wrong.
        reason: String,
    },
}
