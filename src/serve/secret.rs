//! Secrets: where a setting's text comes from, and keeping it out of what is reported.

use std::path::PathBuf;

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use url::Url;

/// A shorter word is no secret worth the name, and hiding it would garble messages.
const SHORTEST_HIDDEN: usize = 6;

/// How much of another program's text is quoted.
const QUOTED_CHARS: usize = 200;

/// A text, `{ env = "NAME" }` or `{ file = "PATH" }`, the last two perhaps with a `prefix`.
#[derive(Clone, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a string, { env = \"NAME\" } or { file = \"PATH\" }"
)]
pub(super) enum Secret {
    Given(String),
    Env {
        env: String,
        #[serde(default)]
        prefix: String,
    },
    File {
        file: PathBuf,
        #[serde(default)]
        prefix: String,
    },
}

impl Secret {
    /// `field` is the setting's name, for an error.
    pub fn reveal(&self, field: &str) -> Result<String, String> {
        let (prefix, place, text) = match self {
            Self::Given(text) => return Ok(text.clone()),
            Self::Env { env, prefix } => (
                prefix,
                format!("the environment variable {env}"),
                std::env::var(env).map_err(|_| "it is not set".into()),
            ),
            Self::File { file, prefix } => (
                prefix,
                format!("the file {}", file.display()),
                std::fs::read_to_string(file).map_err(|error| error.to_string()),
            ),
        };
        match text.as_ref().map(|text| text.trim()) {
            Ok("") => Err(format!("{field}: {place} is empty; put the secret in it")),
            Ok(text) => Ok(format!("{prefix}{text}")),
            Err(reason) => Err(format!("{field}: cannot read {place}: {reason}")),
        }
    }
}

/// One, or a list.
#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected a string, { env = \"NAME\" }, { file = \"PATH\" }, or a list of those"
)]
pub(super) enum Secrets {
    Many(Vec<Secret>),
    One(Secret),
}

impl Secrets {
    pub fn as_slice(&self) -> &[Secret] {
        match self {
            Self::One(secret) => std::slice::from_ref(secret),
            Self::Many(secrets) => secrets,
        }
    }
}

/// The words of a source's or an output's secrets. A server may repeat any of them in a reply.
#[derive(Clone, Default)]
pub(super) struct Hidden(Vec<String>);

impl Hidden {
    pub fn add(&mut self, secret: &str) {
        let words = secret.split(|letter: char| letter.is_whitespace() || "\"/?&=,{}[]".contains(letter));
        self.0.extend(words.chain([secret]).filter(|word| word.len() >= SHORTEST_HIDDEN).map(String::from));
        self.0.sort_by_key(|word| std::cmp::Reverse(word.len()));
    }

    /// All of an address but its host may be the secret.
    pub fn add_url(&mut self, url: &Url) {
        for part in [url.username(), url.password().unwrap_or(""), url.path(), url.query().unwrap_or("")] {
            self.add(part);
            self.add(&percent_decode_str(part).decode_utf8_lossy());
        }
    }

    pub fn scrub(&self, text: impl ToString) -> String {
        self.0.iter().fold(text.to_string(), |text, word| text.replace(word, "[hidden]"))
    }

    /// The start of another program's text, on one line.
    pub fn quote(&self, bytes: &[u8]) -> String {
        let text = self.scrub(String::from_utf8_lossy(&bytes[..bytes.len().min(8 << 10)]));
        let shown = text.trim().chars().take(QUOTED_CHARS);
        shown.map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
    }
}

impl std::fmt::Debug for Hidden {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Hidden(..)")
    }
}
