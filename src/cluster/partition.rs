//! Owning one partition: claim it, load its state, match, commit, and hand it on.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context as _;
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, sleep_until};
use tokio_util::sync::CancellationToken;

use super::checkpoint::Checkpoint;
use super::committer::{Committer, Fenced, batch_length};
use super::config::{Config, REVISION_HEADER};
use super::connection::RETRY_PAUSE;
use super::outgoing::Outgoing;
use super::prefetch::{Arrival, Prefetcher};
use super::progress::{Progress, Step};
use super::reader::Delivery;
use super::shared::Shared;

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
    loop {
        let pause = match own(&shared, number, &release).await {
            Ok(()) => break,
            Err(error) if error.is::<Fenced>() => {
                shared.metrics.fenced.inc();
                tracing::warn!(partition = number, "{error}; what was not committed is dropped");
                RETRY_PAUSE
            }
            Err(error) => {
                shared.metrics.set_trouble(Some(number), Some("is stalled; see the log"));
                tracing::error!(partition = number, "starting again from the checkpoint: {error:#}");
                FAILURE_PAUSE
            }
        };
        sleep(pause).await;
    }
    shared.metrics.set_trouble(Some(number), None);
}

async fn own(shared: &Shared, number: u32, release: &CancellationToken) -> anyhow::Result<()> {
    let Some(committer) = claim(shared, number, release).await? else { return Ok(()) };
    let (progress, unsent) = load(shared, number, committer.stored()).await?;
    shared.metrics.set_trouble(Some(number), None);
    tracing::info!(partition = number, sequence = progress.sequence(), "took over");
    let mut partition = Partition { shared, number, committer, progress, rested: Instant::now() };
    partition.send_outbox(&unsent).await?;
    partition.work(release).await?;
    partition.committer.set_owner(None).await?;
    tracing::info!(partition = number, "handed on");
    Ok(())
}

/// Waits until no live worker has the partition, and fences off whoever had it.
async fn claim(
    shared: &Shared,
    number: u32,
    release: &CancellationToken,
) -> anyhow::Result<Option<Committer>> {
    loop {
        let mut committer = Committer::open(&shared.connection, number, shared.open_batches.clone()).await?;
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
        let progress = Progress::resume(&connection.names, number, &config, position, state, metrics)?;
        Ok((progress, outbox.split_off(sent)))
    })
}

struct Partition<'a> {
    shared: &'a Shared,
    number: u32,
    committer: Committer,
    progress: Progress,
    /// When the last commit is paid for: by as long again as it took, and by the state that it wrote.
    rested: Instant,
}

impl Partition<'_> {
    async fn work(&mut self, release: &CancellationToken) -> anyhow::Result<()> {
        let owned = self.shared.metrics.own(self.number);
        let mut prefetcher =
            Prefetcher::start(&self.shared.connection, self.number, self.progress.sequence() + 1);
        let mut lag = 0;
        loop {
            let pause = match (self.has_news(), self.progress.has_output()) {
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
                    lag = deliveries.last().map_or(0, |last| last.pending);
                    self.take(deliveries.into()).await?;
                }
                Some(Arrival::Removed(removed)) => {
                    // A change of the rules may have gone with the samples.
                    let latest = Config::latest(&self.shared.connection).await?;
                    block_in_place(|| {
                        self.progress.skip(removed);
                        self.progress.adopt(&latest, self.progress.sequence())
                    })?;
                    lag = 0;
                }
                None if self.has_news() => self.commit().await?,
                None => {
                    self.committer.verify().await?;
                    // Whatever comes next is committed at once.
                    self.rested = Instant::now() - MATCH_PAUSE;
                }
            }
            owned.set_lag(lag);
        }
    }

    fn has_news(&self) -> bool {
        self.progress.sequence() != self.committer.stored().position.sequence
    }

    async fn take(&mut self, mut deliveries: VecDeque<Delivery>) -> anyhow::Result<()> {
        let max_payload = self.shared.connection.max_payload();
        while !deliveries.is_empty() {
            // Matching may take long, and must not keep the lease from being renewed.
            block_in_place(|| {
                while !self.progress.is_full()
                    && let Some(delivery) = deliveries.pop_front_if(|next| announced(next).is_none())
                {
                    if let Err(reason) = self.progress.take(&delivery) {
                        self.progress.set_aside(&delivery, &reason, max_payload);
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
            self.progress.set_aside(announcement, &reason, connection.max_payload());
            return Ok(());
        };
        block_in_place(|| self.progress.adopt(&config, announcement.sequence))
    }

    /// Stores the state, the position and the output, in one atomic batch if they fit one.
    ///
    /// If not, the output goes into the state as its outbox, and the state's first chunks go ahead
    /// under the old checkpoint, which ignores them. The step still takes effect in one write.
    async fn commit(&mut self) -> anyhow::Result<()> {
        if !self.has_news() {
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
        self.progress.report();
        self.shared.metrics.count_commit(&old.position.totals, &new.position.totals);
        self.send_outbox(&outbox).await?;
        if new.journal.replaces(&old.journal) {
            self.committer.discard_before(fence + 1).await;
        }
        let for_state =
            Duration::from_secs_f64(new.journal.growth(&old.journal) as f64 / STATE_BYTES_A_SECOND);
        self.rested = Instant::now() + started.elapsed().max(for_state).min(STATE_PAUSE - MATCH_PAUSE);
        Ok(())
    }

    /// The next checkpoint, the messages to store with it, and those to store after it.
    fn prepare(&mut self, old: &Checkpoint) -> (Checkpoint, Vec<Outgoing>, Vec<Outgoing>) {
        let connection = &self.shared.connection;
        let Step { mut entry, position, mut messages } = self.progress.step(old.journal.wants_base());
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
