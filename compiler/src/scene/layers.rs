//! A material's clear coat, sheen and adjusted reflection.

use super::Map;
use glam::Vec3;

/// A material's extra layers. The fields mean what they do in [`s72_pak::Layers`].
#[derive(Clone)]
pub struct Layers {
    pub clearcoat: f32,
    pub clearcoat_roughness: f32,
    pub clearcoat_normal_scale: f32,
    pub sheen_color: Vec3,
    pub sheen_roughness: f32,
    pub specular_color: Vec3,
    pub specular: f32,
    /// Indexed by [`s72_pak::Layers::CLEARCOAT_MAP`] and its fellows.
    pub maps: [Option<Map>; 7],
}

impl Layers {
    /// Layers that change nothing of a material with this reflectance.
    pub fn over(reflectance: Vec3) -> Self {
        Self {
            clearcoat: 0.0,
            clearcoat_roughness: 0.0,
            clearcoat_normal_scale: 1.0,
            sheen_color: Vec3::ZERO,
            sheen_roughness: 0.0,
            specular_color: reflectance,
            specular: 1.0,
            maps: Default::default(),
        }
    }

    /// Whether they say more than a material's `reflectance` can.
    pub fn have_effect(&self) -> bool {
        self.clearcoat > 0.0
            || self.sheen_color != Vec3::ZERO
            || self.specular != 1.0
            || self.maps.iter().any(Option::is_some)
    }
}
