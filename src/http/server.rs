//! The accept loop.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::connection::{Connection, accept};
use super::guard::guarded;
use super::settings::Settings;

/// How long open connections may go on after the shutdown.
const GRACE: Duration = Duration::from_secs(10);

const MAX_HEADER_BYTES: usize = 32 << 10;

/// How many connections over the limit are told so at once. Any more are just closed.
const MAX_TURNED_AWAY: usize = 64;

const TOO_MANY: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\n\
    content-type: application/json\r\n\r\n{\"error\":\"too many connections; retry, or raise --max-connections\"}\n";

/// Serves the routes behind the guard until `shutdown`, then lets open requests finish.
///
/// `/` and `/healthz` need no token. It fails at once if [`Settings::check`] refuses the address.
pub(crate) async fn serve(
    listener: TcpListener,
    routes: Router,
    settings: Settings,
    shutdown: impl Future<Output = ()>,
) -> io::Result<()> {
    let address = listener.local_addr()?;
    settings.check(address).map_err(io::Error::other)?;
    let (limit, patience) = (settings.max_connections.get(), settings.connection_timeout);
    let routes = guarded(routes, settings, address);
    let places = Arc::new(Semaphore::new(limit as usize));
    let closing = CancellationToken::new();
    let (mut served, mut turned_away) = (JoinSet::new(), JoinSet::new());
    let mut shutdown = pin!(shutdown);
    loop {
        let socket = tokio::select! {
            () = &mut shutdown => break,
            (socket, _) = accept(&listener) => socket,
            Some(_) = served.join_next() => continue,
            Some(_) = turned_away.join_next() => continue,
        };
        if let Ok(place) = Arc::clone(&places).try_acquire_owned() {
            let connection = Connection::new(socket, patience, place);
            served.spawn(converse(connection, routes.clone(), patience, closing.child_token()));
        } else if turned_away.len() < MAX_TURNED_AWAY {
            turned_away.spawn(timeout(Duration::from_secs(1), turn_away(socket)));
        }
    }
    drop(listener);
    closing.cancel();
    if timeout(GRACE, places.acquire_many(limit)).await.is_err() {
        tracing::warn!("closing the connections that did not finish in time");
    }
    Ok(())
}

async fn converse(connection: Connection, routes: Router, patience: Duration, closing: CancellationToken) {
    let mut builder = http1::Builder::new();
    // The header timeout also runs between the requests of a kept-alive connection.
    builder.timer(TokioTimer::new()).header_read_timeout(patience).max_header_size(MAX_HEADER_BYTES);
    let conversation = builder.serve_connection(TokioIo::new(connection), TowerToHyperService::new(routes));
    let mut conversation = pin!(conversation.with_upgrades());
    let outcome = tokio::select! {
        outcome = &mut conversation => outcome,
        () = closing.cancelled() => {
            conversation.as_mut().graceful_shutdown();
            conversation.await
        }
    };
    if let Err(error) = outcome {
        tracing::debug!(%error, "a connection ended early");
    }
}

async fn turn_away(mut socket: TcpStream) -> io::Result<u64> {
    socket.write_all(TOO_MANY).await?;
    socket.shutdown().await?;
    // Closing over an unread request would reset the connection, and the reply with it.
    tokio::io::copy(&mut socket, &mut tokio::io::sink()).await
}

/// Whether `bind` would be allowed this address, without binding it.
#[cfg(feature = "serve")]
pub(crate) fn check_address(address: &str, settings: &Settings) -> Result<(), String> {
    let addresses = std::net::ToSocketAddrs::to_socket_addrs(address);
    let mut addresses =
        addresses.map_err(|error| format!("cannot listen on {address}: {error}; write it as HOST:PORT"))?;
    addresses.try_for_each(|address| settings.check(address))
}
