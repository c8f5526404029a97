//! A followed file.

use std::error::Error;
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use tokio::runtime::Handle;

use super::intake::{CHUNK_BYTES, Intake};
use super::trail::{Trail, has_unread_rotation, read_at};
use crate::Batch;
use crate::feed::Decoder;
use crate::serve::backoff::Backoff;

/// How often a quiet file is looked at. Polling works on network file systems too.
const POLL: Duration = Duration::from_millis(50);

/// How much of a file's start is read again on resuming, for the decoder to learn the layout.
const HEAD_BYTES: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub path: PathBuf,
}

type Failure = Box<dyn Error + Send + Sync>;

pub(super) struct Follower {
    path: PathBuf,
    intake: Intake,
    /// As of the last batch queued.
    trail: Option<Trail>,
}

/// One file, being read.
struct Reading {
    file: File,
    decoder: Decoder,
    trail: Trail,
    /// Past the trail by what the decoder holds of an unfinished record.
    read: u64,
}

impl Follower {
    pub fn new(settings: &Settings, intake: Intake, position: Option<&[u8]>) -> Result<Self, String> {
        if fs::metadata(&settings.path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err("only a regular file can be followed; pipe anything else to standard input".into());
        }
        // The position is empty if the name was that of another kind of source.
        let trail = position.filter(|bytes| !bytes.is_empty()).map(rmp_serde::from_slice).transpose();
        let trail = trail.map_err(|error| format!("its stored position is unreadable: {error}"))?;
        Ok(Self { path: settings.path.clone(), intake, trail })
    }

    pub async fn run(mut self) {
        // On a thread of its own, where file operations may block.
        let following = tokio::task::spawn_blocking(move || {
            Handle::current().block_on(async {
                let mut backoff = Backoff::default();
                while let Err(error) = self.follow().await
                    && self.intake.back_off(&mut backoff, format!("{}: {error}", self.path.display())).await
                {
                }
            });
        });
        if let Err(error) = following.await {
            tracing::error!(%error, "a file is followed no further");
        }
    }

    async fn follow(&mut self) -> Result<(), Failure> {
        let mut reading = self.resume().await?;
        self.intake.report_connected();
        while !self.intake.stop.is_cancelled() {
            // Asked before the read, so that the old file's last lines are not passed over.
            let is_replaced = self.is_replaced(&reading);
            let bytes = read_at(&reading.file, reading.read, CHUNK_BYTES as u64)?;
            // Asked after the read, so that new content is not taken for the rest of the old.
            if reading.file.metadata()?.len() < reading.read || !reading.trail.leads_into(&reading.file)? {
                self.intake.report_loss("the file was truncated, so it is read from its start").await;
                reading = self.begin().await?;
            } else if !bytes.is_empty() {
                self.take(&mut reading, &bytes).await?;
            } else if is_replaced {
                self.finish(reading).await?;
                reading = self.begin().await?;
            } else {
                tokio::time::sleep(POLL).await;
            }
        }
        Ok(())
    }

    /// A writer keeps to the old file until it is told, so an empty new one does not count yet.
    fn is_replaced(&self, reading: &Reading) -> bool {
        fs::metadata(&self.path).is_ok_and(|now| now.len() > 0 && !reading.trail.has_inode_of(&now))
    }

    async fn begin(&mut self) -> Result<Reading, Failure> {
        let file = File::open(&self.path)?;
        let trail = Trail::start_of(&file)?;
        self.submit(self.intake.new_batch(), &trail).await?;
        Ok(Reading { file, decoder: self.intake.new_decoder(), trail, read: 0 })
    }

    async fn resume(&mut self) -> Result<Reading, Failure> {
        let Some(trail) = self.trail.clone() else { return self.begin().await };
        let Some(file) = trail.find(&self.path)? else {
            let reading = self.begin().await?;
            self.intake.report_loss("the file that was being read is gone or rewritten").await;
            return Ok(reading);
        };
        let mut decoder = self.intake.new_decoder();
        if trail.offset > 0 {
            let head = read_at(&file, 0, trail.offset.min(HEAD_BYTES))?;
            self.decode(&mut decoder, &head)?;
            decoder.take_warnings();
            decoder.resume_at_record(trail.line);
        }
        Ok(Reading { file, decoder, read: trail.offset, trail })
    }

    fn decode(&self, decoder: &mut Decoder, mut bytes: &[u8]) -> Result<Batch, Failure> {
        let mut batch = self.intake.new_batch();
        while !bytes.is_empty() {
            bytes = &bytes[decoder.push(bytes, &mut batch)?..];
        }
        Ok(batch)
    }

    async fn take(&mut self, reading: &mut Reading, bytes: &[u8]) -> Result<(), Failure> {
        if reading.read == 0 && bytes.starts_with(&[0x1f, 0x8b]) {
            return Err("a compressed file cannot be followed; pipe it to standard input".into());
        }
        let batch = self.decode(&mut reading.decoder, bytes)?;
        self.intake.pass_on_warnings(&mut reading.decoder);
        reading.read += bytes.len() as u64;
        if batch.is_empty() {
            return Ok(());
        }
        let offset = reading.read - reading.decoder.pending_bytes() as u64;
        reading.trail.advance(&reading.file, offset, reading.decoder.line())?;
        self.submit(batch, &reading.trail).await
    }

    /// Takes the last line of a file that was rotated away.
    async fn finish(&mut self, mut reading: Reading) -> Result<(), Failure> {
        let mut batch = self.intake.new_batch();
        if reading.read > reading.trail.offset
            && let Err(error) = reading.decoder.finish(&mut batch)
        {
            self.intake.metrics.refuse(&error);
        }
        self.intake.pass_on_warnings(&mut reading.decoder);
        reading.trail.advance(&reading.file, reading.read, reading.decoder.line())?;
        self.submit(batch, &reading.trail).await?;
        tracing::info!(source = self.intake.name(), "the file was rotated");
        if has_unread_rotation(&self.path, &reading.file)? {
            self.intake.report_loss("the file was rotated more than once before it was read").await;
        }
        Ok(())
    }

    async fn submit(&mut self, batch: Batch, trail: &Trail) -> Result<(), Failure> {
        self.intake.submit(batch, Some(rmp_serde::to_vec(trail)?)).await;
        self.trail = Some(trail.clone());
        Ok(())
    }
}
