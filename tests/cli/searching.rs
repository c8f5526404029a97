use crate::run;

const TIMED: &str = "time,v\n1700000000,4\n1700000020,5\n1700000010,1\n1700000500,6\n1700000510,7\n";

#[test]
fn flags_give_these_matches_and_statuses() {
    for (args, input, spans, code, said) in [
        ("-p 3,1,2", "9\n7\n8\n", "0..3~0", 0, ""),
        ("-p -1,-3,-2 --engine paper --emit blocks", "9\n7\n8\n", "0..3~0", 0, ""),
        ("-p 3,1,2 --instruction-set portable --stats", "9\n7\n8\n", "0..3~0", 0, "1 windows: 0 filtered"),
        ("-p 3,1,2", "7\n8\n9\n", "", 1, ""),
        ("-p 3,1,2", "", "", 1, ""),
        ("-p 3,1,2", "1\n2\n", "", 1, "no window was filled"),
        ("-p 1,3,2,0 --tree peaks -k 1", "1\n9\n-5\n0\n", "0..4~1", 0, ""),
        ("-p 1,2 -k 5", "2\n1\n", "0..2~1", 0, "every window"),
        ("-p 1,2 -m 2", "1\n2\n3\n4\n", "0..2~0 1..3~0", 0, ""),
        ("-p 1,2 --overlap first --min-range 2", "1\n2\n4\n6\n", "1..3~0", 0, ""),
        ("-p 1,2", "1\nNaN\n2\n", "0..3~0", 0, ""),
        ("-p 1,2 --missing break", "1\nNaN\n2\n", "", 1, ""),
        ("-p 1,2 --missing error --emit blocks", "1\n2\nNaN\n3\n", "0..2~0", 2, "line 3"),
        ("-p 1,2", "1\n2\noops\n3\n", "0..2~0 1..4~0", 0, "line 3"),
        ("-p 1,2 --strict", "1\n2\noops\n3\n", "0..2~0", 2, "line 3"),
        ("-p 1,2 --skip-repeats", "1\n1\n2\n", "0..3~0", 0, "repeats skipped: 1"),
        ("-p 1,2,3", TIMED, "2..5~0", 0, "steps back"),
        ("-p 1,2,3 --late drop", TIMED, "0..4~0 1..5~0", 0, "late samples dropped: 1"),
        ("-p 1,2 --late error", TIMED, "0..2~0", 2, "line 4: the time steps back by 10s"),
        ("-p 1,2 --max-gap 1m", TIMED, "0..2~0 3..5~0", 0, "gaps over --max-gap: 1"),
        ("-p 1,2 --every 100s --bar max", TIMED, "0..2~0", 0, ""),
        ("-p 2,1 --every 2 --bar min", TIMED, "0..2~0", 0, ""),
        ("-p 1,2 --key k --max-keys 1", "k,v\na,1\nb,1\na,2\n", "", 1, "keys evicted: 2"),
        (
            "-p 9007199254740993,9007199254740992 --type i64",
            "9007199254740993\n9007199254740992\n",
            "0..2~0",
            0,
            "",
        ),
        ("-p 1,x", "1\n", "", 2, "item 2 of the pattern"),
        ("-p 1,nan", "1\n", "", 2, "pattern has NaN"),
        ("", "1\n", "", 2, "nothing to look for"),
        ("-p 1,2 --shape v", "1\n", "", 2, "cannot be used with"),
        ("-p 1,2 --every 5parsecs", "1\n", "", 2, "not a duration"),
        ("-p 1,2 no-such-file", "", "", 2, "no-such-file"),
    ] {
        let outcome = run(&format!("match {args}"), input);
        assert_eq!((&outcome.spans()[..], outcome.code), (spans, code), "{args}: {}", outcome.err);
        assert!(outcome.err.contains(said), "{args}: {}", outcome.err);
    }
}

