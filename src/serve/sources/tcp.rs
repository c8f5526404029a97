//! Streams over TCP, one a connection.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};

use super::link::{CHUNK_BYTES, EngineLink};
use crate::http::{self, Token};
use crate::serve::toml_values::Span;

/// Sensors may be quiet for far longer than HTTP clients.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3600);

const MAX_TOKEN_LINE_BYTES: u64 = 4 << 10;

/// At shutdown a connection is read until it is quiet for this long...
const DRAIN_SILENCE: Duration = Duration::from_millis(50);
/// ...and no longer than this. It is also how long a refused peer has to read why.
const DRAIN_LIMIT: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub listen: String,
    pub timeout: Option<Span>,
}

type Failure = Box<dyn Error + Send + Sync>;
type Socket = BufReader<TcpStream>;

pub(super) struct Listener {
    socket: TcpListener,
    link: EngineLink,
    access: http::Settings,
    timeout: Duration,
}

impl Listener {
    pub async fn bind(
        settings: &Settings,
        link: EngineLink,
        access: &http::Settings,
    ) -> Result<Self, String> {
        let socket = http::bind(&settings.listen, access).await?;
        let address = socket.local_addr().map_err(|error| error.to_string())?;
        tracing::info!(source = link.name(), "taking lines on tcp://{address}");
        link.health.note_connected();
        let timeout = settings.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0);
        Ok(Self { socket, link, access: access.clone(), timeout })
    }

    pub async fn run(self, has_been_fed: bool) {
        self.link.report_restart(has_been_fed).await;
        let places = Arc::new(Semaphore::new(self.access.max_connections.get() as usize));
        let this = Arc::new(self);
        let next = async || {
            // Over the limit, peers wait in the listen queue: most never read a refusal.
            let place = Arc::clone(&places).acquire_owned().await;
            (place, http::accept(&this.socket).await)
        };
        while let Some((place, (socket, peer))) = this.link.stop.run_until_cancelled(next()).await {
            let listener = Arc::clone(&this);
            this.link.tasks.spawn(async move {
                let mut socket = BufReader::with_capacity(CHUNK_BYTES, socket);
                if let Err(error) = listener.read(&mut socket).await {
                    listener.link.health.refuse(&format_args!("{peer}: {error}"));
                    // The peer may be gone, and the log has the reason.
                    let _ = timeout(DRAIN_LIMIT, explain(&mut socket, &error)).await;
                }
                drop(place);
            });
        }
    }

    async fn read(&self, socket: &mut Socket) -> Result<(), Failure> {
        if let Some(token) = &self.access.token {
            let checked = timeout(self.access.connection_timeout, check_token(socket, token));
            let Some(checked) = self.link.stop.run_until_cancelled(checked).await else { return Ok(()) };
            checked.map_err(|_| "no token came in time")??;
        }
        let mut decoder = self.link.new_decoder();
        let mut stopping_since = None;
        let mut has_spoken = false;
        loop {
            let filled = match self.fill(socket, &mut stopping_since).await {
                Err(error) if has_spoken && error.is::<std::io::Error>() => {
                    self.link.report_loss(&format!("a connection broke: {error}")).await;
                    return Ok(());
                }
                filled => filled?,
            };
            let bytes = socket.buffer();
            match filled {
                // Half a line is not a sample, so the decoder is not finished.
                None => return Ok(()),
                Some(0) if !has_spoken => return Ok(()),
                Some(0) => return self.link.finish(&mut decoder).await,
                Some(_) if !has_spoken && is_from_a_browser(bytes) => {
                    return Err("this port takes bare lines; send HTTP to the daemon's /samples".into());
                }
                Some(length) => {
                    self.link.feed(&mut decoder, bytes).await?;
                    socket.consume(length);
                    has_spoken = true;
                }
            }
        }
    }

    /// Waits for bytes and gives their number, or nothing once the daemon has to stop.
    async fn fill(
        &self,
        socket: &mut Socket,
        stopping_since: &mut Option<Instant>,
    ) -> Result<Option<usize>, Failure> {
        let waiting = timeout(self.timeout, socket.fill_buf());
        if let Some(filled) = self.link.stop.run_until_cancelled(waiting).await {
            let silent = |_| format!("nothing came for {:?}; raise the source's timeout", self.timeout);
            return Ok(Some(filled.map_err(silent)??.len()));
        }
        if stopping_since.get_or_insert_with(Instant::now).elapsed() > DRAIN_LIMIT {
            self.link.report_loss("a peer was still sending when the daemon stopped").await;
            return Ok(None);
        }
        Ok(timeout(DRAIN_SILENCE, socket.fill_buf()).await.ok().transpose()?.map(<[u8]>::len))
    }
}

async fn check_token(socket: &mut Socket, token: &Token) -> Result<(), Failure> {
    let mut line = Vec::new();
    socket.take(MAX_TOKEN_LINE_BYTES).read_until(b'\n', &mut line).await?;
    if token.is_borne_by(&String::from_utf8_lossy(&line)) {
        return Ok(());
    }
    Err("the token is missing or wrong; send `Bearer TOKEN` as the first line".into())
}

/// Any web page can send these to a local port, with lines of its choosing in them.
fn is_from_a_browser(first_bytes: &[u8]) -> bool {
    let requests: [&[u8]; 5] = [b"GET /", b"HEAD /", b"POST /", b"OPTIONS /", b"\x16\x03\x01"];
    requests.iter().any(|request| first_bytes.starts_with(request))
}

async fn explain(socket: &mut Socket, error: &Failure) -> std::io::Result<u64> {
    socket.write_all(format!("error: {error}\n").as_bytes()).await?;
    socket.shutdown().await?;
    // Closing over unread bytes would reset the connection, and the reason with it.
    tokio::io::copy_buf(socket, &mut tokio::io::sink()).await
}
