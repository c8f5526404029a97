//! `shapestream cluster` against real NATS servers on loopback.

#![cfg(all(feature = "cluster", unix))]

mod access;
mod clients;
mod commands;
mod deployment;
mod failures;
mod formats;
mod nats;
mod released;
mod state;
mod ticks;
mod upgrade;
