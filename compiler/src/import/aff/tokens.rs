//! Splits text into words and braces, and reads numbers from them.

use crate::diagnostic::{Code, Spot, codes};
use glam::Vec3;
use std::ops::RangeInclusive;

#[derive(Clone, Copy)]
pub struct Token<'a> {
    /// Empty at the end of the file.
    pub text: &'a str,
    pub starts_line: bool,
    offset: usize,
}

impl Token<'_> {
    pub fn spot(&self) -> Spot {
        Spot::Span(self.offset as u32, (self.offset + self.text.len()) as u32)
    }

    pub fn fault(&self, code: Code, message: impl Into<String>) -> Fault {
        Fault { code, message: message.into(), spot: self.spot(), help: None }
    }

    /// The complaint that this stands where `wanted` should.
    pub fn instead_of(&self, wanted: &str) -> Fault {
        if self.text.is_empty() {
            self.fault(codes::file::TRUNCATED, format!("expected {wanted}, but the file ends"))
        } else {
            self.fault(codes::file::SYNTAX, format!("expected {wanted}, found `{:.40}`", self.text))
        }
    }
}

/// Why a command could not be read.
pub struct Fault {
    pub code: Code,
    pub message: String,
    pub spot: Spot,
    pub help: Option<String>,
}

pub type Parsed<T> = Result<T, Fault>;

pub struct Tokens<'a> {
    text: &'a str,
    ahead: Token<'a>,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let token = self.ahead;
        self.ahead = scan(self.text, token.offset + token.text.len());
        (!token.text.is_empty()).then_some(token)
    }
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, ahead: scan(text, 0) }
    }

    pub fn ahead(&self) -> Token<'a> {
        self.ahead
    }

    /// Takes `word` if it is next.
    pub fn accept(&mut self, word: &str) -> bool {
        self.ahead.text == word && self.next().is_some()
    }

    pub fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.accept(word) { Ok(()) } else { Err(self.ahead.instead_of(&format!("`{word}`"))) }
    }

    pub fn name(&mut self, wanted: &str) -> Parsed<Token<'a>> {
        self.convert(wanted, |text| (!matches!(text, "" | "{" | "}")).then_some(())).map(|(token, ())| token)
    }

    pub fn integer<T: std::str::FromStr>(&mut self, wanted: &str) -> Parsed<T> {
        self.convert(wanted, |text| text.parse().ok()).map(|(_, value)| value)
    }

    /// A count of `things`, of which there must be `least` or more.
    pub fn count_of(&mut self, things: &str, least: usize) -> Parsed<usize> {
        let token = self.ahead;
        match self.integer(&format!("the number of {things}"))? {
            count if count >= least => Ok(count),
            count => {
                Err(token
                    .fault(codes::scene::OUT_OF_RANGE, format!("{count} {things} are too few: {least} are needed")))
            }
        }
    }

    pub fn number(&mut self) -> Parsed<f32> {
        match self.convert("a number", |text| text.parse::<f32>().ok())? {
            (_, number) if number.is_finite() => Ok(number),
            (token, _) => {
                Err(token.fault(codes::scene::OUT_OF_RANGE, format!("`{:.40}` is not a finite number", token.text)))
            }
        }
    }

    pub fn vector(&mut self) -> Parsed<Vec3> {
        Ok(Vec3::new(self.number()?, self.number()?, self.number()?))
    }

    pub fn has_number(&self) -> bool {
        self.ahead.text.parse::<f32>().is_ok()
    }

    /// As many numbers as follow, within `counts`.
    pub fn numbers(&mut self, counts: RangeInclusive<usize>) -> Parsed<Vec<f32>> {
        let mut numbers = Vec::new();
        while numbers.len() < *counts.start() || (numbers.len() < *counts.end() && self.has_number()) {
            numbers.push(self.number()?);
        }
        Ok(numbers)
    }

    /// `count` items. The list grows as they are read, so a false count costs nothing.
    pub fn list<T>(&mut self, count: usize, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }

    /// Takes the next token only if it converts, so that reading can resume at a command that came too soon.
    fn convert<T>(&mut self, wanted: &str, convert: impl Fn(&str) -> Option<T>) -> Parsed<(Token<'a>, T)> {
        let token = self.ahead;
        let value = convert(token.text).ok_or_else(|| token.instead_of(wanted))?;
        self.next();
        Ok((token, value))
    }
}

/// The first token at or after `from`. At the end of the file, an empty one just after the last.
fn scan(text: &str, from: usize) -> Token<'_> {
    // DOS ends a file with control-Z.
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\x1a' | '\u{feff}');
    let (mut starts_line, mut in_comment) = (from == 0, false);
    for (skipped, c) in text[from..].char_indices() {
        match c {
            '\n' | '\r' => (starts_line, in_comment) = (true, false),
            '#' | '%' => in_comment = true,
            _ if in_comment || is_blank(c) => {}
            _ => {
                let rest = &text[from + skipped..];
                let length = rest.find(|c| is_blank(c) || matches!(c, '#' | '%' | '{' | '}')).unwrap_or(rest.len());
                return Token { text: &rest[..length.max(1)], starts_line, offset: from + skipped };
            }
        }
    }
    Token { text: "", starts_line: true, offset: from }
}
