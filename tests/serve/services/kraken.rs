//! Kraken's spot API, v2: an acknowledgement for each symbol, a snapshot, and prices as numbers.

use serde_json::{Value, json};

use super::exchange::{
    Accepted, Exchange, Trade, check_ping, check_refusal, check_replay, check_trades, texts,
};
use super::rfc3339;

struct Kraken;

fn reply(method: &str, mut fields: Value) -> Value {
    fields["method"] = method.into();
    fields["time_in"] = rfc3339(500, 6).into();
    fields["time_out"] = rfc3339(501, 6).into();
    fields
}

fn message(kind: &str, trades: &[Trade]) -> Vec<Value> {
    let trade = |trade: &Trade| {
        json!({
            "symbol": trade.symbol, "side": "sell", "price": trade.price, "qty": 0.25, "ord_type": "market",
            "trade_id": trade.id, "timestamp": Kraken::time(trade.millisecond),
        })
    };
    vec![json!({"channel": "trade", "type": kind, "data": Vec::from_iter(trades.iter().map(trade))})]
}

impl Exchange for Kraken {
    const NAME: &str = "kraken";
    const HOST: &str = "ws.kraken.com";
    const PATH: &str = "/v2";
    const SYMBOLS: [&str; 2] = ["BTC/USD", "ETH/USD"];
    const TOPICS: &[&str] = &Self::SYMBOLS;

    fn subscribe(request: &Value) -> Result<Accepted, Value> {
        let params = &request["params"];
        let is_for_trades = request["method"] == "subscribe" && params["channel"] == "trade";
        let topics = texts(&params["symbol"])
            .filter(|symbols| {
                is_for_trades && symbols.iter().all(|symbol| Self::SYMBOLS.contains(&&**symbol))
            })
            .ok_or_else(|| reply("subscribe", json!({"success": false, "error": "no such pair"})))?;
        assert_eq!(params["snapshot"], true, "Kraken sends no snapshot unasked");
        let acknowledge = |symbol| {
            let result = json!({"channel": "trade", "snapshot": true, "symbol": symbol});
            reply("subscribe", json!({"success": true, "result": result}))
        };
        Ok(Accepted { replies: topics.iter().map(acknowledge).collect(), topics })
    }

    fn notices() -> Vec<Value> {
        // The id is more than a float holds.
        let status = json!({"api_version": "v2", "connection_id": u64::MAX - 2, "system": "online", "version": "2.0.0"});
        vec![
            json!({"channel": "status", "type": "update", "data": [status]}),
            json!({"channel": "heartbeat"}),
        ]
    }

    fn update(trades: &[Trade]) -> Vec<Value> {
        message("update", trades)
    }

    fn snapshot(trades: &[Trade]) -> Vec<Value> {
        message("snapshot", trades)
    }

    fn time(millisecond: u32) -> String {
        rfc3339(millisecond, 6)
    }
}

#[test]
fn trades_become_samples_and_a_match() {
    check_trades::<Kraken>();
}

#[test]
fn a_replayed_trade_counts_once() {
    check_replay::<Kraken>();
}

#[test]
fn a_refusal_is_logged() {
    check_refusal::<Kraken>("BTC/USD", "XBT/USD", "no such pair");
}

#[test]
fn it_pings_within_a_minute() {
    check_ping::<Kraken>(59, |text| {
        let request: Value = serde_json::from_str(text).ok()?;
        (request["method"] == "ping").then(|| reply("pong", json!({})).to_string())
    });
}
