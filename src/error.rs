//! The library's error.

/// Why a pattern, a rule, a record or a snapshot was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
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
}
