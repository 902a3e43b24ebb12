//! The asset library. As in Lightmetrica, an asset is read when it is first used, so unused ones may be invalid.

use super::yaml::Value;
use crate::diagnostic::codes::{foreign, scene};
use crate::diagnostic::{Diagnostics, FileId, Origin, did_you_mean};
use crate::import::caveats::Caveats;
use crate::io::Sources;
use std::collections::BTreeMap;

/// Each type of an interface, with the parameters that it takes.
pub type Types = &'static [(&'static str, &'static [&'static str])];

/// What reading any asset needs.
pub struct Assets<'a> {
    pub file: FileId,
    pub sources: &'a Sources,
    pub diagnostics: &'a mut Diagnostics,
    pub caveats: Caveats,
    /// Each id's key and definition.
    pub by_id: BTreeMap<&'a str, (Value<'a>, Value<'a>)>,
}

pub struct Asset<'a> {
    pub origin: Origin,
    pub kind: &'static str,
    pub params: Value<'a>,
}

impl<'a> Assets<'a> {
    pub fn define(&mut self, library: Value<'a>) {
        for (key, definition) in library.entries() {
            if let Some(id) = key.text(self.diagnostics)
                && self.by_id.insert(id, (key, definition)).is_some()
            {
                key.report(scene::IGNORED, format!("this `{id}` replaces an earlier one"), self.diagnostics);
            }
        }
    }

    /// The asset that `reference` names, which must have this interface and one of these types.
    pub fn find(&mut self, reference: Value<'a>, interface: &str, types: Types) -> Option<Asset<'a>> {
        let diagnostics = &mut *self.diagnostics;
        let id = reference.text(diagnostics)?;
        let Some(&(key, definition)) = self.by_id.get(id) else {
            reference.report(scene::DANGLING_REFERENCE, format!("there is no asset `{id}`"), diagnostics).help =
                did_you_mean(id, self.by_id.keys().copied());
            return None;
        };
        definition.with_keys(&["interface", "type", "params"], diagnostics)?;
        let actual = definition.require("interface", diagnostics)?.text(diagnostics)?;
        if !actual.eq_ignore_ascii_case(interface) {
            let message = format!("`{id}` has the interface `{actual}`, but `{interface}` is needed here");
            reference.report(scene::DANGLING_REFERENCE, message, diagnostics);
            return None;
        }
        let written = definition.require("type", diagnostics)?;
        let name = written.text(diagnostics)?;
        let Some(&(kind, keys)) = types.iter().find(|(kind, _)| *kind == name) else {
            let known: Vec<&str> = types.iter().map(|(kind, _)| *kind).collect();
            written
                .report(foreign::UNSUPPORTED_ASSET, format!("there is no {interface} of type `{name}`"), diagnostics)
                .help(format!("the types are {}", known.join(", ")));
            return None;
        };
        // The id stands in for absent parameters: it has no keys, and is where to say that one is missing.
        let params = definition.get("params").map_or(Some(key), |params| params.with_keys(keys, diagnostics))?;
        Some(Asset { origin: Origin::new(id, key.place()), kind, params })
    }
}
