//! Every diagnostic code, by subject.

/// Declares `NAME = Severity "id": "meaning",` for each code of a subject, and `ALL` to list them.
macro_rules! codes {
    ($($name:ident = $severity:ident $id:literal: $meaning:literal,)*) => {
        $(pub const $name: $crate::diagnostic::Code =
            $crate::diagnostic::Code { id: $id, severity: $crate::diagnostic::Severity::$severity, meaning: $meaning };)*
        pub const ALL: &[$crate::diagnostic::Code] = &[$($name),*];
    };
}

pub mod build;
pub mod file;
pub mod foreign;
pub mod gltf;
pub mod image;
pub mod scene;
