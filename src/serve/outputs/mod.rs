//! Where matches are pushed. Each output reads the log at its own pace, as a subscriber does.

mod mqtt;
mod outbox;
mod webhook;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::Deserialize;

pub(super) use self::outbox::Outbox;
use super::selection::Selection;
use super::toml_values::Texts;

/// An `[[output]]` table.
#[derive(Deserialize)]
pub(crate) struct Output {
    name: Option<String>,
    pattern: Option<Texts>,
    key: Option<Texts>,
    explain: Option<bool>,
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
    pub fn webhook(url: String) -> Self {
        let kind = Kind::Webhook(webhook::Settings { url, ..webhook::Settings::default() });
        Self { name: None, pattern: None, key: None, explain: None, kind }
    }

    pub(super) fn name(&self) -> String {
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

    /// Checks the settings. The task ends when the log is closed and all of it delivered.
    pub(super) fn prepare(&self, outbox: Outbox) -> Result<BoxFuture<'static, ()>, String> {
        Ok(match &self.kind {
            Kind::Webhook(settings) => webhook::Webhook::new(settings)?.run(outbox).boxed(),
            Kind::Mqtt(settings) => mqtt::Publisher::new(settings)?.run(outbox).boxed(),
        })
    }
}
