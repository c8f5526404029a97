use shapestream::{Bar, Bars, Error, KeyedMatcher, Missing, Overlap, Pattern, Rule, Shape, Tree};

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

#[test]
fn a_rule_deserialises_from_the_fields_of_a_table() {
    let from_json = |text: &str| serde_json::from_str::<Rule>(text).map_err(|error| error.to_string());
    let table =
        Rule::parse_toml("[[rule]]\nname = 'top'\nshape = 'double-top'\nswings = '2%'\nk = 1").unwrap();
    assert_eq!(from_json(r#"{"name":"top","shape":"double-top","swings":"2%","k":1}"#).unwrap(), table[0]);
    assert!(from_json(r#"{"name":"a","like":"/a/file"}"#).unwrap_err().contains("no file can be read"));
    assert!(from_json(r#"{"name":"a","shape":"v","kk":1}"#).unwrap_err().contains("unknown field `kk`"));
}

#[test]
fn only_a_plain_rule_with_plain_settings_has_a_searcher() {
    let builder = |fields: &str| {
        KeyedMatcher::builder().rules(Rule::parse_toml(&format!("[[rule]]\nname = 'a'\n{fields}")).unwrap())
    };
    let dip = |more: &str| builder(&format!("pattern = [3, 1, 2]\n{more}"));
    assert_eq!(dip("k = 1").searcher().unwrap().distances(&[9, 7, 8, 9]), [0, 1]);
    for more in
        ["overlap = 'first'", "min_range = 1", "every = 2", "despike = true", "swings = 1", "keys = ['a']"]
    {
        assert!(dip(more).searcher().is_none(), "{more}");
    }
    let others = [builder("shape = 'double-top'"), dip("").missing(Missing::Break), dip("").explain(true)];
    assert!(others.iter().all(|builder| builder.searcher().is_none()));
}
