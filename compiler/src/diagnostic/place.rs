//! Where in a source something was written. Cheap to make; lines are counted only for a report.

use std::fmt::{Display, Write};
use std::sync::Arc;

/// A file of the build, numbered in the order that the files were first looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// An object's name, and where its source defines it.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub name: Box<str>,
    pub place: Place,
}

impl Origin {
    pub fn new(name: impl Into<Box<str>>, place: Place) -> Self {
        Self { name: name.into(), place }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    pub file: Option<FileId>,
    pub spot: Spot,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Spot {
    #[default]
    WholeFile,
    /// Byte offsets into the file's text once it has been decoded to UTF-8.
    Span(u32, u32),
    /// An element of the JSON array at this pointer.
    Element(&'static str, u32),
    /// An RFC 6901 JSON pointer. One that leads nowhere stands for its longest prefix that exists.
    Pointer(Arc<str>),
}

impl Place {
    pub fn new(file: FileId, spot: Spot) -> Self {
        Self { file: Some(file), spot }
    }

    /// The value under `key`, if this is a place in JSON; otherwise the same place.
    pub fn key(&self, key: impl Display) -> Self {
        self.keys([key])
    }

    /// Applies [`Self::key`] to each of the keys in turn.
    pub fn keys(&self, keys: impl IntoIterator<Item = impl Display>) -> Self {
        let mut pointer = String::with_capacity(64);
        match &self.spot {
            Spot::Element(array, index) => write!(pointer, "{array}/{index}").unwrap_or_default(),
            Spot::Pointer(start) => pointer.push_str(start),
            Spot::WholeFile | Spot::Span(..) => return self.clone(),
        }
        for key in keys {
            let start = pointer.len() + 1;
            write!(pointer, "/{key}").unwrap_or_default();
            if pointer[start..].contains(['~', '/']) {
                let escaped = pointer[start..].replace('~', "~0").replace('/', "~1");
                pointer.replace_range(start.., &escaped);
            }
        }
        Self { file: self.file, spot: Spot::Pointer(pointer.into()) }
    }
}
