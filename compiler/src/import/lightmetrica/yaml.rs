//! A YAML document as a flat tree whose values know their places, and typed reading of it.

use crate::diagnostic::codes::{file, scene};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, FileId, Place, Spot, did_you_mean};
use glam::Vec3;
use serde_saphyr::granit_parser::{Event, Marker, Parser};
use std::borrow::Cow;
use std::collections::HashMap;
use std::str::FromStr;

pub struct Document<'a> {
    file: FileId,
    /// The first is the root. An alias shares its anchor's item.
    items: Vec<Item<'a>>,
}

struct Item<'a> {
    kind: Kind<'a>,
    spot: Spot,
    /// A mapping's are its keys and values in turn.
    children: Vec<usize>,
}

#[derive(PartialEq)]
enum Kind<'a> {
    Scalar(Cow<'a, str>),
    Sequence,
    Mapping,
}

impl<'a> Document<'a> {
    /// The first document of `text`.
    pub fn parse(file: FileId, text: &'a str, diagnostics: &mut Diagnostics) -> Option<Self> {
        let spot = |start: &Marker, end: &Marker| {
            let [start, end] = [start, end].map(|marker| marker.byte_offset().unwrap_or(0).min(text.len()));
            let first_line = text.get(start..end).and_then(|span| span.lines().next()).unwrap_or("");
            Spot::Span(start as u32, (start + first_line.len()) as u32)
        };
        let mut fail = |message: String, spot: Spot| {
            diagnostics.report(file::SYNTAX, message).at(Place::new(file, spot));
            None
        };
        let mut items: Vec<Item> = Vec::new();
        let mut open: Vec<(usize, usize)> = Vec::new();
        let mut anchors = HashMap::new();
        for event in Parser::new_from_str(text) {
            let (event, spot) = match event {
                Ok((event, span)) => (event, spot(&span.start, &span.end)),
                Err(error) => return fail(error.info(), spot(error.marker(), error.marker())),
            };
            let mut add = |kind| {
                items.push(Item { kind, spot: spot.clone(), children: Vec::new() });
                items.len() - 1
            };
            let (finished, anchor) = match event {
                Event::Scalar { value, anchor_id, .. } => (add(Kind::Scalar(value)), anchor_id),
                Event::SequenceStart { anchor_id, .. } => {
                    open.push((add(Kind::Sequence), anchor_id));
                    continue;
                }
                Event::MappingStart { anchor_id, .. } => {
                    open.push((add(Kind::Mapping), anchor_id));
                    continue;
                }
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => open.pop()?,
                Event::Alias { anchor_id, .. } => match anchors.get(&anchor_id) {
                    Some(&item) => (item, anchor_id),
                    None => return fail("this alias is inside the value that it stands for".into(), spot),
                },
                _ => continue,
            };
            anchors.insert(anchor, finished);
            match open.last() {
                Some(&(parent, _)) => items[parent].children.push(finished),
                None => return Some(Self { file, items }),
            }
        }
        fail("the file holds no YAML document".into(), Spot::WholeFile)
    }

    pub fn root(&self) -> Value<'_> {
        Value { document: self, index: 0 }
    }

    /// How many values are written out in the text.
    pub fn size(&self) -> usize {
        self.items.len()
    }
}

/// A value of a document. Readers report why they return `None`.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    document: &'a Document<'a>,
    index: usize,
}

impl<'a> Value<'a> {
    fn item(self) -> &'a Item<'a> {
        &self.document.items[self.index]
    }

