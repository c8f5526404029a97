//! Owning one partition: claim it, load its state, match, commit, and hand it on.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context as _;
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, sleep_until};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::checkpoint::Checkpoint;
use super::committer::{Committer, Fenced, batch_length};
use super::config::{Config, REVISION_HEADER};
use super::connection::RETRY_PAUSE;
use super::metrics::Trouble;
use super::outgoing::Outgoing;
use super::prefetch::{Arrival, Prefetcher};
use super::progress::{Progress, Step};
use super::reader::Delivery;
use super::rejected::{self, MAX_COPIES};
use super::shared::Shared;
use super::vitals::Vitals;

/// The least time between commits that carry matches.
const MATCH_PAUSE: Duration = Duration::from_millis(20);

/// The least time between commits that carry only state, if there is more to read.
const STATE_PAUSE: Duration = Duration::from_secs(1);

/// The same if there is nothing more to read.
const CAUGHT_UP_PAUSE: Duration = Duration::from_millis(200);

/// Every commit writes the keys that changed, so spacing commits out is what keeps that cheap.
const STATE_BYTES_A_SECOND: f64 = 1e6;

/// How often an owner with nothing to write checks that it still is the owner.
const VERIFY_EVERY: Duration = Duration::from_secs(3);

const FAILURE_PAUSE: Duration = Duration::from_secs(2);

/// Works on a partition whenever it can be had, until `release`.
pub(super) async fn run(shared: Arc<Shared>, number: u32, release: CancellationToken) {
    let vitals = Arc::new(Vitals::new(shared.metrics.clone(), number));
    let _watcher = AbortOnDropHandle::new(tokio::spawn(vitals.clone().watch(shared.connection.clone())));
    loop {
        let pause = match own(&shared, &vitals, &release).await {
            Ok(()) => break,
            Err(error) if error.is::<Fenced>() => {
                shared.metrics.fenced.inc();
                tracing::warn!(partition = number, "{error}; what was not committed is dropped");
                RETRY_PAUSE
            }
            Err(error) => {
                vitals.set_trouble(Trouble::Stalled, true);
                tracing::error!(partition = number, "starting again from the checkpoint: {error:#}");
                FAILURE_PAUSE
            }
        };
        sleep(pause).await;
    }
}

async fn own(shared: &Shared, vitals: &Arc<Vitals>, release: &CancellationToken) -> anyhow::Result<()> {
    let number = vitals.partition;
    // Before the claim, for which a store that is full of them has no room.
    let untrimmed = if rejected::trim(&shared.connection, number).await { 0 } else { MAX_COPIES };
    let Some(committer) = claim(shared, vitals, release).await? else { return Ok(()) };
    let (progress, unsent) = load(shared, number, committer.stored()).await?;
    tracing::info!(partition = number, sequence = progress.mark().sequence, "took over");
    let rested = Instant::now();
    let mut partition = Partition { shared, number, vitals, committer, progress, rested, untrimmed };
    partition.send_outbox(&unsent).await?;
    partition.work(release).await?;
    partition.committer.set_owner(None).await?;
    tracing::info!(partition = number, "handed on");
    Ok(())
}

/// Waits until no live worker has the partition, and fences off whoever had it.
async fn claim(
    shared: &Shared,
    vitals: &Arc<Vitals>,
    release: &CancellationToken,
) -> anyhow::Result<Option<Committer>> {
    loop {
        let mut committer =
            Committer::open(&shared.connection, vitals.clone(), shared.open_batches.clone()).await?;
        let owner = committer.stored().owner.as_deref();
        let is_ours = owner == Some(&shared.id);
        if release.is_cancelled() {
            // After a failure the checkpoint may still name this worker, and keep the next waiting.
            if is_ours {
                committer.set_owner(None).await?;
            }
            return Ok(None);
        }
        let is_free = match owner {
            Some(owner) => is_ours || shared.has_lapsed(owner).await?,
            None => true,
        };
        if is_free {
            match committer.set_owner(Some(shared.id.clone())).await {
                Err(error) if error.is::<Fenced>() => {}
                claimed => return claimed.map(|()| Some(committer)),
            }
        }
        sleep(RETRY_PAUSE).await;
    }
}

