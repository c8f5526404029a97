//! Where samples come from, besides `POST /samples`.

mod bookmark;
mod file;
mod link;
mod messages;
mod mqtt;
mod stdin;
mod tcp;
mod websocket;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::Deserialize;

pub(super) use self::link::{EngineLink, OnLoss};
use super::broker::{self, Seat};
use super::store::Positions;
use crate::feed::GivenOptions;
use crate::http;

/// A `[[source]]` table.
#[derive(Deserialize)]
pub(crate) struct Source {
    name: Option<String>,
    #[serde(default)]
    pub(super) on_loss: OnLoss,
    #[serde(default)]
    pub(super) input: GivenOptions,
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

/// The sources that flags can name.
#[cfg(feature = "cli")]
impl Source {
    fn of(kind: Kind) -> Self {
        Self { name: None, on_loss: OnLoss::default(), input: GivenOptions::default(), kind }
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

    /// Checks the settings alone. Gives an MQTT client's seat.
    pub(super) fn check(&self, access: &http::Settings, keeps_state: bool) -> Result<Option<Seat>, String> {
        match &self.kind {
            Kind::Stdin {} => {}
            Kind::File(settings) => settings.check()?,
            Kind::Tcp(settings) => http::check_address(&settings.listen, access)?,
            Kind::Mqtt(settings) => return Ok(Some(broker::seat(&settings.options(keeps_state)?))),
            Kind::Websocket(settings) => drop(websocket::Target::new(settings)?),
        }
        Ok(None)
    }

    /// Checks the settings and binds what has to be bound. Nothing is read until the task is run.
    pub(super) async fn prepare(
        &self,
        link: EngineLink,
        access: &http::Settings,
        max_message_bytes: usize,
        keeps_state: bool,
        positions: &Positions,
    ) -> Result<BoxFuture<'static, ()>, String> {
        let position = positions.get(&link.position_name()).map(Vec::as_slice);
        if !matches!(self.kind, Kind::Stdin {} | Kind::Tcp(_)) {
            link.health.note_away();
            link.health.note_down("it has not connected yet".into());
        }
        Ok(match &self.kind {
            Kind::Stdin {} => stdin::run(link, position.is_some()).boxed(),
            Kind::File(settings) => file::Follower::new(settings, link, position)?.run().boxed(),
            Kind::Tcp(settings) => {
                tcp::Listener::bind(settings, link, access).await?.run(position.is_some()).boxed()
            }
            Kind::Mqtt(settings) => {
                mqtt::Subscriber::new(settings, link, max_message_bytes, keeps_state, position)?.run().boxed()
            }
            Kind::Websocket(settings) => {
                websocket::Client::new(settings, link, max_message_bytes, position.is_some())?.run().boxed()
            }
        })
    }
}
