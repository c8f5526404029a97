//! Decodes a regular file on several threads, with the results of one.
//!
//! Workers take turns to read a chunk of lines, and decode it with a fork of the main decoder, on
//! the guess that nothing in the chunks between has changed how lines are read. The main thread
//! takes the chunks in order. Where the guess was wrong, or the chunk had anything to warn of or
//! learn from, it decodes the chunk again itself.

use std::io;
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};
use memchr::{memchr_iter, memrchr};

use super::source::Source;
use super::{Flow, Reading};
use crate::Batch;
use crate::feed::Decoder;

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
struct Reader<'a> {
    source: &'a mut Source,
    /// The start of the next chunk's first line.
    carried: Vec<u8>,
    line: u64,
    /// A recent fork of the main decoder, if it has had one to give.
    model: Option<Decoder>,
    /// Tells the main thread where each chunk will come from, in the file's order.
    order: Sender<Receiver<io::Result<Chunk>>>,
}

impl Reader<'_> {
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

fn lock<'a, 'b>(reader: &'a Mutex<Reader<'b>>) -> MutexGuard<'a, Reader<'b>> {
    reader.lock().unwrap_or_else(PoisonError::into_inner)
}

fn work(reader: &Mutex<Reader<'_>>, spare: &Receiver<Chunk>) {
    for mut chunk in spare {
        let (done, result) = bounded(1);
        let forks = {
            let mut reader = lock(reader);
            if reader.order.send(result).is_err() {
                return;
            }
            reader.fill(&mut chunk)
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
pub(super) fn read(source: &mut Source, threads: usize, reading: &mut Reading<'_>) -> Flow {
    let threads = threads.min(MAX_THREADS);
    let chunks = threads * CHUNKS_A_THREAD;
    let (order, results) = bounded(chunks);
    let reader = Mutex::new(Reader { source, carried: Vec::new(), line: 1, model: None, order });
    thread::scope(|scope| {
        let (recycle, spare) = bounded(chunks);
        for _ in 0..threads {
            let (reader, spare) = (&reader, spare.clone());
            thread::Builder::new().spawn_scoped(scope, move || work(reader, &spare))?;
        }
        let value_type = reading.batch.value_type();
        let new_chunk =
            || Chunk { bytes: vec![0; CHUNK_BYTES], length: 0, batch: Batch::new(value_type), forks: None };
        // The others wait until the first has shown the layout.
        let mut unused = chunks - 1;
        recycle.send(new_chunk()).map_err(|_| anyhow::anyhow!("the decoding threads have stopped"))?;
        for result in results {
            let chunk = result.recv()?.map_err(|error| reading.failure(error))?;
            if chunk.length == 0 {
                break;
            }
            let decoder = &mut reading.decoder;
            let flow = match &chunk.forks {
                Some((before, after))
                    if decoder.line() == before.line()
                        && decoder.agrees_with(before)
                        && decoder.agrees_with(after) =>
                {
                    decoder.join(after);
                    reading.progress.advance(chunk.length);
                    reading.accept(&chunk.batch)?
                }
                _ => {
                    let mut flow = reading.decode(&chunk.bytes[..chunk.length])?;
                    if flow.is_continue() {
                        flow = reading.pass_on(None)?;
                    }
                    lock(&reader).model = reading.decoder.fork(1);
                    flow
                }
            };
            if flow.is_break() {
                return Ok(flow);
            }
            for chunk in std::iter::once(chunk)
                .chain(std::iter::repeat_with(new_chunk).take(std::mem::take(&mut unused)))
            {
                // There is room for every chunk, and this thread holds a receiver.
                let _ = recycle.send(chunk);
            }
        }
        Ok(ControlFlow::Continue(()))
    })
}
