//! Reads values off simd-json's tape, reporting each one that is not what the format wants.

use super::document::Document;
use crate::diagnostic::{Code, Origin, Place, Spot, codes, did_you_mean};
use simd_json::{Node, StaticNode};
use std::ops::RangeInclusive;

/// Names that other formats have for Scene'72's properties.
const SYNONYMS: [(&str, &str); 12] = [
    ("baseColor", "albedo"),
    ("baseColorFactor", "albedo"),
    ("color", "albedo"),
    ("diffuse", "albedo"),
    ("metallic", "metalness"),
    ("metallicFactor", "metalness"),
    ("roughnessFactor", "roughness"),
    ("color", "tint"),
    ("position", "translation"),
    ("location", "translation"),
    ("fov", "vfov"),
    ("yfov", "vfov"),
];

#[derive(Clone, Copy)]
enum Step<'a> {
    Key(&'a str),
    Item(usize),
}

/// A value within one top-level object. Every method that returns `None` has reported why, except [`Cursor::get`].
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub document: &'a Document<'a>,
    /// The value, then all that it holds.
    tape: &'a [Node<'a>],
    /// The object's place in the top-level array, and its name.
    pub element: u32,
    pub name: &'a str,
    path: [Option<Step<'a>>; 3],
}

/// The values that follow one another on `tape`.
pub fn values<'a>(mut tape: &'a [Node<'a>]) -> impl Iterator<Item = &'a [Node<'a>]> {
    std::iter::from_fn(move || match *tape.first()? {
        Node::Object { count, .. } | Node::Array { count, .. } => tape.split_off(..=count),
        _ => tape.split_off(..1),
    })
}

/// The keys and values of the object that `tape` starts with. Nothing if it is not an object.
pub fn pairs<'a>(tape: &'a [Node<'a>]) -> impl Iterator<Item = (&'a str, &'a [Node<'a>])> {
    let mut values = values(if let [Node::Object { .. }, members @ ..] = tape { members } else { &[] });
    std::iter::from_fn(
        move || if let [Node::String(key)] = values.next()? { Some((*key, values.next()?)) } else { None },
    )
}

