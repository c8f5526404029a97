//! An MQTT subscription.

use std::convert::Infallible;
use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use bytes::Bytes;
use rumqttc::{
    AsyncClient, Event, EventLoop, MqttOptions, Outgoing, Packet, Publish, QoS, SubscribeFilter,
    SubscribeReasonCode,
};
use serde::Deserialize;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::link::EngineLink;
use super::messages::{DropReplays, MessageReader, Records};
use crate::MAX_KEY_BYTES;
use crate::serve::backoff::Backoff;
use crate::serve::broker;
use crate::serve::secret::Secret;
use crate::serve::toml_values::Texts;

/// The most messages in one batch, and the most that wait for the next.
const MAX_MESSAGES: usize = 256;

/// How long the last acknowledgements may take at shutdown.
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    url: Secret,
    password: Option<Secret>,
    topic: Texts,
    /// With an id, the broker keeps messages for us while we are away.
    client_id: Option<String>,
    #[serde(default)]
    topic_as_key: bool,
    ca_file: Option<PathBuf>,
    #[serde(default)]
    drop_replays: DropReplays,
}

impl Settings {
    pub fn options(&self, keeps_state: bool) -> Result<MqttOptions, String> {
        let topics = self.topic.as_slice();
        if topics.is_empty() || !topics.iter().all(|topic| rumqttc::valid_filter(topic)) {
            return Err(format!("topic {topics:?} is not an MQTT filter; write one such as \"sensors/#\""));
        }
        if keeps_state && self.client_id.is_none() {
            return Err("set client_id, so that the broker keeps messages while the daemon is down".into());
        }
        let client_id = self.client_id.clone().unwrap_or_else(broker::passing_client_id);
        let mut options =
            broker::options(&self.url, self.password.as_ref(), &client_id, self.ca_file.as_deref())?;
        options.set_manual_acks(true).set_clean_session(self.client_id.is_none());
        Ok(options)
    }
}

/// The stored position of a source that has had QoS 0 messages. Any other's is empty.
const HAS_UNKEPT: &[u8] = &[1];

const UNKEPT: &str = "the broker keeps no QoS 0 messages while we are away";

type Failure = Box<dyn Error + Send + Sync>;

pub(super) struct Subscriber {
    options: MqttOptions,
    filters: Vec<SubscribeFilter>,
    topic_as_key: bool,
    max_bytes: usize,
    link: EngineLink,
    drop_replays: DropReplays,
    stored: Option<Vec<u8>>,
}

/// What the connection has shown so far.
#[derive(Default)]
struct Session {
    has_subscribed: bool,
    /// A broker does not keep QoS 0 messages for an absent client.
    has_unkept_messages: bool,
    /// We were away and no loss has been reported, which a QoS 0 message would show to be wrong.
    was_away: bool,
}

impl Subscriber {
    pub fn new(
        settings: &Settings,
        link: EngineLink,
        max_bytes: usize,
        keeps_state: bool,
        stored: Option<&[u8]>,
    ) -> Result<Self, String> {
        let (options, topics) = (settings.options(keeps_state)?, settings.topic.as_slice().iter());
        let filters = topics.map(|topic| SubscribeFilter::new(topic.clone(), QoS::AtLeastOnce)).collect();
        let (drop_replays, stored) = (settings.drop_replays.clone(), stored.map(Vec::from));
        Ok(Self {
            options,
            filters,
            topic_as_key: settings.topic_as_key,
            max_bytes,
            link,
            drop_replays,
            stored,
        })
    }

    pub async fn run(self) {
        if self.stored.is_none() {
            self.link.mark_started().await;
        }
        let has_unkept_messages = self.stored.as_deref() == Some(HAS_UNKEPT);
        let mut session =
            Session { has_subscribed: self.stored.is_some(), has_unkept_messages, was_away: false };
        let (mut reader, mut backoff) = (MessageReader::new(&self.drop_replays), Backoff::default());
        while let Err(error) = self.connect(&mut session, &mut reader).await
            && self.link.back_off(&mut backoff, error, None).await
        {}
    }

