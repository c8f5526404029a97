//! Sample order, Cartesian trees, their periodicity, and compiled patterns.

pub(crate) mod builtin;
pub(crate) mod pattern;
pub(crate) mod periodicity;
pub(crate) mod sample;
pub(crate) mod swing_form;
pub(crate) mod tree;
