//! Finding the table among the lines in hand, and what interrupts it.

use shapestream::feed::Options;

use crate::support::{assert_mentions, check_values, decode, decode_pieces, options, read_both, read_file};

#[test]
fn the_table_is_the_long_block_below_the_settings() {
    check_values(&[
        ("value = 2", "Make,Q9\nGain,20\nStep,0.5\nPoints,2\n\nt,left,right\n0,7,1\n0.5,8,2\n", "7 8"),
        ("value = 2", "Gain,20\nStep,0.5\nRange,3\nPoints,2\nx,y\n0,7\n0.5,8\n", "7 8"),
        ("value = 2", "Rate\t100\nBits\t12\nGain\t2\n\n0,7\n1,8\n", "7 8"),
        ("", "Rate: 100\nBits: 12\nlevel\n7\n8\n9\n", "7 8 9"),
        ("value = 'level'", "Site: 4, Depth: 9\nlevel: 3\ntime,level\n2031-01-01,7\n2031-01-02,8\n", "7 8"),
        ("value = 2", "lat,lon\n52.5,13.4\n\nx,y\n0,7\n1,8\n2,9\n", "7 8 9"),
        ("value = 2", "x-axis,2,1\nsecond,Volt,Ampere\n0.0,7,1\n0.1,8,2\n", "7 8"),
        ("value = 1", "time,1,2\n0.0,7.5,1\n0.1,8.5,2\n", "7.5 8.5"),
        ("value = '12V'", "time,5V,12V\n0.0,1,7\n0.1,2,8\n", "7 8"),
        ("value = 'B'", "X,B,Start,Increment,\nSequence,Volt,-1e-3,2e-6\n0,7,\n1,8,\n", "7 8"),
        ("value = 1", "0,1\n7.5,7.5\n8.5,8.5\n", "7.5 8.5"),
    ]);
}

#[test]
fn an_early_row_with_a_fault_is_still_a_row() {
    check_values(&[
        ("value = 2", "pending,7,300\n2031-04-01 08:00,8,1\n2031-04-01 08:01,9,2\n", "7 8 9"),
        ("value = 2", "pending,7\n2031-04-01 08:00,8\n2031-04-01 08:01,9\n", "7 8 9"),
        ("value = 3", "k,2031-04-01,6\nk,2031-44-00,7\nk,2031-04-03,8\nk,2031-04-04,9\n", "6 7 8 9"),
        ("", "time,v\n2031-04-01,\n2031-04-02,oops\n2031-04-03,8\n2031-04-04,9\n", "_ _ 8 9"),
        ("", "NaN\n7\noops\n8\n9\n", "_ 7 _ 8 9"),
        ("key = 's'", "s,v\nx,100\ny,200\n7,1\n8,2\n9,3\n", "100 200 1 2 3"),
        ("key = 's'", "n,s,value\n1,\"two\nlines\",7\n2,x,8\n3,x,9\n", "7 8 9"),
        ("value = 'b'", "a,b,c\n1,7\n2,8,0\n3,9,0\n", "7 8 9"),
    ]);
}

#[test]
fn a_time_of_several_words_is_one_column() {
    check_values(&[
        (
            "value = 'so'",
            " r  si  so  bi                 UTC\n 0   1   7   3 2031-01-01 00:00:00\n 1   2   8   4 2031-01-01 00:00:01\n",
            "7 8",
        ),
        ("value = 'load'", "when  load  idle\n01:00:00 PM  7  1\n01:00:01 PM  8  2\n", "7 8"),
        ("value = 'load'", "when load\nJan 5 2031 10:00:00 7\nJan 5 2031 10:00:01 8\n", "7 8"),
        ("value = 2", "09:00:00.100 -> 7,1\n09:00:00.200 -> 8,2\n", "7 8"),
        ("value = 'a'", "09:00:00.000 -> a,b\n09:00:00.100 -> 7,1\n09:00:00.200 -> 8,2\n", "7 8"),
    ]);
    let shifted = " r  so  bi                 UTC\n 0   7   3 2031-01-01 00:00:00\n";
    assert_eq!(decode(&options("value = 'so'"), shifted).shown(), "7@2031-01-01 00:00:00");
}

