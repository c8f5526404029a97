//! What the daemon and the cluster worker share: a guarded HTTP server, metrics and signals.

#[cfg(feature = "cli")]
mod args;
mod connection;
mod guard;
mod metrics;
mod server;
mod settings;
#[cfg(feature = "cli")]
mod signals;

#[cfg(feature = "cli")]
pub(crate) use args::HttpArgs;
pub(crate) use connection::bind;
pub(crate) use metrics::{MatcherMetrics, operations, registered, registry};
#[cfg(feature = "serve")]
pub(crate) use server::check_address;
pub(crate) use server::serve;
pub(crate) use settings::Settings;
#[cfg(feature = "cli")]
pub(crate) use signals::termination;
#[cfg(feature = "serve")]
pub(crate) use {connection::accept, guard::Refusal, settings::Token};
