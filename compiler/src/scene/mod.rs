//! The plain description of a scene that every importer yields and every pass reads.
//!
//! Z is up, lengths are metres, times are seconds, angles are radians and colours are linear.
//! Objects refer to each other by index, and an importer yields only indices that are in range.
//!
//! It may use `io`, `diagnostic`, `json` and `spatial`.

mod cube;
mod derived;
mod geometry;
mod layers;
mod skin;

pub use cube::{Cube, CubeSource, Prefiltered, SpecularLevels};
pub use derived::{Derived, Formula, Glass, Glossy, Input};
pub use geometry::{Assembly, DeferredGeometry, Geometry, GeometrySource, Shape, Topology};
pub use layers::Layers;
pub use s72_pak::{AlphaMode, Channel, Interpolation, Shading, Wrap};
pub use skin::{Joint, Skeleton, Skin};

use crate::diagnostic::Origin;
use crate::io::ImageSource;
use glam::{Affine3A, Quat, Vec2, Vec3, Vec4};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Default)]
pub struct Scene {
    pub origin: Origin,
    pub roots: Vec<usize>,
    pub nodes: Vec<Node>,
    pub meshes: Vec<Mesh>,
    pub materials: Vec<Material>,
    pub cameras: Vec<Camera>,
    pub lights: Vec<Light>,
    pub environments: Vec<Environment>,
    /// Where two drive the same channel of a node, the later one wins.
    pub drivers: Vec<Driver>,
    pub skeletons: Vec<Skeleton>,
    /// The skins, by the index of the node whose parts they move.
    pub skins: BTreeMap<usize, Skin>,
    /// Radiance behind everything, if there is no environment.
    pub background: Vec3,
    /// Radiance that lights every surface evenly.
    pub ambient: Vec3,
    /// The span that the window loops over, if it is not that of the keys.
    pub time_range: Option<[f32; 2]>,
}

/// A transform in the instancing graph: `parent_from_local = T * R * S * matrix`.
pub struct Node {
    pub origin: Origin,
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
    /// The transform of a format that gives a whole matrix, which may shear. Drivers leave it alone.
    pub matrix: Option<Box<Affine3A>>,
    pub children: Vec<usize>,
    pub parts: Vec<Part>,
    pub camera: Option<usize>,
    pub light: Option<usize>,
    pub environment: Option<usize>,
}

impl Node {
    /// An empty node that moves nothing.
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            translation: Vec3::ZERO,
            rotation: Quat::IDENTITY,
            scale: Vec3::ONE,
            matrix: None,
            children: Vec::new(),
            parts: Vec::new(),
            camera: None,
            light: None,
            environment: None,
        }
    }
}

/// A mesh drawn with a material.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub mesh: usize,
    pub material: usize,
}

pub struct Mesh {
    pub origin: Origin,
    pub geometry: GeometrySource,
}

/// A surface, with the meanings of [`s72_pak::Material`]. Each map multiplies its constant.
#[derive(Clone)]
pub struct Material {
    pub origin: Origin,
    pub shading: Shading,
    pub alpha_mode: AlphaMode,
    pub two_sided: bool,
    pub albedo: Vec4,
    pub emission: Vec3,
    pub reflectance: Vec3,
    pub roughness: f32,
    pub metalness: f32,
    pub alpha_cutoff: f32,
    pub normal_scale: f32,
    pub displacement_depth: f32,
    pub occlusion_strength: f32,
    /// Indexed by [`s72_pak::Material::ALBEDO_MAP`] and its fellows.
    pub maps: [Option<Map>; 7],
    pub layers: Option<Box<Layers>>,
    /// Whether its emission stands for light that is accounted for in another way, and so lights nothing in a bake.
    pub only_glows: bool,
    pub mirror: Option<Mirror>,
}

/// How a material changes if the light is baked, with the meanings of [`s72_pak::BakedMaterial`].
#[derive(Clone, Copy)]
pub struct Mirror {
    pub reflectance: Vec3,
    pub emission: Vec3,
}

