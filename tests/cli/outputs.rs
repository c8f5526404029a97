use shapestream::KeyedMatch;

use crate::run;

const TICKS: &str = "time,symbol,price\n09:30:00,AAA,9\n09:30:01,AAA,7\n09:30:02,AAA,6.5\n09:30:03,AAA,8\n";

#[test]
fn each_format_holds_the_same_match() {
    let with = |flags: &str| run(&format!("match -p 4,3,1,2 --key symbol --name dip {flags}"), TICKS);
    let json = r#"{"pattern":"dip","key":"AAA","start":0,"end":4,"distance":0,"start_time":"09:30:00","end_time":"09:30:03"}"#;
    assert_eq!(with("").out, format!("{json}\n"));
    let unpacked: KeyedMatch = rmp_serde::from_slice(&with("--output msgpack").bytes).unwrap();
    assert_eq!(unpacked, serde_json::from_str(json).unwrap());
    assert_eq!(
        with("-o csv").out,
        "pattern,key,start,end,distance,start_time,end_time\ndip,AAA,0,4,0,09:30:00,09:30:03\n"
    );
    let table = "\
pattern  key     start       end  distance  start_time  end_time  window  outliers
dip      AAA         0         4         0  09:30:00    09:30:03  █▂▁▅
";
    assert_eq!(with("-o table").out, table);
    assert_eq!(with("--count").out, "1\n");
}

#[test]
fn explanations_name_the_outliers() {
    let with = |flags: &str| run(&format!("match -p 1,2,3,4 -k 1 {flags}"), "-3\n-999\n-1\n4\n").out;
    let found: KeyedMatch = serde_json::from_str(&with("--explain")).unwrap();
    // Replacing the -3 would do as well, but the glitch is the one to blame.
    assert_eq!((found.values().unwrap().len(), found.outliers()), (4, Some(&[1][..])));
    assert!(with("--explain -o csv").contains(",[-3 -999 -1 4],["));
    assert_eq!(with("-o table").matches('×').count(), 1);
}

#[test]
fn a_key_stays_text_in_a_spreadsheet_and_on_a_terminal() {
    let with = |key: &str, format: &str| {
        let line = format!("{}\n", serde_json::json!({"k": key, "v": 1}));
        run(&format!("match -p 1 --key k --value v -o {format}"), line).out.lines().nth(1).unwrap().to_owned()
    };
    for (key, cell) in [
        ("=1+1", "\"'=1+1\""),
        ("@SUM(A1)", "\"'@SUM(A1)\""),
        ("-2+3", "\"'-2+3\""),
        ("a;=1", "\"a;=1\""),
        ("a,\"b\"", "\"a,\"\"b\"\"\""),
        ("-2", "-2"),
    ] {
        assert_eq!(with(key, "csv"), format!("pattern,{cell},0,1,0,,"));
    }
    assert!(with("a\u{1b}[2J", "table").contains("a\\u{1b}[2J"));
}
