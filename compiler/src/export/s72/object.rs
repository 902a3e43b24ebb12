//! The text of Scene'72 objects, and their names.

use serde::Serialize;
use std::collections::HashMap;

/// A JSON object that keeps its keys in order, and its floats as short as 32 bits allow.
#[derive(Clone, Default)]
pub struct Object(Vec<String>);

impl Object {
    pub fn top(kind: &str, name: &str) -> Self {
        Self::default().with("type", kind).with("name", name)
    }

    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        let value = serde_json::to_string(&value).expect("strings, numbers and lists of them are valid JSON");
        self.0.push(format!("\"{key}\":{value}"));
        self
    }

    pub fn with_some(self, key: &str, value: Option<impl Serialize>) -> Self {
        value.into_iter().fold(self, |object, value| object.with(key, value))
    }

    pub fn with_object(mut self, key: &str, value: Self) -> Self {
        self.0.push(format!("\"{key}\":{}", value.finish()));
        self
    }

    pub fn followed_by(mut self, rest: Self) -> Self {
        self.0.extend(rest.0);
        self
    }

    pub fn finish(self) -> String {
        format!("{{{}}}", self.0.join(", "))
    }
}

/// For each name that is taken within a kind, the last number that was appended to it.
#[derive(Default)]
pub struct Names(HashMap<(&'static str, String), u32>);

impl Names {
    pub fn unique(&mut self, kind: &'static str, wanted: &str) -> String {
        let wanted = if wanted.is_empty() { kind.to_lowercase() } else { wanted.into() };
        let mut key = (kind, wanted.clone());
        while self.0.contains_key(&key) {
            let number = self.0.entry((kind, wanted.clone())).or_default();
            *number += 1;
            key.1 = format!("{wanted}.{number:03}");
        }
        self.0.insert(key.clone(), 0);
        key.1
    }
}
