//! A WebSocket client, as for an exchange's ticker.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use serde::Deserialize;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::handshake::client::Request;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{Connector, MaybeTlsStream, WebSocketStream, connect_async_tls_with_config};

use super::link::EngineLink;
use crate::serve::backoff::Backoff;
use crate::serve::remote::{Remote, header_map};
use crate::serve::toml_values::{Span, Texts};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    url: String,
    subscribe: Option<Texts>,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    ca_file: Option<PathBuf>,
    timeout: Option<Span>,
}

type Failure = Box<dyn Error + Send + Sync>;
type Socket = WebSocketStream<MaybeTlsStream<TcpStream>>;

pub(super) struct Client {
    url: String,
    headers: axum::http::HeaderMap,
    connector: Connector,
    limits: WebSocketConfig,
    subscribe: Vec<String>,
    timeout: Duration,
    link: EngineLink,
    has_connected: bool,
}

impl Client {
    pub fn new(
        settings: &Settings,
        link: EngineLink,
        max_bytes: usize,
        has_run: bool,
    ) -> Result<Self, String> {
        let Remote { url, tls, .. } = Remote::new(&settings.url, "ws", settings.ca_file.as_deref())?;
        let max_bytes = Some(max_bytes);
        Ok(Self {
            url: url.into(),
            headers: header_map(&settings.headers)?,
            connector: Connector::Rustls(Arc::new(tls)),
            limits: WebSocketConfig::default().max_message_size(max_bytes).max_frame_size(max_bytes),
            subscribe: settings.subscribe.iter().flat_map(Texts::as_slice).cloned().collect(),
            timeout: settings.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0),
            link,
            has_connected: has_run,
        })
    }

    pub async fn run(mut self) {
        self.link.mark_started().await;
        let stop = self.link.stop.clone();
        let mut backoff = Backoff::default();
        while let Some(Err(error)) = stop.run_until_cancelled(self.read()).await
            && self.link.back_off(&mut backoff, error).await
        {}
    }

    async fn connect(&self) -> Result<Socket, Failure> {
        let mut request: Request = self.url.as_str().into_client_request()?;
        request.headers_mut().extend(self.headers.clone());
        let connector = Some(self.connector.clone());
        let (mut socket, _) =
            connect_async_tls_with_config(request, Some(self.limits), true, connector).await?;
        for text in &self.subscribe {
            socket.send(Message::text(text)).await?;
        }
        Ok(socket)
    }

    async fn read(&mut self) -> Result<Infallible, Failure> {
        let mut socket =
            timeout(self.timeout, self.connect()).await.map_err(|_| "connecting timed out")??;
        if std::mem::replace(&mut self.has_connected, true) {
            self.link.report_loss("a WebSocket does not repeat what it sent while we were away").await;
        }
        self.link.report_connected();
        let mut decoder = self.link.new_decoder();
        loop {
            let payload = match self.next_message(&mut socket).await? {
                Message::Text(text) => text.into(),
                Message::Binary(bytes) => bytes,
                Message::Close(Some(frame)) => return Err(format!("the server hung up: {frame}").into()),
                _ => continue,
            };
            let mut batch = self.link.new_batch();
            self.link.decode_message(&mut decoder, &payload, &mut batch);
            if !batch.is_empty() {
                self.link.submit(batch, None).await;
            }
        }
    }

    /// Pings halfway through the timeout, to tell a quiet feed from a dead one.
    async fn next_message(&self, socket: &mut Socket) -> Result<Message, Failure> {
        let message = match timeout(self.timeout / 2, socket.next()).await {
            Ok(message) => message,
            Err(_) => {
                timeout(self.timeout / 2, socket.send(Message::Ping(Bytes::new()))).await??;
                timeout(self.timeout / 2, socket.next()).await.map_err(|_| "the server answers no ping")?
            }
        };
        Ok(message.ok_or("the server hung up")??)
    }
}
