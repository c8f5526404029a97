//! The TOML file's tables, apart from the rules.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::config::Config;
use super::error::Error;
use super::outputs::Output;
use super::sources::Source;
use crate::feed::Options;
use crate::http::{self, Token};
use crate::stream::duration::parse_duration;
use crate::stream::settings::Settings;
use crate::{KeyedMatcherBuilder, Late, Missing};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ConfigFile {
    pub server: Server,
    input: Input,
    source: Vec<Source>,
    output: Vec<Output>,
    #[serde(rename = "rule")]
    _rules: IgnoredAny,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Server {
    pub listen: Option<String>,
    state: Option<PathBuf>,
    token_file: Option<PathBuf>,
    no_auth: bool,
    allow_origin: Texts,
    allow_host: Texts,
    max_connections: Option<NonZeroU32>,
    connection_timeout: Option<Span>,
    max_body: Option<Size>,
    keep_matches: Option<NonZeroUsize>,
    wall_clock: Option<Span>,
    explain: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Input {
    missing: Option<Missing>,
    skip_repeats: bool,
    late: Option<Late>,
    max_gap: Option<Span>,
    max_keys: Option<NonZeroUsize>,
    idle_timeout: Option<Span>,
    /// The decoder's options, which refuse what is neither theirs nor above.
    #[serde(flatten)]
    decoding: toml::Table,
}

/// A duration such as `"90s"`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Span(pub Duration);

impl TryFrom<String> for Span {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match parse_duration(&text)? {
            Duration::ZERO => Err("this duration cannot be zero; give one such as \"30s\"".into()),
            duration => Ok(Self(duration)),
        }
    }
}

/// A number of bytes, or a text such as `"16MiB"`.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
struct Size(NonZeroU32);

impl TryFrom<toml::Value> for Size {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        parse_size(&value.as_str().map_or_else(|| value.to_string(), String::from)).map(Self)
    }
}

pub(crate) fn parse_size(text: &str) -> Result<NonZeroU32, String> {
    let (digits, unit) =
        text.split_at(text.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(text.len()));
    let unit: Option<u32> = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => Some(1),
        "kb" => Some(1_000),
        "mb" => Some(1_000_000),
        "gb" => Some(1_000_000_000),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        _ => None,
    };
    (digits.parse().ok().zip(unit))
        .and_then(|(count, unit): (u32, u32)| NonZeroU32::new(count.checked_mul(unit)?))
        .ok_or_else(|| {
            format!("{text:?} is not a size of under 4 GiB; write one such as 65536, 512KiB or 16MiB")
        })
}

/// One text, or a list.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
pub(super) enum Texts {
    One(String),
    Many(Vec<String>),
}

impl Default for Texts {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl Texts {
    pub fn as_slice(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Many(texts) => texts,
        }
    }
}

impl ConfigFile {
    pub fn parse(text: &str) -> Result<Self, Error> {
        // Not the error's own text, which quotes the line, and a line may hold a secret.
        toml::from_str(text).map_err(|error: toml::de::Error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            let line = 1 + before.filter(|&byte| byte == b'\n').count();
            Error::new(format!("line {line}: {}", error.message()))
        })
    }

    /// The file's settings, under those that `matcher` and `input` have away from their defaults.
    pub fn into_config(self, mut matcher: KeyedMatcherBuilder, input: Options) -> Result<Config, Error> {
        let Self { server, input: file, source, output, .. } = self;
        let decoding = file.decoding.try_into();
        let decoding = decoding.map_err(|error| Error::new(format!("[input]: {}", error.message())))?;
        let input = input.or(&decoding);

        let (given, default) = (matcher.settings, Settings::default());
        matcher.settings = Settings {
            value_type: input.value_type,
            missing: first_chosen(given.missing, file.missing, default.missing),
            skip_repeats: given.skip_repeats || file.skip_repeats,
            late: first_chosen(given.late, file.late, default.late),
            max_gap: given.max_gap.or(file.max_gap.map(|span| span.0)),
            max_keys: first_chosen(given.max_keys, file.max_keys.map(NonZeroUsize::get), default.max_keys),
            idle_timeout: given.idle_timeout.or(file.idle_timeout.map(|span| span.0)),
            explain: given.explain || server.explain,
            ..given
        };

        let default = Config::new(matcher);
        let http = http::Settings {
            token: server.token_file.as_deref().map(Token::read).transpose().map_err(Error::new)?,
            no_auth: server.no_auth,
            allowed_origins: server.allow_origin.as_slice().into(),
            allowed_hosts: server.allow_host.as_slice().into(),
            max_connections: server.max_connections.unwrap_or(default.http.max_connections),
            connection_timeout: server
                .connection_timeout
                .map_or(default.http.connection_timeout, |span| span.0),
        };
        Ok(Config {
            input,
            http,
            state: server.state,
            max_body: server.max_body.map_or(default.max_body, |size| size.0),
            keep_matches: server.keep_matches.unwrap_or(default.keep_matches),
            wall_clock: server.wall_clock.map(|span| span.0),
            sources: source,
            outputs: output,
            ..default
        })
    }
}

fn first_chosen<T: PartialEq>(given: T, in_file: Option<T>, default: T) -> T {
    if given == default { in_file.unwrap_or(default) } else { given }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for (text, bytes) in [("7", Some(7)), ("2 kB", Some(2000)), ("16MiB", Some(16 << 20))] {
            assert_eq!(parse_size(text).ok().map(NonZeroU32::get), bytes);
        }
        for text in ["", "0", "-1", "1.5M", "4GiB", "1x"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
