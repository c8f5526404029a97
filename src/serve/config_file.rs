//! The TOML file's tables, apart from the rules.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::config::Config;
use super::error::Error;
use super::outputs::Output;
use super::sources::Source;
use super::toml_values::{Size, SizeOrZero, Span, Texts};
use crate::feed::Options;
use crate::http::{self, Token};
use crate::stream::given::GivenSettings;
use crate::stream::settings::Settings;
use crate::{KeyedMatcher, KeyedMatcherBuilder, Rule};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ConfigFile {
    pub server: Server,
    #[serde(rename = "input")]
    cleaning: GivenSettings,
    #[serde(skip)]
    pub decoding: Options,
    source: Vec<Source>,
    output: Vec<Output>,
    rule: Option<IgnoredAny>,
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
    silent_after: Option<Span>,
    pub edit_rules: bool,
    history: Option<SizeOrZero>,
    explain: bool,
}

/// A second reading of the file, for the keys of `[input]` that are the decoder's. Flattening
/// loses a mistake's line, so the first reading does without it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct SecondReading {
    input: SplitInput,
}

#[derive(Default, Deserialize)]
struct SplitInput {
    #[serde(flatten)]
    _cleaning: GivenSettings,
    #[serde(flatten)]
    decoding: toml::Table,
}

impl Config {
    /// Reads the daemon's TOML file. Its `listen` is passed over, as `run` is given a listener.
    ///
    /// # Errors
    /// If the text has a mistake, or its token file cannot be read.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        let file = ConfigFile::parse(text);
        let has_none = file.as_ref().is_ok_and(|file| file.server.edit_rules && !file.has_rules());
        let rules = if has_none { Vec::new() } else { Rule::parse_toml(text).map_err(Error::new)? };
        file?.into_config(KeyedMatcher::builder().rules(rules))
    }
}

impl ConfigFile {
    pub fn has_rules(&self) -> bool {
        self.rule.is_some()
    }

    pub fn parse(text: &str) -> Result<Self, Error> {
        let file: Self = read_tables(text)?;
        // The decoder's options refuse a key that is neither theirs nor the matcher's.
        let decoding = read_tables::<SecondReading>(text)?.input.decoding.try_into();
        let decoding = decoding.map_err(|error| Error::new(format!("[input]: {}", error.message())))?;
        Ok(Self { decoding, ..file })
    }

    /// What the file says, on top of the matcher's settings.
    pub fn into_config(self, mut matcher: KeyedMatcherBuilder) -> Result<Config, Error> {
        let Self { server, cleaning, decoding: input, source, output, .. } = self;
        matcher.settings = Settings {
            value_type: input.value_type,
            explain: matcher.settings.explain || server.explain,
            ..matcher.settings.overridden_by(&cleaning)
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
            silent_after: server.silent_after.map(|span| span.0),
            edits_rules: server.edit_rules,
            history_bytes: server.history.map_or(default.history_bytes, |size| size.0),
            sources: source,
            outputs: output,
            ..default
        })
    }
}

fn read_tables<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    // Not the error's own text, which quotes the line, nor a string that is out of place: either may be a secret.
    toml::from_str(text).map_err(|error: toml::de::Error| {
        let before = text.bytes().take(error.span().map_or(0, |span| span.start));
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        let message =
            match error.message().split_once("string \"").zip(error.message().rsplit_once("\", expected")) {
                Some(((before, _), (_, after))) => format!("{before}a string, expected{after}"),
                None => error.message().to_owned(),
            };
        Error::new(format!("line {line}: {message}"))
    })
}
