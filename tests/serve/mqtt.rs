//! MQTT in and out, against Mosquitto.

use std::collections::BTreeSet;

use rumqttc::{Packet, QoS};
use serde_json::Value;

use crate::daemon::Daemon;
use crate::mosquitto::Broker;
use crate::tls::Identity;
use crate::{RULE_OF_A_RISE, RULE_OF_EVERY_SAMPLE, config, numbers};

const CONNECTED: &str = "source_connected{source=\"mqtt\"}";
const LOSSES: &str = "source_losses_total{source=\"mqtt\"}";
const SOURCE: &str =
    "[[source]]\ntype = 'mqtt'\ntopic = 'sensors/#'\ntopic_as_key = true\nclient_id = 'daemon'";

#[test]
fn topics_are_keys_and_odd_messages_do_no_harm() {
    let Some(broker) = Broker::new() else { return };
    let mut peer = broker.peer();
    peer.send("sensors/old", true, 99);
    let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, &format!("[server]\nmax_body = '32KiB'\n{SOURCE}"));
    daemon.wait_for_metric(CONNECTED, 1);
    peer.publish("sensors/large", ["97\n".repeat(20_000)]);
    daemon.logged("--max-body");
    peer.publish("sensors/hall", ["1", "offline", "", "2"]);
    peer.publish(&format!("sensors/{}", "x".repeat(300)), [98]);
    // Over the client library's default limit.
    peer.publish("sensors/roof", [crate::lines(3..4000)]);
    daemon.wait_for_samples(3999);
    assert_eq!(daemon.samples(), Vec::from_iter(1..4000));
    assert_eq!(daemon.matches("key=sensors/hall").len(), 2);
}

#[test]
fn the_broker_keeps_what_comes_while_the_daemon_is_down() {
    let Some(broker) = Broker::new() else { return };
    let (daemon, mut peer) = (broker.daemon(RULE_OF_EVERY_SAMPLE, SOURCE), broker.peer());
    daemon.wait_for_metric(CONNECTED, 1);
    peer.publish("sensors/a", 0..50);
    daemon.wait_for_samples(50);
    daemon.stop();
    peer.publish("sensors/a", 50..100);
    let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, SOURCE);
    daemon.wait_for_samples(100);
    assert_eq!((daemon.samples(), daemon.metric(LOSSES)), (Vec::from_iter(0..100), 0));
}

#[test]
fn a_message_whose_commit_fails_is_not_acknowledged() {
    let Some(broker) = Broker::new() else { return };
    let arguments = broker.arguments(RULE_OF_EVERY_SAMPLE, SOURCE);
    let mut daemon = Daemon::start_with_room_for(2 << 20, &arguments.each_ref().map(String::as_str));
    daemon.wait_for_metric(CONNECTED, 1);
    broker.peer().publish("sensors/a", [crate::lines(0..50_000)]);
    assert_eq!(daemon.exit_code(), Some(2));

    let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, SOURCE);
    daemon.wait_for_samples(50_000);
}

#[test]
fn a_lost_session_is_reported_and_breaks_the_windows() {
    let Some(mut broker) = Broker::new() else { return };
    let daemon = broker.daemon(RULE_OF_A_RISE, &format!("{SOURCE}\non_loss = 'break'"));
    daemon.wait_for_metric(CONNECTED, 1);
    broker.peer().publish("sensors/a", [1, 2]);
    daemon.wait_for_samples(2);
    broker.stop();
    daemon.wait_for_metric(CONNECTED, 0);
    broker.start("second", "");
    daemon.wait_for_metric(CONNECTED, 1);
    broker.peer().publish("sensors/a", [3, 4, 5]);
    daemon.wait_for_samples(5);
    assert_eq!((numbers(&daemon.matches(""), "end"), daemon.metric(LOSSES)), (vec![5], 1));
}

#[test]
fn matches_are_published_even_if_the_broker_was_down() {
    let Some(mut broker) = Broker::new() else { return };
    let output = "[[output]]\ntype = 'mqtt'\ntopic = 'alerts/{pattern}/{key}'";
    broker.kill();
    let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, output);
    daemon.call("POST /samples?default_key=BTC/USD%23", &[], crate::lines(0..40));
    daemon.logged("trying again");
    drop(daemon);

    broker.start("first", "");
    let mut peer = broker.peer();
    peer.client.subscribe("alerts/#", QoS::AtLeastOnce).unwrap();
    peer.wait_for(|packet| matches!(packet, Packet::SubAck(_)));
    let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, output);
    let mut ids = BTreeSet::new();
    while ids.len() < 40 {
        let Packet::Publish(message) = peer.wait_for(|packet| matches!(packet, Packet::Publish(_))) else {
            continue;
        };
        assert_eq!(message.topic, "alerts/all/BTC%2FUSD%23");
        ids.insert(serde_json::from_slice::<Value>(&message.payload).unwrap()["id"].as_u64().unwrap());
    }
    assert!(ids.into_iter().eq(1..=40));
    daemon.wait_for_metric("output_delivered_total{output=\"mqtt\"}", 40);
}

