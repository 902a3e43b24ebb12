//! Lights and the environment.

use super::images::format_of;
use super::nodes::Reached;
use super::object::Object;
use super::{Exporter, again};
use crate::bake::environment::{radiance_of, write_strip};
use crate::bake::texture::read_image;
use crate::diagnostic::Origin;
use crate::io::{Encoding, ImageBytes};
use crate::scene::{Cube, CubeSource, Environment, Light, LightShape, Scene};
use crate::validate::needs_environment;
use glam::Vec3;
use image::ImageDecoder;
use image::codecs::png::PngDecoder;
use s72_pak::Bounds;
use std::collections::HashMap;
use std::f32::consts::PI;
use std::io;

/// The side of a cube of one colour.
const PLAIN_SIZE: usize = 4;

#[derive(Default)]
pub struct Lighting {
    /// The name of each light that is reached.
    pub lights: HashMap<usize, String>,
    /// The node that carries the environment, and the environment's name.
    environment: Option<(usize, String)>,
    /// Nodes for lighting that the source has without one.
    pub added_roots: Vec<String>,
}

impl Lighting {
    pub fn environment_on(&self, node: usize) -> Option<&String> {
        self.environment.as_ref().filter(|(carrier, _)| *carrier == node).map(|(_, name)| name)
    }
}

