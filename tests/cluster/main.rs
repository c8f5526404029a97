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
mod soak;
mod state;
mod ticks;
mod upgrade;
