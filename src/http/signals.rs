//! The request to stop.

use std::io;

/// Resolves on SIGTERM or SIGINT. Call it inside the runtime; it listens from the call on.
#[cfg(unix)]
pub(crate) fn termination() -> io::Result<impl Future<Output = ()> + Send + 'static> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Resolves on Ctrl-C. Call it inside the runtime; it listens from the call on.
#[cfg(windows)]
pub(crate) fn termination() -> io::Result<impl Future<Output = ()> + Send + 'static> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
