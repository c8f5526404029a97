//! Who is working. A lease is a message in a stream whose age limit removes it unless it is renewed.

use std::collections::BTreeMap;
use std::time::Duration;

use async_nats::HeaderMap;
use bytes::Bytes;
use serde::Deserialize;
use serde_json::json;

use super::connection::{Connection, Fault};

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Roster {
    /// In order of their ids.
    pub workers: Vec<String>,
    pub lease: Duration,
}

impl Roster {
    pub async fn fetch(connection: &Connection) -> Result<Self, Fault> {
        #[derive(Deserialize)]
        struct Info {
            config: Limits,
            state: Contents,
        }
        #[derive(Deserialize)]
        struct Limits {
            max_age: u64,
        }
        #[derive(Deserialize)]
        struct Contents {
            #[serde(default)]
            subjects: BTreeMap<String, u64>,
        }
        let names = &connection.names;
        let request = json!({ "subjects_filter": names.worker("*") });
        let info: Info = connection.call(format!("STREAM.INFO.{}", names.workers_stream()), &request).await?;
        let ids = info.state.subjects.keys().filter_map(|subject| subject.rsplit('.').next());
        Ok(Self {
            workers: ids.map(str::to_owned).collect(),
            lease: Duration::from_nanos(info.config.max_age),
        })
    }

    pub fn has(&self, worker: &str) -> bool {
        self.workers.iter().any(|id| id == worker)
    }
}

pub(super) async fn renew_lease(connection: &Connection, worker: &str) -> Result<(), Fault> {
    connection.store(connection.names.worker(worker), HeaderMap::new(), Bytes::new()).await.map(drop)
}

pub(super) async fn end_lease(connection: &Connection, worker: &str) -> Result<(), Fault> {
    let names = &connection.names;
    connection.purge(&names.workers_stream(), &names.worker(worker), None).await
}
