//! `shapestream cluster` against real NATS servers on loopback.

#![cfg(all(feature = "cluster", unix))]

mod access;
mod clients;
mod commands;
mod deployment;
mod failures;
mod formats;
mod limits;
mod losses;
mod nats;
mod released;
#[path = "../support/second_formats.rs"]
mod second_formats;
mod soak;
mod state;
mod ticks;
mod upgrade;