#[test]
fn segments_totals_and_other_tables_give_no_samples() {
    let segment = |first: u32| {
        format!("Points\t2\t\nStep\t0.5\t\nX\tForce\tNote\n0\t{first}\t\n1\t{}\t\n\t\n", first + 1)
    };
    let segments = segment(5) + &segment(7);
    assert_eq!(decode(&options("value = 'Force', strict = true"), &segments).shown(), "5 | 6 | 7 | 8");
    let without_x = segments.replace("\n0\t", "\n\t").replace("\n1\t", "\n\t");
    check_values(&[("value = 2", &segments, "5 6 7 8"), ("value = 'Force'", &without_x, "5 6 7 8")]);
    for (input, values, parts) in [
        ("time,v\n2031-01-01,1\n2031-01-02,2\n,3\n", "1 2", ["line 4", "total"]),
        ("time,v\n2031-01-01,1\n2031-01-02,2\n,3\n\nMade by hand,\n", "1 2", ["line 4", "total"]),
        ("x,value\n0,1\n1,2\nTotal,3\n", "1 2", ["line 4", "sums up"]),
        ("x,value\n0,1\n1,2\n\nSweep,2\n0,3\n", "1 2 3", ["line 5", "unlike"]),
        (
            "time,rain\n2031-01-01,1\n2031-01-02,2\n\ntime,sun\n2031-01-01,9\n",
            "1 2",
            ["line 5", "other columns"],
        ),
    ] {
        let read = read_both(&Options::default(), input);
        assert_eq!(read.values(), values, "{input:?}");
        assert_mentions(read.notes.first(), &parts);
    }
    let gap = decode(&Options::default(), "time,v\n2031-01-01,1\n2031-01-02,2\n,3\n2031-01-04,4\n,5\n");
    assert_eq!((gap.batch.len(), gap.warnings.len()), (5, 0));
}

#[test]
fn two_likely_readings_bring_a_question() {
    for (input, parts) in [
        ("a,value\n1,2\n3,4\n\nx,y,value\n1,2,3\n4,5,6\n7,8,9\n", ["line 2", "--skip-lines"]),
        ("09:00:00.100 -> 301,44\n09:00:00.200 -> 305,45\n", ["\"301\"", "--value"]),
        ("time,a,b\n2031-01-01,1,\n2031-01-02,2,5\n", ["\"b\"", "--value"]),
        ("date,bid,last\n2031-01-01,1,\n2031-01-02,2,\n", ["\"bid\"", "--value"]),
    ] {
        assert_mentions(read_both(&Options::default(), input).error.as_ref(), &parts);
    }
}

#[test]
fn rows_that_stop_fitting_end_the_reading() {
    let input = format!("a,value\n1,5\n{}", "1;2;3\n".repeat(40));
    let outcome = decode_pieces(&Options::default(), [input.as_bytes()]);
    assert_mentions(outcome.warnings.first(), &["line 3"]);
    assert_mentions(outcome.error.as_ref(), &["line 32", "since line 3", "--skip-lines 2"]);
}

#[test]
fn each_column_of_a_wide_table_is_a_series() {
    let table = "date,site,a,b\n2031-01-01,x,1,\n2031-01-02,x,2,5\n";
    let shown =
        |settings: &str, input: &str| read_both(&options(settings), input).shown().replace("@2031-01-0", "@");
    assert_eq!(shown("value = ['b', 'A']", table), "b:_@1 | a:1@1 | b:5@2 | a:2@2");
    assert_eq!(shown("each_column = true, key = 'site'", table), "x/a:1@1 | x/b:_@1 | x/a:2@2 | x/b:5@2");
    assert_eq!(shown("each_column = true", "1,5\n2,6\n"), "1:1 | 2:5 | 1:2 | 2:6");
    assert_eq!(
        shown("value = ['a', 'b']", "a,b\n1,5\n1,2,3\nb,a\n6,2\n"),
        "a:1 | b:5 | a:_ | b:_ | a:2 | b:6"
    );
    let records = "{\"time\":\"2031-01-01\",\"a\":1}\n{\"time\":\"2031-01-02\",\"a\":2,\"q\":{\"b\":5}}\n";
    for settings in ["each_column = true", "value = ['a', 'q.b']"] {
        assert_eq!(shown(settings, records), "a:1@1 | a:2@2 | q.b:5@2");
    }
    assert_mentions(read_file(&options("value = ['a', 3]"), table).error.as_ref(), &["two series"]);
}

