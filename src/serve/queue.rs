//! The bounded queue into the engine.

use std::collections::HashSet;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::error::Error;
use super::health::SourceHealth;
use super::receipts::Receipt;
use super::replays::Fingerprint;
use super::saved_rules::{MOST_SAVED, SavedRule};
use crate::{Batch, Rule};

/// The records that may wait. A larger batch waits alone.
const CAPACITY: usize = 1 << 18;

/// A job takes at least this much room, which bounds the number of jobs.
const MIN_WEIGHT: usize = 64;

/// The windows to break before a batch, because samples may have been lost.
#[derive(Debug)]
pub(super) enum Breaks {
    None,
    Keys(HashSet<String>),
    All,
}

/// A source's or an output's name, and how far it has come.
pub(super) type Position = (String, Vec<u8>);

#[derive(Debug)]
pub(super) enum Work {
    /// A batch that counts whole or not at all.
    Request {
        batch: Batch,
        source: Arc<SourceHealth>,
        receipt: Option<Receipt>,
    },
    /// Part of a stream, where nobody could resend: a refused record is reported and passed over.
    Stream {
        batch: Batch,
        source: Arc<SourceHealth>,
        breaks: Breaks,
        position: Option<Position>,
        /// One a row, or none if the source drops no replays.
        fingerprints: Vec<Option<Fingerprint>>,
    },
    Mark(Position),
    /// A position that can wait for the next commit or tick.
    Note(Position),
    /// A second has passed. Says whether some source may still bring older samples.
    Tick {
        is_behind: bool,
    },
    /// Replaces the configuration's rules.
    SetRules(Vec<Rule>),
    /// Saves the rule of this name, or deletes it.
    SaveRule(String, Option<Box<SavedRule>>),
    /// No more samples will come.
    Drain,
    Stop,
}

/// The answer to a job, given after its commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Accepted {
    Now,
    /// The batch had come before, or the rule had been there.
    Earlier,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Rejection {
    #[error(transparent)]
    Invalid(crate::Error),
    #[error("this Idempotency-Key came with another body before; give each batch its own")]
    KeyReused,
    #[error("that rule is from the configuration; change it there, or choose another name")]
    Configured,
    #[error("there is no such rule; GET /rules lists them")]
    NoSuchRule,
    #[error("there are {MOST_SAVED} saved rules; delete one, or move some to the configuration")]
    TooManyRules,
    #[error(transparent)]
    Storage(Error),
    #[error("the daemon is stopping; retry when it is back")]
    Stopping,
}

pub(super) type Reply = oneshot::Sender<Result<Accepted, Rejection>>;

#[derive(Debug)]
pub(super) struct Job {
    pub work: Work,
    pub reply: Reply,
    pub _room: OwnedSemaphorePermit,
}

/// A job's place in the queue. Dropping it does not withdraw the job.
#[derive(Debug)]
pub(super) struct Ticket(oneshot::Receiver<Result<Accepted, Rejection>>);

impl Ticket {
    pub async fn committed(self) -> Result<Accepted, Rejection> {
        self.0.await.unwrap_or(Err(Rejection::Stopping))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Queue {
    jobs: Sender<Job>,
    room: Arc<Semaphore>,
}

impl Queue {
    pub fn new() -> (Self, Receiver<Job>) {
        let (jobs, receiver) = crossbeam_channel::unbounded();
        (Self { jobs, room: Arc::new(Semaphore::new(CAPACITY)) }, receiver)
    }

    /// Waits for room, which is what slows a source down.
    pub async fn submit(&self, work: Work) -> Ticket {
        let records = match &work {
            Work::Request { batch, .. } | Work::Stream { batch, .. } => batch.len(),
            _ => 0,
        };
        let (reply, answer) = oneshot::channel();
        let weight = records.clamp(MIN_WEIGHT, CAPACITY) as u32;
        if let Ok(_room) = Arc::clone(&self.room).acquire_many_owned(weight).await {
            // If the engine has failed, the ticket says so, and the daemon is already stopping.
            let _ = self.jobs.send(Job { work, reply, _room });
        }
        Ticket(answer)
    }

    pub async fn commit(&self, work: Work) -> Result<Accepted, Rejection> {
        self.submit(work).await.committed().await
    }
}
