//! One POST for each match, in order.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, HeaderValue};
use reqwest::redirect::Policy;
use reqwest::{Client, Response, StatusCode};
use serde::Deserialize;
use url::Url;

use super::alert::Alert;
use super::body::{Body, Format};
use super::outbox::Outbox;
use crate::serve::error::with_causes;
use crate::serve::remote::{Remote, retry_after};
use crate::serve::secret::{Hidden, Secret};
use crate::serve::selection::Selection;
use crate::serve::toml_values::Span;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// How much of a reply is read. Reading all of it lets the connection be used again.
const MOST_REPLY_BYTES: usize = 64 << 10;

/// These blame the match itself, so retrying would hold up the rest for ever. A wrong URL or
/// token can be mended, and is retried.
const FINAL: [StatusCode; 3] =
    [StatusCode::BAD_REQUEST, StatusCode::PAYLOAD_TOO_LARGE, StatusCode::UNPROCESSABLE_ENTITY];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub url: Secret,
    pub format: Option<Format>,
    pub template: Option<String>,
    #[serde(default)]
    pub headers: BTreeMap<String, Secret>,
    pub ca_file: Option<PathBuf>,
    pub timeout: Option<Span>,
}

pub(super) struct Webhook {
    client: Client,
    url: Url,
    body: Body,
    is_json: bool,
    hidden: Hidden,
}

impl Webhook {
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let mut remote = Remote::new(&settings.url, "http", settings.ca_file.as_deref())?;
        let mut headers = remote.headers(&settings.headers)?;
        let body = match (&settings.template, settings.format) {
            (Some(_), Some(_)) => return Err("it has both `format` and `template`; keep one".into()),
            (Some(source), None) => {
                Body::template(source, headers.get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok()))?
            }
            (None, format) => Body::Format(format.unwrap_or_default()),
        };
        let kind = headers.entry(CONTENT_TYPE).or_insert(HeaderValue::from_static(body.content_type()));
        let is_json = kind.to_str().is_ok_and(|kind| kind.to_lowercase().contains("json"));
        let client = Client::builder()
            .tls_backend_preconfigured(remote.tls)
            .user_agent(concat!("shapestream/", env!("CARGO_PKG_VERSION")))
            .default_headers(headers)
            // A redirect would turn the POST into a GET, whose success delivers nothing.
            .redirect(Policy::none())
            .timeout(settings.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0));
        let client = client.build().map_err(|error| with_causes(&error))?;
        Ok(Self { client, url: remote.url, body, is_json, hidden: remote.hidden })
    }

    /// Finds a template's mistakes before they cost an alert.
    pub fn try_body(&self, alert: &Alert, selection: &Selection) -> Result<(), String> {
        let body = self.body.render(alert, selection).map_err(|error| self.hidden.scrub(error))?;
        match serde_json::from_str::<serde::de::IgnoredAny>(&body) {
            Err(error) if self.is_json && matches!(self.body, Body::Template(_)) => Err(format!(
                "template: what it gives is not JSON ({error}); a field brings its own quotes, as in \
                 {{\"text\": {{{{ sentence }}}}}}, or set a Content-Type in `headers`"
            )),
            _ => Ok(()),
        }
    }

    pub async fn run(self, mut outbox: Outbox) {
        while outbox.fill().await {
            let sent = match self.body.render(&outbox.waiting[0], &outbox.selection) {
                Ok(body) => self.client.post(self.url.clone()).body(body).send().await,
                Err(error) => {
                    outbox.give_up(error).await;
                    continue;
                }
            };
            match sent {
                Ok(reply) => self.settle(reply, &mut outbox).await,
                // The URL may hold a secret.
                Err(error) => {
                    outbox
                        .back_off("unreachable", self.hidden.scrub(with_causes(&error.without_url())), None)
                        .await
                }
            }
        }
    }

    async fn settle(&self, reply: Response, outbox: &mut Outbox) {
        let (status, asked) = (reply.status(), retry_after(reply.headers()));
        if status.is_success() {
            outbox.confirm().await;
        }
        let reason = format!("{status} {}", self.hidden.quote(&start_of(reply).await)).trim().to_owned();
        match status {
            _ if status.is_success() => {}
            _ if FINAL.contains(&status) => outbox.give_up(reason).await,
            StatusCode::TOO_MANY_REQUESTS => outbox.back_off("rate_limited", reason, asked).await,
            _ => outbox.back_off("refused", reason, asked).await,
        }
    }
}

async fn start_of(mut reply: Response) -> Vec<u8> {
    let mut bytes: Vec<u8> = Vec::new();
    while bytes.len() < MOST_REPLY_BYTES
        && let Ok(Some(chunk)) = reply.chunk().await
    {
        bytes.extend(chunk);
    }
    bytes
}
