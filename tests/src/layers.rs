//! Holds each crate to the layers of docs/architecture.md: a module uses only those in rows below its own.

mod paths;

use paths::{Path, paths_from_root, root_items};
use std::collections::{BTreeMap, BTreeSet};

/// A crate's top-level modules, from the top row down.
type Rows = &'static [&'static [&'static str]];

const COMPILER: Rows = &[
    &["cli"],
    &["watch"],
    &["build"],
    &["passes", "export"],
    &["import", "validate", "bake"],
    &["scene"],
    &["io"],
    &["diagnostic"],
    &["json", "spatial"],
];

const LIGHT: Rows = &[
    &["tests"],
    &["bake"],
    &["quality"],
    &["fit", "reflections"],
    &["gather"],
    &["place"],
    &["trace", "field", "sun"],
    &["fixtures"],
    &["scene"],
    &["cube", "monitor", "sampling"],
];

const FORMAT: Rows =
    &[&["conformance"], &["live"], &["reader", "writer"], &["check"], &["tables"], &["container"], &["records"]];

const PLAYER: Rows = &[
    &["cli"],
    &["doctor"],
    &["window", "headless"],
    &["player"],
    &["load", "render"],
    &["scene"],
    &["gpu", "output", "source"],
    &["options", "error"],
];

/// The text of each Rust file, by its path from the crate's `src`.
type Files = BTreeMap<String, String>;

fn read_crate(folder: &str) -> Files {
    let src = crate::support::repository().join(folder).join("src");
    let (mut files, mut folders) = (Files::new(), vec![src.clone()]);
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let name = path.strip_prefix(&src).unwrap().to_str().unwrap().replace('\\', "/");
                files.insert(name, std::fs::read_to_string(path).unwrap());
            }
        }
    }
    files
}

fn module_of(file: &str) -> Path {
    file.trim_end_matches(".rs").split('/').filter(|&part| part != "mod").map(String::from).collect()
}

/// One sentence for each way in which `files` break `rows`.
fn violations(files: &Files, rows: Rows) -> Vec<String> {
    let row_of = |module: &str| rows.iter().position(|row| row.contains(&module));
    let members = files.iter().filter(|(file, _)| !["lib.rs", "main.rs"].contains(&file.as_str()));
    let root = root_items(&files["lib.rs"]);
    let mut modules = root.modules.clone();
    modules.extend(members.clone().map(|(file, _)| module_of(file).remove(0)));

    // The modules that `crate::NAME` can stand for. None, if it is an item of lib.rs itself.
    let owners = |name: &String| match root.imports.get(name) {
        _ if name == "*" => modules.iter().collect(),
        _ if modules.contains(name) => Vec::from_iter(modules.get(name)),
        Some(module) => vec![module],
        None if root.definitions.contains(name) => Vec::new(),
        None => root.globs.iter().collect(),
    };

    let mut found = BTreeSet::new();
    found.extend(modules.iter().filter(|name| row_of(name).is_none()).map(|name| format!("`{name}` has no row")));
    let gone = rows.iter().copied().flatten().filter(|&&name| !modules.contains(name));
    found.extend(gone.map(|name| format!("`{name}` has a row but does not exist")));
    for (file, text) in members {
        let module = module_of(file);
        let Some(own_row) = row_of(&module[0]) else { continue };
        for path in paths_from_root(text, &module) {
            let owners = owners(&path[0]);
            if owners.is_empty() {
                found.insert(format!("{file} uses `{}` of lib.rs, which is above every row", path[0]));
            }
            let is_forbidden = |used: &&String| **used != module[0] && row_of(used).is_some_and(|row| row <= own_row);
            let forbidden = owners.into_iter().filter(is_forbidden);
            found.extend(forbidden.map(|used| format!("{file} uses `{used}`, which is not below it")));
        }
    }
    found.into_iter().collect()
}

#[track_caller]
fn assert_layered(folder: &str, rows: Rows) {
    let found = violations(&read_crate(folder), rows);
    assert!(found.is_empty(), "{folder}/src breaks the layers of docs/architecture.md:\n{}", found.join("\n"));
}

