//! `cluster worker`.

use std::process::ExitCode;
use std::sync::Arc;

use crate::cluster::capture;
use crate::cluster::config::Config;
use crate::cluster::connection::Connection;
use crate::cluster::metrics::Metrics;
use crate::cluster::names::Name;
use crate::cluster::worker::Worker;
use crate::http::{self, HttpArgs, Settings};

const EXAMPLES: &str = "\
Examples:
  shapestream cluster worker --server nats://a:4222,nats://b:4222 --name \"$(hostname -s)\"
  shapestream cluster worker --listen 0.0.0.0:9464 --token-file /etc/shapestream/token

A worker keeps nothing on disk. On SIGTERM or Ctrl-C it commits and hands its partitions on.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, next_help_heading = "Worker")]
pub(super) struct Args {
    /// What `cluster status` calls this worker, before a random suffix
    #[arg(long, value_name = "NAME", default_value = "worker")]
    name: Name,

    /// Where to serve /healthz and /metrics; port 0 picks a free one, which is logged
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0")]
    listen: String,

    #[command(flatten)]
    http: HttpArgs,
}

pub(super) async fn run(args: Args, connection: Connection) -> anyhow::Result<ExitCode> {
    let settings = args.http.settings(Settings::default())?;
    let config = Config::latest(&connection).await?;
    // Rules that this release cannot read are better refused now than once it owns partitions.
    config.builder()?.build()?;

    let shutdown = http::termination()?;
    let listener = http::bind(&args.listen, &settings).await.map_err(anyhow::Error::msg)?;
    tracing::info!("serving /healthz and /metrics on http://{}", listener.local_addr()?);
    let mut registry = http::registry();
    let metrics = Arc::new(Metrics::register(&mut registry));
    let checking = connection.clone();
    tokio::spawn(async move { capture::warn_of_streams(&checking).await });
    let worker = Worker::new(connection, config.partitions, &args.name, metrics.clone());
    let routes = http::operations(registry, move || metrics.health());
    tokio::select! {
        worked = worker.run(shutdown) => worked?,
        served = http::serve(listener, routes, settings, std::future::pending()) => served?,
    }
    Ok(ExitCode::SUCCESS)
}
