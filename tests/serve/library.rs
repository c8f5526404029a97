//! The daemon as a function.

use std::net::TcpListener;

use shapestream::feed::Options;
use shapestream::serve::{Config, run};
use shapestream::{KeyedMatcher, Pattern, Rule};

use crate::client::Client;

#[test]
fn it_serves_until_the_shutdown_and_then_frees_its_state() {
    let directory = tempfile::tempdir().unwrap();
    // One thread is enough.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    for last_id in [1, 2] {
        let rise = Rule::builder("rise", &Pattern::new(&[1, 2]).unwrap()).build().unwrap();
        let config = Config::new(KeyedMatcher::builder().rule(rise));
        let config =
            config.input(Options::default().value("b")).state(directory.path()).token("sesame").unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut client = Client::new(listener.local_addr().unwrap());
        let shutdown = async move {
            let post =
                move || client.call("POST /samples", &["Authorization: Bearer sesame"], b"a,b\n2,1\n1,2\n");
            assert_eq!(tokio::task::spawn_blocking(post).await.unwrap().unwrap().json()["last_id"], last_id);
        };
        runtime.block_on(runtime.spawn(run(listener, config, shutdown))).unwrap().unwrap();
    }
}

#[test]
fn dropping_the_future_frees_the_state() {
    let directory = tempfile::tempdir().unwrap();
    for _ in 0..2 {
        let config = Config::from_toml(crate::RULE_OF_A_RISE).unwrap().state(directory.path());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut client = Client::new(listener.local_addr().unwrap());
        let runtime = tokio::runtime::Runtime::new().unwrap();
        runtime.spawn(run(listener, config, std::future::pending()));
        assert_eq!(client.call("GET /healthz", &[], b"").unwrap().status(), 200);
    }
}

#[test]
fn the_example_file_is_valid() {
    let config = Config::from_toml(include_str!("../../examples/daemon.toml")).unwrap();
    assert!(format!("{config:?}").contains("double-bottom"));
}
