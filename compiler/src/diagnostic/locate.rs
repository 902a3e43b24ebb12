//! Finds the lines that diagnostics point at. This second pass runs only when there is something to report.

use super::{Diagnostic, FileId, Spot, codes};
use crate::json::find_members;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Bytes of a long line that are kept on either side of the place.
const CONTEXT: usize = 60;

/// A place with the text around it.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// The line number, counted from 1.
    pub line: usize,
    /// The column, counted in characters from 1.
    pub column: usize,
    pub before: String,
    pub marked: String,
    pub after: String,
}

/// An excerpt for each diagnostic that has a place in a text.
pub fn locate<'a>(
    diagnostics: impl Iterator<Item = &'a Diagnostic>,
    text_of: impl Fn(FileId) -> Option<Arc<String>>,
) -> Vec<Option<Excerpt>> {
    let mut by_file: BTreeMap<FileId, Vec<(usize, &Diagnostic)>> = BTreeMap::new();
    let mut excerpts = Vec::new();
    for diagnostic in diagnostics {
        if let Some(file) = diagnostic.place.file {
            by_file.entry(file).or_default().push((excerpts.len(), diagnostic));
        }
        excerpts.push(None);
    }
    for (file, diagnostics) in by_file {
        let Some(text) = text_of(file) else { continue };
        let mut spans = spans(&text, &diagnostics);
        spans.sort_by_key(|(_, span)| span.start);
        let (mut line, mut line_start, mut column, mut counted) = (1, 0, 1, 0);
        for (index, span) in spans {
            let start = text.floor_char_boundary(span.start);
            for (offset, letter) in text[counted..start].char_indices() {
                column += 1;
                if letter == '\n' {
                    (line, line_start, column) = (line + 1, counted + offset + 1, 1);
                }
            }
            counted = start;
            let [before, marked, after] = cut(&text, line_start, start..text.floor_char_boundary(span.end).max(start));
            excerpts[index] = Some(Excerpt { line, column, before, marked, after });
        }
    }
    excerpts
}

fn spans(text: &str, diagnostics: &[(usize, &Diagnostic)]) -> Vec<(usize, Range<usize>)> {
    let (mut spans, mut pointers, mut owners) = (Vec::new(), Vec::new(), Vec::new());
    for &(index, diagnostic) in diagnostics {
        match &diagnostic.place.spot {
            Spot::WholeFile => continue,
            &Spot::Span(start, end) => {
                spans.push((index, start as usize..end as usize));
                continue;
            }
            // An object's name says more than its opening brace.
            Spot::Element(array, element) => pointers.push(format!("{array}/{element}/name")),
            Spot::Pointer(pointer) => pointers.push(pointer.to_string()),
        }
        owners.push((index, [codes::scene::UNKNOWN_KEY, codes::scene::DUPLICATE_KEY].contains(&diagnostic.code)));
    }
    for ((index, is_about_key), member) in owners.into_iter().zip(find_members(text, &pointers)) {
        spans.push((index, member.key.filter(|_| is_about_key).unwrap_or(member.value)));
    }
    spans
}

/// The line before, within and after `span`, with an ellipsis wherever it is too long.
fn cut(text: &str, line_start: usize, span: Range<usize>) -> [String; 3] {
    let up_to = |start: usize, end: usize| {
        let piece = &text[start..text.floor_char_boundary(end.min(start + CONTEXT))];
        piece.split(['\n', '\r']).next().unwrap_or_default()
    };
    let from = text.ceil_char_boundary(span.start.saturating_sub(CONTEXT)).max(line_start);
    let marked = up_to(span.start, span.end);
    let after = up_to(span.start + marked.len(), usize::MAX);
    let goes_on = !matches!(text.as_bytes().get(span.start + marked.len() + after.len()), None | Some(b'\n' | b'\r'));
    let ellipsis = |is_cut: bool| if is_cut { "..." } else { "" };
    [
        format!("{}{}", ellipsis(from > line_start), &text[from..span.start]),
        marked.into(),
        format!("{after}{}", ellipsis(goes_on)),
    ]
}
