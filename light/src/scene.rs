//! What is baked: the surfaces that stand still, and the light that falls on them. Colours are linear.

use crate::cube::Cube;
use glam::{Affine3A, Mat3A, Vec2, Vec3, Vec3A, Vec4};

#[derive(Default)]
pub struct Scene {
    pub meshes: Vec<Mesh>,
    pub textures: Vec<Texture>,
    pub materials: Vec<Material>,
    pub instances: Vec<Instance>,
    pub lamps: Vec<Lamp>,
    pub sky: Sky,
    pub movers: Movers,
}

/// What will be lit in the space between the surfaces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Movers {
    #[default]
    None,
    Matte,
    Glossy,
}

/// Each attribute is empty, or has one entry for each position.
#[derive(Clone, Default)]
pub struct Mesh {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub uvs: [Vec<Vec2>; 2],
    pub colors: Vec<Vec4>,
    /// Counter-clockwise from the front.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    pub(crate) fn corners(&self, triangle: u32) -> [Vec3A; 3] {
        self.triangles[triangle as usize].map(|vertex| self.positions[vertex as usize].into())
    }
}

#[derive(Clone, Copy)]
pub struct Instance {
    pub world_from_mesh: Affine3A,
    pub mesh: u32,
    pub material: u32,
}

/// The rows run from v = 0 up.
pub struct Texture {
    pub width: usize,
    pub height: usize,
    pub texels: Vec<Vec4>,
}

#[derive(Clone, Copy)]
pub enum Wrap {
    Repeat,
    Mirror,
    Clamp,
}

#[derive(Clone, Copy)]
pub struct Map {
    pub texture: usize,
    pub uv_set: usize,
    /// Two rows that take `(u, v, 1)` to the coordinates that are sampled.
    pub uv_transform: [Vec3; 2],
    pub wrap: [Wrap; 2],
}

/// How much of a surface is there.
#[derive(Clone, Copy, PartialEq)]
pub enum Coverage {
    Opaque,
    /// It has holes where its alpha is below this.
    Mask(f32),
    /// It lets through the light that its alpha leaves. Like the player's, it casts no shadow from a lamp.
    Blend,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Emits {
    /// The emission lights the scene.
    Light,
    /// The emission only shows in reflections, since it stands for light that is accounted for in another way.
    Glow,
    /// The surface shows its albedo as radiance, which lights the scene, and it reflects nothing.
    Albedo,
}

/// Each map multiplies the constant of its name.
#[derive(Clone)]
pub struct Material {
    pub albedo: Vec4,
    pub emission: Vec3,
    pub emits: Emits,
    pub metalness: f32,
    pub roughness: f32,
    /// Reflectance at normal incidence where it is not metal.
    pub reflectance: Vec3,
    /// The share of light that it reflects as a perfect mirror does, besides all the rest.
    pub mirror: Vec3,
    pub coverage: Coverage,
    /// The back of a one-sided surface is black, and blocks light.
    pub two_sided: bool,
    pub albedo_map: Option<Map>,
    pub emission_map: Option<Map>,
    pub metalness_map: Option<Map>,
    /// How plainly its surroundings show in it, from 0 to 1. Reflection cubes are placed to serve the greatest.
    pub gloss: f32,
}

impl Material {
    /// One-sided, opaque and Lambertian.
    pub fn matte(albedo: Vec3) -> Self {
        Self {
            albedo: albedo.extend(1.0),
            emission: Vec3::ZERO,
            emits: Emits::Light,
            metalness: 0.0,
            roughness: 1.0,
            reflectance: Vec3::ZERO,
            mirror: Vec3::ZERO,
            coverage: Coverage::Opaque,
            two_sided: false,
            albedo_map: None,
            emission_map: None,
            metalness_map: None,
            gloss: 0.0,
        }
    }
}

/// A light whose direct light the player draws, so that only its bounces are baked.
#[derive(Clone, Copy)]
pub struct Lamp {
    /// Irradiance on a facing surface: anywhere for a sun, and at distance 1 for the others.
    pub color: Vec3,
    pub shape: LampShape,
}

#[derive(Clone, Copy)]
pub enum LampShape {
    Sun {
        /// The unit direction toward it.
        direction: Vec3,
        /// Its angular radius.
        radius: f32,
    },
    Sphere {
        center: Vec3,
        radius: f32,
        /// The distance at which it has faded to nothing, which may be infinite.
        limit: f32,
        falls_off: bool,
        cone: Option<Cone>,
    },
}

/// A spot is at full strength within `inner` radians of its axis, and dark beyond `outer`.
#[derive(Clone, Copy)]
pub struct Cone {
    pub axis: Vec3,
    pub inner: f32,
    pub outer: f32,
    /// Whether the edge is a squared ramp in the cosine, and not a ramp in the angle.
    pub smooth: bool,
}

/// The radiance that arrives from beyond the scene.
pub struct Sky {
    /// What reflections show.
    pub sharp: Cube,
    /// The same at a low resolution, which gives diffuse light with less noise.
    pub blurred: Cube,
    pub cube_from_world: Mat3A,
    /// It is added to `sharp`: a backdrop that lights nothing.
    pub background: Vec3,
    /// Suns that are too wide for shadow maps. They are part of the sky, and their direct light is baked too.
    pub wide_suns: Vec<Lamp>,
}

impl Sky {
    pub fn even(radiance: Vec3) -> Self {
        let cube = Cube::from_fn(1, |_| radiance);
        let (cube_from_world, background) = (Mat3A::IDENTITY, Vec3::ZERO);
        Self { sharp: cube.clone(), blurred: cube, cube_from_world, background, wide_suns: Vec::new() }
    }
}

impl Default for Sky {
    fn default() -> Self {
        Self::even(Vec3::ZERO)
    }
}
