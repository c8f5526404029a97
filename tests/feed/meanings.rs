//! Units of values and times, the time that goes with a JSON value, and labelled lines.

use shapestream::feed::Options;

use crate::support::{assert_mentions, check_clean, check_values, decode, options, read_both};

#[test]
fn a_value_is_read_in_its_unit_without_the_prefix() {
    check_clean(&[
        ("", "v\n940 W\n1.25 kW\n0\n2MW\n", "940 | 1250 | 0 | 2000000"),
        ("", "v\n950ms\n1.5s\n2 min\n", "0.95 | 1.5 | 120"),
        ("", "v\n512 B\n2KiB\n1 MB\n7B\n", "512 | 2048 | 1000000 | 7"),
        ("", "v\n900M\n1.5B\n", "900000000 | 1500000000"),
        ("", "v\n300 K\n", "300"),
        ("", "v\n5µg/m³\n1 mg/m³\n", "0.000005 | 0.001"),
        ("na = -999", "v\n-999mV\n5mV\n", "_ | 0.005"),
        ("key = 's'", "s,v\na,1 kW\nb,20 °C\na,5 W\n", "a:1000 | b:20 | a:5"),
        ("", "{\"v\":\"1.5 kWh\"}\n{\"v\":\"900 Wh\"}\n", "1500 | 900"),
    ]);
    check_values(&[("", "size\n512B\n2KB\n", "512 2000")]);
    assert_mentions(decode(&Options::default(), "size\n512B\n2KB\n").error.as_ref(), &["line 3", "billions"]);
    assert_eq!(decode(&Options::default(), "1\n404 errors\n").shown(), "1 | _");
}

#[test]
fn units_that_cannot_be_compared_are_an_error() {
    for values in ["5 W\n5 V", "20 °C\n68 °F", "$5\n5 €", "1 kW\n1 kWh", "3 m/s\n3 m/h"] {
        let error = decode(&Options::default(), format!("v\n{values}\n")).error;
        assert_mentions(error.as_ref(), &["line 3", "cannot be compared", "--key"]);
    }
}

/// The seconds from the first time to each later one.
#[track_caller]
fn steps(settings: &str, input: &str) -> Vec<f64> {
    let read = read_both(&options(settings).needs_time(true), input);
    assert_eq!(read.error, None, "{input:?}");
    read.times[1..].iter().map(|time| (time.unwrap() - read.times[0].unwrap()) as f64 / 1e9).collect()
}

#[test]
fn a_time_has_the_unit_of_its_header_its_unit_row_or_its_cells() {
    for (settings, input, expected) in [
        ("", "Time [h],v\n0,1\n0.5,2\n", &[1800.0][..]),
        ("", "elapsed_min,v\n0,1\n2,2\n", &[120.0]),
        ("", "t,v\nus,mV\n0,1\n500,2\n", &[0.0005]),
        ("", "x-axis,1\nsecond,Volt\n-1e-3,1\n1e-3,2\n", &[0.002]),
        ("", "time,v\n500 ms,1\n2 s,2\n", &[1.5]),
        ("value = 'v'", "{\"time (ms)\":0,\"v\":1}\n{\"time (ms)\":20,\"v\":2}\n", &[0.02]),
        ("time_unit = 'excel'", "time,v\n47848,1\n47848.041666666664,2\n", &[3600.0]),
        ("", "time,v\n095959,1\n100001,2\n", &[2.0]),
        ("", "time,v\n115958,1\n115959,2\n120000,3\n", &[1.0, 2.0]),
        ("", "time,v\n095959500000000,1\n100000000000000,2\n", &[0.5]),
        ("time_unit = 'hhmmss'", "time,v\n235959,1\n1,2\n", &[2.0]),
        ("", "time,v\n24/02/28 12:00,1\n24/02/29 12:00,2\n24/03/01 12:00,3\n", &[86_400.0, 172_800.0]),
        ("date_order = 'ymd'", "date,v\n24-02-01,1\n24-02-02,2\n", &[86_400.0]),
        ("", "year,month,day,v\n2031,1,31,1\n2031,2,1,2\n", &[86_400.0]),
        ("value = 3", "11:59:59 AM 1\n01:00:00 PM 2\n", &[3601.0]),
    ] {
        assert_eq!(steps(settings, input), expected, "{input:?}");
    }
    let excel = read_both(&options("time_unit = 'excel'"), "time,v\n25570.5,1\n");
    assert_eq!(excel.times, [Some(129_600_000_000_000)]);
}

