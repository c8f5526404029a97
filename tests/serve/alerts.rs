//! Alerts for people, against mocks that refuse what the real services would.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::client::Message;
use crate::daemon::{Daemon, eventually};
use crate::webhook::Receiver;
use crate::{RULE_OF_A_RISE, RULE_OF_EVERY_SAMPLE, config};

const LOUD_KEY: &str = "@everyone <!channel> <@42> **x** [a](http://b)\r\nTitle: \"y\"";

fn daemon(rule: &str, receiver: &Receiver, settings: &str) -> (Daemon, TempDir) {
    let directory = tempfile::tempdir().unwrap();
    let output = format!("[[output]]\ntype = 'webhook'\nurl = '{}'\n{settings}", receiver.url);
    (
        Daemon::start(&["--config", &config(directory.path(), &format!("{rule}{output}")), "--key", "key"]),
        directory,
    )
}

fn post(daemon: &Daemon, key: &str, values: &[u32]) {
    let row = |(value, second): (&u32, u32)| {
        format!("{}\n", json!({"key": key, "time": format!("2024-03-05T10:00:{second:02}Z"), "value": value}))
    };
    daemon.post(values.iter().zip(0..).map(row).collect::<String>());
}

/// What a receiver that takes only `is_valid` bodies gets for a plain key and for a loud one.
fn alerts(settings: &str, is_valid: fn(&Value) -> bool) -> [Message; 2] {
    let receiver = Receiver::answering(move |_, request| {
        let status =
            if is_valid(&serde_json::from_str(&request.body).unwrap_or_default()) { 200 } else { 400 };
        (status, String::new(), String::new())
    });
    let (daemon, _directory) = daemon(RULE_OF_A_RISE, &receiver, settings);
    post(&daemon, "BTC-USD", &[1, 2, 8]);
    post(&daemon, LOUD_KEY, &[1, 2, 8]);
    daemon.wait_for_metric("output_delivered_total{output=\"webhook\"}", 2);
    [receiver.next(), receiver.next()]
}

const SENTENCE: &str = "BTC-USD matched rise from 2024-03-05T10:00:00Z to 2024-03-05T10:00:02Z, exactly. ▁▂█";

#[test]
fn slack_gets_text_without_markup() {
    let [plain, loud] = alerts("format = 'slack'", |body| body["text"].is_string()).map(|alert| alert.json());
    assert_eq!((&plain["text"], &loud["mrkdwn"]), (&json!(SENTENCE), &json!(false)));
    let text = loud["text"].as_str().unwrap();
    assert!(
        !text.contains(['<', '>', '\n']) && !text.contains("@everyone") && text.contains("&lt;!channel&gt;"),
        "{text}"
    );
}

#[test]
fn discord_gets_content_that_mentions_nobody() {
    let is_valid = |body: &Value| {
        body["content"].as_str().is_some_and(|text| (1..=2000).contains(&text.chars().count()))
    };
    let [plain, loud] = alerts("format = 'discord'", is_valid).map(|alert| alert.json());
    assert_eq!((&plain["content"], &loud["allowed_mentions"]), (&json!(SENTENCE), &json!({"parse": []})));
    let text = loud["content"].as_str().unwrap();
    assert!(
        ["@everyone", "<@", "**", "](", "://", "\n"].iter().all(|markup| !text.contains(markup)),
        "{text}"
    );
}

#[test]
fn ntfy_gets_a_line_of_text_and_no_header_from_a_key() {
    let [plain, loud] = alerts("format = 'ntfy'\nheaders = { Priority = 'high' }", |_| true);
    assert_eq!(
        (&plain.body[..], plain.header("content-type")),
        (SENTENCE, Some("text/plain; charset=utf-8"))
    );
    assert_eq!(
        (loud.header("title"), loud.header("priority"), loud.body.lines().count()),
        (None, Some("high"), 1)
    );
}

#[test]
fn alertmanager_gets_a_list_with_labels() {
    let [plain, loud] = alerts("format = 'alertmanager'", |body| body[0]["labels"]["alertname"].is_string());
    assert_eq!(
        (&plain.json()[0]["annotations"]["summary"], &loud.json()[0]["labels"]["key"]),
        (&json!(SENTENCE), &json!(LOUD_KEY))
    );
}

#[test]
fn a_template_escapes_for_its_content_type() {
    let [plain, loud] = alerts(
        r#"template = '{"who": {{ key }}, "fit": {{ fit }}, "say": {{ "!" ~ sentence }}}'"#,
        Value::is_object,
    );
    assert_eq!(plain.json(), json!({"who": "BTC-USD", "fit": null, "say": format!("!{SENTENCE}")}));
    assert_eq!(loud.json()["who"], LOUD_KEY);
    for (kind, start) in
        [("text/html", "k=@everyone &lt;!"), ("application/x-www-form-urlencoded", "k=%40everyone%20%3C")]
    {
        let [_, loud] =
            alerts(&format!("template = 'k={{{{ key }}}}'\nheaders = {{ Content-Type = '{kind}' }}"), |_| {
                true
            });
        assert_eq!((loud.header("content-type"), loud.head.matches("content-type").count()), (Some(kind), 1));
        assert!(loud.body.starts_with(start), "{}", loud.body);
    }
}

#[test]
fn a_refusal_shows_the_start_of_the_reply_but_no_secret() {
    let receiver =
        Receiver::answering(|_, request| (400, String::new(), format!("no_text for {}", request.head)));
    let (daemon, _directory) =
        daemon(RULE_OF_EVERY_SAMPLE, &receiver, "headers = { Authorization = 'Bearer opensesame' }");
    post(&daemon, "a", &[1]);
    daemon.logged("no_text for POST");
    let shown = format!("{}{}", daemon.log(), daemon.status());
    assert!(!shown.contains("sesame") && shown.contains("\"state\":\"rejected\""), "{shown}");
}

#[test]
fn a_cooldown_holds_a_storm_back_for_each_key_and_says_how_many() {
    let receiver = Receiver::start(|_| 200);
    let (daemon, _directory) = daemon(RULE_OF_EVERY_SAMPLE, &receiver, "format = 'ntfy'\ncooldown = '2s'");
    post(&daemon, "a", &[1; 30]);
    post(&daemon, "b", &[1]);
    assert!(receiver.next().body.starts_with("a matched") && receiver.next().body.starts_with("b matched"));
    assert!(daemon.logged("a cooldown has ended").contains("held_back=29"));
    post(&daemon, "a", &[1]);
    assert!(receiver.next().body.contains("held back 29 matches"));
    eventually("the counts", || (daemon.status()["outputs"][0]["delivered"] == 3).then_some(()));
    assert_eq!(daemon.metric("output_held_back_total{output=\"webhook\"}"), 29);
}