impl Exporter<'_> {
    pub(super) fn add_lighting(&mut self, reached: &[Reached], bounds: &Bounds) -> io::Result<Lighting> {
        let (scene, mut lighting) = (self.scene, Lighting::default());
        for (light, node) in reached.iter().filter_map(|it| Some((scene.nodes[it.node].light?, it))) {
            let distance = || bounds.center().distance(node.world_from_node.translation.into()).max(bounds.ball().1);
            lighting.lights.entry(light).or_insert_with(|| self.add_light(&scene.lights[light], distance));
        }

        let Scene { origin, ambient, background, .. } = scene;
        let carried =
            reached.iter().find_map(|it| Some((it.node, &scene.environments[scene.nodes[it.node].environment?])));
        let lost_sky = match (*ambient == Vec3::ZERO, carried.is_some()) {
            (true, _) => "Scene'72 has no background colour, so it is left out",
            (false, true) => "Scene'72 has no ambient light, so it is added to the environment",
            (false, false) => {
                "Scene'72 has no ambient light or background colour, so an even environment stands for both"
            }
        };
        self.lose_if(*ambient != Vec3::ZERO || (carried.is_none() && *background != Vec3::ZERO), origin, lost_sky);
        if let Some((node, environment)) = carried {
            let name = match self.copy_environment(environment)? {
                Some(name) => name,
                None => {
                    let cube = self.radiance(environment)?;
                    self.add_environment(&environment.origin.name, &cube)?
                }
            };
            lighting.environment = Some((node, name));
            return Ok(lighting);
        }

        let has_lights = !lighting.lights.is_empty();
        let mut materials =
            reached.iter().flat_map(|it| &scene.nodes[it.node].parts).map(|part| &scene.materials[part.material]);
        // A viewer needs a cube to draw a mirror, even a black one.
        if *ambient != Vec3::ZERO || materials.any(|material| needs_environment(material, has_lights)) {
            let name = self.add_environment("ambient", &Cube::from_fn(PLAIN_SIZE, |_| *ambient))?;
            lighting.added_roots.push(self.add_named("NODE", "ambient", |node| node.with("environment", name)));
            if !has_lights && *ambient == Vec3::ZERO {
                // The environment would switch off the light that a scene without any gets.
                let origin = Origin { name: "default".into(), ..Origin::default() };
                let name = self.add_light(
                    &Light { origin, color: Vec3::ONE, shape: LightShape::Sun { angle: PI }, shadow: 0 },
                    || 1.0,
                );
                lighting.added_roots.push(self.add_named("NODE", "default", |node| node.with("light", name)));
            }
        }
        Ok(lighting)
    }

    /// `distance` gives how far the light is from most of what it lights.
    fn add_light(&mut self, light: &Light, distance: impl FnOnce() -> f32) -> String {
        let Light { origin, color, shape, shadow } = light;
        self.lose_if(color.min_element() < 0.0, origin, "Scene'72 has no negative light, so it is left out");
        let (color, strength) = (color.max(Vec3::ZERO), color.max_element().max(0.0));
        let (kind, parameters) = match *shape {
            LightShape::Sun { angle } => ("sun", Object::default().with("angle", angle).with("strength", strength)),
            LightShape::Local { radius, limit, cone, falls_off } => {
                let message =
                    "Scene'72 lights fade with distance, so one that does not is matched at the middle of the scene";
                self.lose_if(!falls_off, origin, message);
                let power = 4.0 * PI * strength * if falls_off { 1.0 } else { distance().powi(2) };
                let sphere = Object::default().with("radius", radius).with("power", power.min(f32::MAX));
                let sphere = sphere.with_some("limit", limit.filter(|limit| limit.is_finite()));
                match cone {
                    None => ("sphere", sphere),
                    Some(cone) => {
                        let message =
                            "a Scene'72 spot fades linearly in the angle, so the soft edge of its cone differs";
                        self.lose_if(cone.smooth && cone.inner < cone.outer, origin, message);
                        let blend = if cone.outer > 0.0 { 1.0 - cone.inner / cone.outer } else { 0.0 };
                        ("spot", sphere.with("fov", 2.0 * cone.outer).with("blend", blend))
                    }
                }
            }
        };
        let tint = if strength > 0.0 { color / strength } else { Vec3::ONE };
        self.add_named("LIGHT", &origin.name, |light| {
            light
                .with("tint", tint.to_array())
                .with_object(kind, parameters)
                .with_some("shadow", Some(*shadow).filter(|&size| size > 0))
        })
    }

    fn radiance(&mut self, environment: &Environment) -> io::Result<Cube> {
        let Environment { origin, radiance, intensity } = environment;
        let mut cube = match radiance {
            CubeSource::Strip(image) if matches!(image.bytes, ImageBytes::Missing) => {
                Cube::from_fn(PLAIN_SIZE, |_| Vec3::splat(0.5))
            }
            CubeSource::Strip(image) | CubeSource::Image(image) => again(origin, |diagnostics| {
                Some(radiance_of(radiance, &read_image(image, self.context, diagnostics)?, diagnostics)?.into_owned())
            })?,
            CubeSource::Decoded { radiance, prefiltered } => {
                let message = "Scene'72 holds only an environment's radiance, so its prefiltered lighting is left out";
                self.lose_if(prefiltered.is_some(), origin, message);
                radiance.clone()
            }
        };
        cube.texels.iter_mut().for_each(|texel| *texel = *texel * *intensity + self.scene.ambient);
        Ok(cube)
    }

    fn add_environment(&mut self, name: &str, cube: &Cube) -> io::Result<String> {
        let file = self.add_file(name, "png", |path| write_strip(cube, path))?;
        Ok(self.add_strip(name, file, Encoding::Rgbe))
    }

    /// Takes a Scene'72 strip as it is, if it is a PNG that needs no change, since encoding it again would round it.
    fn copy_environment(&mut self, environment: &Environment) -> io::Result<Option<String>> {
        let Environment { origin, radiance: CubeSource::Strip(image), intensity: 1.0 } = environment else {
            return Ok(None);
        };
        let bytes = again(origin, |diagnostics| read_image(image, self.context, diagnostics))?;
        // A grey one would fail a strict check.
        let is_color_png = PngDecoder::new(io::Cursor::new(&bytes)).is_ok_and(|png| png.color_type().has_color());
        if !is_color_png || self.scene.ambient != Vec3::ZERO {
            return Ok(None);
        }
        let file = self.add_file(&origin.name, "png", |path| std::fs::write(path, &bytes))?;
        Ok(Some(self.add_strip(&origin.name, file, image.encoding)))
    }

    fn add_strip(&mut self, name: &str, file: String, encoding: Encoding) -> String {
        let radiance = Object::default().with("src", file).with("type", "cube").with("format", format_of(encoding));
        self.add_named("ENVIRONMENT", name, |environment| environment.with_object("radiance", radiance))
    }
}