#[test]
fn every_engine_and_mode_prints_the_same() {
    let mut rng = fastrand::Rng::with_seed(21);
    let feed: Vec<u8> = (0..30_000).flat_map(|_| f64::from(rng.u8(..4)).to_le_bytes()).collect();
    let with = |flags: &str| run(&format!("match --format f64le -p 5,1,4,2,2,6,0,3,7,7 -k 2 {flags}"), &feed);
    let (plain, auto) = (with("--engine baseline"), with("--stats --log debug"));
    assert!(plain.out.lines().count() > 100);
    assert!(
        auto.err.contains("filtered with") && auto.err.contains("planned a search: the step"),
        "{}",
        auto.err
    );
    assert!([auto, with("--emit blocks"), with("--engine paper")].iter().all(|other| other.out == plain.out));
}

#[test]
fn stats_count_the_windows_that_the_papers_algorithm_took() {
    let rise: String = (0..500).map(|sample| format!("{sample}\n")).collect();
    for (engine, said) in [
        ("paper", "0 verified (0 in lanes), 301 trimmed; the paper's algorithm took 301\n"),
        ("baseline", "301 verified (0 in lanes), 0 trimmed; the paper's algorithm took 0\n"),
    ] {
        let outcome =
            run(&format!("match --shape rise --length 200 -k 1 -c --stats --engine {engine}"), &rise);
        assert!(outcome.err.contains(&format!("301 windows: 0 filtered, {said}")), "{}", outcome.err);
    }
}

#[test]
fn a_rules_file_is_used_and_its_mistakes_are_placed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rules.toml");
    let args = format!("match --rules {} --key k -o csv", path.display());
    let rules = "[[rule]]\nname = 'up'\npattern = [1, 2]\nkeys = ['a']\n\n[[rule]]\nname = 'down'\npattern = [2, 1]\n";
    std::fs::write(&path, format!("\u{feff}{}", rules.replace('\n', "\r\n"))).unwrap();
    let outcome = run(&args, "k,v\na,1\nb,1\nb,2\na,2\nb,0\n");
    assert_eq!(outcome.out.lines().skip(1).collect::<Vec<_>>(), ["up,a,0,2,0,,", "down,b,1,3,0,,"]);

    std::fs::write(&path, format!("{rules}overlap = 'some'\n")).unwrap();
    let outcome = run(&args, "");
    assert!(outcome.code == 2 && outcome.err.contains("rules.toml: line 9"), "{}", outcome.err);
}

#[test]
fn the_example_rules_find_matches_in_the_example_ticks() {
    let outcome = run("match --rules examples/rules.toml --key symbol examples/data/ticks.csv", "");
    for rule in shapestream::Rule::parse_toml(include_str!("../../examples/rules.toml")).unwrap() {
        assert!(outcome.out.contains(&format!("{:?}", rule.name())), "{}: {}", rule.name(), outcome.err);
    }
}

#[test]
fn samples_shows_what_a_matcher_would_get() {
    let outcome = run("samples --late drop --every 100s --bar mean", TIMED);
    assert_eq!(
        outcome.out,
        "{\"time\":\"1700000020\",\"value\":4.5}\n{\"time\":\"1700000510\",\"value\":6.5}\n"
    );
    assert_eq!(run("samples --skip-repeats --count", "1\n1\nNaN\n2\n").out, "2\n");
    let refused = run("samples --missing error -o csv", "1\nNaN\n2\n");
    assert_eq!((&refused.out[..], refused.code), ("key,time,value\n,,1\n", 2));
}

#[test]
fn inspect_shows_the_tree_the_periods_and_the_plan() {
    let small = run("inspect -p 0,9,1,9", "").out;
    assert!(small.contains("    [0] 0\n    └ [2] 1\n      ├ [1] 9\n      └ [3] 9\n"), "{small}");
    assert!(small.contains("block periods     2,4"), "{small}");
    let long = run("inspect --shape rise --length 5000 -k 2", "").out;
    assert!(long.contains("(case II)") && long.lines().count() < 60, "{long}");
}
