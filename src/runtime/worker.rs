//! A matcher on its own thread, between two bounded channels.

use std::collections::VecDeque;
use std::io;
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::input::Input;

/// The most places that a channel is given, since they are all allocated at once.
const GREATEST_CAPACITY: usize = 1 << 20;

/// Where items go in, where events come out, and the thread, which ends with the matcher.
pub type Running<M, I> = (Sender<I>, Receiver<<I as Input<M>>::Event>, JoinHandle<M>);

/// Runs a matcher on a thread, with no async runtime.
///
/// A full channel blocks its sender, so nothing is dropped. To shut down, drop every sender: the
/// worker takes what is queued, finishes the matcher, sends the last events and ends. Read the
/// events to their end before joining. Dropping every receiver stops it at its next event.
///
/// ```
/// use shapestream::{Matcher, Pattern, runtime::Worker};
///
/// let matcher = Matcher::new(&Pattern::new(&[3, 1, 2])?, 0);
/// let (samples, matches, thread) = Worker::new(matcher).spawn()?;
/// samples.send(vec![9.0, 7.0, 8.0, 8.5])?;
/// drop(samples);
/// assert_eq!(matches.iter().count(), 1);
/// assert_eq!(thread.join().unwrap().stats().windows(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Worker<M> {
    matcher: M,
    capacity: usize,
    resumable: bool,
}

impl<M: Send + 'static> Worker<M> {
    /// A worker whose channels hold 1,024 items and as many events.
    pub fn new(matcher: M) -> Self {
        Self { matcher, capacity: 1024, resumable: false }
    }

    /// Sets how many each channel holds, up to 2^20.
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity: capacity.min(GREATEST_CAPACITY), ..self }
    }

    /// Only flushes the matcher on shutdown, so that it can be stored and go on later.
    pub fn resumable(self) -> Self {
        Self { resumable: true, ..self }
    }

    /// Starts the thread.
    ///
    /// # Errors
    /// If the system refuses a thread.
    pub fn spawn<I: Input<M, Event: Send + 'static> + Send + 'static>(self) -> io::Result<Running<M, I>> {
        let (item_sender, items) = bounded::<I>(self.capacity);
        let (event_sender, events) = bounded::<I::Event>(self.capacity);
        let thread = thread::Builder::new().name("shapestream".into());
        Ok((item_sender, events, thread.spawn(move || self.run(&items, &event_sender))?))
    }

    fn run<I: Input<M>>(mut self, items: &Receiver<I>, out: &Sender<I::Event>) -> M {
        let mut events: VecDeque<I::Event> = VecDeque::new();
        let send_all =
            |events: &mut VecDeque<I::Event>| events.drain(..).all(|event| out.send(event).is_ok());
        for item in items {
            item.deliver(&mut self.matcher, &mut events);
            if !send_all(&mut events) {
                return self.matcher;
            }
        }
        I::end(&mut self.matcher, self.resumable, &mut events);
        send_all(&mut events);
        self.matcher
    }
}
