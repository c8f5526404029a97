//! Bybit's public spot stream, v5: every message is called a snapshot, and fields differ only in case.

use serde_json::{Value, json};

use super::epoch;
use super::exchange::{
    Accepted, Exchange, Trade, check_ping, check_refusal, check_replay, check_trades, texts,
};

const MOST_TOPICS_A_REQUEST: usize = 10;

struct Bybit;

fn reply(op: &str, success: bool, text: &str) -> Value {
    json!({"success": success, "ret_msg": text, "conn_id": "mock-1", "op": op})
}

impl Exchange for Bybit {
    const NAME: &str = "bybit";
    const HOST: &str = "stream.bybit.com";
    const PATH: &str = "/v5/public/spot";
    const SYMBOLS: [&str; 2] = ["BTCUSDT", "ETHUSDT"];
    const TOPICS: &[&str] = &["publicTrade.BTCUSDT", "publicTrade.ETHUSDT"];

    fn subscribe(request: &Value) -> Result<Accepted, Value> {
        let topics = texts(&request["args"])
            .filter(|topics| request["op"] == "subscribe" && topics.len() <= MOST_TOPICS_A_REQUEST)
            .filter(|topics| topics.iter().all(|topic| Self::TOPICS.contains(&&**topic)))
            .ok_or_else(|| reply("subscribe", false, "no such topic"))?;
        Ok(Accepted { topics, replies: vec![reply("subscribe", true, "subscribe")] })
    }

    fn notices() -> Vec<Value> {
        Vec::new()
    }

    fn update(trades: &[Trade]) -> Vec<Value> {
        let trade = |trade: &Trade| {
            // As floats, neighbouring ids would be equal.
            json!({
                "T": epoch(trade.millisecond), "s": trade.symbol, "S": "Sell", "v": "0.25",
                "p": trade.price.to_string(), "i": format!("310000000000000{}", trade.id), "BT": false,
            })
        };
        let (topic, data) =
            (format!("publicTrade.{}", trades[0].symbol), Vec::from_iter(trades.iter().map(trade)));
        vec![json!({"topic": topic, "type": "snapshot", "ts": epoch(59_000), "data": data})]
    }

    fn time(millisecond: u32) -> String {
        epoch(millisecond).to_string()
    }
}

#[test]
fn trades_become_samples_and_a_match() {
    check_trades::<Bybit>();
}

#[test]
fn a_replayed_trade_counts_once() {
    check_replay::<Bybit>();
}

#[test]
fn a_refusal_is_logged() {
    check_refusal::<Bybit>("publicTrade.", "trade.", "no such topic");
}

#[test]
fn it_pings_every_twenty_seconds() {
    check_ping::<Bybit>(20, |text| {
        let request: Value = serde_json::from_str(text).ok()?;
        (request["op"] == "ping").then(|| reply("ping", true, "pong").to_string())
    });
}
