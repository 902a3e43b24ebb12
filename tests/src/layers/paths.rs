//! Finds the paths that Rust source names. It reads tokens, so it sees into macros and skips comments and strings.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};

pub type Path = Vec<String>;

enum Token {
    /// An identifier, a keyword, a literal or one punctuation mark.
    Word(String),
    Group(Delimiter, Vec<Token>),
}

impl Token {
    fn is(&self, text: &str) -> bool {
        matches!(self, Self::Word(word) if word == text)
    }
}

fn tokens(stream: TokenStream) -> Vec<Token> {
    let token = |tree| match tree {
        TokenTree::Group(group) => Token::Group(group.delimiter(), tokens(group.stream())),
        other => Token::Word(other.to_string()),
    };
    stream.into_iter().map(token).collect()
}

/// Reads the path or `use` tree at the start of `rest` and steps past it. Gives each leaf with its `as` name, if any.
fn leaves(rest: &mut &[Token], mut path: Path) -> Vec<(Path, Option<String>)> {
    loop {
        match *rest {
            [Token::Word(segment), first, second, after @ ..] if first.is(":") && second.is(":") => {
                path.push(segment.clone());
                *rest = after;
            }
            [Token::Group(Delimiter::Brace, inside), after @ ..] => {
                *rest = after;
                let branches = inside.split(|token| token.is(",")).filter(|branch| !branch.is_empty());
                return branches.flat_map(|mut branch| leaves(&mut branch, path.clone())).collect();
            }
            [Token::Word(last), after @ ..] => {
                path.push(last.clone());
                *rest = after;
                return match after {
                    [word, Token::Word(alias), ..] if word.is("as") => vec![(path, Some(alias.clone()))],
                    _ => vec![(path, None)],
                };
            }
            _ => return vec![(path, None)],
        }
    }
}

/// Every path in the file of `module` that starts with `crate`, `super` or `self`, as seen from the crate root.
/// A path to the root itself gives `*`, since anything can be reached through it.
pub fn paths_from_root(text: &str, module: &[String]) -> Vec<Path> {
    let mut found = Vec::new();
    collect(&tokens(text.parse().unwrap()), module, &mut found);
    found
}

fn collect(mut rest: &[Token], module: &[String], found: &mut Vec<Path>) {
    let starts_path = |token: &Token| ["crate", "super", "self"].iter().any(|word| token.is(word));
    loop {
        match rest {
            [] => return,
            [word, Token::Word(name), Token::Group(Delimiter::Brace, inside), after @ ..] if word.is("mod") => {
                collect(inside, &[module, std::slice::from_ref(name)].concat(), found);
                rest = after;
            }
            [first, next, ..] if starts_path(first) && (next.is(":") || next.is("as")) => {
                found.extend(leaves(&mut rest, Path::new()).into_iter().map(|(path, _)| resolve(path, module)));
            }
            [token, after @ ..] => {
                if let Token::Group(_, inside) = token {
                    collect(inside, module, found);
                }
                rest = after;
            }
        }
    }
}

fn resolve(path: Path, module: &[String]) -> Path {
    let mut resolved = module.to_vec();
    for segment in path {
        match segment.as_str() {
            "crate" => resolved.clear(),
            "super" => _ = resolved.pop(),
            "self" => {}
            _ => resolved.push(segment),
        }
    }
    if resolved.is_empty() { vec!["*".into()] } else { resolved }
}

/// The names that lib.rs puts at the crate root.
#[derive(Default)]
pub struct RootItems {
    pub modules: BTreeSet<String>,
    /// For each name that is imported or re-exported, the top-level module that it comes from.
    pub imports: BTreeMap<String, String>,
    /// The top-level modules whose names are imported with `*`.
    pub globs: BTreeSet<String>,
    /// The functions, types and constants that lib.rs defines itself.
    pub definitions: BTreeSet<String>,
}

pub fn root_items(text: &str) -> RootItems {
    let (tokens, mut root) = (tokens(text.parse().unwrap()), RootItems::default());
    for at in 0..tokens.len() {
        let [Token::Word(keyword), after @ ..] = &tokens[at..] else { continue };
        match (keyword.as_str(), after.first()) {
            ("mod", Some(Token::Word(name))) => _ = root.modules.insert(name.clone()),
            ("fn" | "struct" | "enum" | "trait" | "type" | "const" | "static", Some(Token::Word(name))) => {
                root.definitions.insert(name.clone());
            }
            ("use", _) => {
                for (path, alias) in leaves(&mut &*after, Path::new()) {
                    let path = resolve(path, &[]);
                    match alias.unwrap_or_else(|| path[path.len() - 1].clone()) {
                        name if name == "*" => _ = root.globs.insert(path[0].clone()),
                        name => _ = root.imports.insert(name, path[0].clone()),
                    }
                }
            }
            _ => {}
        }
    }
    root
}
