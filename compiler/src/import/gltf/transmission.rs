//! KHR_materials_transmission and KHR_materials_volume, as a colour and an alpha to blend with.

use super::Importer;
use super::material::Draft;
use super::texture::TextureUse;
use crate::diagnostic::{Place, codes};
use crate::import::model::append;
use crate::io::Encoding;
use crate::scene::{AlphaMode, Formula, Glass, Map, Material};
use glam::{Affine3A, Vec3, Vec4};
use gltf::json::extensions::material as extensions;
use gltf::json::texture::Info;
use s72_pak::Material as Slot;

/// Nodes whose scales round alike, at this many steps to a doubling, share a material.
const SCALE_STEPS: f32 = 16.0;

#[derive(Default, serde::Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Volume {
    thickness_factor: f32,
    thickness_texture: Option<Info>,
    attenuation_distance: Option<f32>,
    attenuation_color: Option<[f32; 3]>,
}

/// What a material's albedo is made from, once the scale of its node is known.
#[derive(Clone)]
pub struct Transmission {
    glass: Glass,
    /// The maps, in the order that [`Formula::GlassAlbedo`] takes them.
    maps: [Option<Map>; Formula::MAX_INPUTS],
}

impl Importer<'_, '_> {
    /// `place` is the material's. Leaves the albedo to [`Self::fit_transmission`].
    pub(super) fn apply_transmission(&mut self, draft: &mut Draft, source: &extensions::Material, place: &Place) {
        let Some(transmission) = source.transmission.as_ref().filter(|it| it.transmission_factor.0 > 0.0) else {
            return;
        };
        let own_place = place.key("extensions").key("KHR_materials_transmission");
        let (volume, volume_place): (Volume, _) =
            self.extension(Some(&source.others), "KHR_materials_volume", place).unwrap_or_default();
        let attenuation = volume.attenuation_color.map_or(Vec3::ONE, Vec3::from).clamp(Vec3::ZERO, Vec3::ONE);
        let thickness = match volume.attenuation_distance.filter(|_| attenuation != Vec3::ONE) {
            Some(distance) if distance > 0.0 => volume.thickness_factor.max(0.0) / distance,
            Some(_) => {
                let place = volume_place.key("attenuationDistance");
                self.caveats.note(codes::scene::IGNORED, place, "a distance that is not more than 0 has no effect");
                0.0
            }
            None => 0.0,
        };
        let mut map = |info: Option<&Info>, place| self.map(draft, TextureUse::of(info?, place), Encoding::Linear);
        let transmission_map = map(transmission.transmission_texture.as_ref(), own_place.key("transmissionTexture"));
        let thickness_map =
            map(volume.thickness_texture.as_ref().filter(|_| thickness > 0.0), volume_place.key("thicknessTexture"));

        let material = &mut draft.material;
        let glass = Glass {
            albedo: material.albedo,
            transmission: transmission.transmission_factor.0,
            metalness: material.metalness,
            attenuation,
            thickness,
            is_patterned: material.maps[Slot::ALBEDO_MAP].is_some() || transmission_map.is_some(),
            alpha_cutoff: match material.alpha_mode {
                AlphaMode::OPAQUE => Some(f32::NEG_INFINITY),
                AlphaMode::MASK => Some(material.alpha_cutoff),
                _ => None,
            },
        };
        let metalness_map = material.maps[Slot::METALNESS_MAP].clone().filter(|_| material.metalness > 0.0);
        let maps = [material.maps[Slot::ALBEDO_MAP].clone(), transmission_map, thickness_map, metalness_map];
        draft.ignores_vertex_alpha = material.alpha_mode == AlphaMode::OPAQUE;
        material.alpha_mode = AlphaMode::BLEND;
        draft.transmission = Some(Transmission { glass, maps });
        self.caveats.approximated(own_place, "transmission is drawn as alpha blending, without refraction");
    }

    /// Gives each part that lets light through its final material, since a volume is as thick as its node makes it.
    pub(super) fn fit_transmission(&mut self, pose: &[Option<Affine3A>]) {
        for (node, world) in pose.iter().enumerate().filter_map(|(node, world)| Some((node, (*world)?))) {
            let axes = [world.matrix3.x_axis, world.matrix3.y_axis, world.matrix3.z_axis];
            // A node that an animation grows from nothing has no scale to go by.
            let scale =
                Some(axes.map(|axis| axis.length()).iter().sum::<f32>() / 3.0).filter(|scale| scale.is_normal());
            let steps = scale.map_or(0, |scale| (scale.log2() * SCALE_STEPS).round() as i32);
            for part in 0..self.scene.nodes[node].parts.len() {
                if let Some(material) = self.glass_at_scale(self.scene.nodes[node].parts[part].material, steps) {
                    self.scene.nodes[node].parts[part].material = material;
                }
            }
        }
    }

    fn glass_at_scale(&mut self, index: usize, steps: i32) -> Option<usize> {
        let transmission = self.converted.transmissions.get(&index)?;
        let steps = if transmission.glass.thickness > 0.0 { steps } else { 0 };
        if let Some(&material) = self.converted.glass.get(&(index, steps)) {
            return Some(material);
        }
        let Transmission { glass, maps } = transmission.clone();
        let thickness = (glass.thickness * (steps as f32 / SCALE_STEPS).exp2()).min(f32::MAX);
        let formula = Formula::GlassAlbedo(Glass { thickness, ..glass });
        let map = self.derive(formula, &maps, Encoding::Srgb);
        let albedo = if map.is_some() { Vec4::ONE } else { formula.apply([Vec4::ONE; _]) };
        let mut material = Material { albedo, ..self.scene.materials[index].clone() };
        material.maps[Slot::ALBEDO_MAP] = map;
        let material = append(&mut self.scene.materials, material);
        self.converted.glass.insert((index, steps), material);
        Some(material)
    }
}
