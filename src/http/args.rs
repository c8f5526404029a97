//! The flags of an HTTP server. Each command adds its own `--listen`.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use super::settings::{Settings, Token};
use crate::stream::duration::parse_duration;

/// Not a flag, because any user of the machine can read a command line.
const TOKEN_VARIABLE: &str = "SHAPESTREAM_TOKEN";

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct HttpArgs {
    /// Require the bearer token in this file (or set SHAPESTREAM_TOKEN to the token)
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// Listen beyond loopback without a token
    #[arg(long, conflicts_with = "token_file")]
    no_auth: bool,

    /// Let web pages of this origin in, such as https://dash.example.com
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<String>,

    /// Answer to this host name, besides localhost and IP addresses
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,

    /// The most connections at once [default: 1000]
    #[arg(long, value_name = "N")]
    max_connections: Option<NonZeroU32>,

    /// Close a connection that keeps the server waiting this long [default: 60s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    connection_timeout: Option<Duration>,
}

impl HttpArgs {
    /// These flags on top of `base`.
    pub fn settings(&self, base: Settings) -> anyhow::Result<Settings> {
        let token = match (&self.token_file, std::env::var_os(TOKEN_VARIABLE)) {
            (Some(path), _) => Token::read(path).map(Some),
            (None, Some(text)) => Token::new(&text.to_string_lossy())
                .map(Some)
                .map_err(|error| format!("{TOKEN_VARIABLE}: {error}")),
            (None, None) => Ok(base.token),
        };
        Ok(Settings {
            token: token.map_err(anyhow::Error::msg)?,
            no_auth: self.no_auth || base.no_auth,
            allowed_origins: [base.allowed_origins, self.allow_origin.clone()].concat(),
            allowed_hosts: [base.allowed_hosts, self.allow_host.clone()].concat(),
            max_connections: self.max_connections.unwrap_or(base.max_connections),
            connection_timeout: self.connection_timeout.unwrap_or(base.connection_timeout),
        })
    }
}