/// The matcher as of a checkpoint, and the messages that its last owner left unsent.
async fn load(
    shared: &Shared,
    number: u32,
    stored: &Checkpoint,
) -> anyhow::Result<(Progress, Vec<Outgoing>)> {
    let connection = &shared.connection;
    let revision = stored.position.revision;
    let config = Config::find_from(connection, revision.max(1)).await?;
    let config = config.filter(|config| revision == 0 || config.revision == revision);
    let config = config.with_context(|| format!("revision {revision} of the rules is not in the store"))?;
    let bytes = stored.journal.fetch(connection, number).await?;
    block_in_place(|| {
        let mut state = (!stored.journal.is_empty()).then(|| stored.journal.merge(&bytes)).transpose()?;
        let mut outbox = state.as_mut().map(|state| mem::take(&mut state.outbox)).unwrap_or_default();
        let sent = outbox.len().checked_sub(stored.unsent).context("the stored outbox is too short")?;
        let (position, metrics) = (stored.position.clone(), shared.metrics.clone());
        let progress = Progress::resume(connection, number, &config, position, state, metrics)?;
        Ok((progress, outbox.split_off(sent)))
    })
}

struct Partition<'a> {
    shared: &'a Shared,
    number: u32,
    vitals: &'a Arc<Vitals>,
    committer: Committer,
    progress: Progress,
    /// When the last commit is paid for: by as long again as it took, and by the state that it wrote.
    rested: Instant,
    /// Rejected messages stored since the old ones were last removed.
    untrimmed: usize,
}

