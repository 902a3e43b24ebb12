//! What each static batch would draw into a shadow map, so that a reload can tell which shadows it has changed.

use s72_pak::Bounds;
use std::collections::HashMap;

/// The batches' bounds in the world, by a hash of all that decides their shadows.
#[derive(Default)]
pub struct Casters(pub HashMap<u64, Bounds>);

impl Casters {
    /// The bounds of what only one of the two has.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Bounds> {
        let only_in = |one: &'a Self, other: &'a Self| one.0.iter().filter(|(hash, _)| !other.0.contains_key(hash));
        only_in(self, other).chain(only_in(other, self)).map(|(_, bounds)| bounds)
    }
}
