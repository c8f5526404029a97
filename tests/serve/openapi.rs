//! Holds the OpenAPI file against the daemon: the same routes, and replies with just the fields described.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::daemon::Daemon;
use crate::editing::feed;
use crate::webhook::Receiver;

fn description() -> Value {
    serde_json::from_str(include_str!("../../docs/openapi.json")).unwrap()
}

fn resolved<'a>(all: &'a Value, part: &'a Value) -> &'a Value {
    part["$ref"].as_str().map_or(part, |path| all.pointer(&path[1..]).unwrap())
}

/// Stricter than JSON Schema, in that a field must be described.
fn conforms(all: &Value, schema: &Value, value: &Value, place: &str) {
    let schema = resolved(all, schema);
    let is = |kind: &Value| match kind.as_str().unwrap() {
        "object" => value.is_object(),
        "array" => value.is_array(),
        "string" => value.is_string(),
        "integer" => value.is_i64() || value.is_u64(),
        "number" => value.is_number(),
        "boolean" => value.is_boolean(),
        _ => value.is_null(),
    };
    assert!(
        schema["type"].as_array().map_or_else(|| is(&schema["type"]), |kinds| kinds.iter().any(is)),
        "{place}: {value}"
    );
    assert!(schema["enum"].as_array().is_none_or(|allowed| allowed.contains(value)), "{place}: {value}");
    for name in schema["required"].as_array().into_iter().flatten() {
        assert!(value.get(name.as_str().unwrap()).is_some(), "{place} lacks {name}");
    }
    for (name, field) in value.as_object().filter(|_| schema["properties"].is_object()).into_iter().flatten()
    {
        let described =
            schema["properties"].get(name).unwrap_or_else(|| panic!("{place}.{name} is not described"));
        conforms(all, described, field, &format!("{place}.{name}"));
    }
    for item in value.as_array().filter(|_| schema["items"].is_object()).into_iter().flatten() {
        conforms(all, &schema["items"], item, place);
    }
}

#[test]
fn the_routers_paths_are_those_described() {
    let sources =
        [include_str!("../../src/serve/routes/mod.rs"), include_str!("../../src/http/metrics.rs")].concat();
    let routed: BTreeSet<&str> =
        sources.split(".route(").skip(1).map(|rest| rest.split('"').nth(1).unwrap()).collect();
    assert_eq!(routed, description()["paths"].as_object().unwrap().keys().map(String::as_str).collect());
}

#[test]
fn every_method_parameter_and_reply_is_as_described() {
    let (all, receiver) = (description(), Receiver::start(|_| 500));
    let daemon = Daemon::start(&[
        "--edit-rules",
        "--shape",
        "peak",
        "--swings",
        "9",
        "--key",
        "key",
        "--webhook",
        &receiver.url,
    ]);
    let like =
        json!({"like": [[1, 2, 6, 9, 6, 2, 1, 2, 6, 9, 6, 2]], "stretch": 2, "keys": ["a"]}).to_string();
    let upgrade = [
        "Connection: upgrade",
        "Upgrade: websocket",
        "Sec-WebSocket-Version: 13",
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
    ];
    let mut tried: BTreeSet<(String, String)> = BTreeSet::new();
    for (request, body, status) in [
        ("PUT /rules/x", &like[..], 201),
        ("PUT /rules/x", &like, 200),
        ("PUT /rules/peak", &like, 409),
        ("POST /samples?format=csv&value=value&key=key&time=time&default_key=z", &feed(0..700), 200),
        ("POST /samples", "oops", 400),
        ("POST /preview?top=3&first=a&name=n", &like, 200),
        ("POST /preview", r#"{"shape":"v","swings":[5,9]}"#, 200),
        ("POST /preview?top=0", &like, 200),
        ("POST /preview", "{}", 400),
        ("GET /", "", 200),
        ("GET /status", "", 200),
        ("GET /keys?contains=B&limit=5", "", 200),
        ("GET /history?key=a&from=1&to=600&after=0", "", 200),
        ("GET /history?key=nobody", "", 404),
        ("GET /rules", "", 200),
        ("GET /rules/x", "", 200),
        ("GET /matches?pattern=x&key=a&after=0&follow=false&explain=true", "", 200),
        ("GET /ws?pattern=x&key=a&after=0&follow=false&explain=true&format=json", "", 101),
        ("DELETE /rules/x", "", 204),
        ("DELETE /rules/x", "", 404),
        ("GET /shapes", "", 200),
        ("GET /metrics", "", 200),
        ("GET /healthz", "", 200),
        ("GET /openapi.json", "", 200),
    ] {
        let reply = daemon.call(request, if status == 101 { &upgrade } else { &[] }, body);
        assert_eq!(reply.status(), status, "{request}: {reply:?}");
        let (method, target) = request.split_once(' ').unwrap();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let path = if path.starts_with("/rules/") { "/rules/{name}" } else { path };
        let operation = format!("{} {path}", method.to_lowercase());
        let response =
            resolved(&all, &all["paths"][path][method.to_lowercase()]["responses"][status.to_string()]);
        assert!(response.is_object(), "{request}: {status} is not described");
        if let Some(kind) = reply.header("content-type").map(|kind| kind.split(';').next().unwrap()) {
            let value = if kind == "application/json" { reply.json() } else { reply.body.clone().into() };
            conforms(&all, &response["content"][kind]["schema"], &value, request);
        }
        tried.extend(
            query
                .split('&')
                .map(|pair| pair.split('=').next().unwrap())
                .chain([""])
                .map(|name| (operation.clone(), name.into())),
        );
    }
    daemon
        .matches("explain=true")
        .iter()
        .for_each(|found| conforms(&all, &all["components"]["schemas"]["Match"], found, "a match"));

    let mut described: BTreeSet<(String, String)> = BTreeSet::new();
    for (path, methods) in all["paths"].as_object().unwrap() {
        for method in ["get", "post", "put", "delete"] {
            let Some(operation) = methods.get(method) else {
                assert_eq!(
                    daemon
                        .call(&format!("{} {}", method.to_uppercase(), path.replace("{name}", "x")), &[], "")
                        .status(),
                    405
                );
                continue;
            };
            let in_query =
                operation["parameters"].as_array().into_iter().flatten().filter(|one| one["in"] == "query");
            described.extend(
                in_query
                    .map(|one| one["name"].as_str().unwrap())
                    .chain([""])
                    .map(|name| (format!("{method} {path}"), name.into())),
            );
        }
    }
    assert_eq!(tried, described);
}
