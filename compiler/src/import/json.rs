//! Accepts JSON with comments and trailing commas, and explains its syntax errors, for every format built on it.

use crate::diagnostic::{Diagnostics, FileId, Place, Spot, codes};
use crate::json::{Kind, Tokens, token_at};
use std::borrow::Cow;
use std::ops::Range;

pub const DEEPEST_NESTING: usize = 128;

/// Strict JSON with the same byte offsets, or `None` after an error.
pub fn clean<'a>(text: &'a str, file: FileId, diagnostics: &mut Diagnostics) -> Option<Cow<'a, str>> {
    let strict = make_strict(text, file, diagnostics)?;
    check_syntax(&strict, file, diagnostics).then_some(strict)
}

/// Checks the nesting, and blanks out comments and trailing commas with a warning.
pub fn make_strict<'a>(text: &'a str, file: FileId, diagnostics: &mut Diagnostics) -> Option<Cow<'a, str>> {
    let (mut comments, mut commas) = (Vec::new(), Vec::new());
    // The last token that was not a comment, and whether a value came before it.
    let (mut depth, mut last, mut after_value) = (0_usize, (Kind::Colon, 0..0), false);
    for (kind, span) in Tokens::new(text) {
        match kind {
            Kind::Comment => {
                comments.push(span);
                continue;
            }
            Kind::Open if depth == DEEPEST_NESTING => {
                let message = format!("arrays and objects nest more than {DEEPEST_NESTING} deep");
                diagnostics
                    .report(codes::file::LIMIT, message)
                    .at(place(file, span))
                    .help("look for brackets that are never closed");
                return None;
            }
            Kind::Open => depth += 1,
            Kind::Close => {
                depth = depth.saturating_sub(1);
                commas.extend((last.0 == Kind::Comma && after_value).then_some(last.1));
            }
            _ => {}
        }
        (after_value, last) = (matches!(last.0, Kind::Scalar | Kind::Close), (kind, span));
    }

    let mut strict = Cow::Borrowed(text);
    for (spans, what) in [(comments, "comment"), (commas, "trailing comma")] {
        let Some(first) = spans.first() else { continue };
        let message = format!(
            "JSON has no {what}s; {} ignored",
            if spans.len() == 1 { "this one is".into() } else { format!("all {} are", spans.len()) }
        );
        diagnostics
            .report(codes::file::LOOSE_JSON, message)
            .at(place(file, first.clone()))
            .help("remove them, as other programs may refuse the file");
        spans.into_iter().for_each(|span| strict.to_mut().replace_range(span.clone(), &" ".repeat(span.len())));
    }
    Some(strict)
}

/// Reports the first syntax error. Returns whether there is none.
pub fn check_syntax(strict: &str, file: FileId, diagnostics: &mut Diagnostics) -> bool {
    let Err(error) = serde_json::from_str::<serde::de::IgnoredAny>(strict) else { return true };
    let line_start: usize = strict.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = if error.is_eof() { strict.trim_end().len() } else { line_start + error.column() };
    let wording = error.to_string();
    let wording = wording.split(" at line ").next().unwrap_or_default();
    let span = token_at(strict, at.saturating_sub(1));
    let (message, help) = match strict.get(span.clone()).unwrap_or_default() {
        _ if error.is_eof() => {
            ("the text ends too soon", "a bracket or a quote is never closed, or the file was only partly written")
        }
        "NaN" | "nan" | "-nan" | "Infinity" | "-Infinity" | "inf" | "-inf" => {
            ("JSON has no NaN or infinity", "write a finite number")
        }
        token if token.starts_with('"') && wording.contains("escape") => {
            (wording, "write a backslash as \\\\, or use / in paths")
        }
        token if token.starts_with(['\'', '\u{201c}']) => (wording, "strings take straight double quotes"),
        _ if wording.starts_with("expected `,`") => {
            (wording, "a comma or a closing bracket may be missing before this")
        }
        _ => (wording, "the fault is here or just before"),
    };
    diagnostics.report(codes::file::SYNTAX, message).at(place(file, span)).help(help);
    false
}

pub fn place(file: FileId, span: Range<usize>) -> Place {
    Place::new(file, Spot::Span(span.start as u32, span.end as u32))
}
