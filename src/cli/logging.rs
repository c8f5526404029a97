//! Where `tracing` events go.

use std::fmt;
use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};

use tracing_subscriber::EnvFilter;

static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Unlike `eprintln!`, it survives a closed pipe. Among JSON logs it is a JSON line too.
pub(crate) fn note(text: fmt::Arguments<'_>) {
    let line = if IS_JSON.load(Ordering::Relaxed) {
        let (timestamp, fields) =
            (jiff::Timestamp::now().to_string(), serde_json::json!({"message": text.to_string()}));
        serde_json::json!({"timestamp": timestamp, "level": "WARN", "fields": fields, "target": "shapestream"}).to_string()
    } else {
        format!("shapestream: {text}")
    };
    _ = stderr().write_all((line + "\n").as_bytes());
}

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
        IS_JSON.store(matches!(self.log_format, LogFormat::Json), Ordering::Relaxed);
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