#[test]
fn a_time_with_two_readings_asks_for_its_flag_when_it_matters() {
    for (input, flag) in [
        ("time,v\n47848.5,1\n47849,2\n", "--time-unit excel"),
        ("time,v\n101500,1\n101501,2\n", "--time-unit hhmmss"),
        ("date,v\n31/12/19,1\n31/12/20,2\n", "--date-order"),
    ] {
        assert_eq!(read_both(&Options::default(), input).values(), "1 2");
        assert_mentions(read_both(&Options::default().needs_time(true), input).error.as_ref(), &[flag]);
    }
    let live = decode(&Options::default().needs_time(true), "time,v\n23/01/30 23:00,1\n23/01/31 00:00,2\n");
    assert_mentions(live.error.as_ref(), &["line 3", "ymd"]);
}

#[test]
fn a_json_value_takes_the_nearest_time() {
    check_clean(&[
        (
            "value = 'h.v'",
            r#"{"time":1900000009,"h":{"time":["2031-01-01","2031-01-02"],"v":[1,2]}}"#,
            "1@2031-01-01 | 2@2031-01-02",
        ),
        (
            "value = 'r.q.close'",
            r#"{"r":[{"meta":{"time":1900000009},"timestamp":[1900000001,1900000002],"q":[{"close":[1,2]}]}]}"#,
            "1@1900000001 | 2@1900000002",
        ),
        (
            "value = 'rows.*.1'",
            r#"{"time":1900000009,"rows":[["1900000001","1"],["1900000002","2"]]}"#,
            "1@1900000001 | 2@1900000002",
        ),
        ("value = 'd.p'", r#"{"timestamp":1900000009,"d":[{"p":1,"tradeTime":1900000001}]}"#, "1@1900000001"),
        (
            "value = 'd.*.c'",
            r#"{"date":"2031-01-09","d":{"2031-01-01":{"c":1},"2031-01-02":{"c":2}}}"#,
            "1@2031-01-01 | 2@2031-01-02",
        ),
        (
            "value = 'c.*'",
            r#"{"c":{"1900000001000":1,"1900000002000":2}}"#,
            "1@1900000001000 | 2@1900000002000",
        ),
        ("value = 'd.h'", r#"{"ts":1900000009,"d":{"t":21.5,"h":40}}"#, "40@1900000009"),
        (
            "value = 'bids.*.0'",
            r#"{"ts":1900000009,"bids":[["7","1"],["6","2"]]}"#,
            "7@1900000009 | 6@1900000009",
        ),
    ]);
}

#[test]
fn the_samples_of_a_reply_come_oldest_first() {
    let page = |from: u32| format!("{{\"rows\":[[190000000{0},{0}],[190000000{from},{from}]]}}\n", from + 1);
    let wanted = options("value = 'rows.*.1'");
    for input in [page(1), page(1) + &page(3)] {
        let read = read_both(&wanted, &input);
        assert!("1 2 3 4".starts_with(&read.values()), "{}", read.values());
        assert_mentions(read.notes.first(), &["oldest first"]);
    }
}

#[test]
fn a_path_or_a_guess_that_could_mean_two_fields_is_refused() {
    for (settings, input, part) in [
        ("value = 'p'", r#"{"p":[[1900000000,5],[1900000060,6]]}"#, "\"p.*.1\""),
        ("value = 'p'", r#"{"p":[1900000000,"5"]}"#, "\"p.1\""),
        ("", "{\"volts\":3,\"wet\":null}\n{\"volts\":3,\"wet\":8}\n", "\"wet\""),
        ("", "temp:20\nhum:40\ntemp:21\nhum:41\n", "\"hum\""),
    ] {
        assert_mentions(read_both(&options(settings), input).error.as_ref(), &["--value", part]);
    }
    check_clean(&[("", "{\"v\":1,\"error\":null}\n{\"v\":2,\"error\":\"busy\"}\n", "1 | 2")]);
}

#[test]
fn labelled_lines_are_records() {
    let cases = [
        (
            "value = 'lag', key = 'host'",
            "ts=2031-01-01 host=a msg=\"x \\\"lag=9\\\"\" lag=4ms\nlevel=warn msg=slow\n",
            "a:0.004@2031-01-01",
        ),
        ("value = 'Fan'", "Oven:180.5,Fan:40\nOven:181\tFan:42\n", "40 | 42"),
        ("value = 'hum'", "09:00:01.5 -> Temp: 21.5 °C  Hum: 40 %\n", "40@09:00:01.5"),
        ("value = 'temp'", ">temp:1,5\n>hum:9\n>temp:2\n", "1.5 | 2"),
        ("value = 'n'", "[2031-01-01 10:00:00] INFO: n=1 m=9\n", "1@2031-01-01 10:00:00"),
        ("", "ready\ntemp=1\ntemp=2\n", "1 | 2"),
        ("", "temp=1\n", "1"),
        ("value = 'v'", "got '{\"v\":1}' from a\nmsg=\"{\\\"v\\\":2}\" level=info\n", "1 | 2"),
        ("value = 2", "temp: 1\ntemp: 2\n", "1 | 2"),
        ("", "1.5,id=3\n2.5,id=4\n", "1.5 | 2.5"),
    ];
    check_clean(&cases);
    for (settings, input, expected) in cases {
        assert_eq!(read_both(&options(settings), input).shown(), expected, "{input:?}");
    }
    assert_eq!(
        steps("", "info 2031-01-01 10:00:00: got '{\"v\":1}'\ninfo 2031-01-01 10:00:05: got '{\"v\":2}'\n"),
        [5.0]
    );
}

#[test]
fn a_cell_that_looks_labelled_leaves_its_row_in_a_table() {
    let cases = [
        ("", "2031-03-01 12.5 status=200\n2031-03-02 13 status=404\n", "12.5@2031-03-01 | 13@2031-03-02"),
        ("", "2031-03-01 status=200 12.5\n2031-03-02 status=404 13\n", "12.5@2031-03-01 | 13@2031-03-02"),
        ("", "TYO:7203 0.5\nTYO:7203 0.75\n", "0.5 | 0.75"),
        ("", "symbol level\nTYO:7203 0.5\nTYO:7203 0.75\n", "0.5 | 0.75"),
        ("", "host,n\ndb:5432,7\ndb:5432,8\n", "7 | 8"),
        ("value = 'status'", "2031-03-01 12.5 status=200\n", "200@2031-03-01"),
        ("decimal = 'comma'", "t1:21,5\nt1:22,5\n", "21.5 | 22.5"),
        ("value = 'n'", "2031-03-01 10:00:00 +0100 n=1\n", "1@2031-03-01 10:00:00 +0100"),
    ];
    check_clean(&cases);
    for (settings, input, expected) in cases {
        assert_eq!(read_both(&options(settings), input).shown(), expected, "{input:?}");
    }
    let read = read_both(&Options::default(), "db:5432,7\ndb:5432,8\n");
    assert_eq!(read.values(), "7 8");
    assert_mentions(read.notes.first(), &["line 1", "two cells", "--format logfmt"]);
}

#[test]
fn only_sure_times_change_the_order_of_a_record() {
    let temperatures = r#"{"d":[{"t":21.5,"h":1},{"t":19,"h":2},{"t":20,"h":3}]}"#;
    let night = |clocks: [&str; 5]| {
        let times = clocks.map(|clock| format!("\"2031-10-26T{clock}\"")).join(",");
        format!("{{\"time\":[{times}],\"v\":[1,2,3,4,5]}}")
    };
    check_values(&[
        ("value = 'd.h'", temperatures, "1 2 3"),
        ("value = 'd.h', time = 'd.t'", temperatures, "2 3 1"),
        ("value = 'v'", &night(["02:00", "02:30", "02:00", "02:30", "03:00"]), "1 2 3 4 5"),
        ("value = 'v'", &night(["03:00", "02:30", "02:00", "02:30", "02:00"]), "5 4 3 2 1"),
        ("value = 'v'", &night(["02:00Z", "02:30Z", "02:10Z", "02:40Z", "03:00Z"]), "1 3 2 4 5"),
        ("value = 'v'", &night(["05:00", "06:00", "01:00", "02:00", "03:00"]), "3 4 5 1 2"),
    ]);
}

#[test]
fn a_label_such_as_1h_is_no_rival_of_a_plain_number() {
    for input in [
        "date,interval,level\n2031-01-01,1h,7\n2031-01-02,1h,8\n",
        "5m,7\n5m,8\n",
        "network,level\n5G,7\n4G,8\n",
        "{\"interval\":\"1h\",\"level\":7}\n{\"interval\":\"1h\",\"level\":8}\n",
    ] {
        let read = read_both(&Options::default(), input);
        assert_eq!((read.values().as_str(), &read.error), ("7 8", &None), "{input:?}");
        assert_mentions(read.notes.first(), &["as a label", "--value"]);
    }
    let labelled = read_both(&Options::default(), "lag=4ms status=200\nlag=5ms status=200\n");
    assert_mentions(labelled.error.as_ref(), &["--value", "\"lag\""]);
}

#[test]
fn a_unit_after_a_space_is_converted_with_a_warning_or_is_another_cell() {
    for input in ["900 ms\n950 ms\n", "lag\n900 ms\n950 ms\n", "10:00:00  900 ms\n10:00:01  950 ms\n"] {
        let read = read_both(&Options::default(), input);
        assert_eq!((read.values().as_str(), read.notes.len()), ("0.9 0.95", 1), "{input:?}");
        assert_mentions(read.notes.first(), &["\"900 ms\"", "--delimiter space"]);
        check_values(&[("delimiter = 'space', type = 'i64'", input, "900 950")]);
    }
    check_clean(&[("value = 2", "a 900 ms\na 950 ms\n", "900 | 950")]);
}

#[test]
fn a_column_of_units_keeps_each_key_in_its_first_one() {
    for (settings, input, expected) in [
        ("", "2031-01-01 950 W\n2031-01-02 1.2 kW\n2031-01-03 990 W\n", "950 1200 990"),
        ("value = 'p'", "n p unit\n1 2 min\n2 90 s\n", "2 1.5"),
        ("key = 1", "a 900 ms\nb 2 s\na 1.1 s\nb 3 s\n", "900 2 1100 3"),
    ] {
        let read = read_both(&options(settings), input);
        assert_eq!((read.values().as_str(), read.notes.len()), (expected, 1), "{input:?}");
        assert_mentions(read.notes.first(), &["the unit changes"]);
    }
}

#[test]
fn numbers_with_and_without_a_unit_bring_a_warning() {
    for input in ["v\n900ms\n950\n960\n", "v\n950\n900ms\n960\n", "{\"v\":\"900ms\"}\n{\"v\":\"950\"}\n"] {
        let warnings = decode(&Options::default(), input).warnings;
        assert_eq!(warnings.len(), 1, "{input:?}");
        assert_mentions(warnings.first(), &["with a unit and without", "in s"]);
    }
    check_clean(&[
        ("key = 's'", "s,v\na,5\nb,1kW\na,6\n", "a:5 | b:1000 | a:6"),
        ("", "v\n512\n2KB\n", "512 | 2000"),
    ]);
}

#[test]
fn a_list_of_times_goes_with_a_list_of_rows() {
    let square = r#"{"columns":["a","b"],"index":[1900000001000,1900000002000],"data":[[1,5],[2,6]]}"#;
    let long = r#"{"columns":["a"],"index":["2031-01-01","2031-01-02"],"data":[[1],[2]]}"#;
    check_clean(&[
        ("value = 'data.*.1'", square, "5@1900000001000 | 6@1900000002000"),
        ("value = 'data.*.0', time = 'index'", square, "1@1900000001000 | 2@1900000002000"),
        (
            "value = 'data.*.*', key = 'columns'",
            square,
            "a:1@1900000001000 | b:5@1900000001000 | a:2@1900000002000 | b:6@1900000002000",
        ),
        ("value = 'data.*.0'", long, "1@2031-01-01 | 2@2031-01-02"),
        (
            "value = 'data'",
            r#"{"index":[1900000001,1900000002],"data":[1,2]}"#,
            "1@1900000001 | 2@1900000002",
        ),
        ("value = 'v'", r#"{"span":["2031-01-01","2031-01-09"],"v":[1,2,3]}"#, "1 | 2 | 3"),
    ]);
}

#[test]
fn a_log_line_keeps_its_own_time() {
    check_clean(&[
        ("value = 'n'", "2031-01-01 10:00:00 time=12ms n=1\n", "1@2031-01-01 10:00:00"),
        ("value = 'n'", "10:00:00 n=1\n10:00:01 time=3 n=2\n", "1@10:00:00 | 2@10:00:01"),
        ("value = 'time'", "10:00:00 time=3 n=2\n", "3@10:00:00"),
        ("value = 'n', time = 'time'", "10:00:00 n=2\n", "2@10:00:00"),
        ("", "Mar  5 10:00:00 host app[7]: n=1\n", "1@Mar  5 10:00:00"),
        ("value = 'n'", "Mar 25 10:00:00 host app: time=3 n=1\n", "1@Mar 25 10:00:00"),
    ]);
    for (dates, days) in [
        (["Dec 31", "Jan  1", "Jan  4"], [1.0, 4.0]),
        (["Feb 28", "Mar  1", "Mar  2"], [1.0, 2.0]),
        (["Feb 28", "Feb 29", "Mar  1"], [1.0, 2.0]),
    ] {
        let log = dates.map(|date| format!("{date} 10:00:00 host app: n=1\n")).concat();
        assert_eq!(steps("", &log), days.map(|days| days * 86_400.0));
    }
}

#[test]
fn a_label_may_have_several_words() {
    let (one_line, two_lines) = ("Room temp: 21.5 Outside temp: 3\n", "Room temp: 21.5\nOutside temp: 3\n");
    for input in [one_line.repeat(2), two_lines.repeat(2)] {
        check_values(&[("value = 'outside temp'", &input, "3 3")]);
        let each = read_both(&options("each_column = true"), &input).shown();
        assert!(each.starts_with("Room temp:21.5 | Outside temp:3"), "{each}");
        for settings in ["", "value = 'temp'"] {
            let read = read_both(&options(settings), &input);
            assert_mentions(
                read.error.as_ref().or(read.notes.first()),
                &["\"Room temp\"", "\"Outside temp\""],
            );
        }
    }
    check_clean(&[
        ("value = 'temp'", "Room temp: 21.5 Hum: 40\n", "21.5"),
        ("", "INFO temp: 1\nWARN temp: 2\n", "1 | 2"),
        ("value = 'lag'", "request ok lag=1\nrequest slow lag=2\n", "1 | 2"),
    ]);
}

#[test]
fn t_min_is_a_temperature() {
    check_clean(&[
        ("value = 't_max'", "t_min,t_max\n5,9\n4,8\n", "9 | 8"),
        ("each_column = true", "T_min,T_max\n5,9\n", "T_min:5 | T_max:9"),
        ("", "t (min),v\n5,9\n", "9@5"),
    ]);
    assert_eq!(steps("time = 't_min'", "t_min,v\n0,1\n2,2\n"), [120.0]);
}

#[test]
fn a_record_keeps_its_time_beside_a_list_of_other_dates() {
    let record = r#"{"ts":1900000000,"range":["2031-01-01","2031-02-01"],"trades":[{"p":1},{"p":2}]}"#;
    check_clean(&[("value = 'trades.p'", record, "1@1900000000 | 2@1900000000")]);
}

#[test]
fn local_times_swapped_in_pairs_are_sorted() {
    let times = [1, 0, 3, 2].map(|second| format!("\"2031-03-25 10:00:0{second}\"")).join(",");
    check_values(&[("value = 'v'", &format!("{{\"time\":[{times}],\"v\":[2,1,4,3]}}"), "1 2 3 4")]);
}

#[test]
fn a_column_of_units_that_cannot_be_compared_brings_a_warning() {
    let read = read_both(&Options::default(), "12:00:00 21 °C\n12:00:01 70 °F\n");
    assert_mentions(read.notes.first(), &["line 2", "°F cannot be compared"]);
}
