//! Where matches are pushed. Each output reads the log at its own pace, as a subscriber does.

mod alert;
mod body;
mod cooldown;
mod mqtt;
mod outbox;
mod rehearsal;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::Deserialize;

use self::alert::Alert;
#[cfg(feature = "cli")]
pub(crate) use self::body::Format;
pub(super) use self::outbox::Outbox;
pub(super) use self::rehearsal::made_up_match;
use super::broker::{self, Seat};
use super::log::Entry;
use super::selection::Selection;
use super::toml_values::{Span, Texts};

/// An `[[output]]` table.
#[derive(Deserialize)]
pub(crate) struct Output {
    name: Option<String>,
    pattern: Option<Texts>,
    key: Option<Texts>,
    explain: Option<bool>,
    cooldown: Option<Span>,
    #[serde(flatten)]
    kind: Kind,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Kind {
    Webhook(webhook::Settings),
    Mqtt(mqtt::Settings),
}

impl Output {
    #[cfg(feature = "cli")]
    pub fn webhook(url: String, format: Option<Format>) -> Self {
        let (url, headers) = (super::secret::Secret::Given(url), Default::default());
        let kind = Kind::Webhook(webhook::Settings {
            url,
            format,
            template: None,
            headers,
            ca_file: None,
            timeout: None,
        });
        Self { name: None, pattern: None, key: None, explain: None, cooldown: None, kind }
    }

    pub(crate) fn name(&self) -> String {
        let kind = match self.kind {
            Kind::Webhook(_) => "webhook",
            Kind::Mqtt(_) => "mqtt",
        };
        self.name.clone().unwrap_or_else(|| kind.into())
    }

    pub(super) fn selection(&self, explain_by_default: bool) -> Selection {
        let list = |texts: &Option<Texts>| texts.iter().flat_map(Texts::as_slice).cloned().collect();
        let explain = self.explain.unwrap_or(explain_by_default);
        Selection { patterns: list(&self.pattern), keys: list(&self.key), explain }
    }

    pub(super) fn cooldown(&self) -> Option<Duration> {
        self.cooldown.map(|span| span.0)
    }

    /// Checks the settings alone. Gives an MQTT client's seat.
    pub(super) fn check(&self) -> Result<Option<Seat>, String> {
        match &self.kind {
            Kind::Webhook(settings) => {
                let alert = Alert { entry: Arc::new(Entry { id: 0, found: made_up_match() }), held_back: 0 };
                webhook::Webhook::new(settings)?.try_body(&alert, &self.selection(true)).map(|()| None)
            }
            Kind::Mqtt(settings) => Ok(Some(broker::seat(&mqtt::Publisher::new(settings)?.options))),
        }
    }

    /// The task ends when the log is closed and all of it delivered.
    pub(super) fn prepare(&self, outbox: Outbox) -> Result<BoxFuture<'static, ()>, String> {
        Ok(match &self.kind {
            Kind::Webhook(settings) => webhook::Webhook::new(settings)?.run(outbox).boxed(),
            Kind::Mqtt(settings) => mqtt::Publisher::new(settings)?.run(outbox).boxed(),
        })
    }
}