impl Material {
    /// White, opaque, one-sided and without maps, with the defaults of Scene'72.
    pub fn new(origin: Origin, shading: Shading) -> Self {
        Self {
            origin,
            shading,
            alpha_mode: AlphaMode::OPAQUE,
            two_sided: false,
            albedo: Vec4::ONE,
            emission: Vec3::ZERO,
            reflectance: Vec3::splat(0.04),
            roughness: 1.0,
            metalness: 0.0,
            alpha_cutoff: 0.5,
            normal_scale: 1.0,
            displacement_depth: 0.035,
            occlusion_strength: 1.0,
            maps: Default::default(),
            layers: None,
            only_glows: false,
            mirror: None,
        }
    }

    /// The maps of its layers, each with its index among them.
    pub fn layer_maps(&self) -> impl Iterator<Item = (usize, &Map)> {
        let slots = self.layers.iter().flat_map(|layers| layers.maps.iter().enumerate());
        slots.filter_map(|(slot, map)| Some((slot, map.as_ref()?)))
    }

    /// What Scene'72 gives a mesh that names no material.
    pub fn fallback() -> Self {
        Self { albedo: Vec4::new(0.8, 0.8, 0.8, 1.0), ..Self::new(Origin::default(), Shading::LAMBERTIAN) }
    }
}

/// A material's use of an image. v = 0 is the bottom of the image.
#[derive(Clone)]
pub struct Map {
    pub image: ImageSource,
    /// The channel that a scalar map reads: 0 for red, up to 3 for alpha.
    pub channel: usize,
    pub wrap: [Wrap; 2],
    pub nearest: bool,
    pub second_uv: bool,
    /// Two rows that take `(u, v, 1)` to the coordinates sampled.
    pub uv_transform: [[f32; 3]; 2],
    /// What gives the texels, if not `image` alone. That then only names the result and gives its encoding.
    pub derived: Option<Arc<Derived>>,
}

impl Map {
    /// Repeating and filtered, on the first UV set as it is.
    pub fn new(image: ImageSource) -> Self {
        let s72_pak::Map { wrap, uv_transform, .. } = s72_pak::Map::ABSENT;
        Self { image, channel: 0, wrap, nearest: false, second_uv: false, uv_transform, derived: None }
    }
}

/// Looks along its own -z, with +y up.
pub struct Camera {
    pub origin: Origin,
    pub projection: Projection,
    /// Width over height; `None` takes the shape of the window.
    pub aspect: Option<f32>,
    pub near: f32,
    pub far: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    Perspective { vfov: f32 },
    Orthographic { half_height: f32, center: Vec2 },
}

/// Suns and spots shine along their own -z.
pub struct Light {
    pub origin: Origin,
    /// Irradiance on a facing surface: anywhere for a sun, at distance 1 for the others.
    pub color: Vec3,
    pub shape: LightShape,
    /// The side of its shadow map; 0 for no shadows.
    pub shadow: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LightShape {
    Sun {
        /// Angular diameter.
        angle: f32,
    },
    /// A sphere light, or a spot if it has a cone.
    Local { radius: f32, limit: Option<f32>, cone: Option<Cone>, falls_off: bool },
}

/// Angles off the axis: full strength within `inner`, dark beyond `outer`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cone {
    pub inner: f32,
    pub outer: f32,
    /// glTF's squared ramp in the cosine, in place of Scene'72's linear one in the angle.
    pub smooth: bool,
}

pub struct Environment {
    pub origin: Origin,
    pub radiance: CubeSource,
    /// Multiplies the radiance.
    pub intensity: f32,
}

/// Keyframes, with the meanings of [`s72_pak::Driver`].
#[derive(Clone)]
pub struct Driver {
    pub origin: Origin,
    pub node: usize,
    pub channel: Channel,
    pub interpolation: Interpolation,
    pub times: Vec<f32>,
    pub values: Vec<f32>,
}
