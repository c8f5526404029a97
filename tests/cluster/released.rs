//! What the daemon's and the cluster's tests of an upgrade share: the last release's binary, and a
//! synthetic feed with something in every kind of state at the moment of the switch.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::PathBuf;

use serde_json::Value;

use crate::ticks::Ticks;

const WALKING_KEYS: usize = 5;

pub const RULES: &str = "
[[rule]]
name = 'all'
pattern = [6, 4, 1, 2, 3, 5]
k = 1

[[rule]]
name = 'first'
pattern = [1, 2, 3, 4, 5]
k = 1
overlap = 'first'

[[rule]]
name = 'best'
pattern = [1, 2, 3, 4, 5]
k = 1
overlap = 'best'

[[rule]]
name = 'bars'
pattern = [3, 1, 2]
every = '1m'
bar = 'mean'
overlap = 'best'
";

/// Rules that the release cannot run.
pub const NEW_RULES: &str = "
[[rule]]
name = 'swings'
shape = 'double-top'
swings = [4, 6, 12]
despike = true

[[rule]]
name = 'both'
pattern = [9, 1, 8, 2, 7]
tree = 'both'
k = 1
swings = 5
every = '10s'
overlap = 'best'

[[rule]]
name = 'like'
like = [[0, 2, 5, 9, 6, 2, -3, -1, 2, 1], [9, 7, 4, 0, 1, 0, 3, 6, 8, 9, 9, 8]]
min_fit = 0.8
";

/// The last release's binary, or else it says which test is left out.
pub fn binary() -> Option<PathBuf> {
    let binary = std::env::var_os("SHAPESTREAM_RELEASED").map(PathBuf::from);
    if binary.is_none() {
        let advice = "set SHAPESTREAM_RELEASED=$(scripts/build-released), or run scripts/test";
        assert!(std::env::var_os("SHAPESTREAM_REQUIRE_TOOLS").is_none(), "{advice}");
        let name = std::thread::current().name().unwrap_or_default().to_owned();
        let _ = writeln!(std::io::stderr(), "left out {name}, which needs the last release; {advice}");
    }
    binary
}

/// Rows without a header: random walks with holes, and three keys that straddle the switch.
pub struct Feed {
    pub before: String,
    /// It ends in a long fall of every key, so that no match is still held back.
    pub after: String,
}

impl Feed {
    pub fn seeded() -> Self {
        let mut ticks = Ticks::new(WALKING_KEYS);
        let mut before = ticks.rows(3000);
        let switch = last_time(&before);
        // Each has an imperfect rise, which `first` reports and `best` holds.
        before += &rows_at(switch, "kept", [1, 2, 9, 4, 5]);
        before += &rows_at(switch, "beaten", [1, 2, 9, 4, 5]);
        // Bars of 30 and 10, and an open one whose mean has to be remembered to come to 20.
        for (minutes_ago, value) in [(2, 30), (1, 10), (0, 40)] {
            before += &rows_at(switch - 60 * minutes_ago, "open", [value]);
        }
        let mut after = rows_at(switch, "beaten", [6, 7, 8]) + &rows_at(switch, "open", [0]);
        after += &ticks.rows(3000);
        let end = last_time(&after);
        let walking = (0..WALKING_KEYS).map(|key| format!("k{key}"));
        let keys: Vec<String> = walking.chain(["kept", "beaten", "open"].map(String::from)).collect();
        for step in 1..=20 {
            after.extend(keys.iter().map(|key| rows_at(end + 60 * step, key, [-100_000 - step])));
        }
        Self { before, after }
    }
}

fn last_time(rows: &str) -> i64 {
    rows.lines().last().unwrap().split(',').next().unwrap().parse().unwrap()
}

fn rows_at(time: i64, key: &str, values: impl IntoIterator<Item = i64>) -> String {
    values.into_iter().fold(String::new(), |mut rows, value| {
        writeln!(rows, "{time},{key},{value}").unwrap();
        rows
    })
}

/// Fails unless the matches that straddle the switch came on the right side of it.
pub fn assert_state_was_carried(at_the_switch: &[Value], at_the_end: &[Value]) {
    for (key, rule, starts_before, starts_in_all) in [
        ("kept", "best", &[][..], &[0][..]),
        ("beaten", "best", &[], &[3]),
        ("beaten", "first", &[0], &[0]),
        ("open", "bars", &[], &[0]),
    ] {
        let starts = |matches: &[Value]| -> Vec<u64> {
            let own = matches.iter().filter(|found| found["key"] == key && found["pattern"] == rule);
            own.map(|found| found["start"].as_u64().unwrap()).collect()
        };
        assert_eq!(starts(at_the_switch), starts_before, "{rule} of {key}, at the switch");
        assert_eq!(starts(at_the_end), starts_in_all, "{rule} of {key}, at the end");
    }
}
