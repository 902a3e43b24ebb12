//! A point on a surface: where it faces, what its material is there, and how it scatters light.

use super::geometry::Hit;
use crate::sampling::cap_direction;
use crate::scene::{Coverage, Emits, Map, Material, Mesh, Scene, Wrap};
use glam::{Mat3A, Vec2, Vec3A, Vec4};
use std::f32::consts::PI;
use std::ops::{Add, Mul};

/// The least GGX alpha under a lamp. A sharper highlight would be a caustic, which is noise at this resolution.
const MIN_LAMP_ALPHA: f32 = 0.12;

#[derive(Clone, Copy)]
pub struct Point {
    pub position: Vec3A,
    /// The triangle's unit normal.
    pub face: Vec3A,
    /// The interpolated unit normal, on the same side.
    pub normal: Vec3A,
}

impl Point {
    /// On the front of the triangle.
    pub fn of(scene: &Scene, hit: &Hit) -> Self {
        let instance = &scene.instances[hit.instance as usize];
        let (mesh, Mat3A { x_axis: x, y_axis: y, z_axis: z }) =
            (&scene.meshes[instance.mesh as usize], instance.world_from_mesh.matrix3);
        // The cofactors transform normals as the inverse transpose does, and exist even if there is no inverse.
        let cofactors = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
        let cofactors = if x.dot(cofactors.x_axis) < 0.0 { -cofactors } else { cofactors };
        let [a, b, c] = mesh.corners(hit.triangle);
        let position = a + (b - a) * hit.barycentric.x + (c - a) * hit.barycentric.y;
        let face = direction_of(cofactors * direction_of((b - a).cross(c - a)));
        let normal = interpolate(mesh, &mesh.normals, hit).map(|normal| direction_of(cofactors * Vec3A::from(normal)));
        Self {
            position: instance.world_from_mesh.transform_point3a(position),
            face,
            normal: normal.filter(|normal| normal.dot(face) > 0.0).unwrap_or(face),
        }
    }

    pub fn flipped(self) -> Self {
        Self { face: -self.face, normal: -self.normal, ..self }
    }
}

/// Scaled first, since the squared length of a normal of a very large or very small triangle may not fit a float.
fn direction_of(vector: Vec3A) -> Vec3A {
    (vector / vector.abs().max_element()).normalize_or(Vec3A::Z)
}

fn interpolate<T: Copy + Add<Output = T> + Mul<f32, Output = T>>(mesh: &Mesh, values: &[T], hit: &Hit) -> Option<T> {
    let ([a, b, c], Vec2 { x, y }) = (mesh.triangles[hit.triangle as usize], hit.barycentric);
    (!values.is_empty()).then(|| values[a as usize] * (1.0 - x - y) + values[b as usize] * x + values[c as usize] * y)
}

pub fn material_of<'a>(scene: &'a Scene, hit: &Hit) -> &'a Material {
    &scene.materials[scene.instances[hit.instance as usize].material as usize]
}

fn mesh_of<'a>(scene: &'a Scene, hit: &Hit) -> &'a Mesh {
    &scene.meshes[scene.instances[hit.instance as usize].mesh as usize]
}

/// The nearest texel, or white without a map.
fn texel(scene: &Scene, map: &Option<Map>, hit: &Hit) -> Vec4 {
    let Some(map) = map else { return Vec4::ONE };
    let (mesh, texture) = (mesh_of(scene, hit), &scene.textures[map.texture]);
    let uv = interpolate(mesh, &mesh.uvs[map.uv_set], hit).unwrap_or_default().extend(1.0);
    let index = |axis: usize, size: usize| {
        let place = map.uv_transform[axis].dot(uv);
        let place = match map.wrap[axis] {
            Wrap::Repeat => place - place.floor(),
            Wrap::Mirror => 1.0 - (place - 2.0 * (0.5 * place).floor() - 1.0).abs(),
            Wrap::Clamp => place,
        };
        ((place * size as f32) as usize).min(size - 1)
    };
    texture.texels[index(1, texture.height) * texture.width + index(0, texture.width)]
}

fn albedo(scene: &Scene, hit: &Hit) -> Vec4 {
    let (material, mesh) = (material_of(scene, hit), mesh_of(scene, hit));
    material.albedo
        * texel(scene, &material.albedo_map, hit)
        * interpolate(mesh, &mesh.colors, hit).unwrap_or(Vec4::ONE)
}

