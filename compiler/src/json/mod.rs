//! Finds byte positions in JSON text, which may have comments and need not be valid.
//!
//! It uses no other module, and knows nothing of scenes.

mod members;
mod tokens;

pub use members::find_members;
pub use tokens::{Kind, Tokens};

use std::ops::Range;

/// Whether the text starts as a JSON array does.
pub fn starts_with_array(text: &str) -> bool {
    Tokens::new(text).find(|(kind, _)| *kind != Kind::Comment).is_some_and(|(_, span)| &text.as_bytes()[span] == b"[")
}

/// The token at or after byte `at`.
pub fn token_at(text: &str, at: usize) -> Range<usize> {
    Tokens::new(text).map(|(_, span)| span).find(|span| at < span.end).unwrap_or(at..at)
}
