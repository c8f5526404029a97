//! Turns a feed around in bounded memory, by way of a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::shape::sample::Level;
use crate::{Batch, ValueType};

/// Rows held in memory. Each may have a key and a time of a few hundred bytes.
const BLOCK_ROWS: usize = 1 << 15;

/// A row's line, level, time, key and time text.
type StoredRow<'a> = (u64, Option<Level>, Option<i64>, &'a str, &'a str);

/// A stack of rows. The file is a series of blocks, each followed by its length.
pub(super) struct Reverser {
    newest: Batch,
    spilled: Option<File>,
}

impl Reverser {
    pub(super) fn new(value_type: ValueType) -> Self {
        Self { newest: Batch::new(value_type), spilled: None }
    }

    pub(super) fn push(&mut self, batch: &Batch) -> io::Result<()> {
        for row in 0..batch.len() {
            if self.newest.len() == BLOCK_ROWS {
                self.spill()?;
            }
            self.newest.push_row_of(batch, row);
        }
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let batch = &self.newest;
        let stored = |row: usize| {
            (batch.line(row), batch.level(row), batch.time(row), batch.key(row), batch.time_text(row))
        };
        let block = rmp_serde::to_vec(&(0..batch.len()).map(stored).collect::<Vec<StoredRow<'_>>>())
            .map_err(io::Error::other)?;
        let file = match &mut self.spilled {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(&block)?;
        file.write_all(&(block.len() as u64).to_le_bytes())?;
        self.newest.clear();
        Ok(())
    }

    /// Fills the batch with the last rows that are left, last first. It stays empty at the end.
    pub(super) fn pop(&mut self, batch: &mut Batch) -> io::Result<()> {
        batch.clear();
        if self.newest.is_empty() {
            self.load()?;
        }
        (0..self.newest.len()).rev().for_each(|row| batch.push_row_of(&self.newest, row));
        self.newest.clear();
        Ok(())
    }

    /// Takes the block that ends at the file's position, and leaves the position at its start.
    fn load(&mut self) -> io::Result<()> {
        let Some(file) = &mut self.spilled else { return Ok(()) };
        if file.stream_position()? == 0 {
            return Ok(());
        }
        let mut length = [0; 8];
        read_before(file, &mut length)?;
        let mut block = vec![0; usize::try_from(u64::from_le_bytes(length)).map_err(io::Error::other)?];
        read_before(file, &mut block)?;
        let rows: Vec<StoredRow<'_>> = rmp_serde::from_slice(&block).map_err(io::Error::other)?;
        for (line, level, time, key, time_text) in rows {
            self.newest.push_level(level);
            self.newest.set_line(line);
            self.newest.set_key(key);
            self.newest.set_time_text(time_text);
            if let Some(time) = time {
                self.newest.set_time(time);
            }
        }
        Ok(())
    }
}

fn read_before(file: &mut File, bytes: &mut [u8]) -> io::Result<()> {
    let start = file.seek(SeekFrom::Current(-(bytes.len() as i64)))?;
    file.read_exact(bytes)?;
    file.seek(SeekFrom::Start(start)).map(drop)
}