/// The share of the light that the surface stops at this point.
#[inline]
pub fn coverage(scene: &Scene, hit: &Hit) -> f32 {
    match material_of(scene, hit).coverage {
        Coverage::Opaque => 1.0,
        Coverage::Mask(cutoff) => f32::from(albedo(scene, hit).w >= cutoff),
        Coverage::Blend => albedo(scene, hit).w,
    }
}

pub fn emission(scene: &Scene, hit: &Hit) -> Vec3A {
    let material = material_of(scene, hit);
    let emission = Vec3A::from(material.emission) * Vec3A::from_vec4(texel(scene, &material.emission_map, hit));
    if material.emits == Emits::Albedo { emission + Vec3A::from_vec4(albedo(scene, hit)) } else { emission }
}

/// A Lambertian lobe and a GGX lobe, which together reflect no more than all of the light.
pub struct Bsdf {
    /// It includes what a dielectric's surface reflects, which is too little to follow on its own.
    pub diffuse: Vec3A,
    /// At normal incidence.
    pub specular: Vec3A,
    alpha: f32,
    /// A metal reflects everything at a grazing angle, and a tinted mirror does not.
    grazing: Vec3A,
}

impl Bsdf {
    pub fn at(scene: &Scene, hit: &Hit) -> Self {
        let material = material_of(scene, hit);
        let albedo = Vec3A::from_vec4(albedo(scene, hit)) * f32::from(material.emits != Emits::Albedo);
        let metalness = match material.metalness {
            0.0 => 0.0,
            factor => (factor * texel(scene, &material.metalness_map, hit).x).min(1.0),
        };
        let diffuse = (albedo + Vec3A::from(material.reflectance)) * (1.0 - metalness);
        let specular = albedo * metalness + Vec3A::from(material.mirror);
        let excess = (diffuse + specular).max(Vec3A::ONE);
        Self {
            diffuse: diffuse / excess,
            specular: specular / excess,
            alpha: if metalness > 0.0 { material.roughness * material.roughness } else { 0.0 },
            grazing: (specular / excess).max(Vec3A::splat(metalness)),
        }
    }

    pub fn is_black(&self) -> bool {
        (self.diffuse + self.specular).max_element() <= 0.0
    }

    /// The radiance toward `to_eye` for each unit of irradiance from `to_light`.
    pub fn under_lamp(&self, normal: Vec3A, to_eye: Vec3A, to_light: Vec3A) -> Vec3A {
        if self.specular == Vec3A::ZERO {
            return self.diffuse / PI;
        }
        let (alpha, half) = (self.alpha.max(MIN_LAMP_ALPHA), (to_eye + to_light).normalize_or(normal));
        let spread = 1.0 + normal.dot(half).powi(2) * (alpha * alpha - 1.0);
        let visibility = smith(normal.dot(to_eye), alpha) * smith(normal.dot(to_light), alpha);
        (self.diffuse + self.fresnel(half.dot(to_eye)) * (alpha * alpha / (spread * spread) * visibility)) / PI
    }

    /// Samples the visible normals (Dupuy and Benyoub 2023). Returns the direction, and its weight over its pdf.
    pub fn reflect(&self, normal: Vec3A, to_eye: Vec3A, point: Vec2) -> (Vec3A, Vec3A) {
        let stretch = |vector: Vec3A| vector.lerp(normal * vector.dot(normal), 1.0 - self.alpha.max(1e-4));
        let view = stretch(to_eye).normalize_or(normal);
        let half = stretch(cap_direction(normal, 1.0 + view.dot(normal), point) + view).normalize_or(normal);
        let direction = (-to_eye).reflect(half);
        let cosine = normal.dot(direction).max(0.0);
        (direction, self.fresnel(half.dot(to_eye)) * (2.0 * cosine * smith(cosine, self.alpha)))
    }

    fn fresnel(&self, cosine: f32) -> Vec3A {
        self.specular.lerp(self.grazing, (1.0 - cosine).clamp(0.0, 1.0).powi(5))
    }
}

/// Smith's masking of one direction, over twice its cosine.
fn smith(cosine: f32, alpha: f32) -> f32 {
    let cosine = cosine.max(1e-3);
    1.0 / (cosine + (alpha * alpha + (1.0 - alpha * alpha) * cosine * cosine).sqrt())
}
