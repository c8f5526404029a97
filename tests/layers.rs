//! Imports point up the list of layers, and no files import each other, however indirectly.
//!
//! An import is any path, in a `use` or in code, that leads to another file. It is followed through
//! re-exports to the file that defines the item. A re-export is an import only if its file also
//! uses the item.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

/// The modules of the crate's root. Each may import those before it.
const LAYERS: [&str; 13] = [
    "error", "shape", "distance", "search", "stream", "analysis", "runtime", "feed", "report", "http",
    "serve", "cluster", "cli",
];

/// A path from the crate's root.
type Names = Vec<String>;

/// Each file's module, and the modules of the files that it imports.
type Graph = BTreeMap<Names, BTreeSet<Names>>;

/// Words, `::` and single marks, without comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let past = |text: &str, from: usize, end: &str| {
        text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
    };
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let word = text.find(|letter| !is_word(letter)).unwrap_or(text.len());
        let hashes = text[word..].bytes().take_while(|&byte| byte == b'#').count();
        let (length, is_token) = match first {
            '/' if text.starts_with("//") => (past(text, 2, "\n"), false),
            '/' if text.starts_with("/*") => (past(text, 2, "*/"), false),
            _ if matches!(&text[..word], "r" | "br") && text[word + hashes..].starts_with('"') => {
                (past(text, word + hashes + 1, &format!("\"{}", "#".repeat(hashes))), false)
            }
            '"' => {
                let mut end = 1;
                while text.as_bytes()[end] != b'"' {
                    end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
                }
                (end + 1, false)
            }
            '\'' if text.starts_with("'\\") => (past(text, 3, "'"), false),
            '\'' if text.chars().nth(2) == Some('\'') => (past(text, 1, "'"), false),
            ':' if text.starts_with("::") => (2, true),
            _ => (word.max(first.len_utf8()), !first.is_whitespace()),
        };
        tokens.extend(is_token.then(|| &text[..length]));
        text = &text[length..];
    }
    tokens
}

/// Reads a path or a tree of them into the paths and the names that they bind. Returns its length.
fn read_tree(tokens: &[&str], mut path: Names, leaves: &mut Vec<(Names, String)>) -> usize {
    let mut at = 0;
    while tokens[at] != "{" {
        if tokens[at] != "self" || path.is_empty() {
            path.push(tokens[at].to_owned());
        }
        if tokens.get(at + 1) != Some(&"::") {
            let is_renamed = tokens.get(at + 1) == Some(&"as");
            let name = if is_renamed { tokens[at + 2].to_owned() } else { path[path.len() - 1].clone() };
            leaves.push((path, name));
            return at + if is_renamed { 3 } else { 1 };
        }
        at += 2;
    }
    at += 1;
    while tokens[at] != "}" {
        at += if tokens[at] == "," { 1 } else { read_tree(&tokens[at..], path.clone(), leaves) };
    }
    at + 1
}

#[derive(Default)]
struct Source {
    /// The path that each `use` makes, and the one that it stands for.
    bound: BTreeMap<Names, Names>,
    /// The paths that the file uses.
    used: Vec<Names>,
}

impl Source {
    fn parse(file: &[String], text: &str) -> Self {
        let tokens = tokens(text);
        let (mut source, mut words, mut exported) = (Self::default(), BTreeSet::new(), Vec::new());
        // One entry for each open brace: the name of the inline module that it opens, if it does.
        let mut braces: Vec<Option<&str>> = Vec::new();
        let mut at = 0;
        while let Some(&token) = tokens.get(at) {
            let (before, next) = (&tokens[..at], tokens.get(at + 1).copied());
            let is_use = token == "use" && next != Some("<");
            if !is_use && (next != Some("::") || !token.starts_with(char::is_alphabetic)) {
                match token {
                    "{" => braces.push(if let [.., "mod", name] = before { Some(name) } else { None }),
                    "}" => drop(braces.pop()),
                    _ => drop(words.insert(token)),
                }
                at += 1;
                continue;
            }
            words.insert(token);
            let mut leaves = Vec::new();
            at += usize::from(is_use);
            at += read_tree(&tokens[at..], Names::new(), &mut leaves);
            let inline = braces.iter().flatten().map(|&name| name.to_owned());
            let module: Names = file.iter().cloned().chain(inline).collect();
            for (path, name) in leaves {
                let path = from_the_root(&module, path);
                if is_use {
                    source.bound.insert([&module[..], std::slice::from_ref(&name)].concat(), path.clone());
                }
                if is_use && matches!(before.last(), Some(&("pub" | ")"))) {
                    exported.push((name, path));
                } else {
                    source.used.push(path);
                }
            }
        }
        source
            .used
            .extend(exported.into_iter().filter(|(name, _)| words.contains(&**name)).map(|(_, path)| path));
        source
    }
}

