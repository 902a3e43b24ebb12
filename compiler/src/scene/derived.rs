//! Maps that are worked out from other maps, texel by texel, where a source's material model is not ours.

use super::Map;
use glam::{Vec3, Vec4};

#[derive(Clone)]
pub struct Derived {
    /// The input maps, in the order that the formula names them. One that is absent is white.
    pub inputs: Vec<Option<Input>>,
    pub formula: Formula,
}

#[derive(Clone)]
pub struct Input {
    pub map: Map,
    /// Whether its mean stands for every texel, because it lies on the surface differently from the result.
    pub averaged: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Formula {
    /// Albedo, from a diffuse map and a specular-glossiness map.
    GlossyAlbedo(Glossy),
    /// Metalness, from a diffuse map and a specular-glossiness map.
    GlossyMetalness(Glossy),
    /// Roughness, from a specular-glossiness map and this glossiness factor.
    GlossyRoughness(f32),
    /// Albedo, from maps of albedo, transmission, thickness and metalness, each with its value in glTF's channel.
    GlassAlbedo(Glass),
}

impl Formula {
    pub const MAX_INPUTS: usize = 4;

    /// Takes and gives linear values. A scalar is given in every channel.
    pub fn apply(&self, [a, b, c, d]: [Vec4; Self::MAX_INPUTS]) -> Vec4 {
        match self {
            Self::GlossyAlbedo(glossy) => glossy.to_metallic(a, b).0,
            Self::GlossyMetalness(glossy) => Vec4::splat(glossy.to_metallic(a, b).1),
            Self::GlossyRoughness(glossiness) => Vec4::splat(1.0 - glossiness * a.w),
            Self::GlassAlbedo(glass) => glass.albedo(a, b.x, c.y, d.z),
        }
    }
}

/// The factors of a specular-glossiness material.
#[derive(Clone, Copy, Debug)]
pub struct Glossy {
    pub diffuse: Vec4,
    pub specular: Vec3,
}

impl Glossy {
    /// What the texels that are not metal reflect at normal incidence.
    pub fn reflectance(&self) -> f32 {
        self.specular.max_element().clamp(0.0, 0.04)
    }

    /// The albedo and metalness that scatter and reflect as much as these texels do.
    ///
    /// With k = 1 - metalness and r the reflectance, they must give `albedo k = diffuse` and
    /// `r k + albedo (1 - k) = specular`. The sum of the two is `albedo = diffuse + specular - r k`, and putting that
    /// into the first leaves `r k^2 - (diffuse + specular) k + diffuse = 0`, which is solved for the mean channel.
    fn to_metallic(self, diffuse: Vec4, specular: Vec4) -> (Vec4, f32) {
        let (diffuse, specular) = (self.diffuse * diffuse, self.specular * specular.truncate());
        let scattered = diffuse.truncate() * (1.0 - specular.max_element());
        let (d, s, r) = (scattered.element_sum() / 3.0, specular.element_sum() / 3.0, self.reflectance());
        if s <= r {
            return (scattered.extend(diffuse.w), 0.0);
        }
        let k = 2.0 * d / (d + s + ((d + s) * (d + s) - 4.0 * r * d).max(0.0).sqrt());
        ((scattered + specular - r * k).clamp(Vec3::ZERO, Vec3::ONE).extend(diffuse.w), 1.0 - k)
    }
}

/// The factors of a material that lets light through.
#[derive(Clone, Copy, Debug)]
pub struct Glass {
    pub albedo: Vec4,
    pub transmission: f32,
    pub metalness: f32,
    /// What is left of white light after one attenuation distance.
    pub attenuation: Vec3,
    /// The thickness of the glass, in attenuation distances.
    pub thickness: f32,
    /// The alpha below which the surface is not there and from which it is whole, or `None` if alpha is coverage.
    pub alpha_cutoff: Option<f32>,
    /// Whether its colour or its transmission has a map, as stained glass does.
    pub is_patterned: bool,
}

impl Glass {
    /// How much of clear glass is drawn, so that its shape and highlights still show.
    pub const CLEAR_ALPHA: f32 = 0.2;
    /// Plain glass of a pure colour lets this share of its mean tint through, so that what it holds can be seen.
    const MIN_GREY: f32 = 1.0 / 3.0;
    /// Patterned glass that would let less through is solid, since blending may draw its far side over its near one.
    const FAINTEST: f32 = 0.25;

    /// The colour and alpha to blend with.
    ///
    /// Blending lets every channel through alike, so only the grey part of the tint can show what is behind. The
    /// surface scatters the rest, which looks the same in front of anything as bright as the surface's own light.
    fn albedo(&self, albedo: Vec4, transmission: f32, thickness: f32, metalness: f32) -> Vec4 {
        let albedo = self.albedo * albedo;
        let share = (self.transmission * transmission).clamp(0.0, 1.0) * (1.0 - self.metalness * metalness).max(0.0);
        // The Beer-Lambert law.
        let tint = albedo.truncate() * self.attenuation.powf(self.thickness * thickness);
        let least = if self.is_patterned { 0.0 } else { Self::MIN_GREY * tint.element_sum() / 3.0 };
        let seen_through = share * (1.0 - Self::CLEAR_ALPHA) * tint.min_element().max(least).clamp(0.0, 1.0);
        let seen_through = if self.is_patterned && seen_through < Self::FAINTEST { 0.0 } else { seen_through };
        let scattered = (albedo.truncate().lerp(tint, share) - seen_through).max(Vec3::ZERO);
        let coverage = self.alpha_cutoff.map_or(albedo.w, |cutoff| f32::from(albedo.w >= cutoff));
        (scattered / (1.0 - seen_through)).extend(coverage * (1.0 - seen_through))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_converted_texel_scatters_and_reflects_what_it_did() {
        let glossy = Glossy { diffuse: Vec4::ONE, specular: Vec3::ONE };
        for diffuse in [0.0, 0.02, 0.3, 1.0] {
            for specular in [0.04, 0.05, 0.5, 1.0] {
                let (albedo, metalness) = glossy.to_metallic(Vec4::splat(diffuse), Vec4::splat(specular));
                let found = [albedo.x * (1.0 - metalness), 0.04 + (albedo.x - 0.04) * metalness];
                let expected = [diffuse * (1.0 - specular), specular];
                assert!((0..2).all(|i| (found[i] - expected[i]).abs() < 1e-3), "{found:?} is not {expected:?}");
            }
        }
    }
}
