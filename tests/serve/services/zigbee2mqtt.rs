//! What Zigbee2MQTT publishes, through a real broker.

use rumqttc::QoS;
use serde_json::{Value, json};

use super::{Example, Sample, assert_no_warning, rfc3339, samples};
use crate::daemon::Daemon;
use crate::mosquitto::Broker;

const HALL: &str = "zigbee2mqtt/hall";
const UNNAMED: &str = "zigbee2mqtt/0x00000000000000a1";

fn subscribed(broker: &Broker) -> Daemon {
    let mut example = Example::load("zigbee2mqtt");
    example.replace("mqtt://localhost:1883", &broker.url());
    let daemon = example.start();
    daemon.wait_for_metric("source_connected{source=\"zigbee2mqtt\"}", 1);
    daemon
}

fn last_seen(second: u32) -> String {
    rfc3339(second * 1000, 3)
}

fn report(second: u32, temperature: f64) -> Value {
    json!({"battery": 80, "humidity": 41.5, "last_seen": last_seen(second), "linkquality": 90, "temperature": temperature})
}

fn sample(topic: &str, second: u32, temperature: f64) -> Sample {
    (topic.into(), Some(last_seen(second)), temperature)
}

#[test]
fn only_the_temperatures_of_devices_become_samples() {
    let Some(broker) = Broker::new() else { return };
    let (daemon, mut bridge) = (subscribed(&broker), broker.peer());
    let others = [
        ("bridge/state", json!({"state": "online"})),
        ("bridge/devices", json!([{"friendly_name": "hall", "network_address": 17, "type": "EndDevice"}])),
        ("bridge/logging", json!({"level": "info", "message": "published {\"temperature\":99}"})),
        ("bridge/event", json!({"type": "device_announce", "data": {"friendly_name": "hall"}})),
        ("hall/availability", json!({"state": "online"})),
        ("hall/get", json!({"temperature": ""})),
        ("hall/set", json!({"temperature": 98})),
        ("hall/temperature", json!(97)),
        ("lamp", json!({"state": "ON", "brightness": 96, "color_temp": 300, "last_seen": last_seen(0)})),
        ("plug", json!({"device_temperature": 35, "power": 4.5, "last_seen": last_seen(0)})),
        ("hall", json!({"battery": 80, "last_seen": last_seen(0)})),
    ];
    for (topic, payload) in others {
        bridge.publish(&format!("zigbee2mqtt/{topic}"), [payload]);
    }
    bridge.publish(UNNAMED, [report(1, -3.5)]);
    // The third is a report of humidity, which repeats the temperature.
    let readings = [(1, 21.0), (2, 20.5), (3, 20.5), (4, 20.25), (5, 19.5), (6, 19.0)];
    bridge.publish(HALL, readings.map(|(second, temperature)| report(second, temperature)));
    daemon.wait_for_samples(6);

    let mut expected = vec![sample(UNNAMED, 1, -3.5)];
    expected.extend(readings.iter().filter(|row| row.0 != 3).map(|row| sample(HALL, row.0, row.1)));
    assert_eq!(samples(&daemon), expected);
    let [found] = &daemon.matches("pattern=cooling")[..] else { panic!("not one match") };
    assert_eq!((&found["key"], &found["end_time"]), (&json!(HALL), &json!(last_seen(6))));
    assert_no_warning(&daemon);
}

#[test]
fn retained_and_cached_states_are_not_new_samples() {
    let Some(broker) = Broker::new() else { return };
    let mut bridge = broker.peer();
    bridge.send(HALL, true, report(1, 30.0));
    let daemon = subscribed(&broker);
    bridge.publish(HALL, [report(2, 21.0)]);
    drop(bridge);
    broker.peer().publish(HALL, [report(2, 21.0), report(3, 22.0)]);
    daemon.wait_for_samples(2);
    assert_eq!(samples(&daemon), [sample(HALL, 2, 21.0), sample(HALL, 3, 22.0)]);
    // `skip_repeats` would hide the replay as well.
    assert_eq!(daemon.metric("source_replays_total{source=\"zigbee2mqtt\"}"), 1);
}

#[test]
fn a_bridge_with_its_default_settings_gives_samples_without_times() {
    let Some(broker) = Broker::new() else { return };
    let (daemon, mut bridge) = (subscribed(&broker), broker.peer());
    let temperatures = [21.0, 21.5, 21.0];
    for temperature in temperatures {
        let payload = json!({"humidity": 41.5, "temperature": temperature}).to_string();
        bridge.client.publish(HALL, QoS::AtMostOnce, false, payload).unwrap();
    }
    // Waiting for this one's acknowledgement sends those before it.
    bridge.send("zigbee2mqtt/bridge/state", true, json!({"state": "offline"}));
    daemon.wait_for_samples(3);
    assert_eq!(samples(&daemon), temperatures.map(|temperature| (HALL.into(), None, temperature)));
    daemon.logged("drop_replays");
}
