//! OKX's public stream, v5: times as text, and a ping and a pong that are not JSON.

use serde_json::{Value, json};

use super::epoch;
use super::exchange::{Accepted, Exchange, Trade, check_ping, check_refusal, check_replay, check_trades};

struct Okx;

impl Exchange for Okx {
    const NAME: &str = "okx";
    const HOST: &str = "ws.okx.com";
    const PATH: &str = "/ws/v5/public";
    const SYMBOLS: [&str; 2] = ["BTC-USDT", "ETH-USDT"];
    const TOPICS: &[&str] = &Self::SYMBOLS;

    fn subscribe(request: &Value) -> Result<Accepted, Value> {
        let refusal =
            || json!({"event": "error", "code": "60012", "msg": "no such channel", "connId": "mock1"});
        let args = request["args"].as_array().filter(|_| request["op"] == "subscribe").ok_or_else(refusal)?;
        let topic =
            |arg: &Value| arg["instId"].as_str().filter(|_| arg["channel"] == "trades").map(String::from);
        let acknowledge = |arg| json!({"event": "subscribe", "arg": arg, "connId": "mock1"});
        let topics = args.iter().map(topic).collect::<Option<_>>().ok_or_else(refusal)?;
        Ok(Accepted { topics, replies: args.iter().map(acknowledge).collect() })
    }

    fn notices() -> Vec<Value> {
        vec![json!({"event": "notice", "code": "64008", "msg": "an upgrade is near", "connId": "mock1"})]
    }

    fn update(trades: &[Trade]) -> Vec<Value> {
        let trade = |trade: &Trade| {
            json!({
                "instId": trade.symbol, "tradeId": trade.id.to_string(), "px": trade.price.to_string(),
                "sz": "0.25", "side": "sell", "ts": Self::time(trade.millisecond), "count": "1", "source": "0",
                "seqId": trade.millisecond,
            })
        };
        let arg = json!({"channel": "trades", "instId": trades[0].symbol});
        vec![json!({"arg": arg, "data": Vec::from_iter(trades.iter().map(trade))})]
    }

    fn time(millisecond: u32) -> String {
        epoch(millisecond).to_string()
    }
}

#[test]
fn trades_become_samples_and_a_match() {
    check_trades::<Okx>();
}

#[test]
fn a_replayed_trade_counts_once() {
    check_replay::<Okx>();
}

#[test]
fn a_refusal_is_logged() {
    check_refusal::<Okx>("\"trades\"", "\"trade\"", "no such channel");
}

#[test]
fn it_pings_within_thirty_seconds() {
    check_ping::<Okx>(29, |text| (text == "ping").then(|| "pong".into()));
}
