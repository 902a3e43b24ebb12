//! Every diagnostic code, by subject.
//!
//! It uses only the `Code` and `Severity` of `diagnostic`.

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
pub mod image;
pub mod model;
pub mod scene;

const ALL: [&[super::Code]; 6] = [file::ALL, scene::ALL, image::ALL, build::ALL, model::ALL, foreign::ALL];

pub fn by_id(id: &str) -> Option<super::Code> {
    ALL.into_iter().flatten().find(|code| code.id == id).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_code() {
        let row =
            |code: &crate::diagnostic::Code| format!("| `{}` | {:?} | {} |\n", code.id, code.severity, code.meaning);
        let table: String = ALL.into_iter().flatten().map(row).collect();
        let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/diagnostics.md")).unwrap();
        assert!(manual.ends_with(&format!("|\n{table}")), "docs/diagnostics.md should end with:\n{table}");
        assert!(ALL.into_iter().flatten().all(|code| by_id(code.id) == Some(*code)), "two codes have one id");
    }
}
