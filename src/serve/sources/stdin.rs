//! Standard input.

use std::io::{self, Read};

use tokio::sync::mpsc;

use super::link::{CHUNK_BYTES, EngineLink};

pub(super) async fn run(link: EngineLink, has_been_fed: bool) {
    link.report_restart(has_been_fed).await;
    link.health.note_connected();
    match read(&link).await {
        Ok(()) => {
            tracing::info!(source = link.name(), "standard input has ended");
            link.health.note_down("standard input has ended".into());
        }
        Err(error) => {
            tracing::error!(
                source = link.name(),
                error = error.to_string(),
                "standard input is read no further"
            );
            link.health.refused.inc();
            link.health.note_down(error.to_string());
        }
    }
}

async fn read(link: &EngineLink) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let (sender, mut chunks) = mpsc::channel(2);
    // A read cannot be cancelled, and one on the runtime's own threads would hold up its exit.
    std::thread::Builder::new().name("stdin".into()).spawn(move || relay(&sender))?;
    let mut decoder = link.new_decoder();
    loop {
        let chunk = match link.stop.run_until_cancelled(chunks.recv()).await {
            Some(chunk) => chunk,
            None => {
                chunks.close();
                chunks.recv().await
            }
        };
        match chunk.transpose()? {
            Some(chunk) if chunk.is_empty() => return link.finish(&mut decoder).await,
            Some(chunk) => link.feed(&mut decoder, &chunk).await?,
            // Half a line is not a sample, so the decoder is not finished.
            None => return Ok(()),
        }
    }
}

/// An empty chunk is the end.
fn relay(chunks: &mpsc::Sender<io::Result<Vec<u8>>>) {
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        let read = io::stdin().read(&mut buffer);
        if read.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
            continue;
        }
        let is_last = !matches!(read, Ok(1..));
        if chunks.blocking_send(read.map(|length| buffer[..length].to_vec())).is_err() || is_last {
            return;
        }
    }
}
