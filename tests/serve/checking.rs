//! `--check`, `--test-alert`, secrets from elsewhere, and reloads of a file that is broken.

use std::process::{Command, Stdio};

use crate::daemon::{BINARY, Daemon};
use crate::webhook::Receiver;
use crate::{RULE_OF_A_RISE, config, text};

/// The exit code and all that was printed.
fn serve(tables: &str, flags: &[&str], hook: &str) -> (Option<i32>, String) {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("token"), "opensesame\n").unwrap();
    let file = config(directory.path(), &format!("{RULE_OF_A_RISE}{tables}"));
    let mut command = Command::new(BINARY);
    command.args(["serve", "--config", &file]).args(flags).env("HOOK", hook).env("NO_PROXY", "*");
    let output = command.current_dir(directory.path()).stdin(Stdio::null()).output().unwrap();
    assert!(!directory.path().join("state").exists());
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

const HOOK: &str = "[[output]]\ntype = 'webhook'\nurl = { env = 'HOOK' }\n";
const MQTT: &str = "type = 'mqtt'\nurl = 'mqtt://127.0.0.1:1'\ntopic = 'a'\nclient_id = 'twin'\n";

#[test]
fn check_passes_a_good_file_without_starting() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let tables = format!(
        "[server]\nstate = 'state'\nlisten = '{}'\n{HOOK}[[source]]\n{MQTT}",
        taken.local_addr().unwrap()
    );
    assert_eq!(
        serve(&tables, &["--check"], "http://127.0.0.1:1/"),
        (Some(0), "ok (rules: 1, sources: 1, outputs: 1)\n".into())
    );
}

#[test]
fn check_finds_a_mistake_anywhere_and_shows_no_secret() {
    for (tables, words) in [
        (format!("[[source]]\n{MQTT}[[output]]\n{MQTT}"), "one client_id"),
        (
            "[[source]]\ntype = 'websocket'\nurl = 'http://127.0.0.1/opensesame'".into(),
            "source websocket: url",
        ),
        ("[[source]]\ntype = 'websocket'\nurl = 'ws://127.0.0.1'\nping_every = '5s'".into(), "needs `ping`"),
        ("[[source]]\ntype = 'tcp'\nlisten = '7475'".into(), "HOST:PORT"),
        ("[[source]]\ntype = 'file'\npath = '.'".into(), "source ."),
        ("[server]\nlisten = '0.0.0.0:0'".into(), "set a token"),
        (HOOK.replace("HOOK", "UNSET_HOOK"), "UNSET_HOOK: it is not set"),
        (format!("{HOOK}headers = {{ A = {{ file = 'absent' }} }}"), "the file absent"),
        (format!("{HOOK}headers = 'Bearer opensesame'"), "a string, expected"),
        (format!("{HOOK}format = 'teams'"), "expected one of"),
        (format!("{HOOK}template = '{{{{ kye }}}}'"), "undefined"),
        (format!("{HOOK}template = '\"{{{{ key }}}}\"'"), "its own quotes"),
        (format!("{HOOK}template = '{{% if %}}'"), "syntax error"),
    ] {
        let (code, printed) = serve(&tables, &["--check"], "http://127.0.0.1:1/opensesame");
        assert!(
            code == Some(2) && printed.contains(words) && !printed.contains("sesame"),
            "{tables}: {printed}"
        );
    }
}

#[test]
fn a_test_alert_goes_through_an_output_with_its_secrets() {
    let (up, down) = (Receiver::start(|_| 204), Receiver::start(|_| 403));
    let tables = format!(
        "{HOOK}format = 'discord'\nkey = 'other'\nheaders = {{ Authorization = {{ file = 'token', prefix = 'Bearer ' }} }}"
    );
    assert_eq!(
        serve(&tables, &["--test-alert"], &up.url),
        (Some(0), "output webhook: the test alert was delivered\n".into())
    );
    let request = up.next();
    assert_eq!(request.header("authorization"), Some("Bearer opensesame"));
    assert!(request.json()["content"].as_str().unwrap().starts_with("TEST matched test-alert from 2"));
    let (code, printed) = serve(&tables, &["--test-alert", "webhook"], &down.url);
    assert!(code == Some(2) && printed.contains("not delivered: 403"), "{printed}");
    assert!(serve(&tables, &["--test-alert", "other"], &up.url).1.contains("they are [\"webhook\"]"));
}

#[test]
fn a_reload_checks_the_whole_file() {
    let directory = tempfile::tempdir().unwrap();
    let daemon = Daemon::start(&["--config", &config(directory.path(), RULE_OF_A_RISE)]);
    let reload = |tables: &str| {
        config(directory.path(), &format!("{RULE_OF_A_RISE}{tables}"));
        daemon.signal(rustix::process::Signal::HUP);
    };
    reload("[[source]]\ntype = 'mqtt'\nurl = 'nonsense'\ntopic = 'a'");
    daemon.wait_for_metric("failed_reloads_total", 1);
    reload(&format!("[[source]]\ntype = 'file'\npath = '{}/feed'", text(directory.path())));
    daemon.wait_for_metric("reloads_total", 1);
    daemon.logged("the rest takes a restart");
}
