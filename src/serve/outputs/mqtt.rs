//! Matches published to an MQTT broker, at QoS 1.

use std::convert::Infallible;
use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rumqttc::{AsyncClient, Event, EventLoop, MqttOptions, Packet, QoS};
use serde::Deserialize;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::outbox::Outbox;
use crate::KeyedMatch;
use crate::serve::broker;

const DEFAULT_TOPIC: &str = "shapestream/matches";

/// The matches sent before their acknowledgements are awaited. Brokers commonly allow 20.
const IN_FLIGHT: usize = 16;

const ACKNOWLEDGEMENT_TIMEOUT: Duration = Duration::from_secs(30);

/// Keeps a name or a key to one level of a topic, free of wildcards.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b':');

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    url: String,
    topic: Option<String>,
    client_id: Option<String>,
    ca_file: Option<PathBuf>,
}

type Failure = Box<dyn Error + Send + Sync>;

pub(super) struct Publisher {
    options: MqttOptions,
    topic: String,
}

impl Publisher {
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let topic = settings.topic.as_deref().unwrap_or(DEFAULT_TOPIC);
        if topic.is_empty()
            || topic.replace("{pattern}", "").replace("{key}", "").contains(['+', '#', '{', '}'])
        {
            return Err(format!(
                "cannot publish to {topic:?}; write a topic such as \"alerts/{{pattern}}/{{key}}\""
            ));
        }
        let client_id = settings.client_id.clone().unwrap_or_else(broker::passing_client_id);
        let options = broker::options(&settings.url, &client_id, settings.ca_file.as_deref())?;
        Ok(Self { options, topic: topic.into() })
    }

    pub async fn run(self, mut outbox: Outbox) {
        loop {
            let (client, mut events) = broker::client(&self.options);
            let acknowledged = Semaphore::new(0);
            let outcome = tokio::select! {
                Err(error) = count_acknowledgements(&mut events, &acknowledged) => Err(error),
                outcome = self.publish(&client, &acknowledged, &mut outbox) => outcome,
            };
            let Err(error) = outcome else { return };
            outbox.back_off(error, Duration::ZERO).await;
        }
    }

    async fn publish(
        &self,
        client: &AsyncClient,
        acknowledged: &Semaphore,
        outbox: &mut Outbox,
    ) -> Result<(), Failure> {
        while outbox.fill().await {
            let mut sent = 0;
            for (entry, json) in outbox.waiting().take(IN_FLIGHT) {
                client.try_publish(self.topic_of(&entry.found), QoS::AtLeastOnce, false, json)?;
                sent += 1;
            }
            let all = timeout(ACKNOWLEDGEMENT_TIMEOUT, acknowledged.acquire_many(sent)).await;
            all.map_err(|_| "the broker does not acknowledge; check the user's rights")??.forget();
            outbox.confirm(sent as usize).await;
        }
        Ok(())
    }

    fn topic_of(&self, found: &KeyedMatch) -> String {
        let level = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
        self.topic
            .replace("{pattern}", &level(found.pattern()))
            .replace("{key}", &level(found.key().unwrap_or("")))
    }
}

async fn count_acknowledgements(
    events: &mut EventLoop,
    acknowledged: &Semaphore,
) -> Result<Infallible, Failure> {
    loop {
        if let Event::Incoming(Packet::PubAck(_)) = events.poll().await? {
            acknowledged.add_permits(1);
        }
    }
}
