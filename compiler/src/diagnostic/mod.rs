//! Problems with a source, collected so that one run reports them all.
//!
//! It may use `json` and `spatial`. It is handed the text that it quotes, and reads no file.

pub mod codes;
mod locate;
mod place;
mod print;
mod report;
mod suggest;

pub use place::{FileId, Origin, Place, Spot};
pub use print::{MessageFormat, printable, printable_json};
pub use report::{Report, SourceFile};
pub use suggest::did_you_mean;

/// Whether a problem stops the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// The scene still compiles.
    Warning,
    /// No pak is written.
    Error,
}

/// A kind of problem. Its `id` never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub id: &'static str,
    pub severity: Severity,
    /// One sentence for the manual.
    pub meaning: &'static str,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    pub place: Place,
    /// The name of the object that it concerns.
    pub object: Option<String>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn at(&mut self, place: Place) -> &mut Self {
        self.place = place;
        self
    }

    /// Names the object, and points at it.
    pub fn about(&mut self, origin: &Origin) -> &mut Self {
        self.object = Some(origin.name.to_string()).filter(|name| !name.is_empty());
        self.at(origin.place.clone())
    }

    pub fn help(&mut self, help: impl Into<String>) -> &mut Self {
        self.help = Some(help.into());
        self
    }
}

#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
}

impl Diagnostics {
    /// Records a problem, and returns it so that a place and help can be added.
    pub fn report(&mut self, code: Code, message: impl Into<String>) -> &mut Diagnostic {
        self.list.push_mut(Diagnostic {
            code,
            message: message.into(),
            place: Place::default(),
            object: None,
            help: None,
        })
    }

    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.list.push(diagnostic);
    }

    /// Adds what a parallel job found. Merge jobs in a fixed order.
    pub fn merge(&mut self, other: Self) {
        self.list.extend(other.list);
    }

    pub fn has_errors(&self) -> bool {
        self.list.iter().any(|diagnostic| diagnostic.code.severity == Severity::Error)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.list.iter()
    }
}
