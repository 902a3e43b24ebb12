//! Reads the properties of one JSON object, and reports those that nothing read.

use super::{Entry, Importer};
use crate::diagnostic::{FileId, Origin, Place, codes, did_you_mean};
use glam::Vec3;
use serde_json::{Map, Value};
use std::borrow::Cow;

/// A getter that returns `None` found the property absent, or has reported what is wrong with it.
pub struct Fields<'v, 'i, 'a, 'b> {
    pub importer: &'i mut Importer<'a, 'b>,
    pub origin: Origin,
    properties: &'v Map<String, Value>,
    asked: Vec<&'static str>,
}

impl<'v, 'i, 'a, 'b> Fields<'v, 'i, 'a, 'b> {
    pub fn new(importer: &'i mut Importer<'a, 'b>, origin: Origin, value: &'v Value) -> Option<Self> {
        let Some(properties) = value.as_object() else {
            importer.import.diagnostics.report(codes::scene::WRONG_TYPE, "expected an object").about(&origin);
            return None;
        };
        Some(Self { importer, origin, properties, asked: Vec::new() })
    }

    pub fn place(&self, key: &str) -> Place {
        self.origin.place.key(key)
    }

    pub fn value(&mut self, key: &'static str) -> Option<&'v Value> {
        self.asked.push(key);
        self.properties.get(key)
    }

    /// The members of an object, sorted by name.
    pub fn entries(&mut self, key: &'static str) -> Vec<Entry<'v>> {
        let members = self.typed(key, "an object", Value::as_object).into_iter().flatten();
        let mut entries: Vec<Entry> =
            members.map(|(name, value)| (Origin::new(&**name, self.place(key).key(name)), value)).collect();
        entries.sort_by(|(a, _), (b, _)| a.name.cmp(&b.name));
        entries
    }

    pub fn text(&mut self, key: &'static str) -> Option<&'v str> {
        self.typed(key, "a string", Value::as_str)
    }

    /// One to four numbers, where one may stand without its brackets.
    pub fn numbers(&mut self, key: &'static str) -> Option<Vec<f32>> {
        self.typed(key, "a number or a list of up to 4", |value| {
            numbers(value).filter(|list| (1..=4).contains(&list.len()))
        })
    }

    pub fn number(&mut self, key: &'static str) -> Option<f32> {
        self.typed(key, "a number", |value| <[f32; 1]>::try_from(numbers(value)?).ok()).map(|[number]| number)
    }

    pub fn vector(&mut self, key: &'static str) -> Option<Vec3> {
        self.typed(key, "a list of 3 numbers", |value| numbers(value)?.try_into().ok()).map(Vec3::from_array)
    }

    /// A grey, or the first three of up to four numbers.
    pub fn color(&mut self, key: &'static str) -> Option<Vec3> {
        self.typed(key, "a grey level or a colour", |value| match *numbers(value)? {
            [grey] => Some(Vec3::splat(grey)),
            [r, g, b] | [r, g, b, _] => Some(Vec3::new(r, g, b)),
            _ => None,
        })
    }

    /// A unit vector. Real files give some that only `f64` can normalise.
    pub fn direction(&mut self, key: &'static str) -> Option<Vec3> {
        let unit = self.vector(key)?.as_dvec3().try_normalize();
        if unit.is_none() {
            self.approximated(key, "a direction of no length is replaced by the default");
        }
        unit.map(|unit| unit.as_vec3())
    }

    pub fn required_file(&mut self, key: &'static str) -> Option<FileId> {
        if !self.properties.contains_key(key) {
            let message = format!("`{key}` is missing, which should name a file");
            self.importer.import.diagnostics.report(codes::scene::MISSING_KEY, message).about(&self.origin);
        }
        let (reference, place) = (portable(self.text(key)?), self.place(key));
        let import = &mut *self.importer.import;
        import.sources.find(import.file, &reference, &place, import.diagnostics)
    }

    pub fn approximated(&mut self, key: &str, message: impl Into<Cow<'static, str>>) {
        self.importer.caveats.approximated(self.place(key), message);
    }

    pub fn unless_baked(&mut self, key: &str, message: &'static str) {
        self.importer.caveats.unless_baked(self.place(key), message);
    }

    pub fn ignored(&mut self, key: &str, message: impl Into<Cow<'static, str>>) {
        self.importer.caveats.ignored(self.place(key), message);
    }

    /// Reports that `type` is none of `known`.
    pub fn unknown_type<T>(&mut self, found: &str, known: &[&str]) -> Option<T> {
        let help = did_you_mean(found, known.iter().copied()).unwrap_or_else(|| format!("use one of {known:?}"));
        let (message, place) = (format!("there is no type {found:?}"), self.place("type"));
        self.importer
            .import
            .diagnostics
            .report(codes::scene::OUT_OF_RANGE, message)
            .about(&self.origin)
            .at(place)
            .help(help);
        None
    }

    /// Warns of the properties that were not asked for, but for the `harmless` ones, which no image shows.
    pub fn finish(mut self, harmless: &[&str]) {
        for key in self.properties.keys().map(String::as_str) {
            if !self.asked.contains(&key) && !harmless.contains(&key) {
                let hint = did_you_mean(key, self.asked.iter().copied()).map(|hint| format!("; {hint}"));
                self.ignored(key, format!("`{key}` has no effect{}", hint.unwrap_or_default()));
            }
        }
    }

    fn typed<T>(&mut self, key: &'static str, expected: &str, convert: impl Fn(&'v Value) -> Option<T>) -> Option<T> {
        let converted = convert(self.value(key)?);
        if converted.is_none() {
            let (message, place) = (format!("`{key}` should be {expected}"), self.place(key));
            self.importer.import.diagnostics.report(codes::scene::WRONG_TYPE, message).about(&self.origin).at(place);
        }
        converted
    }
}

/// bim's own tools write backslashes, so here they are no fault to warn of.
pub fn portable(path: &str) -> String {
    path.replace('\\', "/").trim_start_matches("./").into()
}

fn numbers(value: &Value) -> Option<Vec<f32>> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    list.iter().map(|number| number.as_f64().map(|number| number as f32)).collect()
}
