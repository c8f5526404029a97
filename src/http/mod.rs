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
pub(crate) use connection::{accept, bind};
pub(crate) use guard::Refusal;
pub(crate) use metrics::{MatcherMetrics, operations, registered, registry};
pub(crate) use server::serve;
pub(crate) use settings::{Settings, Token};
#[cfg(feature = "cli")]
pub(crate) use signals::termination;
