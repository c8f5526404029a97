//! What a daemon is to do.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use tokio::sync::mpsc;

use super::error::Error;
use super::outputs::Output;
use super::sources::Source;
use crate::feed::Options;
use crate::http::{self, Token};
use crate::{Batch, KeyedMatcherBuilder, Rule};

/// The name under which `POST /samples` is counted.
pub(super) const HTTP_SOURCE: &str = "http";

/// New rules, or why there are none.
pub(crate) type Reload = Result<Vec<Rule>, String>;

/// The settings for [`run`](super::run).
///
/// Sources, outputs and limits are set in [TOML](Self::from_toml), as for `shapestream serve`.
#[must_use]
pub struct Config {
    pub(crate) matcher: KeyedMatcherBuilder,
    pub(crate) input: Options,
    pub(crate) http: http::Settings,
    pub(crate) state: Option<PathBuf>,
    pub(crate) max_body: NonZeroU32,
    pub(crate) keep_matches: NonZeroUsize,
    /// How far behind the system's clock the feed is taken to be complete.
    pub(crate) wall_clock: Option<Duration>,
    /// How long a source or a key may be quiet, if not by what is usual for it.
    pub(crate) silent_after: Option<Duration>,
    pub(crate) edits_rules: bool,
    pub(crate) history_bytes: usize,
    /// Batches to take as a source of this name, for exploring a file.
    pub(crate) preload: Option<(String, mpsc::Receiver<Batch>)>,
    pub(crate) sources: Vec<Source>,
    pub(crate) outputs: Vec<Output>,
    pub(crate) reloads: Option<mpsc::Receiver<Reload>>,
}

impl Config {
    /// A daemon with these rules that takes `POST /samples` and keeps nothing on disk.
    pub fn new(matcher: KeyedMatcherBuilder) -> Self {
        Self {
            matcher,
            input: Options::default(),
            http: http::Settings::default(),
            state: None,
            max_body: const { NonZeroU32::new(16 << 20).unwrap() },
            keep_matches: const { NonZeroUsize::new(100_000).unwrap() },
            wall_clock: None,
            silent_after: None,
            edits_rules: false,
            history_bytes: 64 << 20,
            preload: None,
            sources: Vec::new(),
            outputs: Vec::new(),
            reloads: None,
        }
    }

    /// Sets how input is decoded. The value type is always the matcher's.
    pub fn input(self, input: Options) -> Self {
        Self { input, ..self }
    }

    /// Commits windows, matches and positions to this directory, and resumes from it.
    pub fn state(self, directory: impl Into<PathBuf>) -> Self {
        Self { state: Some(directory.into()), ..self }
    }

    /// Requires this bearer token of clients.
    ///
    /// # Errors
    /// If it is not one word of printable ASCII.
    pub fn token(mut self, token: &str) -> Result<Self, Error> {
        self.http.token = Some(Token::new(token).map_err(Error::new)?);
        Ok(self)
    }

    pub(super) fn silent_seconds(&self) -> Option<u32> {
        self.silent_after.map(|limit| limit.as_secs_f64().ceil() as u32)
    }

    /// Finds every mistake that can be found without connecting, binding or opening the state.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.check_names()?;
        self.matcher.clone().build().map_err(Error::new)?;
        let sources = self.sources.iter().map(|source| {
            (format!("source {}", source.name()), source.check(&self.http, self.state.is_some()))
        });
        let outputs = self.outputs.iter().map(|output| (format!("output {}", output.name()), output.check()));
        let mut seats = HashMap::new();
        for (name, checked) in sources.chain(outputs) {
            let seat = checked.map_err(|error| Error::new(format!("{name}: {error}")))?;
            if let Some(other) = seat.and_then(|seat| seats.insert(seat, name.clone())) {
                let remedy = "so each would disconnect the other; give them different ones";
                return Err(Error::new(format!(
                    "{other} and {name} have one client_id at one broker, {remedy}"
                )));
            }
        }
        Ok(())
    }

    /// Names key the stored positions and the metrics, so each must be used once.
    fn check_names(&self) -> Result<(), Error> {
        let sources = self.sources.iter().map(|source| ("source", source.name()));
        let outputs = self.outputs.iter().map(|output| ("output", output.name()));
        let mut seen = HashSet::from([("source", HTTP_SOURCE.to_owned())]);
        match sources.chain(outputs).find(|named| !seen.insert(named.clone())) {
            Some((what, name)) => {
                Err(Error::new(format!("two {what}s are called {name:?}; give one a `name`")))
            }
            None => Ok(()),
        }
    }
}

/// Leaves out the sources and outputs, whose URLs and headers may hold secrets.
impl fmt::Debug for Config {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Config");
        fields.field("matcher", &self.matcher).field("state", &self.state).finish_non_exhaustive()
    }
}
