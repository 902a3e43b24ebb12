//! What an importer approximated or ignored.

use crate::diagnostic::{Code, Diagnostics, Place, codes};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Gives each warning once, at the first place that calls for it.
#[derive(Default)]
pub struct Caveats {
    notes: BTreeMap<Cow<'static, str>, (Code, Place)>,
    /// The approximations that baked light does away with.
    unbaked: BTreeMap<&'static str, Place>,
}

impl Caveats {
    pub fn approximated(&mut self, place: Place, message: impl Into<Cow<'static, str>>) {
        self.note(codes::scene::APPROXIMATED, place, message);
    }

    /// An approximation that is made only if the light is not baked.
    pub fn unless_baked(&mut self, place: Place, message: &'static str) {
        self.unbaked.entry(message).or_insert(place);
    }

    pub fn ignored(&mut self, place: Place, message: impl Into<Cow<'static, str>>) {
        self.note(codes::scene::IGNORED, place, message);
    }

    pub fn note(&mut self, code: Code, place: Place, message: impl Into<Cow<'static, str>>) {
        self.notes.entry(message.into()).or_insert((code, place));
    }

    /// For a format that has approximations of indirect light.
    pub fn report_unless_baked(mut self, is_baked: bool, diagnostics: &mut Diagnostics) {
        let unbaked = std::mem::take(&mut self.unbaked);
        self.report(diagnostics);
        for (message, place) in unbaked.into_iter().filter(|_| !is_baked) {
            let help = "compile with `--bake-lighting` to have it path-traced";
            diagnostics.report(codes::scene::APPROXIMATED, message).at(place).help(help);
        }
    }

    pub fn report(self, diagnostics: &mut Diagnostics) {
        for (message, (code, place)) in self.notes {
            diagnostics.report(code, message).at(place);
        }
    }
}