#[test]
fn it_speaks_tls() {
    let Some(mut broker) = Broker::new() else { return };
    let identity = Identity::new();
    let (certificate, key) = (identity.certificate_file(), identity.key_file());
    broker.kill();
    broker.start("second", &format!("certfile {}\nkeyfile {}", certificate.display(), key.display()));
    let url = format!("url = 'mqtts://ada:p%40ss@127.0.0.1:{}'\nca_file = {certificate:?}", broker.port);
    let file = config(broker.directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}{SOURCE}\n{url}"));
    Daemon::start(&["--config", &file]).wait_for_metric(CONNECTED, 1);
}

#[test]
fn a_restart_after_qos_0_messages_is_a_loss() {
    let Some(broker) = Broker::new() else { return };
    let (source, mut peer) = (format!("{SOURCE}\non_loss = 'break'"), broker.peer());
    let mut run = |values: &[u32], samples: u64| {
        let daemon = broker.daemon(RULE_OF_A_RISE, &source);
        daemon.wait_for_metric(CONNECTED, 1);
        let losses = daemon.metric(LOSSES);
        values.iter().for_each(|value| {
            peer.client.publish("sensors/a", QoS::AtMostOnce, false, value.to_string()).unwrap()
        });
        peer.publish("elsewhere", ["sends those before it"]);
        daemon.wait_for_samples(samples);
        (numbers(&daemon.matches(""), "end"), losses)
    };
    assert_eq!([run(&[1, 2], 2), run(&[3, 4, 5], 5)], [(vec![], 0), (vec![5], 1)]);
}

#[test]
fn each_topic_has_a_layout_which_is_learnt_again_when_it_stops_fitting() {
    let Some(broker) = Broker::new() else { return };
    let (daemon, mut peer) = (broker.daemon(RULE_OF_EVERY_SAMPLE, SOURCE), broker.peer());
    daemon.wait_for_metric(CONNECTED, 1);
    peer.publish("sensors/radio", [r#"{"rssi":60}"#]);
    peer.client.publish("sensors/binary", QoS::AtLeastOnce, false, [0, 0xff, 0x81, 0, 7]).unwrap();
    peer.wait_for(|packet| matches!(packet, Packet::PubAck(_)));
    peer.publish("sensors/binary", [1, 2]);
    peer.publish("sensors/stray", ["3", "4", r#"{"rssi":60}"#, "5"]);
    peer.publish("sensors/changed", [6, 7]);
    peer.publish("sensors/changed", (8..14).map(|value| format!(r#"{{"celsius":{value}}}"#)));
    daemon.wait_for_samples(14);
    assert_eq!(daemon.samples(), Vec::from_iter([60].into_iter().chain(1..14)));
    assert!(daemon.logged("another layout").contains("sensors/changed"));
}

#[test]
fn replays_are_dropped_by_id_or_by_time_and_value_also_after_a_kill() {
    for by in ["'id'", "true"] {
        let Some(broker) = Broker::new() else { return };
        let (source, mut peer) = (format!("{SOURCE}\ndrop_replays = {by}"), broker.peer());
        let trade = |id: u64| format!(r#"{{"id":{id},"time":{},"value":{id}}}"#, 1_700_000_000 + id / 2);
        let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, &source);
        daemon.wait_for_metric(CONNECTED, 1);
        peer.publish("sensors/a", (0..5).chain(3..7).map(trade));
        daemon.wait_for_samples(7);
        drop(daemon);
        let daemon = broker.daemon(RULE_OF_EVERY_SAMPLE, &source);
        peer.publish("sensors/a", (0..9).map(trade));
        peer.publish("sensors/b", [trade(0)]);
        daemon.wait_for_samples(10);
        assert_eq!(daemon.samples(), Vec::from_iter((0..9).chain([0])), "{by}");
        assert!(daemon.metric("source_replays_total{source=\"mqtt\"}") >= 7);
    }
}

#[test]
fn a_match_over_the_brokers_limit_is_named_and_passed_over() {
    let Some(mut broker) = Broker::new() else { return };
    broker.kill();
    broker.start("second", "max_packet_size 600");
    let long = format!("[[rule]]\nname = 'long'\npattern = {:?}\n", Vec::from_iter(0..200));
    let daemon = broker.daemon(
        &format!("{RULE_OF_EVERY_SAMPLE}keys = ['small']\n{long}"),
        "[[output]]\ntype = 'mqtt'\nexplain = true",
    );
    for (key, samples) in [("small", 2), ("large", 202), ("small", 3)] {
        daemon.call(&format!("POST /samples?default_key={key}"), &[], crate::lines(0..samples));
    }
    daemon.wait_for_metric("output_delivered_total{output=\"mqtt\"}", 5);
    assert_eq!(daemon.metric("output_dropped_total{output=\"mqtt\"}"), 3);
    let line = daemon.logged("refused for good");
    assert!(
        line.contains("id=3 pattern=\"long\" key=\"large\"") && line.contains("limit on packets"),
        "{line}"
    );
}

#[test]
fn the_password_can_come_from_a_file() {
    let Some(broker) = Broker::new() else { return };
    let password = broker.directory.path().join("password");
    std::fs::write(&password, "p@ss\n").unwrap();
    let url = format!("url = 'mqtt://ada@127.0.0.1:{}'\npassword = {{ file = {password:?} }}", broker.port);
    let file = config(broker.directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}{SOURCE}\n{url}"));
    Daemon::start(&["--config", &file]).wait_for_metric(CONNECTED, 1);
}
