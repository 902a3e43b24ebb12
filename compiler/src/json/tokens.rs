//! Splits JSON with comments into tokens, without judging them.
//!
//! Diagnostics need positions in broken text, so every byte belongs to some token: `-inf`, a curly quote and a string
//! that is never closed are each one. A validating scanner such as `jsonc-parser`'s stops at those.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Open,
    Close,
    Comma,
    Colon,
    Comment,
    /// A string, number or word.
    Scalar,
}

pub struct Tokens<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { bytes: text.as_bytes(), at: 0 }
    }
}

impl Iterator for Tokens<'_> {
    type Item = (Kind, Range<usize>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let rest = self.bytes[self.at..].trim_ascii_start();
        let start = self.bytes.len() - rest.len();
        let until = |found: Option<usize>| found.unwrap_or(rest.len());
        let (kind, length) = match rest {
            [] => return None,
            [b'[' | b'{', ..] => (Kind::Open, 1),
            [b']' | b'}', ..] => (Kind::Close, 1),
            [b',', ..] => (Kind::Comma, 1),
            [b':', ..] => (Kind::Colon, 1),
            [b'"', ..] => (Kind::Scalar, string_length(rest)),
            [b'/', b'/', ..] => (Kind::Comment, until(rest.iter().position(|byte| b"\r\n".contains(byte)))),
            [b'/', b'*', inside @ ..] => {
                (Kind::Comment, until(inside.windows(2).position(|pair| pair == b"*/").map(|end| end + 4)))
            }
            [_, others @ ..] => {
                let ends_word =
                    |byte: &u8| matches!(byte, 0..=b' ' | b',' | b':' | b'[' | b']' | b'{' | b'}' | b'"' | b'/');
                (Kind::Scalar, until(others.iter().position(ends_word).map(|end| end + 1)))
            }
        };
        self.at = start + length;
        Some((kind, start..self.at))
    }
}

/// The length of a string with both its quotes. One that is never closed ends with its line.
fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' => return at + 1,
            b'\n' => return at,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    bytes.len()
}
