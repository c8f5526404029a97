//! A followed file.

use std::error::Error;
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use tokio::runtime::Handle;

use super::bookmark::{Bookmark, has_unread_rotation, read_at};
use super::link::{CHUNK_BYTES, EngineLink};
use crate::Batch;
use crate::feed::Decoder;
use crate::feed::piece::Piece;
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

impl Settings {
    pub fn check(&self) -> Result<(), String> {
        if fs::metadata(&self.path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err("only a regular file can be followed; pipe anything else to standard input".into());
        }
        // The position is empty if the name was that of another kind of source.
        Ok(())
    }
}

type Failure = Box<dyn Error + Send + Sync>;

pub(super) struct Follower {
    path: PathBuf,
    link: EngineLink,
    /// As of the last batch queued.
    bookmark: Option<Bookmark>,
}

/// One file, being read.
struct Reading {
    file: File,
    decoder: Decoder,
    bookmark: Bookmark,
    /// Past the bookmark by what the decoder holds of an unfinished record.
    read: u64,
}

impl Follower {
    pub fn new(settings: &Settings, link: EngineLink, position: Option<&[u8]>) -> Result<Self, String> {
        let bookmark = position.filter(|bytes| !bytes.is_empty()).map(rmp_serde::from_slice).transpose();
        let bookmark = bookmark.map_err(|error| format!("its stored position is unreadable: {error}"))?;
        Ok(Self { path: settings.path.clone(), link, bookmark })
    }

    pub async fn run(mut self) {
        // On a thread of its own, where file operations may block.
        let following = tokio::task::spawn_blocking(move || {
            Handle::current().block_on(async {
                let mut backoff = Backoff::default();
                while let Err(error) = self.follow().await
                    && self
                        .link
                        .back_off(&mut backoff, format!("{}: {error}", self.path.display()), None)
                        .await
                {}
            });
        });
        if let Err(error) = following.await {
            tracing::error!(%error, "a file is followed no further");
        }
    }

    async fn follow(&mut self) -> Result<(), Failure> {
        let mut reading = self.resume().await?;
        self.link.report_connected();
        while !self.link.stop.is_cancelled() {
            // Asked before the read, so that the old file's last lines are not passed over.
            let is_replaced = self.is_replaced(&reading);
            let bytes = read_at(&reading.file, reading.read, CHUNK_BYTES as u64)?;
            // Asked after the read, so that new content is not taken for the rest of the old.
            if reading.file.metadata()?.len() < reading.read || !reading.bookmark.leads_into(&reading.file)? {
                self.link.report_loss("the file was truncated, so it is read from its start").await;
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
        fs::metadata(&self.path).is_ok_and(|now| now.len() > 0 && !reading.bookmark.has_inode_of(&now))
    }

    async fn begin(&mut self) -> Result<Reading, Failure> {
        let file = File::open(&self.path)?;
        let bookmark = Bookmark::start_of(&file)?;
        self.submit(self.link.new_batch(), &bookmark).await?;
        Ok(Reading { file, decoder: self.link.new_decoder(), bookmark, read: 0 })
    }

    async fn resume(&mut self) -> Result<Reading, Failure> {
        let Some(bookmark) = self.bookmark.clone() else { return self.begin().await };
        let Some(file) = bookmark.find(&self.path)? else {
            let reading = self.begin().await?;
            self.link.report_loss("the file that was being read is gone or rewritten").await;
            return Ok(reading);
        };
        let mut decoder = self.link.new_decoder();
        if bookmark.offset > 0 {
            let head = read_at(&file, 0, bookmark.offset.min(HEAD_BYTES))?;
            self.decode(&mut decoder, &head)?;
            decoder.take_warnings();
            decoder.resume_at_record(bookmark.line);
        }
        Ok(Reading { file, decoder, read: bookmark.offset, bookmark })
    }

    fn decode(&self, decoder: &mut Decoder, bytes: &[u8]) -> Result<Batch, Failure> {
        let mut batch = self.link.new_batch();
        Piece::of(bytes).decode(decoder, &mut batch)?;
        Ok(batch)
    }

    async fn take(&mut self, reading: &mut Reading, bytes: &[u8]) -> Result<(), Failure> {
        if reading.read == 0 && bytes.starts_with(&[0x1f, 0x8b]) {
            return Err("a compressed file cannot be followed; pipe it to standard input".into());
        }
        let batch = self.decode(&mut reading.decoder, bytes)?;
        self.link.pass_on_warnings(&mut reading.decoder);
        self.link.note_if_barren(&reading.decoder, &batch);
        reading.read += bytes.len() as u64;
        if batch.is_empty() {
            return Ok(());
        }
        let offset = reading.read - reading.decoder.pending_bytes() as u64;
        reading.bookmark.advance(&reading.file, offset, reading.decoder.line())?;
        self.submit(batch, &reading.bookmark).await
    }

    /// Takes the last line of a file that was rotated away.
    async fn finish(&mut self, mut reading: Reading) -> Result<(), Failure> {
        let mut batch = self.link.new_batch();
        if reading.read > reading.bookmark.offset
            && let Err(error) = reading.decoder.finish(&mut batch)
        {
            self.link.health.refuse(&error);
        }
        self.link.pass_on_warnings(&mut reading.decoder);
        reading.bookmark.advance(&reading.file, reading.read, reading.decoder.line())?;
        self.submit(batch, &reading.bookmark).await?;
        tracing::info!(source = self.link.name(), "the file was rotated");
        if has_unread_rotation(&self.path, &reading.file)? {
            self.link.report_loss("the file was rotated more than once before it was read").await;
        }
        Ok(())
    }

    async fn submit(&mut self, batch: Batch, bookmark: &Bookmark) -> Result<(), Failure> {
        self.link.submit(batch, Some(rmp_serde::to_vec(bookmark)?)).await;
        self.bookmark = Some(bookmark.clone());
        Ok(())
    }
}
