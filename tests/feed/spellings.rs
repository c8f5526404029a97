//! Numbers and times.

use jiff::Timestamp;
use proptest::prelude::*;
use shapestream::Value;
use shapestream::feed::Options;

use crate::support::{assert_mentions, check_clean, decode, decode_pieces, options};

#[test]
fn numbers() {
    check_clean(&[
        ("", "v\n\"1,234.5\"\n\"1,234\"\n\"12,34,567\"\n1'234.5\n", "1234.5 | 1234 | 1234567 | 1234.5"),
        (
            "",
            "s;v\nx;1.234,5\nx;1.234\nx;1\u{a0}234,5\nx;1,234\nx;1,5E-3\n",
            "1234.5 | 1234 | 1234.5 | 1.234 | 0.0015",
        ),
        ("", "$1.5\n-$2\n$-3\n(4.5)\n5 $\nUSD 6\n−7\n8-\n", "1.5 | -2 | -3 | -4.5 | 5 | 6 | -7 | -8"),
        ("", "1.1K\n2.5M\n4.5%\n", "1100 | 2500000 | 4.5"),
        ("", "21 °C\n", "21"),
        ("value = 'a'", "a;b\n1,234;0,5\n", "1.234"),
        ("value = 'a'", "a;b\n1.234;0,5\n", "1234"),
        ("value = 'a'", "a;b\n1.234;5\n2.345;5\n", "1.234 | 2.345"),
        ("decimal = 'point'", "v\n\"1,234\"\n", "1234"),
        ("na = [-999, 'off']", "1\n-999\n-999.0\noff\n.\n?\n--\nn/a\n", "1 | _ | _ | _ | _ | _ | _ | _"),
        (
            "type = 'i64'",
            "9007199254740993\n-9223372036854775808\n2.0\n",
            "9007199254740993 | -9223372036854775808 | 2",
        ),
    ]);
}

#[test]
fn a_number_is_never_guessed_or_rounded() {
    let error = |settings: &str, input: &str| decode(&options(settings), input).error;
    assert_mentions(error("", "s;v\nx;1\nx;1,234\n").as_ref(), &["line 3", "\"1,234\"", "--decimal"]);
    assert_mentions(error("", "s;v\nx;1.234\nx;2,5\n").as_ref(), &["line 3", "--decimal"]);
    assert_mentions(error("", "9007199254740993\n").as_ref(), &["--type i64"]);
    assert_mentions(error("", "{\"v\":1}\n{\"v\":9007199254740993}\n").as_ref(), &["line 2", "--type i64"]);
    assert_mentions(error("type = 'i64'", "1\n1.5\n").as_ref(), &["line 2", "--type f64"]);
    let junk = decode(&Options::default(), "1.5\n1,5\n1.2.3\n1e999\n1 2\n--1\n0x10\n");
    assert_eq!((junk.shown().as_str(), junk.counts.unreadable()), ("1.5 | _ | _ | _ | _ | _ | _", 6));
}

fn times(settings: &str, texts: &[&str]) -> Vec<Option<i64>> {
    let rows: String = texts.iter().map(|text| format!("{text}\t1\n")).collect();
    let outcome = decode(&options(settings).time("when").needs_time(true), format!("when\tv\n{rows}"));
    assert_eq!(outcome.error, None);
    outcome.batch.iter().map(|record| record.time()).collect()
}

fn instant(text: &str) -> Option<i64> {
    Some(text.parse::<Timestamp>().unwrap().as_nanosecond().try_into().unwrap())
}

