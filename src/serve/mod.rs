//! The daemon: samples in over HTTP and from sources, matches out to subscribers and outputs.
//!
//! ```
//! use shapestream::{KeyedMatcher, Pattern, Rule, serve};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let dip = Rule::builder("dip", &Pattern::new(&[3, 1, 2])?).build()?;
//! let config = serve::Config::new(KeyedMatcher::builder().rule(dip));
//! let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
//! let shutdown = tokio::time::sleep(std::time::Duration::from_millis(10));
//! serve::run(listener, config, shutdown).await?;
//! # Ok(())
//! # }
//! ```

mod backoff;
mod broker;
mod config;
mod config_file;
mod daemon;
mod engine;
mod error;
mod health;
mod history;
mod log;
mod metrics;
mod outputs;
mod page;
mod preview;
mod queue;
mod receipts;
mod remote;
mod replays;
mod routes;
mod saved_rules;
mod secret;
mod selection;
mod silent_keys;
mod sources;
mod store;
#[cfg(feature = "cli")]
mod test_alert;
mod toml_values;

pub use config::Config;
pub use daemon::run;
pub use error::Error;
#[cfg(feature = "cli")]
pub(crate) use {
    config_file::ConfigFile,
    outputs::{Format, Output},
    sources::Source,
    test_alert::send_test_alert,
    toml_values::{parse_size, parse_size_or_zero},
};
