//! Where NATS is, and how to get in.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context as _;
use async_nats::ConnectOptions;

use super::servers::Servers;
use crate::cluster::connection::Connection;
use crate::cluster::names::Name;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "NATS")]
pub(super) struct ConnectArgs {
    /// One or more nodes, with commas between; tls:// insists on TLS
    #[arg(long, global = true, env = "NATS_URL", hide_env_values = true, value_name = "URL")]
    #[arg(value_delimiter = ',', default_value = "nats://127.0.0.1:4222")]
    server: Vec<String>,

    /// The first word of every stream and subject, so that deployments can share a NATS account
    #[arg(long, global = true, env = "SHAPESTREAM_NAMESPACE", default_value = "shapestream")]
    #[arg(value_name = "NAME")]
    namespace: Name,

    /// The JetStream domain, when connecting through a leaf node
    #[arg(long, global = true, value_name = "NAME")]
    domain: Option<Name>,

    /// A credentials file with a user's JWT and seed
    #[arg(long, global = true, env = "NATS_CREDS", hide_env_values = true, value_name = "FILE")]
    creds: Option<PathBuf>,

    /// A file with a user's NKey seed
    #[arg(long, global = true, env = "NATS_NKEY", hide_env_values = true, value_name = "FILE")]
    nkey: Option<PathBuf>,

    /// The user's name
    #[arg(long, global = true, env = "NATS_USER", value_name = "NAME")]
    user: Option<String>,

    /// The user's password; prefer the variable, which other users of the machine cannot see
    #[arg(long, global = true, env = "NATS_PASSWORD", hide_env_values = true, value_name = "TEXT")]
    #[arg(allow_hyphen_values = true)]
    password: Option<String>,

    /// The server's token; prefer the variable, likewise
    #[arg(long, global = true, env = "NATS_TOKEN", hide_env_values = true, value_name = "TEXT")]
    #[arg(allow_hyphen_values = true)]
    nats_token: Option<String>,

    /// Use TLS, and trust the authorities in this PEM file
    #[arg(long, global = true, env = "NATS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,

    /// Use TLS, and show this PEM certificate
    #[arg(long, global = true, env = "NATS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,

    /// The PEM key of --tls-cert
    #[arg(long, global = true, env = "NATS_KEY", hide_env_values = true, value_name = "FILE")]
    tls_key: Option<PathBuf>,

    /// Start TLS before the server's greeting, for a server with `handshake_first`
    #[arg(long, global = true)]
    tls_first: bool,
}

impl ConnectArgs {
    pub async fn open(self) -> anyhow::Result<Connection> {
        let servers = Servers::parse(&self.server)?;
        let options = self.with_tls(self.with_credentials(&servers)?)?;
        Connection::open(options, &servers.addresses, self.domain.as_ref(), self.namespace).await
    }

    fn with_credentials(&self, servers: &Servers) -> anyhow::Result<ConnectOptions> {
        let mut options = ConnectOptions::new();
        if let Some(path) = &self.creds {
            let credentials = options.credentials(&read("--creds", path)?);
            options = credentials.with_context(|| format!("--creds {}", path.display()))?;
        }
        if let Some(path) = &self.nkey {
            options = options.nkey(read("--nkey", path)?.trim().to_owned());
        }
        let user = self.user.clone().or_else(|| servers.user.clone());
        let password = self.password.clone().or_else(|| servers.password.clone());
        options = match (user, password) {
            (Some(user), Some(password)) => options.user_and_password(user, password),
            // As in other NATS clients, a URL with one word before its `@` has a token.
            (Some(token), None) if self.user.is_none() => options.token(token),
            (None, None) => options,
            _ => anyhow::bail!("give both --user and NATS_PASSWORD, or neither"),
        };
        Ok(match &self.nats_token {
            Some(token) => options.token(token.clone()),
            None => options,
        })
    }

    fn with_tls(&self, mut options: ConnectOptions) -> anyhow::Result<ConnectOptions> {
        if let Some(path) = &self.tls_ca {
            read("--tls-ca", path)?;
            options = options.add_root_certificates(path.clone()).require_tls(true);
        }
        match (&self.tls_cert, &self.tls_key) {
            (Some(certificate), Some(key)) => {
                read("--tls-cert", certificate)?;
                read("--tls-key", key)?;
                options = options.add_client_certificate(certificate.clone(), key.clone()).require_tls(true);
            }
            (None, None) => {}
            _ => anyhow::bail!("give both --tls-cert and --tls-key, or neither"),
        }
        Ok(if self.tls_first { options.tls_first() } else { options })
    }
}

/// Also for files that the client library reads by itself, because its errors do not name them.
fn read(flag: &str, path: &Path) -> anyhow::Result<String> {
    fs::read_to_string(path).with_context(|| match path.to_str().is_some_and(is_secret) {
        true => format!("{flag} takes the name of a file, and was given what belongs in it"),
        false => format!("{flag} {}", path.display()),
    })
}

/// Whether this looks like a credentials file, a PEM key, a JWT or an NKey seed.
fn is_secret(text: &str) -> bool {
    let text = text.trim();
    let is_base32 = text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
    let is_seed = text.starts_with('S') && text.len() > 50 && is_base32;
    // The last two begin JSON and five dashes in Base64.
    is_seed || text.contains("-----") || text.starts_with("eyJ") || text.starts_with("LS0tLS")
}