    fn scalar(self) -> Option<&'a str> {
        if let Kind::Scalar(text) = &self.item().kind { Some(text.trim()) } else { None }
    }

    /// A mapping has no text of its own, so its place is its first key's.
    pub fn place(self) -> Place {
        let shown = self.entries().next().map_or(self, |(key, _)| key);
        Place::new(self.document.file, shown.item().spot.clone())
    }

    pub fn report(self, code: Code, message: impl Into<String>, diagnostics: &mut Diagnostics) -> &mut Diagnostic {
        diagnostics.report(code, message).at(self.place())
    }

    /// A mapping's keys and values; none for anything else.
    pub fn entries(self) -> impl DoubleEndedIterator<Item = (Self, Self)> {
        let children = if self.item().kind == Kind::Mapping { &self.item().children[..] } else { &[] };
        children.chunks_exact(2).map(move |pair| (Self { index: pair[0], ..self }, Self { index: pair[1], ..self }))
    }

    /// The last value under `key`. One that is left blank counts as absent.
    pub fn get(self, key: &str) -> Option<Self> {
        let (_, value) = self.entries().rfind(|(name, _)| name.scalar() == Some(key))?;
        (!matches!(value.scalar(), Some("" | "~"))).then_some(value)
    }

    pub fn require(self, key: &str, diagnostics: &mut Diagnostics) -> Option<Self> {
        let value = self.get(key);
        if value.is_none() {
            self.report(scene::MISSING_KEY, format!("`{key}` is missing here"), diagnostics);
        }
        value
    }

    /// Checks that this is a mapping, and warns of keys that are repeated or not `known`.
    pub fn with_keys(self, known: &[&str], diagnostics: &mut Diagnostics) -> Option<Self> {
        self.expect(self.item().kind == Kind::Mapping, "a mapping of keys to values", diagnostics)?;
        let mut is_seen = vec![false; known.len()];
        for (key, _) in self.entries() {
            let name = key.text(diagnostics)?;
            match known.iter().position(|known| *known == name) {
                Some(index) if std::mem::replace(&mut is_seen[index], true) => {
                    key.report(scene::IGNORED, format!("this `{name}` replaces an earlier one"), diagnostics);
                }
                Some(_) => {}
                None => {
                    key.report(scene::UNKNOWN_KEY, format!("unknown key `{name}`"), diagnostics).help =
                        did_you_mean(name, known.iter().copied());
                }
            }
        }
        Some(self)
    }

    pub fn list(self, diagnostics: &mut Diagnostics) -> Option<Vec<Self>> {
        self.expect(self.item().kind == Kind::Sequence, "a list", diagnostics)?;
        Some(self.item().children.iter().map(|&index| Self { index, ..self }).collect())
    }

    pub fn text(self, diagnostics: &mut Diagnostics) -> Option<&'a str> {
        self.expect(self.scalar().is_some(), "plain text, not a list or a mapping", diagnostics)?;
        self.scalar()
    }

    /// The blank-separated words of a scalar, each of which must be `wanted`.
    pub fn words<T: FromStr>(self, wanted: &str, diagnostics: &mut Diagnostics) -> Option<Vec<T>> {
        let words = self.text(diagnostics)?.split_whitespace();
        let parsed: Result<Vec<T>, &str> = words.map(|word| word.parse().map_err(|_| word)).collect();
        let report = |word| {
            self.report(scene::WRONG_TYPE, format!("expected {wanted}, found `{word:.40}`"), diagnostics);
        };
        parsed.map_err(report).ok()
    }

    pub fn numbers(self, diagnostics: &mut Diagnostics) -> Option<Vec<f32>> {
        let numbers: Vec<f32> = self.words("a number", diagnostics)?;
        self.check(numbers.iter().all(|number| number.is_finite()), "numbers must be finite", diagnostics)?;
        Some(numbers)
    }

    pub fn array<const N: usize>(self, diagnostics: &mut Diagnostics) -> Option<[f32; N]> {
        let numbers = self.numbers(diagnostics)?;
        let wanted = format!("{N} {}, found {}", if N == 1 { "number" } else { "numbers" }, numbers.len());
        self.expect(numbers.len() == N, &wanted, diagnostics)?;
        numbers.try_into().ok()
    }

    /// The number under `key`, which is required unless there is a `default`.
    pub fn number(self, key: &str, default: Option<f32>, diagnostics: &mut Diagnostics) -> Option<f32> {
        self.field(key, default.map(|number| [number]), diagnostics).map(|[number]| number)
    }

    /// The vector under `key`, which is required unless there is a `default`.
    pub fn vector(self, key: &str, default: Option<Vec3>, diagnostics: &mut Diagnostics) -> Option<Vec3> {
        self.field(key, default.map(Vec3::into), diagnostics).map(Vec3::from)
    }

    /// Reports `rule` unless it `holds`.
    pub fn check(self, holds: bool, rule: &str, diagnostics: &mut Diagnostics) -> Option<()> {
        if !holds {
            self.report(scene::OUT_OF_RANGE, rule, diagnostics);
        }
        holds.then_some(())
    }

    fn field<const N: usize>(
        self,
        key: &str,
        default: Option<[f32; N]>,
        diagnostics: &mut Diagnostics,
    ) -> Option<[f32; N]> {
        if default.is_some() && self.get(key).is_none() {
            return default;
        }
        self.require(key, diagnostics)?.array(diagnostics)
    }

    fn expect(self, holds: bool, wanted: &str, diagnostics: &mut Diagnostics) -> Option<()> {
        if !holds {
            self.report(scene::WRONG_TYPE, format!("expected {wanted}"), diagnostics);
        }
        holds.then_some(())
    }
}
