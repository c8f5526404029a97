//! What the command line adds to the decoder: looking ahead, reversing, threads and the summary.

use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::support::{assert_mentions, gzip};

#[derive(Debug, PartialEq)]
struct Run {
    status: i32,
    out: String,
    notes: String,
}

impl Run {
    fn of(output: Output) -> Self {
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code().unwrap(), out: text(output.stdout), notes: text(output.stderr) }
    }

    fn values(&self) -> Vec<f64> {
        let value =
            |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["value"].as_f64().unwrap();
        self.out.lines().map(value).collect()
    }
}

fn samples(flags: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shapestream"));
    command.arg("samples").args(flags);
    command
}

fn from_file(flags: &[&str], input: impl AsRef<[u8]>) -> Run {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("feed"), input).unwrap();
    Run::of(samples(flags).arg("feed").current_dir(&folder).output().unwrap())
}

fn piped(flags: &[&str]) -> Child {
    samples(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn from_pipe(flags: &[&str], input: &str) -> Run {
    let mut child = piped(flags);
    let mut pipe = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // A refusal closes the pipe early.
        scope.spawn(move || pipe.write_all(input.as_bytes()).ok());
        Run::of(child.wait_with_output().unwrap())
    })
}

fn newest_first(rows: u32) -> String {
    (0..rows).rev().fold("time,s,v\n".to_owned(), |text, row| {
        text + &format!("{},k{},{row}\n", 1_700_000_000 + row, row % 3)
    })
}

#[test]
fn a_file_whose_times_only_fall_is_read_oldest_first() {
    for run in [from_file(&[], newest_first(3)), from_file(&[], gzip(newest_first(3).as_bytes()))] {
        assert_eq!(run.values(), [0.0, 1.0, 2.0]);
        assert_mentions(Some(&run.notes), &["oldest first"]);
    }
    assert_mentions(Some(&from_file(&[], newest_first(20) + "1800000000,k,9\n").notes), &["--reverse"]);
    let one_key_after_another = "date,s,v\n2024-01-02,a,2\n2024-01-01,a,1\n2024-01-02,b,4\n2024-01-01,b,3\n";
    assert_eq!(from_file(&["--key", "s"], one_key_after_another).values(), [3.0, 4.0, 1.0, 2.0]);
    assert_eq!(from_file(&[], newest_first(3) + "1800000000,k,9\n").values(), [2.0, 1.0, 0.0, 9.0]);
}

#[test]
fn a_pipe_that_starts_newest_first_is_refused() {
    assert_eq!(from_pipe(&[], &newest_first(15)).status, 0);
    let refused = from_pipe(&[], &newest_first(16));
    assert_eq!(refused.status, 2);
    assert_mentions(Some(&refused.notes), &["--reverse"]);
}

#[test]
fn more_rows_than_memory_holds_are_reversed_whole() {
    let input = newest_first(100_000);
    let (header, rows) = input.split_once('\n').unwrap();
    let oldest_first = [header].into_iter().chain(rows.lines().rev()).collect::<Vec<_>>().join("\n");
    let reversed = from_pipe(&["--reverse", "--key", "s"], &input);
    assert_eq!(reversed.out.lines().count(), 100_000);
    assert!(reversed == from_pipe(&["--key", "s"], &oldest_first));
}

#[test]
fn a_later_row_of_a_file_settles_an_ambiguity() {
    let numbers = format!("s;v\n{}x;0,5\n", "x;1,234\n".repeat(40_000));
    assert_eq!(from_file(&[], &numbers).values()[0], 1.234);
    assert_mentions(Some(&from_pipe(&[], &numbers).notes), &["--decimal"]);
    assert_eq!(from_file(&[], "s;v\nx;1.234\nx;0,5\n").values(), [1234.0, 0.5]);
    assert_eq!(from_file(&[], "date,v\n02/01/2024,2\n01/31/2024,1\n").values(), [1.0, 2.0]);
    // These fall whichever way they are read, and the next do not.
    assert_eq!(from_file(&[], "date,v\n03/01/2024,2\n02/01/2024,1\n").values(), [1.0, 2.0]);
    assert_mentions(Some(&from_file(&[], "date,v\n03/04/2024,2\n04/03/2024,1\n").notes), &["--date-order"]);
}

