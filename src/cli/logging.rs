//! Where `tracing` events go.

use std::io::{IsTerminal, stderr};

use tracing_subscriber::EnvFilter;

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Logging")]
pub(super) struct LogArgs {
    /// What to log to standard error: off, error, warn, info, debug, trace, or a `tracing` filter
    #[arg(long, global = true, env = "SHAPESTREAM_LOG", value_name = "FILTER", display_order = 900)]
    log: Option<String>,

    /// How to write log lines
    #[arg(long, global = true, value_enum, default_value_t, value_name = "FORMAT", display_order = 901)]
    log_format: LogFormat,
}

impl LogArgs {
    pub fn start(&self, default_filter: &str) -> anyhow::Result<()> {
        let filter = self.log.as_deref().unwrap_or(default_filter);
        let filter = EnvFilter::try_new(filter)
            .map_err(|error| anyhow::anyhow!("--log {filter}: {error}; try a level such as debug"))?;
        let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr);
        // A closed standard error must not stop the program.
        let logs = logs.log_internal_errors(false);
        match self.log_format {
            LogFormat::Text => logs.with_ansi(stderr().is_terminal()).init(),
            LogFormat::Json => logs.json().init(),
        }
        Ok(())
    }
}