    /// One connection. It ends well only when the daemon stops.
    async fn connect(&self, session: &mut Session, reader: &mut MessageReader) -> Result<(), Failure> {
        let (client, mut events) = broker::client(&self.options);
        let (sender, messages) = mpsc::channel(MAX_MESSAGES);
        let receiving =
            self.link.stop.run_until_cancelled(self.receive(&client, &mut events, sender, session));
        // When the connection fails, what it delivered is still committed.
        let (received, ()) = tokio::join!(receiving, self.commit(&client, messages, reader));
        if let Some(Err(error)) = received {
            return Err(error);
        }
        if events.network.is_some() && client.try_disconnect().is_ok() {
            // The acknowledgements are ahead of the goodbye. Any that miss it only mean a repeat.
            let _ = timeout(GOODBYE_TIMEOUT, async {
                while events.poll().await.is_ok_and(|event| event != Event::Outgoing(Outgoing::Disconnect)) {}
                while events.poll().await.is_ok() {}
            })
            .await;
        }
        Ok(())
    }

    async fn receive(
        &self,
        client: &AsyncClient,
        events: &mut EventLoop,
        messages: mpsc::Sender<Publish>,
        session: &mut Session,
    ) -> Result<Infallible, Failure> {
        loop {
            let Event::Incoming(packet) = events.poll().await? else { continue };
            match packet {
                Packet::ConnAck(greeting) => {
                    let was_unkept = std::mem::take(&mut session.has_unkept_messages);
                    session.was_away = session.has_subscribed && greeting.session_present && !was_unkept;
                    if session.has_subscribed && !greeting.session_present {
                        self.link.report_loss("the broker kept no session while we were away").await;
                    } else if was_unkept {
                        self.link.report_loss(UNKEPT).await;
                    }
                    client.try_subscribe_many(self.filters.clone())?;
                }
                Packet::SubAck(answer) if answer.return_codes.contains(&SubscribeReasonCode::Failure) => {
                    return Err(
                        "the broker refused the subscription; check the topic and the user's rights".into()
                    );
                }
                Packet::SubAck(_) => {
                    session.has_subscribed = true;
                    self.link.report_connected();
                }
                Packet::Publish(mut message) => {
                    if message.payload.len() > self.max_bytes {
                        let reason = format!("a message is over {} bytes; raise --max-body", self.max_bytes);
                        self.link.health.refuse(&reason);
                        message.payload = Bytes::new();
                    }
                    session.has_unkept_messages |= is_unkept(&message);
                    if is_unkept(&message) && std::mem::take(&mut session.was_away) {
                        self.link.report_loss(UNKEPT).await;
                    }
                    messages.send(message).await?;
                }
                _ => {}
            }
        }
    }

    async fn commit(
        &self,
        client: &AsyncClient,
        mut messages: mpsc::Receiver<Publish>,
        reader: &mut MessageReader,
    ) {
        let (mut group, mut has_unkept) = (Vec::new(), false);
        while messages.recv_many(&mut group, MAX_MESSAGES).await > 0 {
            let mut records = Records::new(&self.link);
            // A retained message is an old one, which the broker repeats at every subscription.
            for message in group.iter().filter(|message| !message.retain) {
                self.decode(reader, message, &mut records);
            }
            has_unkept |= group.iter().any(is_unkept);
            let position = Some(if has_unkept { HAS_UNKEPT.into() } else { Vec::new() });
            if self
                .link
                .submit_unless_seen(records.batch, records.fingerprints, position)
                .await
                .committed()
                .await
                .is_err()
            {
                return;
            }
            for message in group.drain(..) {
                // Without its acknowledgement, the broker sends the message again.
                let _ = client.try_ack(&message);
            }
        }
    }

    fn decode(
        &self,
        reader: &mut MessageReader,
        Publish { topic, payload, .. }: &Publish,
        out: &mut Records,
    ) {
        let is_long = topic.len() > MAX_KEY_BYTES;
        if self.topic_as_key && is_long {
            let reason = format!("a topic over {MAX_KEY_BYTES} bytes cannot be a key; shorten it");
            return self.link.health.refuse(&reason);
        }
        let name = &topic[..topic.floor_char_boundary(MAX_KEY_BYTES)];
        reader.read(&self.link, name, self.topic_as_key.then_some(name), payload, out);
    }
}

fn is_unkept(message: &Publish) -> bool {
    message.qos == QoS::AtMostOnce && !message.retain
}
