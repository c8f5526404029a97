//! The daemon's page.

use std::fs;

use serde_json::json;
use tempfile::{NamedTempFile, TempDir};

use crate::browser::Browser;
use crate::daemon::{ANY_PORT, Daemon};
use crate::{DIP, MARKUP, records};

const A_DIP: [i64; 5] = [5, 3, 1, 2, 4];

#[test]
fn a_match_appears_without_a_reload() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&DIP, &["-k", "1"]]);
    daemon.show(&mut page);
    page.wait_for_texts("#rules .name", &["dip"]);
    page.wait_for_count("#empty", 1);
    page.evaluate("window.isSamePage = true");

    daemon.post(&records("A", &[50, 30, 10, 999_999, 40]));
    page.wait_for_texts("#matches :is(.name, .key, .distance)", &["A", "distance 1", "dip"]);
    page.wait_for_count("#matches .outlier", 1);
    assert!(page.height_share("#matches .kept") > 0.5, "the glitch flattened the drawing");
    page.wait_for_count("#empty", 0);
    page.wait_for_texts("#sample-count, #key-count, #match-count", &["5", "1", "1"]);
    page.wait_for_texts("#feeds small", &["5 samples"]);
    assert_eq!(page.evaluate("window.isSamePage"), json!(true));
    let is_own = |url: &String| url.starts_with(&daemon.url()) || url.starts_with("data:");
    assert!(page.requests.iter().all(is_own), "{:?}", page.requests);
}

#[test]
fn keys_and_names_stay_text() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&["-p", "5,3,1,2,4", "--name", MARKUP]]);
    daemon.show(&mut page);
    daemon.post(&(records(MARKUP, &A_DIP) + &records("plain", &A_DIP)));
    page.wait_for_count("#matches li", 2);
    page.fill("#key", MARKUP);
    page.fill("#rule", MARKUP);
    page.wait_for_texts("#rules .name, #matches .name, #matches .key", &[MARKUP; 3]);
    page.assert_no_injection();
    page.assert_fits_a_phone();
}

#[test]
fn the_token_is_asked_for_or_taken_from_the_fragment() {
    let Some(mut page) = Browser::start() else { return };
    let token = "s3cret+of/the=daemon";
    let daemon = Daemon::start(ANY_PORT, Some(token), &[&DIP]);
    daemon.post(&records("A", &A_DIP));

    page.open(&daemon.url());
    page.wait_for_texts("#state, #refused, #matches li", &["Token needed"]);
    page.fill("#token", "wrong");
    page.click("#unlock button");
    page.wait_for_count("#refused", 1);
    page.fill("#token", token);
    page.click("#unlock button");
    page.wait_for_texts("#state, #matches .key", &["Live", "A"]);
    daemon.show(&mut page);

    page.evaluate("sessionStorage.clear()");
    page.open(&format!("{}#token={token}", daemon.url()));
    page.wait_for_texts("#state, #matches .key", &["Live", "A"]);
    assert_eq!(page.evaluate("location.href"), json!(daemon.url()));
    assert!(!page.requests.iter().any(|url| url.contains("s3cret")), "{:?}", page.requests);
}

#[test]
fn filters_choose_a_rule_and_a_key_and_pause_holds_matches_back() {
    let Some(mut page) = Browser::start() else { return };
    let rules = NamedTempFile::new().unwrap();
    let text =
        "[[rule]]\nname = 'rise'\npattern = [1, 2, 3]\n\n[[rule]]\nname = 'fall'\npattern = [3, 2, 1]\n";
    fs::write(&rules, text).unwrap();
    let daemon = Daemon::start(ANY_PORT, None, &[&["--rules", rules.path().to_str().unwrap()]]);
    daemon.show(&mut page);
    for (key, values) in [("A", [1, 2, 3]), ("B", [3, 2, 1]), ("C", [1, 2, 3])] {
        daemon.post(&records(key, &values));
    }
    page.wait_for_texts("#matches .key", &["C", "B", "A"]);

    page.fill("#rule", "rise");
    page.wait_for_texts("#matches .key", &["C", "A"]);
    page.click("#matches li:last-child .key");
    page.wait_for_texts("#matches .key", &["A"]);
    page.fill("#key", "B");
    page.wait_for_texts("#empty", &["No recent match passes these filters. A key must be given in full."]);
    page.fill("#rule", "");
    page.wait_for_texts("#matches .name", &["fall"]);

    page.click("#pause");
    daemon.post(&(records("C", &[4]) + &records("B", &[0])));
    page.wait_for_texts("#pause", &["Resume (1 new)"]);
    page.wait_for_count("#matches li", 1);
    page.click("#pause");
    page.wait_for_texts("#matches .key", &["B", "B"]);
}

