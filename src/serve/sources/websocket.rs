//! A WebSocket client, as for an exchange's ticker.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderMap, HeaderValue, header};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use serde::Deserialize;
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::handshake::client::Request;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{self, Message};
use tokio_tungstenite::{Connector, MaybeTlsStream, WebSocketStream, connect_async_tls_with_config};

use super::link::EngineLink;
use super::messages::{DropReplays, MessageReader, Records};
use crate::serve::backoff::Backoff;
use crate::serve::remote::{Remote, retry_after};
use crate::serve::secret::{Hidden, Secret, Secrets};
use crate::serve::toml_values::Span;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const DEFAULT_PING_EVERY: Duration = Duration::from_secs(20);

/// Within the five messages a second that Binance allows, with room for a pong.
const DEFAULT_SUBSCRIBE_EVERY: Duration = Duration::from_millis(300);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    url: Secret,
    subscribe: Option<Secrets>,
    subscribe_every: Option<Span>,
    ping: Option<String>,
    ping_every: Option<Span>,
    #[serde(default)]
    headers: BTreeMap<String, Secret>,
    ca_file: Option<PathBuf>,
    timeout: Option<Span>,
    #[serde(default)]
    drop_replays: DropReplays,
}

type Failure = Box<dyn Error + Send + Sync>;
type Socket = WebSocketStream<MaybeTlsStream<TcpStream>>;

/// The settings, checked and with their secrets read.
pub(super) struct Target {
    url: String,
    headers: HeaderMap,
    connector: Connector,
    subscribe: Vec<String>,
    subscribe_every: Duration,
    ping: Option<(String, Duration)>,
    timeout: Duration,
    drop_replays: DropReplays,
    hidden: Hidden,
}

impl Target {
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let mut remote = Remote::new(&settings.url, "ws", settings.ca_file.as_deref())?;
        let mut headers = remote.headers(&settings.headers)?;
        if let Some((user, password)) =
            remote.credentials().filter(|_| !headers.contains_key(header::AUTHORIZATION))
        {
            let basic = STANDARD.encode(format!("{user}:{password}"));
            remote.hidden.add(&basic);
            headers.extend(
                HeaderValue::try_from(format!("Basic {basic}")).map(|value| (header::AUTHORIZATION, value)),
            );
        }
        let mut subscribe: Vec<String> = Vec::new();
        for message in settings.subscribe.iter().flat_map(Secrets::as_slice) {
            let text = message.reveal("subscribe")?;
            // A refusal names the channel, which is worth seeing. A key is longer, and has digits.
            let is_key =
                |word: &&str| word.len() >= 16 && word.contains(|letter: char| letter.is_ascii_digit());
            let is_secret = |word: &&str| {
                !matches!(message, Secret::Given(_)) || is_key(word) && !word.contains(['@', '.'])
            };
            text.split('"').filter(is_secret).for_each(|word| remote.hidden.add(word));
            subscribe.push(text);
        }
        if settings.ping.is_none() && settings.ping_every.is_some() {
            return Err("ping_every needs `ping`, the text to send; add it".into());
        }
        let or = |span: Option<Span>, default: Duration| span.map_or(default, |span| span.0);
        Ok(Self {
            url: remote.url.into(),
            headers,
            connector: Connector::Rustls(Arc::new(remote.tls)),
            subscribe,
            subscribe_every: or(settings.subscribe_every, DEFAULT_SUBSCRIBE_EVERY),
            ping: settings.ping.clone().map(|text| (text, or(settings.ping_every, DEFAULT_PING_EVERY))),
            timeout: or(settings.timeout, DEFAULT_TIMEOUT),
            drop_replays: settings.drop_replays.clone(),
            hidden: remote.hidden,
        })
    }
}

