//! The more particular option wins, even if it is given as its default.

use tempfile::TempDir;

use crate::daemon::Daemon;
use crate::{RULE_OF_EVERY_SAMPLE, config, text};

fn start(directory: &TempDir, tables: &str, flags: &[&str]) -> Daemon {
    let path = config(directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}{tables}"));
    Daemon::start(&[&["--config", &path], flags].concat())
}

#[test]
fn a_flag_wins_over_the_file() {
    // The body has this many samples under the file's option, and this many under the flag.
    for (option, flags, body, samples) in [
        ("missing = 'error'", ["--missing", "skip"], "1\nNaN\n2\n", [0, 2]),
        ("late = 'error'", ["--late", "keep"], "time,v\n2,1\n1,1\n", [0, 2]),
        ("format = 'jsonl'", ["--format", "auto"], "a,v\nx,1\n", [0, 1]),
        ("type = 'i64'", ["--type", "f64"], "1.5\n", [0, 1]),
        ("skip_lines = 2", ["--skip-lines", "0"], "1\n2\n3\n", [1, 3]),
    ] {
        let directory = tempfile::tempdir().unwrap();
        let found = [&[][..], &flags].map(|flags| {
            let daemon = start(&directory, &format!("[input]\n{option}"), flags);
            daemon.call("POST /samples", &[], body);
            daemon.matches("").len()
        });
        assert_eq!(found, samples, "{option}");
    }
}

#[test]
fn the_default_cap_on_keys_wins_as_a_flag() {
    let directory = tempfile::tempdir().unwrap();
    for (flags, keys) in [(&[][..], 1), (&["--max-keys", "1000000"], 2)] {
        let daemon = start(&directory, "[input]\nkey = 's'\nmax_keys = 1", flags);
        daemon.post("s,v\na,1\nb,1\n");
        assert_eq!(daemon.status()["keys"], keys);
    }
}

#[test]
fn a_switch_that_is_not_given_leaves_the_file_alone() {
    let directory = tempfile::tempdir().unwrap();
    for (skips, flags, samples) in
        [(true, &[][..], &[1][..]), (false, &["--skip-repeats"], &[1]), (false, &[], &[1, 1])]
    {
        let daemon = start(&directory, &format!("[input]\nskip_repeats = {skips}"), flags);
        daemon.post("1\n1\n");
        assert_eq!(daemon.samples(), samples);
    }
}

#[test]
fn a_source_wins_over_the_file_and_the_flags() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("feed.csv");
    std::fs::write(&path, "s,v\na,1\na,oops\nb,2\n").unwrap();
    let tables = format!(
        "[input]\nformat = 'jsonl'\nskip_lines = 2\nwhere = 's=a'\nna = 2\n\
         [[source]]\ntype = 'file'\npath = '{}'\n\
         input = {{ format = 'auto', skip_lines = 0, where = [], na = [], strict = false }}",
        text(&path)
    );
    let daemon = start(&directory, &tables, &["--strict"]);
    daemon.wait_for_samples(2);
    assert_eq!(daemon.samples(), [1, 2]);
}

#[test]
fn a_request_wins_over_the_flags() {
    let daemon = start(&tempfile::tempdir().unwrap(), "", &["--format", "jsonl"]);
    let status = |request: &str| daemon.call(request, &[], "a,v\nx,1\n").status();
    assert_eq!([status("POST /samples"), status("POST /samples?format=auto")], [400, 200]);
}

#[test]
fn a_mistake_in_the_input_table_is_placed() {
    let directory = tempfile::tempdir().unwrap();
    for (option, complaint) in [
        ("missing = 'ignore'", "line 6: unknown variant `ignore`"),
        ("max_gap = '0s'", "line 6: this duration cannot be zero"),
        ("max_keys = 0", "line 6: invalid value"),
        ("colour = 'red'", "[input]: unknown field `colour`"),
    ] {
        let path = config(directory.path(), &format!("{RULE_OF_EVERY_SAMPLE}[input]\nkey = 's'\n{option}"));
        let refusal = Daemon::refusal(&["--config", &path]);
        assert!(refusal.contains(complaint), "{refusal}");
    }
}
