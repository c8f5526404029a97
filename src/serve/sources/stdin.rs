//! Standard input.

use std::io::{self, Read};

use tokio::sync::mpsc;

use super::intake::{CHUNK_BYTES, Intake};

pub(super) async fn run(intake: Intake) {
    intake.metrics.connected.set(1);
    match read(&intake).await {
        Ok(()) => tracing::info!(source = intake.name(), "standard input has ended"),
        Err(error) => {
            tracing::error!(
                source = intake.name(),
                error = error.to_string(),
                "standard input is read no further"
            );
            intake.metrics.refused.inc();
        }
    }
    intake.metrics.connected.set(0);
}

async fn read(intake: &Intake) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let (sender, mut chunks) = mpsc::channel(2);
    // A read cannot be cancelled, and one on the runtime's own threads would hold up its exit.
    std::thread::Builder::new().name("stdin".into()).spawn(move || relay(&sender))?;
    let mut decoder = intake.new_decoder();
    loop {
        let chunk = match intake.stop.run_until_cancelled(chunks.recv()).await {
            Some(chunk) => chunk,
            None => {
                chunks.close();
                chunks.recv().await
            }
        };
        match chunk.transpose()? {
            Some(chunk) if chunk.is_empty() => return intake.finish(&mut decoder).await,
            Some(chunk) => intake.feed(&mut decoder, &chunk).await?,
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
