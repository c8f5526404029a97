//! `GET /ws`: matches over a WebSocket.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::http::{HeaderMap, Uri};
use axum::response::Response;
use bytes::Bytes;
use futures_util::SinkExt;
use serde::Serialize;
use tokio::time::{sleep, timeout};

use super::app::App;
use super::query::{bad_request, parameters};
use super::subscription::{HEARTBEAT, Subscription};
use crate::http::Refusal;
use crate::serve::log::Page;
use crate::serve::selection::json;

/// A subscriber has nothing to say beyond pings and a goodbye.
const MAX_INCOMING_BYTES: usize = 4 << 10;

const GOODBYE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
enum Encoding {
    Json,
    Msgpack,
}

impl Encoding {
    fn message(self, content: &impl Serialize) -> Message {
        match self {
            Self::Json => Message::text(json(content)),
            Self::Msgpack => {
                Message::binary(rmp_serde::to_vec_named(content).expect("a Vec takes any write"))
            }
        }
    }
}

pub(super) async fn get(
    State(app): State<Arc<App>>,
    uri: Uri,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refusal> {
    let (formats, others): (Vec<_>, Vec<_>) = parameters(&uri)?.partition(|(name, _)| name == "format");
    let encoding = match formats.last().map(|(_, format)| format.as_str()) {
        None | Some("json") => Encoding::Json,
        Some("msgpack") => Encoding::Msgpack,
        Some(other) => return Err(bad_request(format!("format is {other:?}; give json or msgpack"))),
    };
    // Opened before the handshake ends, so a client that is connected misses nothing.
    let subscription = Subscription::open(&app, others, &headers)?;
    let upgrade = upgrade.read_buffer_size(MAX_INCOMING_BYTES).max_frame_size(MAX_INCOMING_BYTES);
    Ok(upgrade.max_message_size(MAX_INCOMING_BYTES).on_upgrade(async move |socket: WebSocket| {
        if let Err(error) = relay(socket, subscription, encoding).await {
            tracing::debug!(%error, "a subscriber's connection ended early");
        }
    }))
}

async fn relay(
    mut socket: WebSocket,
    mut subscription: Subscription,
    encoding: Encoding,
) -> Result<(), axum::Error> {
    loop {
        tokio::select! {
            page = subscription.next() => match page {
                Some(Page::Gap(gap)) => socket.feed(encoding.message(&gap)).await?,
                Some(Page::Entries(entries)) => {
                    for entry in entries {
                        socket.feed(encoding.message(&subscription.selection.numbered(&entry))).await?;
                    }
                }
                None => break,
            },
            incoming = socket.recv() => match incoming.transpose()? {
                Some(_) => continue,
                None => return Ok(()),
            },
            () = sleep(HEARTBEAT) => socket.feed(Message::Ping(Bytes::new())).await?,
        }
        socket.flush().await?;
    }
    socket.send(Message::Close(Some(CloseFrame { code: close_code::NORMAL, reason: "".into() }))).await?;
    // Closing over unread pongs would reset the connection, and lose the last matches.
    let _ = timeout(GOODBYE_TIMEOUT, async { while let Some(Ok(_)) = socket.recv().await {} }).await;
    Ok(())
}
