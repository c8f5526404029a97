//! Keys in which `*` stands for any text.

pub(super) fn fits(glob: &str, key: &str) -> bool {
    let Some((prefix, rest)) = glob.split_once('*') else { return glob == key };
    let (middle, suffix) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = key.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix));
    let find_parts =
        |text| middle.split('*').try_fold(text, |text: &str, part| Some(text.split_once(part)?.1));
    between.and_then(find_parts).is_some()
}

#[cfg(test)]
mod tests {
    use super::fits;

    #[test]
    fn a_star_stands_for_any_text() {
        for (glob, key) in [("*", ""), ("a*", "a"), ("*/t", "x/y/t"), ("a*b*c", "abbc"), ("a**", "ab")] {
            assert!(fits(glob, key), "{glob} {key}");
        }
        for (glob, key) in [("a", "ab"), ("a*a", "a"), ("a*b*b", "ab"), ("*c*b*", "bc")] {
            assert!(!fits(glob, key), "{glob} {key}");
        }
    }
}
