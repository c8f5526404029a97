//! Which servers are accepted, and how to get in.

use std::fs;
use std::io::{BufRead as _, BufReader, Write as _};
use std::net::TcpListener;
use std::thread;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tempfile::TempDir;

use crate::deployment::{Deployment, error_of, shapestream, stdout_of};

const INIT: &str = "init --partitions 1 -p 1,2";

/// Greets one client as a server of this version, and returns the lines that the client sent.
fn mock_server(version: &'static str) -> (String, thread::JoinHandle<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("nats://{}", listener.local_addr().unwrap());
    let server = thread::spawn(move || {
        let (mut socket, _) = listener.accept().unwrap();
        let info = format!(r#"{{"version":"{version}","proto":1,"max_payload":1048576,"headers":true}}"#);
        write!(socket, "INFO {info}\r\n").unwrap();
        let lines = BufReader::new(socket.try_clone().unwrap()).lines().map_while(Result::ok);
        lines.inspect(|line| drop(socket.write_all(if line == "PING" { b"PONG\r\n" } else { b"" }))).collect()
    });
    (url, server)
}

#[test]
fn an_old_server_is_refused_before_anything_is_written() {
    for version in ["2.9.10", "2.11.11", "2.12.0"] {
        for command in [INIT, "worker", "publish", "matches", "status"] {
            let (url, server) = mock_server(version);
            let message =
                error_of(shapestream().arg("cluster").args(command.split(' ')).args(["--server", &url]));
            assert!(message.contains(version) && message.contains("2.12.1 or later"), "{message}");
            assert!(!server.join().unwrap().iter().any(|line| line.contains("PUB ")));
        }
    }
}

#[test]
fn passwords_are_taken_and_never_shown() {
    let config = r#"authorization { user: ada, password: "s3cret@" }"#;
    let Some(deployment) = Deployment::start(1, config) else { return };
    assert!(error_of(&mut deployment.command(INIT)).contains("authorization violation"));
    assert!(error_of(&mut deployment.command("status --user ada")).contains("NATS_PASSWORD"));
    stdout_of(
        deployment.command(INIT).args(["--user", "ada"]).env("NATS_PASSWORD", "s3cret@").output().unwrap(),
    );

    let status_as = |credentials: &str| {
        let mut command = shapestream();
        let url = format!("nats://{credentials}@127.0.0.1:{}", deployment.nats.ports[0]);
        command.args(["cluster", "status", "--server", &url]);
        command
    };
    assert!(stdout_of(status_as("ada:s3cret%40").output().unwrap()).contains("partition"));
    let message = error_of(&mut status_as("ada:mistaken"));
    assert!(message.contains("authorization violation") && !message.contains("mistaken"), "{message}");
}

#[test]
fn no_log_error_or_help_shows_a_secret() {
    let Some(deployment) = Deployment::start(1, "authorization { token: hush }") else { return };
    stdout_of(deployment.command(INIT).env("NATS_TOKEN", "hush").output().unwrap());
    let place = format!("127.0.0.1:{}", deployment.nats.ports[0]);
    let said = |arguments: &str, variable: &str, value: &str| {
        let mut command = shapestream();
        command.arg("cluster").args(arguments.split(' ')).env("NATS_URL", &place).env(variable, value);
        let output = command.output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!said.to_lowercase().contains("hush"), "{said}");
        said
    };
    for (url, expected) in [
        (format!("nats://hush@{place}"), "partition"),
        (format!("nats://ada:hush@{place}"), "authorization violation"),
        (format!("nats://:hush@{place}"), "authorization violation"),
        (format!("{place},ada:hush@{place}"), "authorization violation"),
        (format!("http://ada:hush@{place}"), "not a NATS URL"),
    ] {
        assert!(said("status --log trace", "NATS_URL", &url).contains(expected), "{url}");
    }
    // Were they cut there, these secrets would begin with the test's own server.
    for mark in [',', '/', '?', '#'] {
        let url = format!("nats://{place}{mark}hush@{place}");
        assert!(said("status --log trace", "NATS_URL", &url).contains("ambiguous"), "{url}");
    }
    assert!(
        said("status --user ada --password --hush", "NATS_URL", &place).contains("authorization violation")
    );
    let seed = format!("SU{}", "HUSH".repeat(14));
    for (variable, content) in [("NATS_NKEY", &*seed), ("NATS_CREDS", "-----BEGIN NATS USER JWT-----\nhush")]
    {
        assert!(said("status", variable, content).contains("takes the name of a file"));
        assert!(said("status --help", variable, content).contains(variable));
    }
}

#[test]
fn a_token_is_taken() {
    let Some(deployment) = Deployment::start(1, "authorization { token: s3cret }") else { return };
    assert!(
        error_of(deployment.command(INIT).env("NATS_TOKEN", "other")).contains("authorization violation")
    );
    stdout_of(deployment.command(INIT).env("NATS_TOKEN", "s3cret").output().unwrap());
}

#[test]
fn a_seed_is_taken_by_itself_or_from_a_credentials_file() {
    // The pair whose 32 secret bytes are all zero.
    let (seed, public) = (
        "SUAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAEQ",
        "UA5WUJ54Z23KILLCUOUNAKTPBVZWKMQVO4O6EQ5GHLAERIMLLHNCTYM5",
    );
    let config = format!("authorization {{ users: [{{ nkey: {public} }}] }}");
    let Some(deployment) = Deployment::start(1, &config) else { return };
    deployment.write("user.nk", format!("{seed}\n"));
    assert!(error_of(&mut deployment.command(INIT)).contains("authorization violation"));
    assert!(error_of(&mut deployment.command("status --nkey absent.nk")).contains("--nkey absent.nk"));
    deployment.run(&format!("{INIT} --nkey user.nk"));

    let block =
        |name: &str, text: &str| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n\n");
    deployment.write("user.creds", block("NATS USER JWT", "a.made-up.jwt") + &block("USER NKEY SEED", seed));
    let (url, server) = mock_server("2.9.10");
    error_of(
        shapestream()
            .args(["cluster", "status", "--server", &url, "--creds"])
            .arg(deployment.nats.path("user.creds")),
    );
    let greeting = server.join().unwrap().remove(0);
    assert!(greeting.contains(r#""jwt":"a.made-up.jwt""#) && greeting.contains(r#""sig":""#), "{greeting}");
}

#[test]
fn tls_checks_both_sides() {
    let directory = TempDir::new().unwrap();
    let path = |name: &str| directory.path().join(name).display().to_string();
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "test authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let leaf = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &authority).unwrap();
    let (ca, certificate, secret) = (path("ca.pem"), path("cert.pem"), path("key.pem"));
    fs::write(&ca, authority.pem()).unwrap();
    fs::write(&certificate, leaf.pem()).unwrap();
    fs::write(&secret, key.serialize_pem()).unwrap();

    let config = format!(
        "tls {{ cert_file: {certificate:?}, key_file: {secret:?}, ca_file: {ca:?}, verify: true, timeout: 60 }}"
    );
    let Some(deployment) = Deployment::start(1, &config) else { return };
    let (trust, identity) = (["--tls-ca", &ca], ["--tls-cert", &certificate, "--tls-key", &secret]);
    assert!(error_of(deployment.command(INIT).args(identity)).contains("cannot connect"));
    assert!(error_of(deployment.command(INIT).args(trust)).contains("cannot connect"));
    stdout_of(deployment.command(INIT).args(trust).args(identity).output().unwrap());

    let Some(plain) = Deployment::start(1, "") else { return };
    assert!(error_of(plain.command(INIT).args(trust)).contains("cannot connect"));
}