#[test]
fn spellings_of_a_time() {
    let spellings: [(&str, &[&str]); 5] = [
        (
            "2024-03-25T00:00:00Z",
            &[
                "2024-03-25",
                "2024/3/25",
                "20240325",
                "25.03.2024",
                "25.03.24",
                "3/25/2024",
                "25/03/24",
                "25-Mar-2024",
                "Mar 25, 2024",
                "25 March 2024",
                "2024年3月25日",
                "2024-03-24 24:00",
            ],
        ),
        (
            "2024-03-25T14:00:00Z",
            &[
                "2024 03 25 14",
                "2024-03-25 02-PM",
                "202403251400",
                "2024.03.25 14:00",
                "2024 03 25 14",
                "2024-03-25 02-PM",
                "3/25/2024 2:00 PM",
                "25.03.2024 14:00 - 25.03.2024 15:00",
            ],
        ),
        (
            "2024-03-25T14:30:05Z",
            &[
                "2024-03-25T14:30:05Z",
                "2024-03-25D14:30:05",
                "2024-03-25_14-30-05",
                "240325 143005",
                "20240325 143005 0000000",
                "2024-03-25 14:30:05:000",
                "25/03/2024 2:30:05 p. m.",
                "2024-03-25 06:30:05 PST",
                "03.25.2024 14:30:05",
                "2024-03-25 16:30:05+02:00",
                "2024-03-25 09:00:05 -0530",
                "2024-03-25 10:30:05 EDT",
                "2024-03-25 14:30:05 +0000 UTC",
                "2024-03-25T15:30:05+01:00[Europe/Paris]",
                "25.03.2024 15:30:05.000 GMT+0100",
                "20240325 143005",
                "20240325T143005Z",
                "20240325143005",
                "25/03/2024 14.30.05",
                "Mon, 25 Mar 2024 14:30:05 GMT",
                "Mon Mar 25 14:30:05 UTC 2024",
                "25/Mar/2024:14:30:05 +0000",
                "03/25/2024 02:30:05 PM",
                "1711377005",
                "1711377005000",
                "1711377005000000",
                "1.711377005e9",
            ],
        ),
        (
            "2024-03-25T14:30:05.123456789Z",
            &[
                "2024-03-25 14:30:05,123456789",
                "1711377005123456789",
                "1711377005.123456789",
                "1711377005123.456789",
            ],
        ),
        ("2024-03-01T00:00:00Z", &["2024-03", "03/2024", "Mar 2024"]),
    ];
    for (expected, texts) in spellings {
        for text in texts {
            // The second row takes the fast path.
            assert_eq!(times("", &[text, text]), [instant(expected); 2], "{text}");
        }
    }
    assert_eq!(times("", &["01:30.5"]), [Some(90_500_000_000)]);
    let elapsed = decode(&Options::default(), "Time (ms),v\n20,1\n");
    assert_eq!(elapsed.batch.iter().next().unwrap().time(), Some(20_000_000));
    assert_eq!(times("time_unit = 'ms'", &["20240325"]), [Some(20_240_325_000_000)]);
}

#[test]
fn a_known_day_does_not_hide_a_change_of_zone_or_half_day() {
    let read = times(
        "",
        &[
            "2024-10-27T02:30:00+02:00",
            "2024-10-27T02:30:00+01:00",
            "10/27/2024 11:00:00 AM",
            "10/27/2024 12:00:00 AM",
        ],
    );
    assert_eq!(
        read,
        ["2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z", "2024-10-27T11:00:00Z", "2024-10-27T00:00:00Z"]
            .map(instant)
    );
}

#[test]
fn clocks_without_dates_pass_midnight() {
    let hours = [23, 24, 25].map(|hour| Some(hour * 3_600_000_000_000));
    assert_eq!(times("", &["23:00", "00:00", "01:00"]), hours);
    assert_eq!(times("", &["23.00.00", "00.00.00", "01.00.00"]), hours);
}

#[test]
fn an_ambiguous_date_is_an_error_only_when_the_time_matters() {
    let input = "date,v\n03/04/2024,1\n";
    check_clean(&[("", input, "1@03/04/2024"), ("time = 'date'", input, "1@03/04/2024")]);
    assert_mentions(
        decode(&Options::default().needs_time(true), input).error.as_ref(),
        &["line 2", "--date-order"],
    );
    assert_eq!(times("date_order = 'mdy'", &["03/04/2024"]), [instant("2024-03-04T00:00:00Z")]);
    assert_eq!(times("", &["31/03/2024", "03/04/2024"])[1], instant("2024-04-03T00:00:00Z"));
}

#[test]
fn an_unreadable_time_costs_the_sample_only_when_the_time_matters() {
    let input = "time,v\n2024-02-28,1\n2024-02-30,2\n";
    check_clean(&[("strict = true", input, "1@2024-02-28 | 2@2024-02-30")]);
    let needed = decode(&Options::default().needs_time(true), input);
    assert_eq!(needed.shown(), "1@2024-02-28 | _");
    assert_mentions(needed.warnings.first(), &["line 3", "not a time"]);
}

proptest! {
    #[test]
    fn decimals_are_read_as_the_standard_library_reads_them(text in "-?([0-9]{1,4}|[0-9]{1,12})(\\.[0-9]{1,4}|\\.[0-9]{1,12})?") {
        let outcome = decode_pieces(&Options::default(), [format!("0.5\n{text}\n").as_bytes()]);
        prop_assert_eq!(outcome.batch.iter().last().unwrap().value(), Some(Value::Float(text.parse().unwrap())));
    }

    #[test]
    fn times_are_exact(start in 1_i64 << 58..1 << 62, steps in prop::collection::vec(0_i64..1 << 45, 1..4)) {
        let expected: Vec<Option<i64>> = steps.iter().map(|step| Some(start + step)).collect();
        let as_count = |time: i64| time.to_string();
        let as_date = |time: i64| Timestamp::from_nanosecond(time.into()).unwrap().to_string();
        for spell in [as_count, as_date] {
            let rows: String = steps.iter().map(|step| format!("{},1\n", spell(start + step))).collect();
            let outcome = decode_pieces(&options("time = 1"), [rows.as_bytes()]);
            prop_assert_eq!(&outcome.batch.iter().map(|record| record.time()).collect::<Vec<_>>(), &expected);
        }
    }
}
