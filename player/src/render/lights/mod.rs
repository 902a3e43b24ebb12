//! The lights that reach a view, as the tables that `lights.wgsl` reads.
//!
//! It may use culling and the views of `shadows`.

mod bvh;
mod froxels;
mod sampled;

use crate::render::cull::{Frustum, Visible};
use crate::render::method::{Integral, Sample};
use crate::render::shadows::{AtlasLayout, LightShadow, Source, TileView};
use crate::scene::{PosedScene, View, orthonormal};
use bvh::LightBvh;
use froxels::{Froxels, Reach};
use glam::{Affine3A, Vec3};
use s72_pak::{Light, LightKind, NONE, Tables, optional};
use s72_shaders::Light as ShaderLight;

/// Up to this many sphere lights without a limit are summed one by one; more are grouped by distance.
const MAX_UNGROUPED: usize = 128;

pub struct Lighting {
    /// Texels: a black light, the suns, the other lights, any groups of them, then the shadow tiles.
    /// The tiles of a sun follow a texel with the depths at which its cascades end. In a sample of a still, those of
    /// every light do, and before that comes the point that they are drawn from.
    pub table: Vec<[f32; 4]>,
    /// The number of lights in the table, not counting the black one and the groups.
    pub light_count: u32,
    pub froxels: Froxels,
    /// The shadow maps that the table refers to.
    pub tiles: Vec<TileView>,
}

/// A light that is switched on, and where it is.
struct PlacedLight<'a> {
    light: &'a Light,
    world: Affine3A,
    shader: ShaderLight,
}

impl Lighting {
    /// Whether any pixel could do with fewer than all of a scene's lights.
    pub fn needs_froxels(tables: &Tables) -> bool {
        let is_confined = |light: &Light| light.kind == LightKind::SPOT || light.limit > 0.0;
        tables.lights.len() > MAX_UNGROUPED || (tables.lights.len() > 1 && tables.lights.iter().any(is_confined))
    }

    /// How long the table of any view of a scene can be.
    pub fn max_texels(tables: &Tables, is_still: bool) -> usize {
        let lights = 1 + tables.lights.len() * if tables.lights.len() > MAX_UNGROUPED { 2 } else { 1 };
        let shadowed_suns = tables.lights.iter().filter(|light| light.kind == LightKind::SUN && light.shadow != NONE);
        (lights * size_of::<ShaderLight>() + tables.shadow_tiles.len() * size_of::<s72_shaders::ShadowTile>())
            / size_of::<[f32; 4]>()
            + if is_still { 2 * tables.shadows.len() } else { shadowed_suns.count() }
    }

    pub fn new(
        posed: &PosedScene,
        is_baked: bool,
        view: &View,
        visible: &Visible,
        layout: &AtlasLayout,
        sample: Option<Sample>,
    ) -> Self {
        let frustum = Frustum::new(view);
        let baked = |index: u32| posed.tables.baked_light(index).filter(|_| is_baked);
        let mut placed: Vec<PlacedLight> = ((0..).zip(&posed.tables.lights))
            .map(|(index, light)| (light, baked(index).map_or(light.color, |baked| baked.color)))
            .filter(|(light, color)| posed.pose.is_visible(&light.placement) && *color != [0.0; 3])
            .map(|(light, color)| PlacedLight::new(light, color, posed.pose.world_from(&light.placement), view.eye))
            .filter(|placed| {
                placed.world.is_finite() && frustum.touches_sphere(placed.shader.position.into(), placed.range())
            })
            .collect();
        // Shadowed lights go together, so that neighbouring pixels do their costly turns at the same time.
        placed.sort_by_key(|placed| {
            (placed.light.kind != LightKind::SUN, placed.is_groupable(), placed.light.shadow == NONE)
        });
        let groupable = placed.iter().rev().take_while(|placed| placed.is_groupable()).count();
        let single = placed.len() - if groupable > MAX_UNGROUPED { groupable } else { 0 };

        let black = ShaderLight {
            position: Vec3::Z.into(),
            falloff: ShaderLight::NO_FALLOFF,
            cone_bias: 1.0,
            ..Default::default()
        };
        let mut lights: Vec<ShaderLight> =
            std::iter::once(black).chain(placed[..single].iter().map(|placed| placed.shader)).collect();
        let bvh = LightBvh::new(placed[single..].iter().map(|placed| placed.shader).collect(), &mut lights);
        let reaches: Vec<Reach> = placed[..single].iter().map(PlacedLight::reach).collect();
        let froxels = Froxels::new(view, visible, &reaches, &bvh);

        let (mut tiles, mut shadow_texels) = (Vec::new(), Vec::<[f32; 4]>::new());
        let light_texels = size_of_val(&lights[..]) / size_of::<[f32; 4]>();
        for ((placed, light), _) in
            placed[..single].iter().zip(&mut lights[1..]).zip(&froxels.is_used).filter(|(_, is_used)| **is_used)
        {
            let Some(shadow) = optional(placed.light.shadow) else { continue };
            let source = placed.source(sample, visible);
            let shadow = LightShadow::new((posed.tables, layout), shadow, source, view, visible);
            shadow_texels.extend(sample.map(|_| (Vec3::from(light.position) + source.offset).extend(0.0).to_array()));
            if placed.light.kind == LightKind::SUN || sample.is_some() {
                shadow_texels.push(Vec3::from(shadow.cascade_ends.unwrap_or_default()).extend(0.0).into());
            }
            light.first_tile = (light_texels + shadow_texels.len()) as f32;
            light.tile_count = shadow.tiles.len() as f32;
            for tile in shadow.tiles {
                shadow_texels.extend_from_slice(bytemuck::cast_slice(&[tile.for_shader(posed.tables, view.eye)]));
                tiles.push(tile);
            }
        }
        let mut table = [bytemuck::cast_slice(&lights), &shadow_texels[..]].concat();
        // Light 1 is read even if it is switched off.
        if lights.len() == 1 {
            table.extend_from_within(..);
        }
        Self { table, light_count: single as u32, froxels, tiles }
    }
}

