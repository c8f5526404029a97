//! Where samples come from, besides `POST /samples`.

mod file;
mod intake;
mod mqtt;
mod stdin;
mod tcp;
mod trail;
mod websocket;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::Deserialize;

pub(super) use self::intake::Intake;
use super::config::Config;
use super::store::Positions;
use crate::feed::Options;

/// A `[[source]]` table.
#[derive(Deserialize)]
pub(crate) struct Source {
    name: Option<String>,
    #[serde(default)]
    pub(super) on_loss: OnLoss,
    #[serde(default)]
    pub(super) input: Options,
    #[serde(flatten)]
    kind: Kind,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
enum Kind {
    Stdin {},
    File(file::Settings),
    Tcp(tcp::Settings),
    Mqtt(mqtt::Settings),
    Websocket(websocket::Settings),
}

/// What becomes of the windows when a source may have lost samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum OnLoss {
    #[default]
    Keep,
    Break,
}

/// The sources that flags can name.
#[cfg(feature = "cli")]
impl Source {
    fn of(kind: Kind) -> Self {
        Self { name: None, on_loss: OnLoss::default(), input: Options::default(), kind }
    }

    pub fn stdin() -> Self {
        Self::of(Kind::Stdin {})
    }

    pub fn file(path: std::path::PathBuf) -> Self {
        Self::of(Kind::File(file::Settings { path }))
    }

    pub fn tcp(listen: String) -> Self {
        Self::of(Kind::Tcp(tcp::Settings { listen, timeout: None }))
    }

    pub fn is_stdin(&self) -> bool {
        matches!(self.kind, Kind::Stdin {})
    }
}

impl Source {
    pub(super) fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| match &self.kind {
            Kind::Stdin {} => "stdin".into(),
            Kind::File(settings) => settings.path.display().to_string(),
            Kind::Tcp(_) => "tcp".into(),
            Kind::Mqtt(_) => "mqtt".into(),
            Kind::Websocket(_) => "websocket".into(),
        })
    }

    /// Checks the settings and binds what has to be bound. Nothing is read until the task is run.
    pub(super) async fn prepare(
        &self,
        intake: Intake,
        config: &Config,
        positions: &Positions,
    ) -> Result<BoxFuture<'static, ()>, String> {
        let position = positions.get(&intake.position_name()).map(Vec::as_slice);
        Ok(match &self.kind {
            Kind::Stdin {} => stdin::run(intake).boxed(),
            Kind::File(settings) => file::Follower::new(settings, intake, position)?.run().boxed(),
            Kind::Tcp(settings) => tcp::Listener::bind(settings, intake, &config.http).await?.run().boxed(),
            Kind::Mqtt(settings) => {
                mqtt::Subscriber::new(settings, intake, config, position.is_some())?.run().boxed()
            }
            Kind::Websocket(settings) => {
                websocket::Client::new(settings, intake, config, position.is_some())?.run().boxed()
            }
        })
    }
}
