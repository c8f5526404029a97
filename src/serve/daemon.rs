//! Starting and stopping, in the order that loses nothing.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::config::{Config, HTTP_SOURCE, Reload};
use super::engine::{Engine, Summary};
use super::error::Error;
use super::health::{OutputHealth, SourceHealth};
use super::log::Log;
use super::metrics::Metrics;
use super::outputs::Outbox;
use super::preview::Previewer;
use super::queue::{Queue, Work};
use super::routes::{self, App, Inbox};
use super::sources::{EngineLink, OnLoss};
use super::store::Positions;
use crate::feed::GivenOptions;
use crate::http;

/// How long sources, and then outputs, have to finish.
const GRACE: Duration = Duration::from_secs(5);

/// How often the matcher is told the time, and health is reviewed.
const TICK: Duration = Duration::from_secs(1);

const WAITING_PREVIEWS: usize = 4;

type Task = BoxFuture<'static, ()>;

/// Runs the daemon on a bound listener until `shutdown` resolves, then drains and commits.
///
/// It needs a tokio runtime, and starts one thread of its own for matching. It handles no signal.
///
/// # Errors
/// If a setting is refused, if the listener is not on loopback and there is neither a token nor a
/// waiver, if the state directory is in use or unreadable, or if a commit fails.
pub async fn run(
    listener: std::net::TcpListener,
    mut config: Config,
    shutdown: impl Future<Output = ()>,
) -> Result<(), Error> {
    let listener = listener.set_nonblocking(true).and_then(|()| TcpListener::from_std(listener));
    let listener = listener.map_err(Error::new)?;
    let address = listener.local_addr().map_err(Error::new)?;
    config.http.check(address).map_err(Error::new)?;
    config.check()?;
    let (reloads, preload) = (config.reloads.take(), config.preload.take());
    let config = Arc::new(config);

    let mut registry = http::registry();
    let metrics = Arc::new(Metrics::register(&mut registry));
    let opening = spawn_blocking({
        let (config, metrics) = (Arc::clone(&config), Arc::clone(&metrics));
        move || Engine::open(&config, metrics)
    });
    let (engine, positions) = opening.await.map_err(Error::new)??;
    let (queue, jobs) = Queue::new();
    let (log, summary, history) = (engine.log(), engine.summary(), engine.history());
    let daemon = Daemon {
        config,
        metrics,
        log,
        summary,
        queue,
        stop: CancellationToken::new(),
        feeders: TaskTracker::new(),
    };
    // The engine's end stops the rest, and so does dropping this future.
    let _stop_on_drop = daemon.stop.clone().drop_guard();
    let stop_with_engine = daemon.stop.clone().drop_guard();
    let engine = spawn_blocking(move || {
        let _stop = stop_with_engine;
        engine.run(&jobs)
    });

    let prepared = daemon.prepare(&positions).await;
    let served = match prepared {
        Ok(mut prepared) => {
            let link = daemon.link(HTTP_SOURCE, &GivenOptions::default(), OnLoss::Keep);
            link.health.connected.set(1);
            prepared.source_health.insert(0, Arc::clone(&link.health));
            prepared.sources.extend(preload.map(|(name, batches)| {
                let link = daemon.link(&name, &GivenOptions::default(), OnLoss::Keep);
                prepared.source_health.push(Arc::clone(&link.health));
                link.relay(batches).boxed()
            }));
            let app = App {
                inbox: Inbox::new(link, &daemon.config),
                log: Arc::clone(&daemon.log),
                summary: daemon.summary.clone(),
                metrics: Arc::clone(&daemon.metrics),
                sources: prepared.source_health.clone(),
                outputs: prepared.output_health.clone(),
                explain: daemon.config.matcher.settings.explain,
                queue: daemon.queue.clone(),
                input: daemon.config.input.clone(),
                edits_rules: daemon.config.edits_rules,
                is_durable: daemon.config.state.is_some(),
                previewer: Previewer::new(history, &daemon.config.matcher.settings),
                turn: Arc::default(),
                waiting_room: Semaphore::new(WAITING_PREVIEWS),
            };
            let stopped = daemon.stop.clone().cancelled_owned();
            let server =
                http::serve(listener, routes::router(app, registry), daemon.config.http.clone(), stopped);
            tracing::info!("listening on http://{address}");
            let (served, ()) = tokio::join!(server, daemon.work(prepared, reloads, shutdown));
            served.map_err(Error::new)
        }
        Err(error) => Err(error),
    };
    daemon.queue.submit(Work::Stop).await;
    engine.await.map_err(Error::new)?.and(served)
}

