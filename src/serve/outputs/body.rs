//! What a webhook posts.

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde_json::{Value, json};

use super::alert::Alert;
use crate::serve::selection::{Selection, json};

const JSON: &str = "application/json";

/// Discord's flag that keeps a link from growing a preview.
const SUPPRESS_EMBEDS: u8 = 1 << 2;

/// A template may name these even if a match lacks them.
const OPTIONAL_FIELDS: [&str; 13] = [
    "key",
    "start_time",
    "end_time",
    "known_at",
    "known_time",
    "swing_size",
    "fit",
    "example",
    "values",
    "outliers",
    "positions",
    "overlay",
    "spikes",
];

/// The receivers that need no template.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    /// The match's own fields
    #[default]
    Json,
    /// A Slack incoming webhook
    Slack,
    /// A Discord webhook
    Discord,
    /// An ntfy topic
    Ntfy,
    /// Alertmanager's /api/v2/alerts
    Alertmanager,
}

pub(super) enum Body {
    Format(Format),
    Template(Box<Environment<'static>>),
}

impl Body {
    /// Whatever the template puts in is escaped for the type of the content.
    pub fn template(source: &str, content_type: Option<&str>) -> Result<Self, String> {
        let (mut environment, kind) = (Environment::new(), content_type.unwrap_or(JSON).to_lowercase());
        let escape = match kind {
            _ if kind.contains("json") => AutoEscape::Json,
            _ if kind.contains("html") || kind.contains("xml") => AutoEscape::Html,
            _ => AutoEscape::None,
        };
        environment.set_auto_escape_callback(move |_| escape.clone());
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        if kind.contains("x-www-form-urlencoded") {
            environment.set_formatter(|out, _, value| {
                if value.is_undefined() {
                    return Err(minijinja::ErrorKind::UndefinedError.into());
                }
                Ok(write!(out, "{}", utf8_percent_encode(&value.to_string(), NON_ALPHANUMERIC))?)
            });
        }
        environment
            .add_template_owned("template", source.to_owned())
            .map_err(|error| format!("template: {error}"))?;
        Ok(Self::Template(Box::new(environment)))
    }

    pub fn content_type(&self) -> &'static str {
        if matches!(self, Self::Format(Format::Ntfy)) { "text/plain; charset=utf-8" } else { JSON }
    }

    pub fn render(&self, alert: &Alert, selection: &Selection) -> Result<String, String> {
        let (found, plain) = (&alert.entry.found, || alert.sentence(str::to_owned));
        Ok(match self {
            Self::Format(Format::Json) => json(&alert.fields(selection)),
            Self::Format(Format::Slack) => json(
                &json!({ "text": alert.sentence(for_slack), "mrkdwn": false, "parse": "none", "unfurl_links": false, "unfurl_media": false }),
            ),
            Self::Format(Format::Discord) => json(
                &json!({ "content": alert.sentence(for_discord), "allowed_mentions": { "parse": [] }, "flags": SUPPRESS_EMBEDS }),
            ),
            Self::Format(Format::Ntfy) => plain(),
            Self::Format(Format::Alertmanager) => {
                let mut labels = json!({ "alertname": found.pattern(), "source": "shapestream" });
                found.key().into_iter().for_each(|key| labels["key"] = key.into());
                json(
                    &json!([{ "labels": labels, "annotations": { "summary": plain(), "id": alert.entry.id.to_string() } }]),
                )
            }
            Self::Template(environment) => {
                let mut fields = json!(alert.fields(selection));
                OPTIONAL_FIELDS.into_iter().for_each(|name| fields[name] = fields[name].take());
                let extras: [(&str, Value); 3] = [
                    ("held_back", alert.held_back.into()),
                    ("sentence", plain().into()),
                    ("sparkline", alert.sparkline().into()),
                ];
                extras.into_iter().for_each(|(name, value)| fields[name] = value);
                let rendered =
                    environment.get_template("template").and_then(|template| template.render(Serde(fields)));
                rendered.map_err(|error| format!("template: {error}"))?
            }
        })
    }
}

/// Slack reads these three as markup even where it reads no other.
fn for_slack(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('@', "@\u{200b}")
}

/// A backslash makes any punctuation plain. That of names and times is harmless, and is left.
fn for_discord(text: &str) -> String {
    let mut escaped = String::new();
    for (index, letter) in text.char_indices() {
        let is_before_digit = || text[index + 1..].starts_with(|next: char| next.is_ascii_digit());
        let is_harmless = index > 0 && (letter == '-' || ":.+".contains(letter) && is_before_digit());
        escaped.extend((letter.is_ascii_punctuation() && !is_harmless).then_some('\\'));
        escaped.push(letter);
        escaped.extend((letter == '@').then_some('\u{200b}'));
    }
    escaped
}