#[test]
fn a_file_s_metadata_is_not_taken_for_its_table() {
    let input = "latitude,52.5\nelevation,38\n\ntime,rain\n2024-01-05,1\n2024-01-06,2\n2024-01-07,3\n";
    assert_eq!(from_file(&[], input).values(), [1.0, 2.0, 3.0]);
    let two_tables = "lat,lon\n52.5,13.4\n\ntime,rain\n2024-01-05,1\n2024-01-06,2\n";
    assert_eq!(from_file(&[], two_tables).values(), [1.0, 2.0]);
    let interrupted = "time,v\n2024-01-04,1\nsensor,error\n2024-01-05,2\n2024-01-06,3\n";
    assert_eq!(from_file(&[], interrupted).values(), [1.0, 2.0, 3.0]);
    let described = ",rate\nunit,percent\ndecimals,4\n2024-01-05,1\n2024-01-06,2\n";
    assert_eq!(from_file(&["--value", "rate"], described).values(), [1.0, 2.0]);
}

#[test]
fn threads_change_nothing() {
    let mut table = "time,s,v,note\n".to_owned();
    let mut json = String::new();
    for row in 0..120_000 {
        let (time, key) = (1_700_000_000 + row, row % 7);
        match row {
            30_000 => table.push_str("oops\n"),
            50_000..60_000 => writeln!(table, "{time},k{key},{row},\"two\n{time},k0,0,lines\"").unwrap(),
            90_000 => table.push_str("time,v,s,note\n"),
            _ if row > 90_000 => writeln!(table, "{time},{row}.5,{key},x").unwrap(),
            _ => writeln!(table, "{time},{key},{row},x").unwrap(),
        }
        let field = if row % 1000 == 0 { "beat" } else { "v" };
        writeln!(json, "{{\"time\":{time},\"s\":\"k{key}\",\"{field}\":{row}}}\r").unwrap();
    }
    json.push_str("{\"s\":\"k\",\"v\":9007199254740993}");
    for (input, lines, note) in [(table, 119_998, "line 30002"), (json, 119_880, "line 120001")] {
        let [one, three] = ["1", "3"]
            .map(|threads| from_file(&["--key", "s", "--value", "v", "--threads", threads], &input));
        assert_eq!(one.out.lines().count(), lines);
        assert_mentions(Some(&one.notes), &[note]);
        assert!(one == three, "{} against {}", one.notes, three.notes);
    }
}

#[test]
fn records_without_a_sample_are_an_error_that_lists_the_fields() {
    let run = from_pipe(&["--value", "prise"], "{\"data\":{\"price\":1}}\n");
    assert_eq!(run.status, 2);
    assert_mentions(Some(&run.notes), &["no usable sample", "\"data.price\""]);
    assert_mentions(Some(&from_pipe(&[], "1\nNaN\n").notes), &["1 sample; skipped 1 missing"]);
}

#[test]
fn a_first_number_comes_out_while_the_pipe_is_open() {
    let mut child = piped(&[]);
    let mut pipe = child.stdin.take().unwrap();
    let out = BufReader::new(child.stdout.take().unwrap());
    let (send, lines) = mpsc::channel();
    thread::spawn(move || out.lines().try_for_each(|line| send.send(line.unwrap())));
    pipe.write_all(b"7\n").unwrap();
    let first = lines.recv_timeout(Duration::from_secs(60)).ok();
    drop(pipe);
    assert!(child.wait().unwrap().success());
    assert_mentions(first.as_ref(), &["7"]);
}

#[test]
fn a_file_s_ambiguous_date_is_an_error_when_the_time_matters() {
    let run = from_file(&["--max-gap", "1d"], "date,v\n03/04/2024,1\n");
    assert_eq!(run.status, 2);
    assert_mentions(Some(&run.notes), &["--date-order"]);
}
