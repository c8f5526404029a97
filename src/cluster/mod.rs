//! Keyed matching on NATS JetStream, exactly once.
//!
//! Each partition's samples are one stream, read in order by one worker. Everything that workers
//! write goes to one *store* stream, in atomic batches that end with the partition's checkpoint
//! and are conditional on the checkpoint before. That condition alone keeps the output exact:
//! leases only decide who tries.

mod assignment;
mod checkpoint;
mod committer;
pub(crate) mod config;
pub(crate) mod connection;
mod intake;
mod journal;
mod json;
pub(crate) mod matches;
pub(crate) mod metrics;
pub(crate) mod names;
mod outgoing;
mod partition;
mod payload;
mod progress;
pub(crate) mod publisher;
mod reader;
mod roster;
pub(crate) mod setup;
pub(crate) mod status;
pub(crate) mod worker;

/// The version of every format that is stored or published.
const FORMAT_VERSION: u32 = 1;

/// Refuses a stored `what` that another release wrote in a format of its own.
fn check_version(what: &str, version: u32) -> anyhow::Result<()> {
    anyhow::ensure!(
        version == FORMAT_VERSION,
        "the {what} has format version {version}, and this shapestream reads {FORMAT_VERSION}; upgrade it"
    );
    Ok(())
}

/// Decodes a stored MessagePack map, looking at its `version` first.
fn decode_versioned<T: serde::de::DeserializeOwned>(what: &str, bytes: &[u8]) -> anyhow::Result<T> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: u32,
    }
    let damaged = |error| anyhow::anyhow!("the {what} is damaged: {error}");
    check_version(what, rmp_serde::from_slice::<Versioned>(bytes).map_err(damaged)?.version)?;
    rmp_serde::from_slice(bytes).map_err(damaged)
}

/// Encodes a stored value as a MessagePack map.
fn encode(value: &impl serde::Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("plain data always encodes")
}
