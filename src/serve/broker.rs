//! Connections to an MQTT 3.1.1 broker.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rumqttc::{AsyncClient, EventLoop, MqttOptions, TlsConfiguration, Transport};

use super::remote::Remote;
use super::secret::Secret;

const KEEP_ALIVE: Duration = Duration::from_secs(30);

/// One for each packet id. With fewer, the task that acknowledges could wait for the one that
/// reads, while that one waits for it.
const MAX_REQUESTS: usize = 1 << 16;

/// The most that the protocol allows. A packet over the limit would end the connection, and be
/// sent again on the next.
const MAX_PACKET_BYTES: usize = 268_435_455;

/// The settings for `mqtt[s]://user:password@host:port`.
pub(super) fn options(
    url: &Secret,
    password: Option<&Secret>,
    client_id: &str,
    ca_file: Option<&Path>,
) -> Result<MqttOptions, String> {
    let remote = Remote::new(url, "mqtt", ca_file)?;
    let (credentials, Remote { url, is_secure, tls, .. }) = (remote.credentials(), remote);
    if url.path().len() > 1 || url.query().is_some() || url.fragment().is_some() {
        return Err("url: give only the broker here, and the topic as `topic`".into());
    }
    if client_id.is_empty() || client_id.starts_with(' ') {
        return Err("client_id is blank; give a name that no other client of the broker has".into());
    }
    let port = url.port().unwrap_or(if is_secure { 8883 } else { 1883 });
    let mut options = MqttOptions::new(client_id, url.host_str().unwrap_or_default(), port);
    options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
    match (credentials, password.map(|password| password.reveal("password")).transpose()?) {
        (Some((user, own)), password) => _ = options.set_credentials(user, password.unwrap_or(own)),
        (None, Some(_)) => return Err("password needs a user; write the url as mqtt://user@host".into()),
        (None, None) => {}
    }
    if is_secure {
        options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(Arc::new(tls))));
    }
    Ok(options)
}

/// A broker's host and port, and a client's id there. Two clients that share them throw each other off.
pub(super) type Seat = ((String, u16), String);

pub(super) fn seat(options: &MqttOptions) -> Seat {
    let (host, port) = options.broker_address();
    let is_local = ["localhost", "127.0.0.1", "[::1]"].contains(&host.to_lowercase().as_str());
    ((if is_local { "localhost".into() } else { host.to_lowercase() }, port), options.client_id())
}

/// An id for a client whose session need not outlive the process. Any broker takes its length.
pub(super) fn passing_client_id() -> String {
    format!("shapestream{:012x}", fastrand::u64(..1 << 48))
}

/// A client for one connection, so that nothing queued for one is sent on the next.
pub(super) fn client(options: &MqttOptions) -> (AsyncClient, EventLoop) {
    let (client, mut events) = AsyncClient::new(options.clone(), MAX_REQUESTS);
    events.network_options.set_tcp_nodelay(true);
    (client, events)
}
