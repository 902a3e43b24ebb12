//! A finished build in one line.

use crate::bake::store::Activity;
use s72_pak::{Light, Tables};
use std::fmt;

/// What went into a pak, and how much of it had to be baked. Displays as one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The size of the pak.
    pub bytes: u64,
    /// Mesh instances.
    pub instances: u64,
    /// Triangles at full detail, summed over instances.
    pub triangles: u64,
    /// Light instances.
    pub lights: u64,
    pub(crate) activity: Activity,
}

impl Summary {
    pub(crate) fn new(tables: &Tables, bytes: u64, activity: Activity) -> Self {
        let (instances, triangles) = (tables.instance_count(), tables.triangle_count());
        Self { bytes, instances, triangles, lights: light_count(tables), activity }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Activity { baked: [meshes, textures, environments, _, lighting], reused, .. } = self.activity;
        let baked = [(meshes, "mesh"), (textures, "texture"), (environments, "environment")];
        let mut baked: Vec<String> =
            baked.iter().filter(|kind| kind.0 > 0).map(|&(n, noun)| counted(n, noun)).collect();
        baked.extend((lighting > 0).then(|| "the lighting".into()));
        write!(
            f,
            "{}, {}, {}, {}; baked {}",
            byte_size(self.bytes),
            counted(self.instances, "instance"),
            counted(self.triangles, "triangle"),
            counted(self.lights, "light"),
            if baked.is_empty() { "nothing".into() } else { baked.join(", ") },
        )?;
        if reused > 0 { write!(f, ", reused {reused}") } else { Ok(()) }
    }
}

/// The lights that the source has, without those that the compiler adds.
pub(crate) fn light_count(tables: &Tables) -> u64 {
    tables.lights.iter().filter(|light| light.flags & Light::IMPLICIT == 0).count() as u64
}

/// Such as "1 mesh" or "2,048 triangles".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with('h') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", indicatif::HumanCount(count))
}

pub(crate) fn byte_size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}
