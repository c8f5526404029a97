//! Built-in shapes.

/// A built-in shape.
pub enum Shape {}
