//! Keyed matching on NATS JetStream, exactly once.
//!
//! Each partition's samples are one stream, read in order by one worker. Everything that workers
//! write goes to one *store* stream, in atomic batches that end with the partition's checkpoint
//! and are conditional on the checkpoint before. That condition alone keeps the output exact:
//! leases only decide who tries.

mod assignment;
pub(crate) mod capture;
mod checkpoint;
mod committer;
pub(crate) mod config;
pub(crate) mod connection;
mod format;
mod history;
mod journal;
mod json;
pub(crate) mod matches;
pub(crate) mod metrics;
pub(crate) mod names;
mod offsets;
mod outbox;
mod outgoing;
mod partition;
mod payload;
mod place;
mod prefetch;
mod progress;
pub(crate) mod publisher;
mod reader;
mod rejected;
mod roster;
pub(crate) mod setup;
mod shared;
pub(crate) mod status;
mod vitals;
pub(crate) mod worker;