impl<'a> Cursor<'a> {
    pub fn new(document: &'a Document<'a>, tape: &'a [Node<'a>], element: u32, name: &'a str) -> Self {
        Self { document, tape, element, name, path: [None; 3] }
    }

    pub fn place(self) -> Place {
        let object = Place::new(self.document.file, Spot::Element("", self.element));
        let mut steps = self.path.iter().flatten().peekable();
        if steps.peek().is_none() {
            return object;
        }
        object.keys(steps.map(|step| match step {
            Step::Key(key) => key as &dyn std::fmt::Display,
            Step::Item(index) => index,
        }))
    }

    pub fn origin(self) -> Origin {
        Origin::new(self.name, self.place())
    }

    pub fn report(self, code: Code, message: impl Into<String>, help: impl Into<String>) {
        self.document.diagnostics.borrow_mut().report(code, message).about(&self.origin()).help(help);
    }

    /// How a message refers to it.
    pub fn subject(self) -> String {
        let key =
            self.path.iter().rev().find_map(|step| if let Some(Step::Key(key)) = step { Some(key) } else { None });
        key.map_or("the object".into(), |key| format!("\"{key}\""))
    }

    pub fn is_object(self) -> bool {
        matches!(self.tape[0], Node::Object { .. })
    }

    pub fn as_str(self) -> Option<&'a str> {
        if let Node::String(text) = self.tape[0] { Some(text) } else { None }
    }

    /// Nothing if it is not an object.
    pub fn members(self) -> impl Iterator<Item = (&'a str, Self)> {
        self.pairs().map(move |(key, tape)| (key, self.below(Step::Key(key), tape)))
    }

    /// The last member of this name.
    pub fn get(self, key: &str) -> Option<Self> {
        self.pairs().filter(|(name, _)| *name == key).last().map(|(key, tape)| self.below(Step::Key(key), tape))
    }

    pub fn need(self, key: &str) -> Option<Self> {
        self.get(key).or_else(|| {
            self.report(
                codes::scene::MISSING_KEY,
                format!("{} has no \"{key}\"", self.subject()),
                format!("add \"{key}\", which is required"),
            );
            None
        })
    }

    /// What `read` makes of an optional member, or `default` if it is absent or wrong.
    pub fn or<T>(self, key: &str, default: T, read: impl FnOnce(Self) -> Option<T>) -> T {
        self.get(key).and_then(read).unwrap_or(default)
    }

    /// Itself if it is an object, after warning of keys that are not `known` or come twice.
    pub fn object(self, known: &[&str]) -> Option<Self> {
        if !self.is_object() {
            return self.expected("an object");
        }
        let mut seen = 0_u32;
        for (key, tape) in self.pairs() {
            let bit = known.iter().position(|name| *name == key).map(|index| 1 << index);
            match bit {
                Some(bit) if seen & bit == 0 => seen |= bit,
                Some(_) => self.below(Step::Key(key), tape).report(
                    codes::scene::DUPLICATE_KEY,
                    format!("\"{key}\" is given twice"),
                    "the last one is used; remove the other",
                ),
                None => {
                    let synonym =
                        SYNONYMS.iter().find(|(other, ours)| other.eq_ignore_ascii_case(key) && known.contains(ours));
                    let help = suggest(synonym.map_or(key, |(_, ours)| ours), known.iter().copied());
                    self.below(Step::Key(key), tape).report(
                        codes::scene::UNKNOWN_KEY,
                        format!("unknown property \"{key}\" is ignored"),
                        help,
                    );
                }
            }
        }
        Some(self)
    }

    pub fn items(self) -> Option<impl Iterator<Item = Self>> {
        let Node::Array { .. } = self.tape[0] else { return self.expected("an array") };
        Some(values(&self.tape[1..]).enumerate().map(move |(index, tape)| self.below(Step::Item(index), tape)))
    }

    /// The items, if it is an array of neither arrays nor objects. Unlike cursors, they can be shared among threads.
    pub fn scalars(self) -> Option<&'a [Node<'a>]> {
        matches!(self.tape[0], Node::Array { len, count } if len == count).then(|| &self.tape[1..])
    }

    pub fn string(self) -> Option<&'a str> {
        self.as_str().or_else(|| self.expected("a string"))
    }

    /// What `choices` pairs with this string.
    pub fn keyword<T: Copy>(self, choices: &[(&str, T)]) -> Option<T> {
        let word = self.string()?;
        choices.iter().find(|(name, _)| *name == word).map(|&(_, value)| value).or_else(|| {
            let help = suggest(word, choices.iter().map(|&(name, _)| name));
            self.report(codes::scene::UNKNOWN_VALUE, format!("{} cannot be \"{word}\"", self.subject()), help);
            None
        })
    }

    pub fn number(self) -> Option<f32> {
        let number = self.double()?;
        Some(number as f32).filter(|single| single.is_finite()).or_else(|| {
            self.report(
                codes::scene::NOT_FINITE,
                format!("{number:e} is too large for a 32-bit float"),
                "the largest is about 3.4e38",
            );
            None
        })
    }

    /// A number in `range`, which `wording` describes.
    pub fn number_in(self, range: RangeInclusive<f32>, wording: &str) -> Option<f32> {
        let number = self.number()?;
        if range.contains(&number) { Some(number) } else { self.out_of_range(number.into(), wording) }
    }

    pub fn not_negative(self) -> Option<f32> {
        self.number_in(0.0..=f32::MAX, "0 or more")
    }

    pub fn positive(self) -> Option<f32> {
        self.number_in(f32::MIN_POSITIVE..=f32::MAX, "more than 0")
    }

    /// A whole number up to `most`, which may be written as `48.0`.
    pub fn integer(self, most: u64) -> Option<u64> {
        let number = self.double()?;
        let is_allowed = number.fract() == 0.0 && (0.0..=most as f64).contains(&number);
        if is_allowed {
            Some(number as u64)
        } else {
            self.out_of_range(number, &format!("a whole number from 0 to {most}"))
        }
    }

    /// Reports every item that `read` refuses.
    pub fn list<T>(self, read: impl Fn(Self) -> Option<T>) -> Option<Vec<T>> {
        let (items, mut is_whole) = (self.items()?, true);
        let mut list = Vec::with_capacity(self.tape.len() - 1);
        list.extend(items.map(read).inspect(|item| is_whole &= item.is_some()).flatten());
        is_whole.then_some(list)
    }

    pub fn vector<const N: usize>(self, read: impl Fn(Self) -> Option<f32>) -> Option<[f32; N]> {
        if !matches!(self.tape[0], Node::Array { len, .. } if len == N) {
            return self.expected(&format!("an array of {N} numbers"));
        }
        let mut vector = Some([0.0; N]);
        for (index, item) in self.items()?.enumerate() {
            match (read(item), &mut vector) {
                (Some(number), Some(vector)) => vector[index] = number,
                _ => vector = None,
            }
        }
        vector
    }

    /// The one member that `kinds` names.
    pub fn one_of(self, kinds: &[&str]) -> Option<(&'a str, Self)> {
        let present: Vec<_> =
            kinds.iter().filter_map(|kind| self.members().filter(|(key, _)| key == kind).last()).collect();
        let help = || format!("give it exactly one of {}", quoted(kinds.iter().copied()));
        match present[..] {
            [only] => return Some(only),
            [] => self.report(
                codes::scene::EXACTLY_ONE,
                format!("the object has none of {}", quoted(kinds.iter().copied())),
                help(),
            ),
            [(first, _), (second, value), ..] => value.report(
                codes::scene::EXACTLY_ONE,
                format!("the object has both \"{first}\" and \"{second}\""),
                help(),
            ),
        }
        None
    }

    /// Itself if it has any of `kinds`. Blender's exporter writes an object with none for `unsupported` ones.
    pub fn with_kind(self, kinds: &[&str], noun: &str, unsupported: &str) -> Option<Self> {
        if kinds.iter().any(|kind| self.get(kind).is_some()) {
            return Some(self);
        }
        let (name, kinds) = (self.name, quoted(kinds.iter().copied()));
        let message = format!(
            "the {noun} \"{name}\" has no kind, so it is left out; the Blender exporter writes this for a kind of \
             {noun} that Scene'72 lacks, such as {unsupported}"
        );
        self.report(codes::scene::NO_KIND, message, format!("change its type in Blender, or give it one of {kinds}"));
        None
    }

    pub fn expected<T>(self, wanted: &str) -> Option<T> {
        let found = match self.tape[0] {
            Node::String(_) => "a string".into(),
            Node::Object { .. } => "an object".into(),
            Node::Array { len, .. } => format!("an array of {len}"),
            Node::Static(StaticNode::Null) => "null".into(),
            Node::Static(StaticNode::Bool(_)) => "a boolean".into(),
            Node::Static(_) => "a number".into(),
        };
        self.report(
            codes::scene::WRONG_TYPE,
            format!("expected {wanted} for {}, but found {found}", self.subject()),
            format!("write {wanted} here"),
        );
        None
    }

    fn out_of_range<T>(self, number: f64, wording: &str) -> Option<T> {
        self.report(
            codes::scene::OUT_OF_RANGE,
            format!("{} cannot be {}", self.subject(), number as f32),
            format!("it must be {wording}"),
        );
        None
    }

    fn double(self) -> Option<f64> {
        match self.tape[0] {
            Node::Static(StaticNode::F64(number)) => Some(number),
            Node::Static(StaticNode::I64(number)) => Some(number as f64),
            Node::Static(StaticNode::U64(number)) => Some(number as f64),
            _ => self.expected("a number"),
        }
    }

    fn pairs(self) -> impl Iterator<Item = (&'a str, &'a [Node<'a>])> {
        pairs(self.tape)
    }

    /// Below the deepest step of the format, places stay those of the parent.
    fn below(mut self, step: Step<'a>, tape: &'a [Node<'a>]) -> Self {
        if let Some(free) = self.path.iter_mut().find(|step| step.is_none()) {
            *free = Some(step);
        }
        Self { tape, ..self }
    }
}

fn quoted<'a>(words: impl Iterator<Item = &'a str>) -> String {
    words.map(|word| format!("\"{word}\"")).collect::<Vec<_>>().join(", ")
}

/// The nearest of `known`, or else a list of them.
pub fn suggest<'a>(word: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    did_you_mean(word, known.clone()).unwrap_or_else(|| match known.clone().count() {
        0 => "nothing belongs here".into(),
        1..=12 => format!("the format has {}", quoted(known)),
        _ => format!("the format has {} and others", quoted(known.take(6))),
    })
}
