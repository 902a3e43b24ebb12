//! Puts serde's complaints, which speak of Rust's types, in the terms of JSON.

use crate::diagnostic::{Code, codes};

pub fn in_json_terms(complaint: &str) -> (Code, String) {
    if let Some(key) = complaint.strip_prefix("missing field ") {
        return (codes::scene::MISSING_KEY, format!("{key} is missing"));
    }
    // The last one, since the value that is quoted before it may hold any text.
    let message = match complaint.rsplit_once(", expected ") {
        Some((found, wanted)) => format!("expected {}, but this is {}", expectation(wanted), finding(found)),
        None => complaint.into(),
    };
    (codes::scene::WRONG_TYPE, message)
}

fn expectation(wanted: &str) -> String {
    if let Some(length) = wanted.strip_prefix("an array of length ") {
        return format!("an array of {length} elements");
    }
    match wanted {
        "f32" | "f64" => "a number",
        "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number that is not negative",
        "a boolean" => "true or false",
        "a sequence" => "an array",
        "a map" => "an object",
        "fewer elements in array" => "a shorter array",
        _ if wanted.starts_with("index ") => "an index, which is a whole number that is not negative",
        _ if wanted.starts_with("struct ") => "an object",
        _ => return wanted.replace("any of:", "one of"),
    }
    .into()
}

fn finding(found: &str) -> String {
    if let Some(length) = found.strip_prefix("invalid length ") {
        return format!("an array of {length}");
    }
    let value = found.split_once(": ").map_or(found, |(_, value)| value);
    match value {
        "map" => "an object",
        "sequence" => "an array",
        "null" | "unit value" => "null",
        _ if value.starts_with("string") => "a string",
        // A number or a boolean, in backticks.
        _ => value.split('`').nth(1).unwrap_or(value),
    }
    .into()
}