impl<'a> PlacedLight<'a> {
    fn new(light: &'a Light, color: [f32; 3], world: Affine3A, eye: Vec3) -> Self {
        let back = orthonormal(world.matrix3.into()).z_axis;
        let mut shader = ShaderLight { color, cone_bias: 1.0, ..Default::default() };
        if light.kind == LightKind::SUN {
            (shader.position, shader.radius, shader.falloff) = (back.into(), light.radius.sin(), ShaderLight::SUN);
            return Self { light, world, shader };
        }
        shader.position = (Vec3::from(world.translation) - eye).into();
        // An uneven scale counts as the even one of the same volume.
        shader.radius = light.radius * world.matrix3.determinant().abs().cbrt();
        shader.falloff = match light.limit {
            _ if light.flags & Light::NO_FALLOFF != 0 => ShaderLight::NO_FALLOFF,
            limit if limit > 0.0 => limit.powi(-2),
            _ => 0.0,
        };
        if light.kind == LightKind::SPOT {
            let is_smooth = light.flags & Light::SMOOTH_CONE != 0;
            let (inner, outer) = (light.inner_angle, light.outer_angle);
            let (slope, dark) = if is_smooth {
                (1.0 / (inner.cos() - outer.cos()).max(1e-5), outer.cos())
            } else {
                (-1.0 / (outer - inner).max(1e-5), outer)
            };
            (shader.axis, shader.is_smooth_cone) = ((-back).into(), is_smooth.into());
            (shader.cone_scale, shader.cone_bias) = (slope, -slope * dark);
        }
        Self { light, world, shader }
    }

    /// Its middle, or in a sample of a still some other point of it.
    fn source(&self, sample: Option<Sample>, visible: &Visible) -> Source {
        let (center, axes) = (Vec3::from(self.world.translation), orthonormal(self.world.matrix3.into()));
        let point = sample.map(|sample| sample.point(Integral::ShadowedLight(self.light.shadow)));
        let radius = self.shader.radius;
        let offset = point.filter(|_| radius > 0.0).map_or(Vec3::ZERO, |point| match self.light.kind {
            LightKind::SUN => sampled::in_sun(axes.z_axis, radius, point),
            // A spot that fills a hemisphere stands for a flat emitter, which would hide half of a ball.
            LightKind::SPOT if self.light.outer_angle >= std::f32::consts::FRAC_PI_2 => {
                sampled::in_sphere(radius, axes.z_axis, point).reject_from_normalized(axes.z_axis)
            }
            LightKind::SPOT => sampled::in_sphere(radius, axes.z_axis, point),
            _ => sampled::in_sphere(radius, (visible.bounds.center() - center).normalize_or(Vec3::Z), point),
        });
        Source { center, axes, offset }
    }

    fn range(&self) -> f32 {
        if self.shader.falloff > 0.0 { self.light.limit } else { f32::INFINITY }
    }

    fn is_groupable(&self) -> bool {
        self.light.kind == LightKind::SPHERE && self.shader.falloff == 0.0 && self.light.shadow == NONE
    }

    fn reach(&self) -> Reach {
        let cone =
            (self.light.kind == LightKind::SPOT).then(|| (self.shader.axis.into(), self.light.outer_angle.sin_cos()));
        Reach { center: self.shader.position.into(), range: self.range(), cone }
    }
}
