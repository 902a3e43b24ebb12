//! Parses the text of a scene onto simd-json's tapes. A large one is cut into pieces, which are parsed in parallel.
//!
//! A cut is a guess: it goes wherever the text has `},{`. Each piece is then closed off as an array of its own, which
//! is valid JSON only if the piece began and ended between top-level objects. So a wrong guess cannot go unnoticed.

use crate::import::json::DEEPEST_NESTING;
use rayon::prelude::*;
use simd_json::{Buffers, Node};
use std::ops::Range;

const PIECE_BYTES: usize = 2 << 20;

/// Copies of the pieces, since simd-json changes its input and its tapes borrow from that.
pub struct Pieces(Vec<Vec<u8>>);

impl Pieces {
    pub fn of(text: &str) -> Self {
        let (mut spans, mut start) = (Vec::new(), 0);
        while let Some(gap) = next_gap(text.as_bytes(), start + PIECE_BYTES) {
            spans.push(start..gap.start);
            start = gap.end;
        }
        spans.push(start..text.len());
        let as_array = |span: Range<usize>| {
            let (open, close) = (if span.start > 0 { "[" } else { "" }, if span.end < text.len() { "]" } else { "" });
            [open, &text[span], close].concat().into_bytes()
        };
        Self(spans.into_par_iter().map(as_array).collect())
    }

    /// An array for each piece. `None` if the text is not strict JSON, nests too deep, or was cut in a wrong place.
    pub fn parse(&mut self) -> Option<Vec<Vec<Node<'_>>>> {
        let pieces = self.0.par_iter_mut();
        let tapes = pieces.map_init(Buffers::default, |buffers, piece| {
            simd_json::to_tape_with_buffers(piece, buffers).ok().map(|tape| tape.0).filter(|tape| is_shallow(tape))
        });
        tapes.collect()
    }
}

/// The first comma from `from` on that lies between a `}` and a `{`, with the space around it.
fn next_gap(text: &[u8], from: usize) -> Option<Range<usize>> {
    let mut ends = text.get(from..)?.iter().zip(from + 1..).filter(|(byte, _)| **byte == b'}');
    ends.find_map(|(_, start)| {
        let rest = skip_space(skip_space(&text[start..]).strip_prefix(b",")?);
        rest.starts_with(b"{").then(|| start..text.len() - rest.len())
    })
}

/// JSON's space lacks the form feed that `trim_ascii_start` would skip.
fn skip_space(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|byte| b" \t\r\n".contains(byte)).count()..]
}

fn is_shallow(tape: &[Node]) -> bool {
    // Where each array or object that is open ends.
    let mut ends = Vec::new();
    tape.iter().enumerate().all(|(index, node)| {
        if let Node::Object { count, .. } | Node::Array { count, .. } = node {
            while ends.pop_if(|end| *end < index).is_some() {}
            ends.push(index + count);
        }
        ends.len() <= DEEPEST_NESTING
    })
}
