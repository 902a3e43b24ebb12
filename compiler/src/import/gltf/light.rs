//! KHR_lights_punctual and EXT_lights_image_based.

use super::Importer;
use super::node::unit;
use crate::diagnostic::{Origin, Place, codes};
use crate::import::gltf_ibl::{self, EXTENSION, ImageBasedLight};
use crate::import::model::{self, append};
use crate::io::{ImageBytes, decode_rgba};
use crate::scene::{Cone, Cube, CubeSource, Environment, Light, LightShape, Prefiltered, SpecularLevels};
use glam::{Mat3A, Quat, Vec3};
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::{self, Index};

/// The most prefiltered levels that a pak holds.
const MAX_LEVELS: usize = 8;

#[derive(serde::Deserialize)]
struct LightReference {
    light: usize,
}

#[derive(serde::Deserialize)]
struct ImageBasedLights {
    lights: Vec<ImageBasedLight>,
}

impl Importer<'_, '_> {
    pub(super) fn add_punctual_light(&mut self, index: Index<punctual::Light>, node: usize) -> Option<usize> {
        let light = self.follow(index, &self.element("/nodes", node).key("extensions").key("KHR_lights_punctual"))?;
        let origin = self.origin("/extensions/KHR_lights_punctual/lights", index.value(), &light.name);
        let local = |cone| LightShape::Local { radius: 0.0, limit: light.range, cone, falls_off: true };
        let shape = match self.known(light.type_, &origin.place, "type")? {
            punctual::Type::Directional => LightShape::Sun { angle: 0.0 },
            punctual::Type::Point => local(None),
            punctual::Type::Spot => {
                let spot = self.required(light.spot.as_ref(), &origin.place, "spot")?;
                local(Some(Cone { inner: spot.inner_cone_angle, outer: spot.outer_cone_angle, smooth: true }))
            }
        };
        let color = Vec3::from(light.color) * light.intensity;
        Some(append(&mut self.scene.lights, Light { origin, color, shape, shadow: 0 }))
    }

    /// Adds the environment of `scene`, if it has one.
    pub(super) fn add_image_based_light(&mut self, scene: &json::Scene) -> Option<()> {
        let (scene_place, top) = (self.scene.origin.place.clone(), self.top());
        let (LightReference { light: index }, place) =
            self.extension(scene.extensions.as_ref().map(|all| &all.others), EXTENSION, &scene_place)?;
        let lights = match self.extension(self.root.extensions.as_ref().map(|all| &all.others), EXTENSION, &top) {
            Some((ImageBasedLights { lights }, _)) => lights,
            None => Vec::new(),
        };
        let light = self.pick(&lights, index, &place.key("light"))?;
        let origin = self.origin("/extensions/EXT_lights_image_based/lights", index, &light.name);
        let radiance = self.lighting(light, &origin)?;
        let y_up_from_cube = gltf_ibl::y_up_from_cube(unit(Quat::from_array(light.rotation)));
        let environment = Environment { origin, radiance, intensity: light.intensity };
        model::add_environment(&mut self.scene, environment, Mat3A::from(y_up_from_cube));
        Some(())
    }

    fn lighting(&mut self, light: &ImageBasedLight, origin: &Origin) -> Option<CubeSource> {
        let (size, count) = (light.specular_image_size, light.specular_images.len());
        let place = origin.place.key("specularImages");
        if size == 0 || !(1..=size.ilog2() as usize + 1).contains(&count) {
            let message = format!("a cube of {size} px cannot have {count} levels, each half the size of the last");
            return self.fail(codes::scene::OUT_OF_RANGE, &place, message);
        }
        let level = |(level, faces)| self.cube(faces, size >> level, &place.key(level));
        let levels: Vec<Option<Cube>> = light.specular_images.iter().enumerate().map(level).collect();
        let mut levels = levels.into_iter().collect::<Option<Vec<Cube>>>()?.into_iter();
        let radiance = levels.next()?;
        let mut specular: Vec<(f32, Cube)> =
            (1..).map(|level| gltf_ibl::roughness(level, count, size)).zip(levels).collect();
        specular.drain(..specular.len().saturating_sub(MAX_LEVELS));
        let irradiance = gltf_ibl::irradiance(&light.irradiance_coefficients, specular.last().map(|(_, cube)| cube));
        let specular = match specular.is_empty() {
            true => SpecularLevels::ToBake(gltf_ibl::blurred_levels(gltf_ibl::MIN_SIZE)),
            false => SpecularLevels::Supplied(specular),
        };
        Some(CubeSource::Decoded {
            radiance,
            prefiltered: Some(Prefiltered { specular, irradiance: Some(irradiance) }),
        })
    }

    fn cube(&mut self, faces: &[u32; 6], size: usize, place: &Place) -> Option<Cube> {
        let faces: Vec<_> = (0..6).map(|face| self.face(Index::new(faces[face]), size, &place.key(face))).collect();
        Some(Cube { size, texels: faces.into_iter().collect::<Option<Vec<_>>>()?.concat() })
    }

    fn face(&mut self, image: Index<json::Image>, size: usize, place: &Place) -> Option<Vec<Vec3>> {
        let bytes = match self.image(image, place)? {
            ImageBytes::File(file) => self.import.sources.read(file, self.import.diagnostics)?.into(),
            ImageBytes::Embedded(bytes) => bytes,
            ImageBytes::Missing => return None,
        };
        let decoded = decode_rgba(&bytes, &self.image_origin(image.value()), self.import.diagnostics)?;
        let (width, height) = decoded.dimensions();
        if [width, height].map(|side| side as usize) != [size; 2] {
            let message = format!("image {image} is {width}x{height}, but this level's faces are {size}x{size}");
            return self.fail(codes::scene::OUT_OF_RANGE, place, message);
        }
        Some(gltf_ibl::decode_face(&decoded))
    }
}