#[test]
fn the_compiler_keeps_to_its_layers() {
    assert_layered("compiler", COMPILER);
}

#[test]
fn the_pak_crate_keeps_to_its_layers() {
    assert_layered("format-spec", FORMAT);
}

#[test]
fn the_light_crate_keeps_to_its_layers() {
    assert_layered("light", LIGHT);
}

#[test]
fn the_player_keeps_to_its_layers() {
    assert_layered("player", PLAYER);
}

/// The violations of a real crate once `code` has been appended to one of its files.
fn with_added(folder: &str, rows: Rows, file: &str, code: &str) -> Vec<String> {
    let mut files = read_crate(folder);
    files.entry(file.into()).or_default().push_str(code);
    violations(&files, rows)
}

#[test]
fn an_added_circle_is_caught_however_it_is_written() {
    for (file, code, used) in [
        ("io/sources.rs", "use crate::scene::Scene;", "scene"),
        ("io/sources.rs", "fn f() { crate::passes::run(); }", "passes"),
        ("io/sources.rs", "fn f(_: Vec<crate::scene::Node>) {}", "scene"),
        ("io/sources.rs", "use crate::{json::{Kind, Tokens}, {diagnostic::Place, scene::{self as model}}};", "scene"),
        ("io/sources.rs", "use super::super::scene::Scene;", "scene"),
        ("io/sources.rs", "use self::super::{text, super::scene};", "scene"),
        ("io/mod.rs", "use super::scene;", "scene"),
        ("io/mod.rs", "mod inner { use super::super::scene; }", "scene"),
        ("io/mod.rs", "macro_rules! m { () => { $crate::scene::Scene::default() }; }", "scene"),
        ("io/mod.rs", "use crate::Options;", "build"),
        ("io/mod.rs", "use super::{Report, Storage};", "bake"),
        ("import/mod.rs", "use crate::bake::Recipe;", "bake"),
        ("watch/mod.rs", "use crate::*;", "cli"),
        ("watch/mod.rs", "use crate as root;", "cli"),
        ("watch/mod.rs", "use crate::{self as root};", "cli"),
    ] {
        let expected = format!("{file} uses `{used}`, which is not below it");
        assert_eq!(with_added("compiler", COMPILER, file, code), [expected], "{code}");
    }
}

#[test]
fn names_at_the_crate_root_are_traced_to_their_modules() {
    let root = "mod low; mod high; pub use high::*; pub use self::high::Old as New; pub fn run() {}";
    for (code, expected) in [
        ("use crate::FromGlob;", "low.rs uses `high`, which is not below it"),
        ("use super::New;", "low.rs uses `high`, which is not below it"),
        ("fn f() { crate::run() }", "low.rs uses `run` of lib.rs, which is above every row"),
    ] {
        let files =
            [("lib.rs", root), ("high.rs", ""), ("low.rs", code)].map(|(name, text)| (name.into(), text.into()));
        assert_eq!(violations(&files.into(), &[&["high"], &["low"]]), [expected]);
    }
}

#[test]
fn the_rows_name_exactly_the_modules_that_exist() {
    assert_eq!(with_added("format-spec", FORMAT, "loose.rs", ""), ["`loose` has no row"]);
    assert_eq!(with_added("format-spec", FORMAT, "lib.rs", "mod inline {}"), ["`inline` has no row"]);
    let mut files = read_crate("compiler");
    files.retain(|file, _| !file.starts_with("export/"));
    files.entry("lib.rs".into()).and_modify(|text| *text = text.replace("mod export;", ""));
    assert!(violations(&files, COMPILER).contains(&"`export` has a row but does not exist".into()));
}

#[test]
fn comments_strings_and_uses_of_lower_rows_are_allowed() {
    let code = r#"
        /// Called by [`crate::cli::run`].
        pub(crate) const TEXT: &str = "crate::cli"; // crate::cli
        pub(super) use crate::{Report, diagnostic::codes, io::Stamp};
        mod tests { use super::*; }
    "#;
    assert_eq!(with_added("compiler", COMPILER, "io/mod.rs", code), [""; 0]);
}