#[test]
fn leading_rows_without_a_time_are_rows() {
    check_values(&[
        ("", "time,v\n,5\n,6\n2031-01-01,7\n2031-01-02,8\n", "5 6 7 8"),
        ("", "time,v\n,NaN\n,6\n2031-01-01,7\n2031-01-02,8\n", "_ 6 7 8"),
        ("value = 'a'", "time,a,b\n,1,2\n2031-01-01,7,1\n2031-01-02,8,1\n", "1 7 8"),
        ("", "v,time\n5\n6\n7,2031-01-01\n8,2031-01-02\n9,2031-01-03\n", "5 6 7 8 9"),
        ("value = 2", ",5\n,6\n2031-01-01,7\n2031-01-02,8\n", "5 6 7 8"),
        ("value = 2", ",2029,2030\n2031-01-01,7,1\n2031-01-02,8,1\n", "7 8"),
    ]);
}

#[test]
fn closing_summaries_are_skipped_and_other_words_bring_a_warning() {
    for input in [
        "time,v\n2031-01-01,1\n2031-01-02,2\nAvg,1.5\nMedian,1.5\nCount,2\nTotal for 2031,3\nStd. dev.,0.5\n",
        "v,time\n1,2031-01-01\n2,2031-01-02\n1.5,Avg\n",
        "site,time,v\na,2031-01-01,1\na,2031-01-02,2\na,Total for 2031,3\n",
    ] {
        let read = read_both(&Options::default(), input);
        assert_eq!(read.values(), "1 2", "{input:?}");
        assert_mentions(read.notes.first(), &["line 4", "sums up"]);
    }
    let read = read_both(&Options::default(), "time,v\n2031-01-01,1\n2031-01-02,2\nYhteensä,3\n");
    assert_eq!(read.values(), "1 2 3");
    assert_mentions(read.notes.first(), &["line 4", "read as a sample"]);
}

#[test]
fn a_header_that_numbers_its_columns_is_no_row() {
    let each = options("each_column = true");
    for input in ["0,1\n7,1.5\n8,2\n", ",0,1\n0,7,1.5\n1,8,2\n", "\t0\t1\n0\t7\t1.5\n1\t8\t2\n"] {
        assert_eq!(read_both(&each, input).shown(), "0:7 | 1:1.5 | 0:8 | 1:2", "{input:?}");
        assert_eq!(decode(&each, input).shown(), "0:7 | 1:1.5 | 0:8 | 1:2", "{input:?}");
    }
    assert_mentions(read_both(&each, "0,1\n7,1\n8,2\n").notes.first(), &["taken as the header"]);
    let read = read_both(&options("value = 3"), "0,1,2\n1,5,7\n2,6,8\n");
    assert_eq!(read.values(), "2 7 8");
    assert_mentions(read.notes.first(), &["line 1", "--skip-lines 1"]);
    let named = read_both(&options("value = 2"), ",0,1,2\n0,7,1,4\n1,8,2,5\n");
    assert_mentions(named.notes.first(), &["column 4", "--skip-lines 1"]);
    check_values(&[("", "\t0\n\t1\n\t5\n", "0 1 5")]);
}

