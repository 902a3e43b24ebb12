//! Phong materials, fitted so that physically based shading gives a classic ray tracer's image.
//!
//! Those tracers summed their terms as display values, whereas we sum radiance and then encode it. No
//! material makes the two agree everywhere, so each is made to agree in shadow, under typical light, and at
//! the peak of its highlight.

use crate::diagnostic::Origin;
use crate::scene::{AlphaMode, Material, Mirror, Shading};
use glam::Vec3;

/// The greys that stand in for the room that an `fm` material reflects: in shadow, and in light.
/// Were they equal, chrome would show no shape.
const ROOM: [Vec3; 2] = [Vec3::splat(0.2), Vec3::splat(0.55)];
/// The cosine at which a typical surface in view meets the lights.
const TYPICAL_COSINE: f32 = 0.65;
/// Keeps the clearest glass in sight.
const MIN_OPACITY: f32 = 0.05;

#[derive(Clone, Copy)]
pub struct Phong {
    pub ambient: Vec3,
    pub diffuse: Vec3,
    /// Scales both highlights and mirror reflection.
    pub specular: Vec3,
    pub shine: f32,
    pub transmittance: f32,
    /// NFF's scenes stand in the open and reflect the background; AFF's are rooms and streets.
    pub in_the_open: bool,
    pub texture: Option<usize>,
}

impl Default for Phong {
    fn default() -> Self {
        Self::from_f(&[0.8; 3])
    }
}

/// A scene's light, in display values.
pub struct Lighting {
    pub ambient: Vec3,
    pub background: Vec3,
    /// The brightness of all the lights together.
    pub total: Vec3,
    pub lights: usize,
}

impl Phong {
    /// From red, green, blue, and any of Kd, Ks, shine, T, index of refraction and assimp's ambient.
    pub fn from_f(numbers: &[f32]) -> Self {
        let color = Vec3::from_slice(numbers);
        let number = |index: usize, default: f32| numbers.get(index).copied().unwrap_or(default);
        Self {
            ambient: color * number(8, 0.0),
            diffuse: color * number(3, 1.0),
            specular: Vec3::splat(number(4, 0.0)),
            shine: number(5, 20.0),
            transmittance: number(6, 0.0),
            in_the_open: true,
            texture: None,
        }
    }

    /// From the ambient, diffuse and specular colours, shine, T and index of refraction.
    pub fn from_fm(numbers: &[f32]) -> Self {
        let [ambient, diffuse, specular] = [0, 3, 6].map(|first| Vec3::from_slice(&numbers[first..]));
        Self {
            ambient,
            diffuse,
            specular,
            shine: numbers[9],
            transmittance: numbers[10],
            in_the_open: false,
            texture: None,
        }
    }

    /// Equal for materials that look alike.
    pub fn key(&self) -> [u32; 14] {
        let mut key = [0; 14];
        let colors = [self.ambient, self.diffuse, self.specular];
        key[..9].copy_from_slice(bytemuck::cast_slice(&colors));
        key[9..].copy_from_slice(&[
            self.shine.to_bits(),
            self.transmittance.to_bits(),
            self.in_the_open.into(),
            self.texture.is_some().into(),
            self.texture.unwrap_or(0) as u32,
        ]);
        key
    }

    /// The material for lights whose irradiance is pi times their colour. Albedo and reflectance may exceed 1.
    pub fn fit(&self, origin: Origin, lighting: &Lighting) -> Material {
        let [ambient, diffuse, specular] =
            [self.ambient, self.diffuse, self.specular].map(|color| color.max(Vec3::ZERO));
        let reflected = if self.in_the_open { [lighting.background; 2] } else { ROOM };
        let typical = (TYPICAL_COSINE * lighting.total).max(Vec3::splat(1e-3));
        let one_light = (lighting.total / lighting.lights.max(1) as f32).max(Vec3::splat(1e-3));

        let [in_shadow, undiffused] = reflected.map(|color| ambient * lighting.ambient + specular * color);
        let in_light = undiffused + diffuse * typical;
        let albedo = (radiance(in_light) - radiance(in_shadow)) / typical;
        let highlight = (radiance(in_light + specular * one_light) - radiance(in_light)) / one_light;

        // Phong's exponent is a quarter of Blinn's, which Walter et al. 2007 relate to alpha.
        // A GGX highlight peaks at F0 / (4 alpha^2) of the light's colour.
        let alpha_squared = 2.0 / (4.0 * self.shine.max(0.0) + 2.0);
        let opacity = (1.0 - radiance(Vec3::splat(self.transmittance)).x).max(MIN_OPACITY);
        // With baked light it mirrors what is really there, and the glow that stood for that is taken back.
        let mirrored = radiance(specular);
        let unmirrored = (radiance(in_shadow) - mirrored * radiance(reflected[0])).max(Vec3::ZERO);
        Material {
            only_glows: true,
            mirror: (specular != Vec3::ZERO)
                .then(|| Mirror { reflectance: mirrored / opacity, emission: unmirrored / opacity }),
            alpha_mode: if self.transmittance > 0.0 { AlphaMode::BLEND } else { AlphaMode::OPAQUE },
            // A tracer adds a surface's own colour whole, whereas blending scales it by the opacity.
            albedo: (albedo / opacity).extend(opacity),
            emission: radiance(in_shadow) / opacity,
            reflectance: 4.0 * alpha_squared * highlight / opacity,
            roughness: alpha_squared.powf(0.25),
            ..Material::new(origin, if specular == Vec3::ZERO { Shading::LAMBERTIAN } else { Shading::PBR })
        }
    }
}

/// The radiance that is displayed as `color`, by the sRGB curve.
pub fn radiance(color: Vec3) -> Vec3 {
    color.max(Vec3::ZERO).map(|c| if c <= 0.04045 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) })
}
