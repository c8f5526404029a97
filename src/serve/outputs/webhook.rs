//! One POST for each match, in order.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::redirect::Policy;
use reqwest::{Client, Response, StatusCode};
use serde::Deserialize;
use url::Url;

use super::outbox::Outbox;
use crate::serve::error::with_causes;
use crate::serve::remote::{Remote, header_map};
use crate::serve::toml_values::Span;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

const MAX_RETRY_AFTER: Duration = Duration::from_secs(600);

/// These blame the match itself, so retrying would hold up the rest for ever. A wrong URL or
/// token can be mended, and is retried.
const FINAL: [StatusCode; 3] =
    [StatusCode::BAD_REQUEST, StatusCode::PAYLOAD_TOO_LARGE, StatusCode::UNPROCESSABLE_ENTITY];

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub url: String,
    #[serde(default)]
    pub headers: BTreeMap<String, String>,
    pub ca_file: Option<PathBuf>,
    pub timeout: Option<Span>,
}

pub(super) struct Webhook {
    client: Client,
    url: Url,
}

impl Webhook {
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let Remote { url, tls, .. } = Remote::new(&settings.url, "http", settings.ca_file.as_deref())?;
        let client = Client::builder()
            .tls_backend_preconfigured(tls)
            .user_agent(concat!("shapestream/", env!("CARGO_PKG_VERSION")))
            .default_headers(header_map(&settings.headers)?)
            // A redirect would turn the POST into a GET, whose success delivers nothing.
            .redirect(Policy::none())
            .timeout(settings.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0));
        Ok(Self { client: client.build().map_err(|error| with_causes(&error))?, url })
    }

    pub async fn run(self, mut outbox: Outbox) {
        while outbox.fill().await {
            let Some((_, body)) = outbox.waiting().next() else { continue };
            let request = self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json");
            match request.body(body).send().await {
                Ok(reply) if reply.status().is_success() => {
                    outbox.confirm(1).await;
                    discard(reply).await;
                }
                Ok(reply) if FINAL.contains(&reply.status()) => outbox.give_up(reply.status()).await,
                Ok(reply) => outbox.back_off(reply.status(), retry_after(&reply)).await,
                // The URL may hold a secret.
                Err(error) => outbox.back_off(with_causes(&error.without_url()), Duration::ZERO).await,
            }
        }
    }
}

/// Reads the reply to its end, which lets the connection be used again.
async fn discard(mut reply: Response) {
    while let Ok(Some(_)) = reply.chunk().await {}
}

fn retry_after(reply: &Response) -> Duration {
    let seconds = reply.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    Duration::from_secs(seconds.unwrap_or(0)).min(MAX_RETRY_AFTER)
}