/// Another crate's path comes out as an item of this module, which is harmless.
fn from_the_root(module: &[String], path: Names) -> Names {
    path.into_iter().fold(module.to_vec(), |mut names, name| {
        match &*name {
            "crate" => names.clear(),
            "super" => drop(names.pop()),
            "self" => {}
            _ => names.push(name),
        }
        names
    })
}

/// The file that defines what the path names.
fn home(sources: &BTreeMap<Names, Source>, mut path: Names) -> Names {
    let mut followed = BTreeSet::new();
    loop {
        let depth = (0..=path.len()).rfind(|&depth| sources.contains_key(&path[..depth])).unwrap();
        let bound = &sources[&path[..depth]].bound;
        match (depth..=path.len()).find_map(|end| bound.get_key_value(&path[..end])) {
            Some((alias, target)) if followed.insert(alias) => path = [target, &path[alias.len()..]].concat(),
            _ => return path[..depth].to_vec(),
        }
    }
}

fn graph(files: Vec<(Names, String)>) -> Graph {
    let sources: BTreeMap<Names, Source> =
        files.into_iter().map(|(file, text)| (file.clone(), Source::parse(&file, &text))).collect();
    let imports = |(file, source): (&Names, &Source)| {
        let homes = source.used.iter().map(|path| home(&sources, path.clone()));
        (file.clone(), homes.filter(|home| home != file).collect())
    };
    sources.iter().map(imports).collect()
}

fn files_under(directory: &Path, module: &[String]) -> Vec<(Names, String)> {
    let mut files = Vec::new();
    for path in fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = [module, &[name.to_owned()]].concat();
        if path.is_dir() {
            files.extend(files_under(&path, &child));
        } else if path.extension().is_some_and(|extension| extension == "rs") && child != ["main"] {
            let file = if name == "mod" || child == ["lib"] { module.to_vec() } else { child };
            files.push((file, fs::read_to_string(&path).unwrap()));
        }
    }
    files
}

fn the_crate() -> Graph {
    graph(files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]))
}

fn spell(file: &Names) -> String {
    if file.is_empty() { "crate".to_owned() } else { file.join("::") }
}

/// The shortest circle through each file that is on one.
fn circles(graph: &Graph) -> BTreeSet<String> {
    let through = |start: &Names| {
        let (mut routes, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(route) = routes.pop_front() {
            let imports = &graph[route[route.len() - 1]];
            if imports.contains(start) {
                let mut names: Vec<String> = route.into_iter().map(spell).collect();
                let least = (0..names.len()).min_by_key(|&index| &names[index]).unwrap();
                names.rotate_left(least);
                return Some(format!("{} -> {}", names.join(" -> "), names[0]));
            }
            routes.extend(
                imports.iter().filter(|&next| seen.insert(next)).map(|next| [&route[..], &[next]].concat()),
            );
        }
        None
    };
    graph.keys().filter_map(through).collect()
}

fn downward_imports(graph: &Graph) -> BTreeSet<String> {
    let layer = |file: &Names| {
        let Some(top) = file.first() else { return LAYERS.len() };
        LAYERS.iter().position(|layer| layer == top).unwrap_or_else(|| panic!("add {top} to LAYERS"))
    };
    let pairs = graph.iter().flat_map(|(file, imports)| imports.iter().map(move |import| (file, import)));
    let downward = pairs.filter(|(file, import)| layer(import) > layer(file));
    downward.map(|(file, import)| format!("{} -> {}", spell(file), spell(import))).collect()
}

#[test]
fn no_files_import_each_other() {
    let circles = circles(&the_crate());
    assert!(circles.is_empty(), "move what these share to a file of its own: {circles:#?}");
}

#[test]
fn no_import_points_down_the_layers() {
    let downward = downward_imports(&the_crate());
    assert!(downward.is_empty(), "a layer may import only those before it in LAYERS: {downward:#?}");
}

#[test]
fn faults_are_seen_through_re_exports_and_not_in_comments_or_text() {
    let files = [
        ("", "pub mod tools { pub use crate::cli::Flags as Renamed; }"),
        ("cli", "pub struct Flags; use crate::shape::{self, c::{C, D}};"),
        ("shape", "pub(crate) use a::A; pub use b::B; const X: B = B;"),
        ("shape a", "use super::X; fn f() { let _ = ('\"', crate::tools::Renamed::new::<u8>()); }"),
        ("shape b", "use super::c; // super::A\n const T: &str = r#\"\" super::A\"#;"),
        ("shape c", "fn f<'a>() { super::X; } mod tests { use super::*; }"),
    ];
    let file = |(module, text): (&str, &str)| {
        (module.split_whitespace().map(String::from).collect(), text.to_owned())
    };
    let graph = graph(files.map(file).into());
    assert_eq!(Vec::from_iter(circles(&graph)), ["shape -> shape::b -> shape::c -> shape"]);
    assert_eq!(Vec::from_iter(downward_imports(&graph)), ["shape::a -> cli"]);
}