pub(super) struct Client {
    target: Target,
    limits: WebSocketConfig,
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
        let target = Target::new(settings)?;
        link.health.hidden.get_or_init(|| target.hidden.clone());
        let limits =
            WebSocketConfig::default().max_message_size(Some(max_bytes)).max_frame_size(Some(max_bytes));
        Ok(Self { target, limits, link, has_connected: has_run })
    }

    pub async fn run(mut self) {
        self.link.mark_started().await;
        let (stop, mut backoff) = (self.link.stop.clone(), Backoff::default());
        while let Some(Err(error)) = stop.run_until_cancelled(self.read()).await {
            let (reason, asked) = match error.downcast_ref() {
                Some(tungstenite::Error::Http(reply)) => {
                    let body = self.target.hidden.quote(reply.body().as_deref().unwrap_or_default());
                    (format!("{error} {body}"), retry_after(reply.headers()))
                }
                _ => (error.to_string(), None),
            };
            if !self.link.back_off(&mut backoff, reason.trim(), asked).await {
                return;
            }
        }
    }

    async fn connect(&self) -> Result<Socket, Failure> {
        let mut request: Request = self.target.url.as_str().into_client_request()?;
        request.headers_mut().extend(self.target.headers.clone());
        let connector = Some(self.target.connector.clone());
        Ok(connect_async_tls_with_config(request, Some(self.limits), true, connector).await?.0)
    }

    async fn read(&mut self) -> Result<Infallible, Failure> {
        let mut socket =
            timeout(self.target.timeout, self.connect()).await.map_err(|_| "connecting timed out")??;
        if std::mem::replace(&mut self.has_connected, true) {
            self.link.report_loss("a WebSocket does not repeat what it sent while we were away").await;
        }
        self.link.report_connected();
        let Target { subscribe, subscribe_every, ping, timeout: patience, drop_replays, .. } = &self.target;
        let (mut reader, mut unsent, mut has_asked) =
            (MessageReader::new(drop_replays), subscribe.iter(), false);
        let (mut heard, mut next_subscription) = (Instant::now(), Instant::now());
        let mut next_ping = heard + ping.as_ref().map_or(Duration::ZERO, |(_, every)| *every);
        loop {
            let outgoing = tokio::select! {
                biased;
                () = sleep_until(next_subscription), if unsent.len() > 0 => {
                    next_subscription = Instant::now() + *subscribe_every;
                    unsent.next().map(Message::text)
                }
                () = sleep_until(next_ping), if ping.is_some() => ping.as_ref().map(|(text, every)| {
                    next_ping = Instant::now() + *every;
                    Message::text(text)
                }),
                incoming = socket.next() => {
                    self.take(incoming.ok_or("the server hung up")??, &mut socket, &mut reader).await?;
                    (heard, has_asked) = (Instant::now(), false);
                    None
                }
                // Asking halfway through tells a quiet feed from a dead one.
                () = sleep_until(heard + if has_asked { *patience } else { *patience / 2 }) => {
                    if std::mem::replace(&mut has_asked, true) {
                        return Err("the server answers no ping".into());
                    }
                    Some(Message::Ping(Bytes::new()))
                }
            };
            if let Some(message) = outgoing {
                timeout(*patience / 2, socket.send(message))
                    .await
                    .map_err(|_| "the server takes no message")??;
            }
        }
    }

    async fn take(
        &self,
        message: Message,
        socket: &mut Socket,
        reader: &mut MessageReader,
    ) -> Result<(), Failure> {
        let payload: Bytes = match message {
            Message::Text(text) if self.target.ping.is_some() && text.eq_ignore_ascii_case("pong") => {
                return Ok(());
            }
            Message::Text(text) => text.into(),
            Message::Binary(bytes) => bytes,
            Message::Close(frame) => {
                // This sends the reply that the protocol asks for. The connection ends either way.
                let _ = timeout(self.target.timeout / 2, socket.flush()).await;
                let reason = frame.map(|frame| format!(": {frame}")).unwrap_or_default();
                return Err(format!("the server hung up{reason}").into());
            }
            _ => return Ok(()),
        };
        let mut records = Records::new(&self.link);
        reader.read(&self.link, "", None, &payload, &mut records);
        if !records.batch.is_empty() {
            self.link.submit_unless_seen(records.batch, records.fingerprints, None).await;
        }
        Ok(())
    }
}
