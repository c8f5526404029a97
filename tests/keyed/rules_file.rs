use shapestream::{Bar, Bars, Error, Overlap, Pattern, Rule, Shape, Tree};

#[test]
fn every_field_is_read() {
    let text = "
[[rule]]
name = 'top'
pattern = [1, 5.5, -2]
k = 1
tree = 'peaks'
overlap = 'best'
min_range = 2
every = 20
bar = 'mean'
keys = ['a*']

[[rule]]
name = 'v'
shape = 'v'
length = 9
every = '5m'
";
    let top = Rule::builder("top", &Pattern::with_tree(&[1, 5, -2], Tree::Peaks).unwrap());
    let top =
        top.max_distance(1).overlap(Overlap::Best).min_range(2.0).bars(Bars::of_count(20).with(Bar::Mean));
    let v = Rule::builder_of_variants("v", &"v".parse::<Shape>().unwrap().patterns(9).unwrap()).unwrap();
    let expected = [top.key("a*"), v.bars("300s".parse::<Bars>().unwrap())].map(|rule| rule.build().unwrap());
    assert_eq!(Rule::parse_toml(text).unwrap(), expected);
}

#[test]
fn mistakes_are_reported_with_their_line() {
    for (fields, wanted_line, wanted) in [
        ("pattern = [1, 2]\nkk = 1", 4, "unknown field `kk`"),
        ("pattern = [1, 2]\nk = -1", 4, "-1"),
        ("pattern = [1, nan]", 3, "NaN"),
        ("pattern = [1, 'x']", 3, "a float"),
        ("pattern = []", 3, "0 samples"),
        ("pattern = [0.5, 9007199254740993]", 3, "rounded"),
        ("k = 1", 2, "nothing to look for"),
        ("shape = 'w'", 3, "double-bottom"),
        ("shape = 'v'\ntree = 'peaks'", 4, "own tree"),
        ("pattern = [1]\nevery = '5 parsecs'", 4, "not a duration"),
        ("pattern = [1]\nevery = 0", 4, "empty"),
        ("pattern = [1]\nbar = 'max'", 4, "needs `every`"),
        ("pattern = [1]\n\nmin_range = -1", 5, "0 or more"),
        ("pattern = [1]\noverlap = 'some'", 4, "`best`"),
        ("pattern = [1]\n[[rule]]\nname = 'a'\npattern = [2]", 5, "two rules"),
        ("pattern = [1]\n[[rules]]", 4, "unknown field `rules`"),
        ("pattern = = 1", 3, ""),
    ] {
        let outcome = Rule::parse_toml(&format!("[[rule]]\nname = 'a'\n{fields}\n"));
        let Err(Error::RulesFile { line, reason, .. }) = outcome else { panic!("{fields}: {outcome:?}") };
        assert!(line == wanted_line && reason.contains(wanted), "{fields}: line {line}: {reason}");
    }
    assert!(Rule::parse_toml("").unwrap_err().to_string().contains("no rule"));
}
