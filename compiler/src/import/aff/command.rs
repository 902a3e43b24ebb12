//! What parsing leaves of a file: commands whose bulk data is kept once, in a [`Library`].

use super::phong::Phong;
use super::solid::Solid;
use super::spline::Track;
use crate::diagnostic::{Origin, Place};
use crate::import::caveats::Caveats;
use crate::scene::Mesh;
use glam::{Quat, Vec3};
use std::collections::HashMap;

pub struct Statement {
    pub place: Place,
    pub command: Command,
}

pub enum Command {
    /// Makes one of [`Library::fills`] current.
    Fill(usize),
    /// One of [`Library::meshes`], with the image that it names.
    Mesh {
        mesh: usize,
        texture: Option<usize>,
        has_uvs: bool,
    },
    Solid(Solid, Pose),
    Light {
        name: Option<Box<str>>,
        position: Vec3,
        color: Option<Vec3>,
    },
    Open(Pose),
    OpenAnimated(Box<str>),
    Close,
    Include {
        level: i64,
        name: Box<str>,
    },
    Detail(i64),
}

#[derive(Clone, Copy)]
pub struct Pose {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
}

/// What the files of a scene share. Of the settings, the last one read holds.
#[derive(Default)]
pub struct Library {
    pub meshes: Vec<Mesh>,
    pub fills: Interned<[u32; 14], (Phong, Place)>,
    pub textures: Interned<Box<str>, Origin>,
    pub animations: Interned<Box<str>, Animation>,
    pub view: Option<View>,
    pub background: Vec3,
    pub ambient: Option<Vec3>,
    pub time_range: Option<[f32; 2]>,
    pub caveats: Caveats,
}

/// A `k` block.
pub struct Animation {
    pub origin: Origin,
    pub tracks: Vec<Track>,
}

pub struct View {
    pub place: Place,
    pub from: Vec3,
    pub at: Vec3,
    pub up: Vec3,
    pub degrees: f32,
    pub hither: f32,
    pub resolution: [f32; 2],
}

impl View {
    /// With the defaults of assimp, whose files can leave any part out.
    pub fn new(place: Place) -> Self {
        Self { place, from: Vec3::ZERO, at: Vec3::Z, up: Vec3::Y, degrees: 45.0, hither: 0.1, resolution: [1.0; 2] }
    }
}

/// Items in the order of their first mention, each found by a key.
pub struct Interned<Key, Item> {
    pub items: Vec<Item>,
    pub indices: HashMap<Key, usize>,
}

impl<Key, Item> Default for Interned<Key, Item> {
    fn default() -> Self {
        Self { items: Vec::new(), indices: HashMap::new() }
    }
}

impl<Key: std::hash::Hash + Eq, Item> Interned<Key, Item> {
    pub fn index(&mut self, key: Key, make: impl FnOnce() -> Item) -> usize {
        *self.indices.entry(key).or_insert_with(|| {
            self.items.push(make());
            self.items.len() - 1
        })
    }
}