#[test]
fn a_lost_daemon_is_shown_and_followed_again() {
    let Some(mut page) = Browser::start() else { return };
    let state = TempDir::new().unwrap();
    let durable: [&[&str]; 2] = [&DIP, &["--state", state.path().to_str().unwrap()]];
    let mut daemon = Daemon::start(ANY_PORT, None, &durable);
    let address = daemon.address.clone();
    daemon.show(&mut page);
    daemon.post(&records("A", &A_DIP));
    page.wait_for_texts("#matches .key", &["A"]);

    // With its state the daemon still has the earlier match. Without, it uses the same ids again.
    let restarts: [(&[&[&str]], &[&str]); 2] = [(&durable, &["B", "A"]), (&[&DIP], &["C"])];
    for (flags, keys) in restarts {
        drop(daemon);
        page.wait_for_texts("#state", &["Disconnected, retrying"]);
        daemon = Daemon::start(&address, None, flags);
        daemon.post(&records(keys[0], &A_DIP));
        page.wait_for_texts("#state", &["Live"]);
        page.wait_for_texts("#matches .key", keys);
    }
}

#[test]
fn a_flood_leaves_the_newest_matches_and_no_more() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&["-p", "1,2,3"]]);
    daemon.show(&mut page);
    daemon.post(&records("A", &Vec::from_iter(0..50_000)));
    page.wait_for_texts("#matches li:first-child > :last-child", &["rows 49997 to 49999"]);
    page.wait_for_count("#matches li", 48);
}

#[test]
fn swings_are_drawn_with_their_durations() {
    let Some(mut page) = Browser::start() else { return };
    let daemon = Daemon::start(ANY_PORT, None, &[&["--shape", "double-top", "--swings", "5"]]);
    daemon.show(&mut page);
    daemon.post(&records("A", &[20, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20, 0]));
    page.wait_for_texts("#matches li > :last-child", &["known at 11"]);
    page.wait_for(&crate::second_corner("#matches .kept"), json!("28.8"));
    page.wait_for_texts("#rules small", &["3 swings of 5, k 0, peaks"]);
}

#[test]
fn an_example_lies_under_its_match_with_the_spikes_marked() {
    let Some(mut page) = Browser::start() else { return };
    let (feed, file) = (crate::spiked_event(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, format!("{:?}", &feed[20..44])).unwrap();
    let daemon =
        Daemon::start(ANY_PORT, None, &[&["--like", file.path().to_str().unwrap(), "--min-fit", "0.99"]]);
    daemon.show(&mut page);
    daemon.post(&records("A", &feed));
    page.wait_for_count("#matches .example", 1);
    page.wait_for_texts("#matches .outlier", &["500"]);
    page.wait_for_texts("#matches .distance", &["fit 1.000"]);
    page.wait_for_texts("#rules small", &["1 example, fit from 0.99"]);
}

#[test]
fn silence_is_shown_with_its_reason() {
    let Some(mut page) = Browser::start() else { return };
    // Bound and never answered.
    let deaf = std::net::TcpListener::bind(ANY_PORT).unwrap();
    let hook = format!("http://{}/", deaf.local_addr().unwrap());
    let daemon = Daemon::start(ANY_PORT, None, &[&DIP, &["--silent-after", "1s", "--webhook", &hook]]);
    daemon.show(&mut page);
    daemon.post(&records(MARKUP, &A_DIP));
    page.wait_for_texts("#silent-keys p", &[MARKUP]);
    page.wait_for_texts("#feeds span.down", &["silent"]);
    page.wait_for_texts("#outputs span.down", &["unreachable"]);
    page.wait_for_count("aside small.down", 3);
}
