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
use crate::feed::Decoder;
use crate::serve::backoff::Backoff;
use crate::serve::broker;
use crate::serve::toml_values::Texts;
use crate::{Batch, MAX_KEY_BYTES};

/// The most messages in one batch, and the most that wait for the next.
const MAX_MESSAGES: usize = 256;

/// How long the last acknowledgements may take at shutdown.
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    url: String,
    topic: Texts,
    /// With an id, the broker keeps messages for us while we are away.
    client_id: Option<String>,
    #[serde(default)]
    topic_as_key: bool,
    ca_file: Option<PathBuf>,
}

type Failure = Box<dyn Error + Send + Sync>;

pub(super) struct Subscriber {
    options: MqttOptions,
    filters: Vec<SubscribeFilter>,
    topic_as_key: bool,
    max_bytes: usize,
    link: EngineLink,
    has_run: bool,
}

/// What the connection has shown so far.
#[derive(Default)]
struct Session {
    has_subscribed: bool,
    /// A broker does not keep QoS 0 messages for an absent client.
    has_unkept_messages: bool,
}

impl Subscriber {
    pub fn new(
        settings: &Settings,
        link: EngineLink,
        max_bytes: usize,
        keeps_state: bool,
        has_run: bool,
    ) -> Result<Self, String> {
        let topics = settings.topic.as_slice();
        if topics.is_empty() || !topics.iter().all(|topic| rumqttc::valid_filter(topic)) {
            return Err(format!("topic {topics:?} is not an MQTT filter; write one such as \"sensors/#\""));
        }
        if keeps_state && settings.client_id.is_none() {
            return Err("set client_id, so that the broker keeps messages while the daemon is down".into());
        }
        let client_id = settings.client_id.clone().unwrap_or_else(broker::passing_client_id);
        let mut options = broker::options(&settings.url, &client_id, settings.ca_file.as_deref())?;
        options.set_manual_acks(true).set_clean_session(settings.client_id.is_none());
        let filters =
            topics.iter().map(|topic| SubscribeFilter::new(topic.clone(), QoS::AtLeastOnce)).collect();
        Ok(Self { options, filters, topic_as_key: settings.topic_as_key, max_bytes, link, has_run })
    }

    pub async fn run(self) {
        self.link.mark_started().await;
        let mut session = Session { has_subscribed: self.has_run, ..Session::default() };
        let mut decoder = self.link.new_decoder();
        let mut backoff = Backoff::default();
        while let Err(error) = self.connect(&mut session, &mut decoder).await
            && self.link.back_off(&mut backoff, error).await
        {}
    }

    /// One connection. It ends well only when the daemon stops.
    async fn connect(&self, session: &mut Session, decoder: &mut Decoder) -> Result<(), Failure> {
        let (client, mut events) = broker::client(&self.options);
        let (sender, messages) = mpsc::channel(MAX_MESSAGES);
        let receiving =
            self.link.stop.run_until_cancelled(self.receive(&client, &mut events, sender, session));
        // When the connection fails, what it delivered is still committed.
        let (received, ()) = tokio::join!(receiving, self.commit(&client, messages, decoder));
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
                    if session.has_subscribed && !greeting.session_present {
                        self.link.report_loss("the broker kept no session while we were away").await;
                    } else if was_unkept {
                        self.link.report_loss("the broker keeps no QoS 0 messages while we are away").await;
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
                        self.link.metrics.refuse(&reason);
                        message.payload = Bytes::new();
                    }
                    session.has_unkept_messages |= message.qos == QoS::AtMostOnce && !message.retain;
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
        decoder: &mut Decoder,
    ) {
        let mut group = Vec::new();
        while messages.recv_many(&mut group, MAX_MESSAGES).await > 0 {
            let mut batch = self.link.new_batch();
            // A retained message is an old one, which the broker repeats at every subscription.
            for message in group.iter().filter(|message| !message.retain) {
                self.decode(decoder, message, &mut batch);
            }
            if self.link.submit(batch, None).await.committed().await.is_err() {
                return;
            }
            for message in group.drain(..) {
                // Without its acknowledgement, the broker sends the message again.
                let _ = client.try_ack(&message);
            }
        }
    }

    fn decode(&self, decoder: &mut Decoder, message: &Publish, batch: &mut Batch) {
        if self.topic_as_key {
            if message.topic.len() > MAX_KEY_BYTES {
                let reason = format!("a topic over {MAX_KEY_BYTES} bytes cannot be a key; shorten it");
                return self.link.metrics.refuse(&reason);
            }
            decoder.set_default_key(&message.topic);
        }
        self.link.decode_message(decoder, &message.payload, batch);
    }
}
