//! Files and standard input.
