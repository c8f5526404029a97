//! Decodes a regular file on several threads, with the results of one.
//!
//! Workers take turns to read a chunk of lines, and decode it with a fork of the main decoder, on
//! the guess that nothing in the chunks between has changed how lines are read. The main thread
//! takes the chunks in order. Where the guess was wrong, or the chunk had anything to warn of or
//! learn from, it decodes the chunk again itself.

use std::io::{self, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};
use memchr::{memchr_iter, memrchr};

use super::error::Error;
use super::reading::{Reading, Stop};
use super::source::Source;
use crate::Batch;
use crate::feed::decoder::Decoder;

const CHUNK_BYTES: usize = 512 << 10;
const CHUNKS_A_THREAD: usize = 4;
const MAX_THREADS: usize = 64;

/// Buffers that go round between the main thread and the workers.
struct Chunk {
    bytes: Vec<u8>,
    length: usize,
    batch: Batch,
    /// The fork before and after it read the chunk.
    forks: Option<(Decoder, Decoder)>,
}

/// What the workers take turns at.
struct Dealer<'a> {
    source: &'a mut Source,
    /// The start of the next chunk's first line.
    carried: Vec<u8>,
    line: u64,
    /// A recent fork of the main decoder, if it has had one to give.
    model: Option<Decoder>,
    /// Tells the main thread where each chunk will come from, in the file's order.
    order: Sender<Receiver<io::Result<Chunk>>>,
}

impl Dealer<'_> {
    /// Fills the chunk, and returns the decoders for it. An empty chunk is the end.
    fn fill(&mut self, chunk: &mut Chunk) -> io::Result<Option<(Decoder, Decoder)>> {
        let carried = self.carried.len();
        chunk.bytes[..carried].copy_from_slice(&self.carried);
        let filled = carried + self.source.read(&mut chunk.bytes[carried..])?;
        let bytes = &chunk.bytes[..filled];
        chunk.length = memrchr(b'\n', bytes).map_or(filled, |end| end + 1);
        bytes[chunk.length..].clone_into(&mut self.carried);
        let fork = || self.model.as_ref()?.fork(self.line);
        let forks = fork().zip(fork());
        self.line += memchr_iter(b'\n', bytes).count() as u64;
        Ok(forks)
    }
}

fn lock<'a, 'b>(dealer: &'a Mutex<Dealer<'b>>) -> MutexGuard<'a, Dealer<'b>> {
    dealer.lock().unwrap_or_else(PoisonError::into_inner)
}

fn work(dealer: &Mutex<Dealer<'_>>, spare: &Receiver<Chunk>) {
    for mut chunk in spare {
        let (done, result) = bounded(1);
        let forks = {
            let mut dealer = lock(dealer);
            if dealer.order.send(result).is_err() {
                return;
            }
            dealer.fill(&mut chunk)
        };
        let decoded = forks.map(|forks| {
            chunk.batch.clear();
            chunk.forks = forks.and_then(|(before, mut after)| {
                after.push(&chunk.bytes[..chunk.length], &mut chunk.batch).ok()?;
                Some((before, after))
            });
            chunk
        });
        // The main thread may have stopped early.
        let _ = done.send(decoded);
    }
}

/// Reads the rest of the source.
pub(super) fn read(source: &mut Source, threads: usize, reading: &mut Reading<'_>) -> Result<(), Stop> {
    let threads = threads.min(MAX_THREADS);
    let chunks = threads * CHUNKS_A_THREAD;
    let (order, results) = bounded(chunks);
    let dealer = Mutex::new(Dealer { source, carried: Vec::new(), line: 1, model: None, order });
    let name = reading.name;
    let failure = |error| Error::reading(name, error);
    thread::scope(|scope| {
        let (recycle, spare) = bounded(chunks);
        for _ in 0..threads {
            let (dealer, spare) = (&dealer, spare.clone());
            thread::Builder::new().spawn_scoped(scope, move || work(dealer, &spare)).map_err(failure)?;
        }
        let value_type = reading.batch.value_type();
        let new_chunk =
            || Chunk { bytes: vec![0; CHUNK_BYTES], length: 0, batch: Batch::new(value_type), forks: None };
        // The others wait until the first has shown the layout.
        let mut unused = chunks - 1;
        // There is room for every chunk, and this thread holds a receiver.
        let hand_out = |chunk: Chunk| drop(recycle.send(chunk));
        hand_out(new_chunk());
        for result in results {
            let chunk = result.recv().map_err(io::Error::other).flatten().map_err(failure)?;
            if chunk.length == 0 {
                break;
            }
            let decoder = &mut reading.decoder;
            match &chunk.forks {
                Some((before, after))
                    if decoder.line() == before.line()
                        && decoder.agrees_with(before)
                        && decoder.agrees_with(after) =>
                {
                    decoder.join(after);
                    reading.advance(chunk.length)?;
                    reading.accept(&chunk.batch)?;
                }
                _ => {
                    reading.take(&chunk.bytes[..chunk.length])?;
                    reading.pass_on()?;
                    lock(&dealer).model = reading.decoder.fork(1);
                }
            }
            hand_out(chunk);
            std::iter::repeat_with(new_chunk).take(std::mem::take(&mut unused)).for_each(hand_out);
        }
        Ok(())
    })
}
