//! The file as a list of top-level elements, which can be read on every core with the diagnostics of reading in order.

use super::cursor::{Cursor, pairs, values};
use crate::diagnostic::{Diagnostics, FileId};
use crate::io::Sources;
use rayon::prelude::*;
use simd_json::Node;
use std::cell::{Cell, RefCell};
use std::sync::{Mutex, PoisonError};

/// Each guess at a misspelled name looks through every name, so only this many are made.
const MAX_GUESSES: usize = 20;
/// Fewer elements than this are not worth a thread.
pub const MIN_PER_THREAD: usize = 4096;

/// One thread's reading of the file.
pub struct Document<'a> {
    pub file: FileId,
    pub sources: &'a Sources,
    pub diagnostics: RefCell<Diagnostics>,
    guesses_left: Cell<usize>,
}

/// A value of the top-level array.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    tape: &'a [Node<'a>],
    pub index: u32,
    /// Empty if it has none.
    pub name: &'a str,
}

impl<'a> Element<'a> {
    /// The values of these arrays, numbered right through.
    pub fn all(arrays: &'a [Vec<Node<'a>>]) -> Vec<Self> {
        let element = |tape| {
            let name = pairs(tape).filter(|(key, _)| *key == "name").last();
            Self { tape, index: 0, name: if let Some((_, [Node::String(name)])) = name { name } else { "" } }
        };
        let of_array = |array: &'a Vec<Node>| values(array.get(1..).unwrap_or_default()).map(element);
        let mut elements: Vec<_> = arrays.par_iter().flat_map_iter(of_array).collect();
        (0..).zip(&mut elements).for_each(|(index, element)| element.index = index);
        elements
    }

    pub fn cursor(&self, document: &'a Document<'a>) -> Cursor<'a> {
        Cursor::new(document, self.tape, self.index, self.name)
    }
}

impl<'a> Document<'a> {
    pub fn new(file: FileId, sources: &'a Sources) -> Self {
        Self { file, sources, diagnostics: RefCell::default(), guesses_left: MAX_GUESSES.into() }
    }

    /// Uses up a guess, if one is left.
    pub fn may_guess(&self) -> bool {
        self.guesses_left.replace(self.guesses_left.get().saturating_sub(1)) > 0
    }

    /// What `read` makes of each element. It must open no file, since files are numbered in the order of opening.
    pub fn read_all<T: Send>(&self, elements: &[Element], read: impl Fn(Cursor) -> T + Sync) -> Vec<T> {
        if elements.len() < 2 * MIN_PER_THREAD {
            return elements.iter().map(|element| read(element.cursor(self))).collect();
        }
        let (file, sources, faulty) = (self.file, self.sources, Mutex::new(Vec::new()));
        let quiet = || Document { guesses_left: 0.into(), ..Document::new(file, sources) };
        let read_quietly = |document: &mut Document, (place, element): (usize, &Element)| {
            let result = read(element.cursor(document));
            if document.diagnostics.take().iter().next().is_some() {
                faulty.lock().unwrap_or_else(PoisonError::into_inner).push(place);
            }
            result
        };
        let results =
            elements.par_iter().enumerate().with_min_len(MIN_PER_THREAD).map_init(quiet, read_quietly).collect();
        // The few that have something to report are read again, in order.
        let mut faulty = faulty.into_inner().unwrap_or_else(PoisonError::into_inner);
        faulty.sort_unstable();
        faulty.into_iter().for_each(|place| drop(read(elements[place].cursor(self))));
        results
    }
}
