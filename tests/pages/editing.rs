//! Pointing at a shape on the live page, and making it a rule. The feeds are synthetic.

use std::ops::Range;

use serde_json::json;
use tempfile::TempDir;

use crate::browser::Browser;
use crate::daemon::{ANY_PORT, Daemon};
use crate::{DIP, MARKUP};

/// A drifting feed, a minute a row, with two teeth of 48 rows in all from row 100 of every 250.
fn feed(key: &str, rows: Range<i32>) -> String {
    let mut rng = fastrand::Rng::with_seed(key.len() as u64);
    let record = |row: i32| {
        let (at, time) = (row % 250 - 100, f64::from(row));
        let teeth = if (0..48).contains(&at) { f64::from(12 - (at % 24 - 12).abs()) / 2.0 } else { 0.0 };
        let value = ((40.0 + (time / 170.0).sin() + teeth + 0.5 * rng.f64()) * 100.0).round() / 100.0;
        format!("{}\n", json!({ "key": key, "time": 1_700_000_040 + 60 * i64::from(row), "value": value }))
    };
    rows.map(record).collect()
}

/// Waits until the chart shows these rows.
fn wait_for_view(page: &mut Browser, rows: Range<u32>) {
    page.wait_for(
        "(({ from, to }) => `${from}..${to}`)(document.getElementById('chart').dataset)",
        json!(format!("{rows:?}")),
    );
}

/// Drags over the first teeth of 1,000 rows in view.
fn drag_over_teeth(page: &mut Browser, is_touch: bool) {
    let axis = 58.0 / page.evaluate("document.getElementById('chart').clientWidth").as_f64().unwrap();
    page.drag("#chart", &[0.096, 0.16, 0.152].map(|share| (axis + share * (1.0 - axis), 0.5)), is_touch);
}

fn wait_for_alerts(page: &mut Browser, alerts: u32) {
    page.wait_for(
        "document.getElementById('alert-rate').textContent.split('(')[1] ?? ''",
        json!(format!("{alerts} alerts in the history)")),
    );
}

#[test]
fn a_dragged_stretch_becomes_a_rule_that_survives_a_kill_and_finds_the_next() {
    let Some(mut page) = Browser::start() else { return };
    let state = TempDir::new().unwrap();
    let flags: [&[&str]; 1] = [&["--edit-rules", "--state", state.path().to_str().unwrap()]];
    let daemon = Daemon::start(ANY_PORT, None, &flags);
    daemon.post(&(feed("pump-1", 0..1000) + &feed("pump-12", 0..1000)));
    daemon.show(&mut page);
    wait_for_view(&mut page, 0..1000);
    page.wait_for_texts("#key-list option", &["pump-1", "pump-12"]);

    drag_over_teeth(&mut page, false);
    page.wait_for_count("#hits li", 8);
    page.fill("#threshold", "0");
    page.wait_for("document.querySelectorAll('#hits .below').length > 0", json!(true));
    page.fill("#threshold", "12");
    page.wait_for_texts(
        "#threshold-label, #alert-rate",
        &["Fit from 0.9", "11.5 a day (8 alerts in the history)"],
    );
    page.wait_for_count("#hits .below", 0);
    page.click("#hits li:nth-child(3) > button");
    page.wait_for_count("#examples li", 2);
    page.wait_for("document.getElementById('hits').ariaBusy", json!("false"));
    page.fill("#rule-name", "surge");
    page.photograph("editor");
    page.click("#copy");
    page.wait_for(
        "document.getElementById('toml').value.split('like')[0]",
        json!("[[rule]]\nname = \"surge\"\nmin_fit = 0.9\n"),
    );
    page.click("#save");
    page.wait_for_texts("#rules :is(.name, small)", &["surge", "2 examples, fit from 0.9"]);

    let address = daemon.address.clone();
    drop(daemon);
    page.wait_for_texts("#state", &["Disconnected, retrying"]);
    let daemon = Daemon::start(&address, None, &flags);
    daemon.post(&feed("pump-1", 1000..1250));
    page.wait_for_texts("#matches :is(.key, .name)", &["pump-1", "surge"]);
    page.wait_for(
        "document.querySelector('#matches time').textContent.slice(0, 14)",
        json!("2023-11-15 17:"),
    );
    wait_for_view(&mut page, 0..1250);
    page.wait_for("document.getElementById('chart').dataset.shaded", json!("1"));
    page.photograph("running");

    page.click("#rules .actions button");
    page.wait_for_count("#examples li", 2);
    page.fill("#rule-name", MARKUP);
    page.click("#save");
    page.wait_for_texts("#rules .name", &[MARKUP]);
    (0..2).for_each(|_| page.click("#rules .actions button:last-child"));
    page.wait_for_texts("#rules small", &["No rules"]);
    page.assert_no_injection();
    assert!(page.requests.iter().all(|url| url.starts_with(&daemon.url()) || url.starts_with("data:")));
}

