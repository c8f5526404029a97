//! A keyed matcher's state as bytes, and back. Every version that was ever released has a reader.

mod envelope;
mod key;
mod key_v1;
#[cfg(any(feature = "serve", feature = "cluster"))]
mod parts;
mod setup;
mod whole;