impl Partition<'_> {
    async fn work(&mut self, release: &CancellationToken) -> anyhow::Result<()> {
        let _owned = self.shared.metrics.own();
        let mut prefetcher =
            Prefetcher::start(&self.shared.connection, self.vitals.clone(), self.progress.mark());
        let mut lag = 0;
        loop {
            let pause = match (self.progress.has_news(), self.progress.has_output()) {
                (false, _) => VERIFY_EVERY,
                (true, true) => MATCH_PAUSE,
                (true, false) if lag == 0 => CAUGHT_UP_PAUSE,
                (true, false) => STATE_PAUSE,
            };
            let arrival = tokio::select! {
                biased;
                () = release.cancelled() => return self.commit().await,
                () = sleep_until(self.rested + pause) => None,
                arrival = prefetcher.next() => Some(arrival.context("the reader has stopped")?),
            };
            match arrival {
                Some(Arrival::Messages(deliveries)) => {
                    if let Some(last) = deliveries.last() {
                        lag = last.pending;
                        self.vitals.note_published(last.sequence + last.pending);
                    }
                    self.take(deliveries.into(), release).await?;
                }
                Some(Arrival::Removed(removed)) => {
                    self.take_loss(|progress| progress.skip(removed)).await?;
                    lag = 0;
                }
                Some(Arrival::Rewound(mark)) => self.take_loss(|progress| progress.rewind(mark)).await?,
                None if self.progress.has_news() => self.commit().await?,
                None => {
                    self.committer.verify().await?;
                    self.vitals.set_trouble(Trouble::Stalled, false);
                    // Whatever comes next is committed at once.
                    self.rested = Instant::now() - MATCH_PAUSE;
                }
            }
        }
    }

    async fn take_loss(&mut self, lose: impl FnOnce(&mut Progress)) -> anyhow::Result<()> {
        // A change of the rules may have gone with the samples.
        let latest = Config::latest(&self.shared.connection).await?;
        block_in_place(|| {
            lose(&mut self.progress);
            self.progress.adopt(&latest)
        })
    }

    async fn take(
        &mut self,
        mut deliveries: VecDeque<Delivery>,
        release: &CancellationToken,
    ) -> anyhow::Result<()> {
        while !deliveries.is_empty() && !release.is_cancelled() {
            // Matching may take long, and must not keep the lease from being renewed.
            block_in_place(|| {
                while !self.progress.is_full()
                    && let Some(delivery) = deliveries.front().filter(|next| announced(next).is_none())
                {
                    if self.progress.take(delivery) {
                        deliveries.pop_front();
                    }
                }
            });
            if self.progress.is_full() {
                self.commit().await?;
            } else if let Some(announcement) = deliveries.pop_front() {
                self.change_rules(&announcement).await?;
            }
        }
        Ok(())
    }

    async fn change_rules(&mut self, announcement: &Delivery) -> anyhow::Result<()> {
        let connection = &self.shared.connection;
        let config = match announced(announcement).and_then(|revision| revision.parse::<i64>().ok()) {
            Some(revision @ 1..) if announcement.payload.is_empty() => {
                let config = Config::find_from(connection, revision as u64).await?;
                config.filter(|config| config.revision == revision as u64)
            }
            _ => None,
        };
        let Some(config) = config else {
            let reason = format!("only `cluster init` sends the header {REVISION_HEADER}; leave it out");
            self.progress.set_aside(announcement, &reason);
            return Ok(());
        };
        self.progress.pass(announcement.mark());
        block_in_place(|| self.progress.adopt(&config))
    }

    /// Stores the state, the position and the output, in one atomic batch if they fit one.
    ///
    /// If not, the output goes into the state as its outbox, and the state's first chunks go ahead
    /// under the old checkpoint, which ignores them. The step still takes effect in one write.
    async fn commit(&mut self) -> anyhow::Result<()> {
        if !self.progress.has_news() {
            return Ok(());
        }
        let (started, fence) = (Instant::now(), self.committer.fence());
        let old = self.committer.stored().clone();
        let (new, messages, outbox) = block_in_place(|| self.prepare(&old));
        let mut rest = &messages[..];
        while batch_length(rest) < rest.len() {
            let (ahead, later) = rest.split_at(batch_length(rest));
            self.committer.commit(ahead, old.clone()).await?;
            rest = later;
        }
        self.committer.commit(rest, new.clone()).await?;
        self.vitals.set_trouble(Trouble::Stalled, false);
        self.progress.report();
        self.shared.metrics.count_commit(&old.position.totals, &new.position.totals);
        self.send_outbox(&outbox).await?;
        if new.journal.replaces(&old.journal) {
            self.committer.discard_before(fence + 1).await;
        }
        if self.untrimmed >= MAX_COPIES && rejected::trim(&self.shared.connection, self.number).await {
            self.untrimmed = 0;
        }
        let for_state =
            Duration::from_secs_f64(new.journal.growth(&old.journal) as f64 / STATE_BYTES_A_SECOND);
        self.rested = Instant::now() + started.elapsed().max(for_state).min(STATE_PAUSE - MATCH_PAUSE);
        Ok(())
    }

    /// The next checkpoint, the messages to store with it, and those to store after it.
    fn prepare(&mut self, old: &Checkpoint) -> (Checkpoint, Vec<Outgoing>, Vec<Outgoing>) {
        let connection = &self.shared.connection;
        let Step { mut entry, position, output } = self.progress.step(old.journal.wants_base());
        let mut messages = output.messages;
        self.untrimmed += output.copies;
        let append = |entry: &_| {
            let mut journal = old.journal;
            let chunks = journal.append(entry, connection.max_payload()).into_iter();
            let chunk = |(chunk, bytes)| Outgoing::new(connection.names.state(self.number, chunk), bytes);
            (journal, chunks.map(chunk).collect::<Vec<_>>())
        };
        let (mut journal, mut chunks) = append(&entry);
        if !messages.is_empty()
            && batch_length(chunks.iter().chain(&messages)) < chunks.len() + messages.len()
        {
            entry.outbox = mem::take(&mut messages);
            (journal, chunks) = append(&entry);
        }
        self.shared.metrics.state_bytes.inc_by(chunks.iter().map(|chunk| chunk.size() as u64).sum());
        chunks.append(&mut messages);
        (Checkpoint { position, journal, unsent: entry.outbox.len(), ..old.clone() }, chunks, entry.outbox)
    }

    /// Stores the end of the journal's outbox, with checkpoints that count it down.
    async fn send_outbox(&mut self, mut unsent: &[Outgoing]) -> anyhow::Result<()> {
        while !unsent.is_empty() {
            let (now, later) = unsent.split_at(batch_length(unsent));
            let checkpoint = Checkpoint { unsent: later.len(), ..self.committer.stored().clone() };
            self.committer.commit(now, checkpoint).await?;
            unsent = later;
        }
        Ok(())
    }
}

/// The revision of the rules that a message announces.
fn announced(delivery: &Delivery) -> Option<&str> {
    Some(delivery.headers.as_ref()?.get(REVISION_HEADER)?.as_str())
}