#[test]
fn a_sketch_and_a_built_in_shape_are_previewed_also_where_rules_cannot_be_saved() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&DIP]);
    daemon.post(&feed("a", 0..1000));
    daemon.show(&mut page);
    wait_for_view(&mut page, 0..1000);
    page.fill("#swing-size", "3");
    page.fill("#shape", "double-top");
    wait_for_alerts(&mut page, 4);
    page.wait_for_texts("#threshold-label, #save:disabled", &["Outliers allowed: 0", "Save as a rule"]);

    page.click("#sketch");
    page.fill("#sketch-length", "50");
    page.drag("#pad", &[(0.1, 0.9), (0.3, 0.1), (0.5, 0.9), (0.7, 0.1), (0.9, 0.9)], false);
    page.wait_for_texts("#threshold-label", &["Fit from 0.5"]);
    page.wait_for_count("#hits .example", 4);
    page.fill("#threshold", "12");
    wait_for_alerts(&mut page, 4);

    page.fill("#swing-size", "lots");
    page.fill("#shape", "v");
    page.wait_for_count("#editor-error", 1);
}

#[test]
fn the_keyboard_alone_makes_a_rule() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&["--edit-rules"]]);
    daemon.post(&feed("a", 0..1000));
    daemon.show(&mut page);
    wait_for_view(&mut page, 0..1000);
    page.evaluate("document.getElementById('chart').focus()");
    ["Home", "PageDown"].into_iter().for_each(|key| page.press(key, false));
    (0..5).for_each(|_| page.press("ArrowRight", true));
    ["Enter", "+"].into_iter().for_each(|key| page.press(key, false));
    page.wait_for_texts("#examples small", &["51 samples"]);
    wait_for_view(&mut page, 75..575);
    page.fill("#rule-name", "typed");
    page.evaluate("document.getElementById('rule-name').focus()");
    page.press("Enter", false);
    page.wait_for_texts("#rules .name", &["typed"]);
}

#[test]
fn a_finger_selects_on_a_phone_and_keys_stay_text() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&["--edit-rules"]]);
    daemon.post(&feed(MARKUP, 0..1000));
    daemon.show(&mut page);
    page.assert_fits_a_phone();
    wait_for_view(&mut page, 0..1000);
    page.drag("#chart", &[(0.27, 0.5), (0.5, 0.5), (0.33, 0.5)], true);
    page.wait_for_texts("#chart-title, #hits li:first-child .key", &[MARKUP; 2]);
    page.click("#only-key");
    page.wait_for_texts("#only-key-label", &[&format!("Only {MARKUP}")]);
    page.assert_fits_a_phone();
    page.assert_no_injection();
    page.photograph("phone");
}

#[test]
fn a_long_history_among_many_keys_is_drawn_a_column_at_a_time() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&["--edit-rules"]]);
    daemon.post(&feed("a", 0..100_000));
    daemon.post(&(1..1000).map(|key| feed(&format!("k{key}"), 0..20)).collect::<String>());
    daemon.show(&mut page);
    wait_for_view(&mut page, 98_000..100_000);
    page.wait_for_texts("#key-note", &["1,000 keys"]);
    page.evaluate(
        "{ const type = CanvasRenderingContext2D.prototype, { lineTo, stroke } = type; let lines = 0; \
           type.lineTo = function (x, y) { lines++; lineTo.call(this, x, y); }; \
           type.stroke = function () { [window.linesDrawn, lines] = [lines, 0]; stroke.call(this); }; }",
    );
    page.click("#show-all");
    wait_for_view(&mut page, 0..100_000);
    assert!((500..2500).contains(&page.evaluate("linesDrawn").as_u64().unwrap()));
    page.fill("#key-filter", "K99");
    page.wait_for_texts("#key-note", &["11 keys"]);
    page.fill("#key-list", "k990");
    wait_for_view(&mut page, 0..20);
}