#[test]
fn each_parallel_array_is_a_series() {
    let read =
        |settings: &str, input: &str| read_both(&options(&format!("each_column = true{settings}")), input);
    let timed = r#"{"h":{"time":["2031-01-01","2031-01-02"],"a":[1,2],"b":[null,6]}}"#;
    assert_eq!(read("", timed).shown().replace("@2031-01-0", "@"), "h.a:1@1 | h.a:2@2 | h.b:_@1 | h.b:6@2");
    assert_eq!(read(", time = 'n'", r#"{"n":[7,8],"a":[1,2]}"#).shown(), "a:1@7 | a:2@8");
    assert_eq!(read("", r#"{"t":7,"a":[1,2],"b":[5,6]}"#).shown(), "a.0:1@7 | a.1:2@7 | b.0:5@7 | b.1:6@7");
    let untimed = read("", r#"{"a":[1,2],"b":[5,6]}"#);
    assert_eq!(untimed.shown(), "a:1 | a:2 | b:5 | b:6");
    assert_mentions(untimed.notes.first(), &["one series each", "\"a.0\""]);
    assert_eq!(read("", "{\"a\":[1,2],\"b\":[5,6]}\n{\"a\":[3,4],\"b\":[7]}\n").values(), "1 2 5 6 3 4 7");
    assert_eq!(read("", r#"{"columns":[0],"index":[0,1],"data":[[7],[8]]}"#).values(), "7 8");
    let long = (0..12).map(|name| format!("\"c{name}\":{:?}", [1; 40])).collect::<Vec<_>>().join(",");
    assert_eq!(read("", &format!("{{{long}}}")).times.len(), 12 * 40);
}

#[test]
fn a_header_that_starts_with_a_clock_may_come_again() {
    let page = |hour: &str, half: &str| {
        format!(
            "\n{hour}:00:01{half}  CPU  %user  %idle\n{hour}:10:01{half}  all   1.50  98.50\n{hour}:20:01{half}  all   2.50  97.50\n"
        )
    };
    for input in [page("09", "") + &page("10", ""), page("11", " AM") + &page("01", " PM")] {
        let read = read_both(&options("value = '%user', key = 'CPU', strict = true"), &input);
        assert_eq!((read.values().as_str(), read.error), ("1.5 2.5 1.5 2.5", None), "{input:?}");
    }
}

#[test]
fn flags_that_count_columns_keep_a_first_row_of_0_and_1() {
    let input = "0,1\n0.1,0.6\n0.2,0.9\n";
    assert_eq!(read_both(&options("time = 1, value = 2"), input).shown(), "1@0 | 0.6@0.1 | 0.9@0.2");
    assert_eq!(read_both(&options("time = '0', value = 1"), input).shown(), "0.6@0.1 | 0.9@0.2");
    let commented = read_both(&options("each_column = true"), "0,1\n# note\n5,6\n8,9\n");
    assert_mentions(commented.notes.first(), &["taken as the header"]);
}

#[test]
fn a_name_with_a_summary_word_is_a_row_and_a_dated_total_is_none() {
    for (settings, input, expected) in [
        (
            "key = 'name'",
            "name,time,v\ncpu_count,2031-01-01,5\ncpu_count,,6\ncpu_count,2031-01-03,7\n",
            "5 6 7",
        ),
        ("", "time,v\nMin 1,5\nMin 2,6\nMin 3,7\n", "5 6 7"),
        ("value = 'v'", "id,v\n1,5\n2,6\nMax Power,7\n4,8\n", "5 6 7 8"),
        ("", "v,time\n5,2031-01-01\n6,2031-01-02\n11,Grand Total\n", "5 6"),
        ("", "time,v\n2031-01-01,5\n2031-01-02,6\n2031 Total,11\n", "5 6"),
        ("", "time,v\n2031-01-01,5\n2031-01-02,6\nJan 2031 Total,11\n2031-02-01,7\n", "5 6 7"),
    ] {
        assert_eq!(read_both(&options(settings), input).values(), expected, "{input:?}");
    }
}

#[test]
fn each_column_loses_no_array_and_no_element() {
    let read = |input: &str| read_both(&options("each_column = true"), input);
    for name in ["pm1.0", "index"] {
        let record = format!(r#"{{"date":["2031-01-01","2031-01-02"],"{name}":[1,2],"b":[3,4]}}"#);
        assert_eq!(read(&record).values(), "1 2 3 4", "{name}");
    }
    assert_eq!(read("{\"t\":[7,8,9],\"c\":[1,2]}\n{\"t\":[7,8,9],\"c\":[4,5,6]}\n").values(), "1 2 4 5 6");
    let grown = read(&format!("{{\"ts\":7,\"v\":[1,2]}}\n{{\"ts\":8,\"v\":{:?}}}\n", [1; 40]));
    assert_mentions(grown.notes.first(), &["only the first 32"]);
    assert_mentions(read("{\"c\":3}\n{\"a\":[1,2],\"b\":[4,5]}\n").notes.first(), &["one series each"]);
    assert_mentions(read("temp=21,5\ntemp=22,7\n").notes.first(), &["--format logfmt"]);
}
