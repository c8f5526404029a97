//! Coinbase Advanced Trade: one channel a request, a snapshot, and the newest trade first.

use serde_json::{Value, json};

use super::exchange::{Accepted, Exchange, Trade, check_refusal, check_replay, check_trades, texts};
use super::rfc3339;

struct Coinbase;

fn message(channel: &str, event: Value) -> Value {
    json!({"channel": channel, "client_id": "", "timestamp": rfc3339(59_000, 9), "sequence_num": 4, "events": [event]})
}

fn market_trades(kind: &str, trades: &[Trade]) -> Vec<Value> {
    let trade = |trade: &Trade| {
        json!({
            "trade_id": trade.id.to_string(), "product_id": trade.symbol, "price": trade.price.to_string(),
            "size": "0.25", "side": "SELL", "time": Coinbase::time(trade.millisecond),
        })
    };
    let trades: Vec<Value> = trades.iter().rev().map(trade).collect();
    vec![message("market_trades", json!({"type": kind, "trades": trades}))]
}

impl Exchange for Coinbase {
    const NAME: &str = "coinbase";
    const HOST: &str = "advanced-trade-ws.coinbase.com";
    const PATH: &str = "/";
    const SYMBOLS: [&str; 2] = ["BTC-USD", "ETH-USD"];
    /// The heartbeats stand in for a ping.
    const TOPICS: &[&str] = &["BTC-USD", "ETH-USD", "heartbeats"];

    fn subscribe(request: &Value) -> Result<Accepted, Value> {
        let channel = request["channel"].as_str().filter(|_| request["type"] == "subscribe");
        let (channel, topics) = match (channel, texts(&request["product_ids"])) {
            (Some(channel @ "market_trades"), Some(products)) => (channel, products),
            (Some(channel @ "heartbeats"), _) => (channel, vec![channel.into()]),
            _ => return Err(json!({"type": "error", "message": "no such channel"})),
        };
        let reply = message("subscriptions", json!({"subscriptions": {channel: topics}}));
        Ok(Accepted { topics, replies: vec![reply] })
    }

    fn notices() -> Vec<Value> {
        let beat =
            json!({"current_time": "2030-01-01 00:00:59.5 +0000 UTC m=+12.5", "heartbeat_counter": 12});
        vec![message("heartbeats", beat)]
    }

    fn update(trades: &[Trade]) -> Vec<Value> {
        market_trades("update", trades)
    }

    fn snapshot(trades: &[Trade]) -> Vec<Value> {
        market_trades("snapshot", trades)
    }

    fn time(millisecond: u32) -> String {
        rfc3339(millisecond, 6)
    }
}

#[test]
fn trades_become_samples_and_a_match() {
    check_trades::<Coinbase>();
}

#[test]
fn a_replayed_trade_counts_once() {
    check_replay::<Coinbase>();
}

#[test]
fn a_refusal_is_logged() {
    check_refusal::<Coinbase>("market_trades", "trades", "no such channel");
}
