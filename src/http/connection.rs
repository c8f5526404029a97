//! Accepted sockets.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream, lookup_host};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Sleep, sleep};

use super::settings::Settings;

/// Listens on `HOST:PORT`, unless [`Settings::check`] refuses the address.
pub(crate) async fn bind(address: &str, settings: &Settings) -> Result<TcpListener, String> {
    let unreadable = |error: io::Error| format!("cannot listen on {address}: {error}; write it as HOST:PORT");
    let candidates: Vec<SocketAddr> = lookup_host(address).await.map_err(unreadable)?.collect();
    candidates.iter().try_for_each(|&candidate| settings.check(candidate))?;
    let bound = TcpListener::bind(candidates.as_slice()).await;
    bound.map_err(|error| format!("cannot listen on {address}: {error}; choose another address"))
}

/// The next connection. Errors, such as running out of descriptors, are waited out.
pub(crate) async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok((socket, peer)) => {
                // This fails only on a socket that is already dead, which its first use will show.
                let _ = socket.set_nodelay(true);
                return (socket, peer);
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

/// A socket that holds its place among the connections, also after an upgrade to WebSocket, and
/// fails a write for which the peer makes no room.
pub(super) struct Connection {
    socket: TcpStream,
    timeout: Duration,
    stall: Option<Pin<Box<Sleep>>>,
    _place: OwnedSemaphorePermit,
}

impl Connection {
    pub fn new(socket: TcpStream, timeout: Duration, place: OwnedSemaphorePermit) -> Self {
        Self { socket, timeout, stall: None, _place: place }
    }

    fn unless_stalled(
        &mut self,
        context: &mut Context<'_>,
        written: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(self.timeout))).as_mut().poll(context));
        Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, "the peer has stopped reading")))
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write(context, bytes);
        self.unless_stalled(context, written)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
