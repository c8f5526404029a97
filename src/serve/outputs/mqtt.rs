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
use crate::serve::secret::Secret;
use crate::serve::selection::json;

const DEFAULT_TOPIC: &str = "shapestream/matches";

/// The matches sent before their acknowledgements are awaited. Brokers commonly allow 20.
const IN_FLIGHT: usize = 16;

const ACKNOWLEDGEMENT_TIMEOUT: Duration = Duration::from_secs(30);

/// A broker hangs up on a packet that is over its limit, and says nothing. A match is taken to be one if
/// it is larger than any that got through, and this many connections that had settled end on it alone.
const STRIKES: u32 = 3;
const SETTLING: Duration = Duration::from_millis(200);

/// Keeps a name or a key to one level of a topic, free of wildcards.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b':');

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    url: Secret,
    password: Option<Secret>,
    topic: Option<String>,
    client_id: Option<String>,
    ca_file: Option<PathBuf>,
}

type Failure = Box<dyn Error + Send + Sync>;

/// What has been learnt from connections that ended.
#[derive(Default)]
struct Suspicion {
    /// Matches up to this id were in flight when one did, so they go singly.
    singly_until: u64,
    last_sent: u64,
    /// The size of the match that is in flight alone.
    alone: Option<usize>,
    strikes: u32,
    largest_taken: usize,
    smallest_refused: Option<usize>,
}

impl Suspicion {
    /// After a connection has ended: the size of the match that is to blame, if one is.
    fn blame(&mut self) -> Option<usize> {
        self.singly_until = self.singly_until.max(self.last_sent);
        let bytes = self.alone.take().filter(|&bytes| bytes > self.largest_taken)?;
        self.strikes += 1;
        let is_known = self.smallest_refused.is_some_and(|refused| bytes >= refused);
        if !is_known && self.strikes < STRIKES {
            return None;
        }
        (self.strikes, self.smallest_refused) = (0, Some(bytes.min(self.smallest_refused.unwrap_or(bytes))));
        Some(bytes)
    }
}

pub(super) struct Publisher {
    pub options: MqttOptions,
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
        let options = broker::options(
            &settings.url,
            settings.password.as_ref(),
            &client_id,
            settings.ca_file.as_deref(),
        )?;
        Ok(Self { options, topic: topic.into() })
    }

    pub async fn run(self, mut outbox: Outbox) {
        let mut suspicion = Suspicion::default();
        loop {
            let (client, mut events) = broker::client(&self.options);
            let answers = Semaphore::new(0);
            let outcome = tokio::select! {
                biased;
                outcome = self.publish(&client, &answers, &mut outbox, &mut suspicion) => outcome,
                Err(error) = count_answers(&mut events, &answers) => Err(error),
            };
            let Err(error) = outcome else { return };
            match suspicion.blame() {
                Some(bytes) => {
                    let remedy = "raise its limit on packets, or turn `explain` off";
                    outbox.give_up(format!("the broker hangs up on its {bytes} bytes; {remedy}")).await;
                }
                None => outbox.back_off("unreachable", error.to_string(), None).await,
            }
        }
    }

    /// `answers` counts the greeting, and then each acknowledgement.
    async fn publish(
        &self,
        client: &AsyncClient,
        answers: &Semaphore,
        outbox: &mut Outbox,
        suspicion: &mut Suspicion,
    ) -> Result<(), Failure> {
        answers.acquire().await?.forget();
        if suspicion.singly_until == 0 || outbox.waiting.is_empty() && suspicion.smallest_refused.is_none() {
            outbox.note_well();
        } else {
            tokio::time::sleep(SETTLING).await;
        }
        while outbox.fill().await {
            let is_alone = outbox.waiting[0].entry.id <= suspicion.singly_until;
            let mut sizes: Vec<usize> = Vec::new();
            for alert in outbox.waiting.iter().take(if is_alone { 1 } else { IN_FLIGHT }) {
                let (topic, payload) =
                    (self.topic_of(&alert.entry.found), json(&alert.fields(&outbox.selection)));
                sizes.push(topic.len() + payload.len());
                client.try_publish(topic, QoS::AtLeastOnce, false, payload)?;
                suspicion.last_sent = alert.entry.id;
            }
            suspicion.alone = is_alone.then(|| sizes[0]);
            for bytes in sizes {
                let answer = timeout(ACKNOWLEDGEMENT_TIMEOUT, answers.acquire()).await;
                suspicion.alone = None;
                answer.map_err(|_| "the broker does not acknowledge; check the user's rights")??.forget();
                (suspicion.strikes, suspicion.largest_taken) = (0, suspicion.largest_taken.max(bytes));
                outbox.confirm().await;
            }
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

async fn count_answers(events: &mut EventLoop, answers: &Semaphore) -> Result<Infallible, Failure> {
    loop {
        if let Event::Incoming(Packet::ConnAck(_) | Packet::PubAck(_)) = events.poll().await? {
            answers.add_permits(1);
        }
    }
}
