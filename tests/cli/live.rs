//! Pipes that stay open, and pipes that close.

use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::spawn;

#[test]
fn a_match_is_printed_while_the_input_stays_open() {
    for (args, head, line, wanted) in [
        ("match -p 2,1", "5\n", "4\n", "\"end\":2"),
        ("match -p 2,1 --key k", "k,v\na,5\n", "a,4\n", "\"end\":2"),
        ("match -p 2,1", "{\"value\":5}\n", "{\"value\":4}\n", "\"end\":2"),
        ("samples", "", "4\n", "\"value\":4"),
    ] {
        let mut child = spawn(args);
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        stdin.write_all(format!("{head}{line}").as_bytes()).unwrap();
        let first = lines.recv_timeout(Duration::from_secs(60));
        drop(stdin);
        assert!(child.wait().unwrap().success());
        assert!(first.expect(args).contains(wanted));
    }
}

#[test]
fn a_closed_output_ends_an_endless_feed_quietly() {
    for args in ["match -p 1,2", "match -p 1,2 -o msgpack", "match -p 1,2 -o table", "samples"] {
        let mut child = spawn(args);
        drop(child.stdout.take());
        let mut stdin = child.stdin.take().unwrap();
        let refused = (0..100_000).any(|_| stdin.write_all("1\n2\n".repeat(100).as_bytes()).is_err());
        drop(stdin);
        let output = child.wait_with_output().unwrap();
        assert_eq!((refused, output.status.code(), &output.stderr[..]), (true, Some(0), &b""[..]), "{args}");
    }
}
