//! Seeded synthetic feeds with planted shapes.
//!
//! Values are whole hundredths, and only exactly rounded arithmetic is used, so a seed gives the
//! same feed on every machine.

mod legs;
pub(super) mod recipe;
pub(super) mod series;
pub(super) mod simulation;
