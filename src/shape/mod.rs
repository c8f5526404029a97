//! Sample order, Cartesian trees, their periodicity, and compiled patterns.

pub(crate) mod sample;
