//! What a bake warned of, kept in its cache entry so that a cached build says the same.

use crate::diagnostic::{Diagnostic, Diagnostics, Origin, codes};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Warnings {
    /// The object's name at the time, which a message may quote.
    object: String,
    /// `None` for a warning that points elsewhere than at the object.
    list: Vec<Option<Warning>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Warning {
    code: String,
    message: String,
    help: Option<String>,
}

impl Warnings {
    pub fn record(origin: &Origin, diagnostics: &Diagnostics) -> Self {
        let portable = |Diagnostic { code, message, place, object, help }: &Diagnostic| {
            let at_object = *place == origin.place && object.as_deref() == Some(&origin.name);
            at_object.then(|| Warning { code: code.id.to_owned(), message: message.clone(), help: help.clone() })
        };
        Self { object: origin.name.to_string(), list: diagnostics.iter().map(portable).collect() }
    }

    /// Reports nothing and returns `None` unless every warning can be given exactly as a bake would now.
    pub fn replay(self, origin: &Origin, diagnostics: &mut Diagnostics) -> Option<()> {
        let mut replayed = Diagnostics::default();
        for warning in self.list {
            let Warning { code, message, help } = warning.filter(|_| *self.object == *origin.name)?;
            replayed.report(codes::by_id(&code)?, message).about(origin).help = help;
        }
        diagnostics.merge(replayed);
        Some(())
    }
}
