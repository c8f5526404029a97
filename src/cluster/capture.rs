//! Other people's streams on the subjects of the live matches.
//!
//! The server republishes a match with its headers, so a stream takes it for part of an atomic batch
//! that never ends, and stores nothing. The refusal goes to nobody.

use serde::Deserialize;
use serde_json::json;

use super::connection::Connection;

pub(crate) async fn warn_of_streams(connection: &Connection) {
    #[derive(Deserialize)]
    struct Found {
        streams: Option<Vec<String>>,
    }
    let names = &connection.names;
    let request = json!({ "subject": names.all_live_matches() });
    match connection.call::<Found>("STREAM.NAMES".to_owned(), &request).await {
        Ok(found) => {
            for stream in found.streams.unwrap_or_default() {
                tracing::warn!(
                    "the stream {stream:?} listens on {}, where NATS refuses to store the matches; in \
                     place of that subject, give it the source {} with the filter {}",
                    names.all_live_matches(),
                    names.store_stream(),
                    names.store("match.>")
                );
            }
        }
        // This user may be allowed only its own streams.
        Err(fault) => tracing::debug!("cannot list the streams: {fault}"),
    }
}
