//! Binance's raw spot streams: one trade a message, and ping frames from the server.

use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;

use super::epoch;
use super::exchange::{Accepted, Exchange, Mock, Trade, check_refusal, check_replay, check_trades, texts};
use crate::daemon::eventually;

struct Binance;

impl Exchange for Binance {
    const NAME: &str = "binance";
    const HOST: &str = "stream.binance.com:9443";
    const PATH: &str = "/ws";
    const SYMBOLS: [&str; 2] = ["BTCUSDT", "ETHUSDT"];
    const TOPICS: &[&str] = &["btcusdt@trade", "ethusdt@trade"];

    fn subscribe(request: &Value) -> Result<Accepted, Value> {
        match texts(&request["params"]) {
            Some(topics) if request["method"] == "SUBSCRIBE" && request["id"].is_i64() => {
                Ok(Accepted { topics, replies: vec![json!({"result": null, "id": request["id"]})] })
            }
            _ => Err(json!({"code": 2, "msg": "no such method"})),
        }
    }

    fn notices() -> Vec<Value> {
        Vec::new()
    }

    fn update(trades: &[Trade]) -> Vec<Value> {
        let message = |trade: &Trade| {
            json!({
                "e": "trade", "E": epoch(trade.millisecond + 3), "s": trade.symbol, "t": trade.id,
                "p": format!("{:.8}", trade.price), "q": "0.25000000", "T": epoch(trade.millisecond),
                "m": false, "M": true,
            })
        };
        trades.iter().map(message).collect()
    }

    fn time(millisecond: u32) -> String {
        epoch(millisecond).to_string()
    }
}

#[test]
fn trades_become_samples_and_a_match() {
    check_trades::<Binance>();
}

#[test]
fn a_replayed_trade_counts_once() {
    check_replay::<Binance>();
}

#[test]
fn a_refusal_is_logged() {
    check_refusal::<Binance>("SUBSCRIBE", "subscribe", "no such method");
}

#[test]
fn a_ping_frame_gets_its_payload_back() {
    let mock = Mock::<Binance>::new();
    let daemon = mock.daemon();
    let mut connection = mock.subscriber();
    connection.0.send(Message::Ping("4711".into())).unwrap();
    let answer = eventually("a pong", || Some(connection.0.read().unwrap()).filter(|frame| !frame.is_ping()));
    assert_eq!(answer, Message::Pong("4711".into()));
    mock.assert_next_trade_is_the_first(&daemon, &mut connection);
}
