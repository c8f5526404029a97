//! One publisher's events for many subscribers.

use tokio::sync::broadcast::error::RecvError;
use tokio::sync::broadcast::{Receiver, Sender};

/// The most events that a hub keeps, since their places are all allocated at once.
const GREATEST_CAPACITY: usize = 1 << 24;

/// Passes each event to every subscriber, and never waits for one.
///
/// ```
/// use shapestream::runtime::{Delivery, Hub};
///
/// let hub = Hub::new(2);
/// let mut slow = hub.subscribe();
/// for event in ["a", "b", "c"] {
///     hub.publish(event);
/// }
/// assert_eq!(slow.blocking_recv(), Some(Delivery::Missed(1)));
/// assert_eq!(slow.blocking_recv(), Some(Delivery::Event("b")));
/// ```
#[derive(Clone, Debug)]
pub struct Hub<T>(Sender<T>);

/// One subscriber's place among a [`Hub`]'s events.
#[derive(Debug)]
pub struct Subscription<T>(Receiver<T>);

/// What a subscriber gets next.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Delivery<T> {
    /// The next event.
    Event(T),
    /// It fell behind, and this many events are gone. The oldest that is left comes next.
    Missed(u64),
}

impl<T: Clone> Hub<T> {
    /// A hub that keeps the last `capacity` events, rounded up to a power of two and at most 2^24,
    /// however many subscribe.
    pub fn new(capacity: usize) -> Self {
        Self(Sender::new(capacity.clamp(1, GREATEST_CAPACITY)))
    }

    /// Publishes an event, and says how many subscribers there are to get it.
    pub fn publish(&self, event: T) -> usize {
        self.0.send(event).unwrap_or(0)
    }

    /// Subscribes to the events published from now on.
    pub fn subscribe(&self) -> Subscription<T> {
        Subscription(self.0.subscribe())
    }
}

impl<T: Clone> Subscription<T> {
    /// Waits for the next delivery; `None` once every clone of the hub is gone and all has been
    /// read. It is cancel-safe.
    pub async fn recv(&mut self) -> Option<Delivery<T>> {
        delivery(self.0.recv().await)
    }

    /// [`Self::recv`] for a plain thread.
    ///
    /// # Panics
    /// Inside an async runtime.
    pub fn blocking_recv(&mut self) -> Option<Delivery<T>> {
        delivery(self.0.blocking_recv())
    }
}

fn delivery<T>(received: Result<T, RecvError>) -> Option<Delivery<T>> {
    match received {
        Ok(event) => Some(Delivery::Event(event)),
        Err(RecvError::Lagged(missed)) => Some(Delivery::Missed(missed)),
        Err(RecvError::Closed) => None,
    }
}
