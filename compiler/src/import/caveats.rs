//! What an importer approximated or ignored.

use crate::diagnostic::{Code, Diagnostics, Place, codes};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Gives each warning once, at the first place that calls for it.
#[derive(Default)]
pub struct Caveats(BTreeMap<Cow<'static, str>, (Code, Place)>);

impl Caveats {
    pub fn approximated(&mut self, place: Place, message: impl Into<Cow<'static, str>>) {
        self.note(codes::scene::APPROXIMATED, place, message);
    }

    pub fn ignored(&mut self, place: Place, message: impl Into<Cow<'static, str>>) {
        self.note(codes::scene::IGNORED, place, message);
    }

    pub fn note(&mut self, code: Code, place: Place, message: impl Into<Cow<'static, str>>) {
        self.0.entry(message.into()).or_insert((code, place));
    }

    pub fn report(self, diagnostics: &mut Diagnostics) {
        for (message, (code, place)) in self.0 {
            diagnostics.report(code, message).at(place);
        }
    }
}
