//! Finds where JSON pointers lead in a text, all in one pass.

use super::tokens::{Kind, Tokens};
use std::collections::HashMap;
use std::ops::Range;

#[derive(Clone, Default)]
pub struct Member {
    /// If it is in an object.
    pub key: Option<Range<usize>>,
    pub value: Range<usize>,
}

/// A step of some pointers. The first is the whole document.
#[derive(Default)]
struct Step {
    next: HashMap<String, usize>,
    found: Option<Member>,
}

/// An array or object that has been opened.
struct Level {
    /// `None` if no pointer leads here.
    step: Option<usize>,
    is_object: bool,
    index: usize,
    key: Option<Range<usize>>,
}

/// For each pointer, its member, or that of its longest prefix that exists.
pub fn find_members(text: &str, pointers: &[String]) -> Vec<Member> {
    let mut steps = vec![Step::default()];
    let mut add = |pointer: &String| {
        let mut path = vec![0];
        for name in pointer.split('/').skip(1) {
            let new = steps.len();
            let next =
                *steps[path[path.len() - 1]].next.entry(name.replace("~1", "/").replace("~0", "~")).or_insert(new);
            steps.resize_with(new.max(next + 1), Step::default);
            path.push(next);
        }
        path
    };
    let paths: Vec<Vec<usize>> = pointers.iter().map(&mut add).collect();
    if !paths.is_empty() {
        scan(text, &mut steps);
    }
    paths.iter().map(|path| path.iter().rev().find_map(|&step| steps[step].found.clone()).unwrap_or_default()).collect()
}

fn scan(text: &str, steps: &mut [Step]) {
    let mut levels: Vec<Level> = Vec::new();
    for (kind, span) in Tokens::new(text) {
        match (kind, levels.last_mut()) {
            (Kind::Comma, Some(level)) => (level.index, level.key) = (level.index + 1, None),
            (Kind::Scalar, Some(level)) if level.is_object && level.key.is_none() => level.key = Some(span),
            (Kind::Scalar | Kind::Open, level) => {
                let step = level.as_ref().map_or(Some(0), |level| step_below(level, text, steps));
                if let Some(step) = step {
                    steps[step].found =
                        Some(Member { key: level.and_then(|level| level.key.clone()), value: span.clone() });
                }
                if kind == Kind::Open {
                    levels.push(Level { step, is_object: &text[span] == "{", index: 0, key: None });
                }
            }
            (Kind::Close, _) => {
                if let Some(member) = levels.pop().and_then(|level| steps[level.step?].found.as_mut()) {
                    member.value.end = span.end;
                }
            }
            _ => {}
        }
    }
}

/// The step of the member that `level` has got to.
fn step_below(level: &Level, text: &str, steps: &[Step]) -> Option<usize> {
    let next = Some(&steps[level.step?].next).filter(|next| !next.is_empty())?;
    let name = if level.is_object {
        serde_json::from_str(text.get(level.key.clone()?)?).ok()?
    } else {
        level.index.to_string()
    };
    next.get(&name).copied()
}