struct Daemon {
    config: Arc<Config>,
    metrics: Arc<Metrics>,
    log: Arc<Log>,
    summary: watch::Receiver<Summary>,
    queue: Queue,
    stop: CancellationToken,
    /// The sources' tasks and the open POSTs.
    feeders: TaskTracker,
}

#[derive(Default)]
struct Prepared {
    sources: Vec<Task>,
    source_health: Vec<Arc<SourceHealth>>,
    outputs: Vec<Task>,
    output_health: Vec<Arc<OutputHealth>>,
}

impl Daemon {
    fn link(&self, name: &str, own: &GivenOptions, on_loss: OnLoss) -> EngineLink {
        let value_type = self.config.matcher.settings.value_type;
        EngineLink {
            queue: self.queue.clone(),
            options: self
                .config
                .input
                .clone()
                .overridden_by(own)
                .value_type(value_type)
                .needs_time(self.config.matcher.needs_time()),
            value_type,
            health: self.metrics.source(name),
            stop: self.stop.clone(),
            tasks: self.feeders.clone(),
            on_loss,
            mended: Arc::default(),
            wall_clock: self.config.wall_clock,
        }
    }

    async fn prepare(&self, positions: &Positions) -> Result<Prepared, Error> {
        let Config { http, max_body, state, .. } = &*self.config;
        let mut prepared = Prepared::default();
        for source in &self.config.sources {
            let name = source.name();
            let link = self.link(&name, &source.input, source.on_loss);
            prepared.source_health.push(Arc::clone(&link.health));
            let task = source.prepare(link, http, max_body.get() as usize, state.is_some(), positions).await;
            prepared.sources.push(task.map_err(|error| Error::new(format!("source {name}: {error}")))?);
        }
        for output in &self.config.outputs {
            let name = output.name();
            let selection = output.selection(self.config.matcher.settings.explain);
            let health = self.metrics.output(&name);
            prepared.output_health.push(Arc::clone(&health));
            let outbox =
                Outbox::open(health, selection, output.cooldown(), &self.log, positions, self.queue.clone());
            let task = output.prepare(outbox.await);
            prepared.outputs.push(task.map_err(|error| Error::new(format!("output {name}: {error}")))?);
        }
        Ok(prepared)
    }

    async fn work(
        &self,
        Prepared { sources, source_health, outputs, output_health }: Prepared,
        reloads: Option<mpsc::Receiver<Reload>>,
        shutdown: impl Future<Output = ()>,
    ) {
        let mut outputs: JoinSet<()> = outputs.into_iter().collect();
        for source in sources {
            self.feeders.spawn(source);
        }
        tokio::select! {
            () = shutdown => tracing::info!("stopping"),
            () = self.stop.cancelled() => {}
            _ = async { tokio::join!(self.reload_on_request(reloads), self.tick(&source_health, &output_health), pending::<()>()) } => {}
        }
        self.stop.cancel();
        self.feeders.close();
        if timeout(GRACE, self.feeders.wait()).await.is_err() {
            tracing::warn!("not waiting for the requests and sources that are still open");
        }
        // A failure here is the engine's, which reports it.
        let _ = self.queue.commit(Work::Drain).await;
        self.log.close();
        if timeout(GRACE, async { while outputs.join_next().await.is_some() {} }).await.is_err() {
            let is_kept = self.config.state.is_some();
            tracing::warn!(kept_for_the_next_run = is_kept, "an output has undelivered matches");
        }
    }

    async fn tick(&self, sources: &[Arc<SourceHealth>], outputs: &[Arc<OutputHealth>]) {
        loop {
            tokio::time::sleep(TICK).await;
            sources.iter().for_each(|source| source.review(self.config.silent_seconds()));
            outputs.iter().for_each(|output| _ = output.review(self.log.last_id()));
            let is_behind = sources.iter().filter(|source| source.is_behind()).count() > 0;
            self.queue.submit(Work::Tick { is_behind }).await;
        }
    }

    async fn reload_on_request(&self, requests: Option<mpsc::Receiver<Reload>>) {
        let Some(mut requests) = requests else { return };
        while let Some(rules) = requests.recv().await {
            self.reload(rules).await;
        }
    }

    async fn reload(&self, rules: Reload) {
        let replace = async {
            let rules = rules?;
            let count = rules.len();
            self.queue.commit(Work::SetRules(rules)).await.map(|_| count).map_err(|error| error.to_string())
        };
        match replace.await {
            Ok(rules) => {
                tracing::info!(rules, "reloaded the rules");
                self.metrics.reloads.inc();
            }
            Err(error) => {
                tracing::error!(error, "keeping the old rules");
                self.metrics.failed_reloads.inc();
            }
        }
    }
}
