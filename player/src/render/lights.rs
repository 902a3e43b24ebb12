//! The lights that reach a view, as the tables that `lights.wgsl` reads.

use super::clusters::{Clusters, Reach};
use super::cull::{Frustum, Visible};
use super::light_tree::LightTree;
use super::moment::Moment;
use super::shadow_views::{LightShadow, TileView};
use crate::view::{View, orthonormal};
use glam::{Affine3A, Vec3};
use s72_pak::{Light, LightKind, NONE, Tables, optional};
use s72_shaders::Light as ShaderLight;

/// Up to this many sphere lights without a limit are summed one by one; more are grouped by distance.
const MOST_UNGROUPED: usize = 128;

pub struct Lighting {
    /// Texels: a black light, the suns, the other lights, any groups of them, then the shadow tiles.
    pub table: Vec<[f32; 4]>,
    /// Less the black one and the groups.
    pub light_count: u32,
    pub clusters: Clusters,
    /// The shadow maps that the table refers to.
    pub tiles: Vec<TileView>,
}

/// A light that is switched on, and where it is.
struct Placed<'a> {
    light: &'a Light,
    world: Affine3A,
    shader: ShaderLight,
}

impl Lighting {
    /// Whether any pixel could do with fewer than all of a scene's lights.
    pub fn needs_clusters(tables: &Tables) -> bool {
        let is_confined = |light: &Light| light.kind == LightKind::SPOT || light.limit > 0.0;
        tables.lights.len() > MOST_UNGROUPED || (tables.lights.len() > 1 && tables.lights.iter().any(is_confined))
    }

    /// How long the table of any view of a scene can be.
    pub fn most_texels(tables: &Tables) -> usize {
        let lights = 1 + tables.lights.len() * if tables.lights.len() > MOST_UNGROUPED { 2 } else { 1 };
        (lights * size_of::<ShaderLight>() + tables.shadow_tiles.len() * size_of::<s72_shaders::ShadowTile>())
            / size_of::<[f32; 4]>()
    }

    pub fn new(moment: &Moment, view: &View, visible: &Visible) -> Self {
        let frustum = Frustum::new(view);
        let mut placed: Vec<Placed> = (moment.tables.lights.iter())
            .filter(|light| moment.pose.is_visible(&light.placement) && light.color != [0.0; 3])
            .map(|light| Placed::new(light, moment.pose.world_from(&light.placement), view.eye))
            .filter(|placed| {
                placed.world.is_finite() && frustum.touches_sphere(placed.shader.position.into(), placed.range())
            })
            .collect();
        // Shadowed lights go together, so that neighbouring pixels do their costly turns at the same time.
        placed.sort_by_key(|placed| {
            (placed.light.kind != LightKind::SUN, placed.is_groupable(), placed.light.shadow == NONE)
        });
        let groupable = placed.iter().rev().take_while(|placed| placed.is_groupable()).count();
        let single = placed.len() - if groupable > MOST_UNGROUPED { groupable } else { 0 };

        let black = ShaderLight {
            position: Vec3::Z.into(),
            falloff: ShaderLight::NO_FALLOFF,
            cone: [0.0, 1.0],
            ..Default::default()
        };
        let mut lights: Vec<ShaderLight> =
            std::iter::once(black).chain(placed[..single].iter().map(|placed| placed.shader)).collect();
        let tree = LightTree::new(placed[single..].iter().map(|placed| placed.shader).collect(), &mut lights);
        let reaches: Vec<Reach> = placed[..single].iter().map(Placed::reach).collect();
        let clusters = Clusters::new(view, visible, &reaches, &tree);

        let mut tiles = Vec::new();
        let texels = |bytes: usize| bytes / size_of::<[f32; 4]>();
        let first_tile = texels(size_of_val(&lights[..]));
        for ((placed, light), _) in
            placed[..single].iter().zip(&mut lights[1..]).zip(&clusters.is_used).filter(|(_, is_used)| **is_used)
        {
            let Some(shadow) = optional(placed.light.shadow) else { continue };
            let shadow = LightShadow::new(moment.tables, shadow, &placed.world, view, visible);
            light.first_tile = (first_tile + tiles.len() * texels(size_of::<s72_shaders::ShadowTile>())) as f32;
            light.tile_count = shadow.tiles.len() as f32;
            light.axis = shadow.cascade_ends.unwrap_or(light.axis);
            tiles.extend(shadow.tiles);
        }
        let mut table = bytemuck::pod_collect_to_vec(&lights);
        for tile in &tiles {
            table.extend_from_slice(bytemuck::cast_slice(&[tile.for_shader(moment.tables, view.eye)]));
        }
        // Pixels that want no shadow still read a tile, and light 1 is read even if it is switched off.
        if lights.len() == 1 {
            table.extend_from_within(..);
        }
        Self { table, light_count: single as u32, clusters, tiles }
    }
}

impl<'a> Placed<'a> {
    fn new(light: &'a Light, world: Affine3A, eye: Vec3) -> Self {
        let back = orthonormal(world.matrix3.into()).z_axis;
        let mut shader = ShaderLight { color: light.color, cone: [0.0, 1.0], ..Default::default() };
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
            (shader.axis, shader.smooth_cone, shader.cone) = ((-back).into(), is_smooth.into(), [slope, -slope * dark]);
        }
        Self { light, world, shader }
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
