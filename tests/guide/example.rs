//! `--pattern-file`: lists, stretches of feeds, and shrinking.

use crate::{Outcome, join, json_lines, run, sh, spans};

/// Runs `match` with a pattern file of this content. `|` in the flags stands for a space.
fn search(pattern: impl AsRef<[u8]>, flags: &str, feed: &str) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, pattern).unwrap();
    let flags: Vec<String> = flags.split_whitespace().map(|flag| flag.replace('|', " ")).collect();
    let start = ["match", "--pattern-file", file.path().to_str().unwrap()];
    run(&start.into_iter().chain(flags.iter().map(String::as_str)).collect::<Vec<_>>(), feed)
}

const TIMED: &str = "\
time,sym,bid,ask
2024-03-05 10:00:00,A,1,9
2024-03-05 10:00:00,B,7,7
2024-03-05 10:01:00,A,2,5
2024-03-05 10:01:00,B,8,8
2024-03-05 10:02:00,A,3,1
2024-03-05 10:02:00,B,9,9
2024-03-05 10:03:00,A,4,6
2024-03-05 10:04:00,A,5,7
";

#[test]
fn a_list_loads_whatever_the_flags_say_of_the_feed() {
    let utf16: Vec<u8> = "\u{feff}3\r\n1\r\n2\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        "3\n1\n2\n",
        "3,1,2",
        "3, 1, 2\n",
        "3  1\t2",
        "[3,1,2]",
        "[\n 3,\n 1,\n 2\n]",
        "# dip\n3\n-1e3\n\n2.5",
    ];
    for list in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain([utf16]) {
        let output = search(&list, "--value ask --key sym --format csv --every 1m", TIMED).success();
        assert_eq!(spans(&output), [[1, 4, 0]], "{}", String::from_utf8_lossy(&list));
    }
    let jsonl = "{\"p\":9}\n{\"p\":9}\n{\"p\":1}\n{\"p\":1}\n{\"p\":4}\n{\"p\":4}\n";
    assert_eq!(
        spans(&search("3\n1\n2\n", "--format jsonl --value p --every 2", jsonl).success()),
        [[0, 3, 0]]
    );
}

#[test]
fn a_list_keeps_large_integers_apart() {
    let output = search("9007199254740993\n9007199254740992\n", "", "1\n2\n1\n").success();
    assert_eq!(spans(&output), [[1, 3, 0]]);
}

#[test]
fn a_hole_in_a_list_is_an_error() {
    for list in ["1\nNaN\n3\n", "1,nan,3", "1,,3", "1\ntwo\n3\n"] {
        search(list, "", "1\n2\n3\n").assert_error("item 2 of the pattern");
    }
    search("", "", "1\n").assert_error("empty");
    search("1\n".repeat(shapestream::MAX_PATTERN_LENGTH + 1), "", "1\n").assert_error("--pattern-rows");
}

#[test]
fn rows_and_times_choose_the_same_stretch() {
    let stretches = [
        "--pattern-rows 1..4",
        "--pattern-rows 1..=3",
        "--pattern-times 2024-03-05|10:01:00..2024-03-05|10:04:00",
        "--pattern-times 2024-03-05T10:01..=2024-03-05T10:03",
    ];
    for stretch in stretches {
        let outcome = search(TIMED, &format!("--value ask --key sym --pattern-key A {stretch}"), TIMED);
        assert!(outcome.stderr.contains("3 samples"), "{}", outcome.stderr);
        assert_eq!(spans(&outcome.success()), [[1, 4, 0]], "{stretch}");
    }
}

#[test]
fn a_stretch_goes_through_the_bars_of_the_search_and_finds_itself() {
    let ticks = sh("simulate --rows 9000 --output jsonl", "").success();
    let column =
        join(&json_lines(&ticks).iter().step_by(3).map(|tick| &tick["price"]).collect::<Vec<_>>(), "\n");
    for (feed, flags) in [
        (&ticks, "--key symbol --pattern-key SIM2 --every 10s --bar mean"),
        (&ticks, "--key symbol --pattern-key SIM3 --every 7 --bar max"),
        (&column, "--every 5 --bar min"),
    ] {
        let output = search(feed, &format!("{flags} --pattern-rows 100..140"), feed).success();
        assert_eq!(spans(&output), [[100, 140, 0]], "{flags}");
    }
}

#[test]
fn a_feed_that_is_newest_first_gives_its_pattern_oldest_first() {
    let rows: Vec<String> =
        (1..=20).rev().map(|day| format!("2024-03-{day:02},{}", (day - 2_i32).abs())).collect();
    let output = search(format!("date,close\n{}\n", rows.join("\n")), "--pattern-rows ..3", "5\n6\n2\n3\n");
    assert_eq!(spans(&output.success()), [[1, 4, 0]]);
}

#[cfg(unix)]
#[test]
fn a_pattern_may_come_through_a_pipe() {
    let feed = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&feed, "ask\n1\n9\n2\n5\n").unwrap();
    for pattern in ["3,1,2", "bid,ask\n0,3\n0,1\n0,2\n"] {
        let args = ["match", "--pattern-file", "/dev/stdin", "--value", "ask", feed.path().to_str().unwrap()];
        assert_eq!(spans(&run(&args, pattern).success()), [[1, 4, 0]]);
    }
    let args = ["match", "--pattern-file", "/dev/stdin", feed.path().to_str().unwrap()];
    let newest_first = "date,ask\n2024-03-03,2\n2024-03-02,1\n2024-03-01,3\n";
    assert_eq!(spans(&run(&args, newest_first).success()), [[1, 4, 0]]);
}

#[test]
fn shrinking_is_not_dragged_by_a_glitch() {
    let outcome = search("7,8,9, 1,999,2, 4,5,6", "--length 3", "3\n1\n2\n");
    assert!(outcome.stderr.contains("shrunk from 9"), "{}", outcome.stderr);
    assert_eq!(spans(&outcome.success()), [[0, 3, 0]]);
}

#[test]
fn a_stretch_that_is_not_there_says_what_is() {
    for (flags, words) in [
        ("--key sym", "--pattern-key"),
        ("--key sym --pattern-key C", "such as \"A\""),
        ("--pattern-key A", "--key"),
        ("--key sym --pattern-key B --pattern-rows 1..4", "past the end, at 3"),
        ("--pattern-rows 3..1", "after its start"),
        ("--pattern-rows 3-5", "FROM..TO"),
        ("--pattern-times 2025-01-01..", "2024-03-05 10:04:00"),
        ("--pattern-times noon..", "\"noon\""),
        ("--pattern-rows 0..3 --length 4", "from 1 to 3"),
    ] {
        search(TIMED, &format!("--value ask {flags}"), TIMED).assert_error(words);
    }
    search("1,2,3", "--pattern-times 2024-01-01..", "1\n").assert_error("--pattern-rows");
    sh("match --shape v --pattern-rows 0..5", "1\n").assert_error("--pattern-rows");
}
