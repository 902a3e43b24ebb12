//! Packs the probes and the reflection cubes into the two textures that the specification describes.

use crate::bake::environment::Convolver;
use crate::bake::store::Asset;
use crate::bake::texture::{BakedTexture, RGB9E5_MAX, add_texture, to_rgb9e5};
use foldhash::HashMap;
use glam::{Vec3, Vec3A, Vec4};
use half::f16;
use s72_light::{Field, Grid, Link, Probe, Reflection};
use s72_pak::{BakedLighting, Format, Tables, Texture};

/// The side of a cube's smallest level, which is its irradiance over pi.
const SMALLEST_LEVEL: usize = 4;

type Texel = [u32; 4];

/// `center` is where the traced scene's origin lies in the world.
pub fn encode(baked: &s72_light::Lighting, center: Vec3) -> Asset<Vec<u8>> {
    let probes = baked.surfaces.probes.iter().chain(&baked.space.probes);
    let in_cubes = baked.reflections.iter().flat_map(|it| &it.radiance.texels).map(|it| it.max_element());
    let peak = probes.flat_map(|it| it.light.0).map(Vec3A::max_element).chain(in_cubes).fold(0.0, f32::max);
    // A power of two that leaves the most room for dim light. Half floats reach a little further than RGB9E5.
    let scale = (peak / RGB9E5_MAX).log2().ceil().clamp(-60.0, 100.0).exp2();

    // Texel 0 starts a black probe, so that a link to nothing reads as no light.
    let mut table = Table { texels: Vec::new(), pairs: HashMap::default(), scale, reflections: Vec::new() };
    table.add_pair([[0; 4]; 2]);
    for (layer, reflection) in (0..).zip(&baked.reflections) {
        let first = table.add(&reflection_texels(reflection, layer, &baked.grid));
        table.reflections.push(first);
    }
    let [surface_root, space_root] = [&baked.surfaces, &baked.space].map(|field| table.add_node(field, 0));

    let mut asset = Asset { tables: Tables::default(), blobs: Vec::new() };
    add_texture(&mut asset, table.into_texture(), 0);
    if let Some(cubes) = cubes(&baked.reflections, scale) {
        add_texture(&mut asset, cubes, u32::MAX);
    }
    let mut textures = std::mem::take(&mut asset.tables.textures).into_iter();
    let [table, cubes]: [Texture; 2] = std::array::from_fn(|_| textures.next().unwrap_or_default());
    asset.tables.lighting.push(BakedLighting {
        origin: (baked.grid.origin + center).into(),
        side: baked.grid.side,
        // Far from the world's origin, the rounding of `origin` and of the vertices is what a point must clear.
        lift: baked.lift.max(center.abs().max_element() * 2.0 * f32::EPSILON),
        scale,
        surface_root,
        space_root,
        table,
        cubes,
        ..BakedLighting::default()
    });
    asset
}

struct Table {
    texels: Vec<Texel>,
    /// The probes and regions so far. Most of those inside walls are black, and are stored once.
    pairs: HashMap<[Texel; 2], u32>,
    scale: f32,
    /// The first texel of each reflection cube's record.
    reflections: Vec<u32>,
}

impl Table {
    fn add(&mut self, texels: &[Texel]) -> u32 {
        self.texels.extend(texels);
        (self.texels.len() - texels.len()) as u32
    }

    fn add_pair(&mut self, pair: [Texel; 2]) -> u32 {
        let next = self.texels.len() as u32;
        let first = *self.pairs.entry(pair).or_insert(next);
        if first == next { self.add(&pair) } else { first }
    }

    /// A node covers two depths of the octree, which halves the steps of a lookup.
    fn add_node(&mut self, field: &Field, octants: u32) -> u32 {
        let mut node = [[0; 4]; 16];
        for (outer, &link) in field.octants[octants as usize].iter().enumerate() {
            let links = match link {
                Link::Octants(inner) => field.octants[inner as usize].map(|link| self.add_link(field, link)),
                Link::Empty => [0; 8],
                cell => [self.add_link(field, cell) | BakedLighting::LINK_WIDE; 8],
            };
            for (inner, link) in links.into_iter().enumerate() {
                let [x, y, z] = [0, 1, 2].map(|axis| 2 * (outer >> axis & 1) + (inner >> axis & 1));
                node[y + 4 * z][x] = link;
            }
        }
        BakedLighting::LINK_NODE | self.add(&node)
    }

    fn add_link(&mut self, field: &Field, link: Link) -> u32 {
        match link {
            Link::Empty => 0,
            Link::Octants(octants) => self.add_node(field, octants),
            Link::Plane(plane) => {
                let plane = &field.planes[plane as usize];
                let [behind, ahead] = plane.sides.map(|side| self.add_link(field, side));
                // Scaled so that the offset, which is at most about 3, fits too. Only the sign of the sum matters.
                let [x, y, z, offset] =
                    (plane.normal.extend(plane.offset) / 4.0).to_array().map(|it| (it * 32767.0).round() as i16 as u16);
                let tolerance = (plane.tolerance.log2() * -3.0).floor().clamp(0.0, 31.0) as u32;
                let pack = |low: u16, high: u16| u32::from(low) | u32::from(high) << 16;
                BakedLighting::LINK_PLANE | self.add(&[[pack(x, y), pack(z, offset), behind | tolerance << 24, ahead]])
            }
            Link::Region(region) => {
                let corners = field.regions[region as usize].map(|probe| self.add_probe(&field.probes[probe as usize]));
                BakedLighting::LINK_REGION | self.add_pair(bytemuck::cast(corners))
            }
        }
    }

    fn add_probe(&mut self, probe: &Probe) -> u32 {
        let [x, minus_x, y, minus_y, z, minus_z] = probe.light.0.map(|side| to_rgb9e5((side / self.scale).into()));
        let reflection = probe.reflection.map_or(0, |it| self.reflections[usize::from(it)]);
        self.add_pair([[x, y, z, reflection], [minus_x, minus_y, minus_z, 0]])
    }

    fn into_texture(mut self) -> BakedTexture {
        let width = self.texels.len().min(BakedLighting::TABLE_WIDTH as usize);
        self.texels.resize(self.texels.len().next_multiple_of(width), [0; 4]);
        BakedTexture {
            format: Format::R32G32B32A32_UINT,
            width: width as u32,
            height: (self.texels.len() / width) as u32,
            faces: 1,
            levels: vec![bytemuck::cast_slice(&self.texels).to_vec()],
        }
    }
}

/// Lengths are shares of the grid's side.
fn reflection_texels(reflection: &Reflection, layer: u32, grid: &Grid) -> [Texel; 5] {
    let center = (reflection.center - grid.origin) / grid.side;
    let [below, above] = reflection.reach.map(|reach| reach / grid.side);
    let axis = |axis: usize| reflection.axes.col(axis).extend(below[axis]);
    bytemuck::cast([center.extend(layer as f32), axis(0), axis(1), axis(2), above.extend(0.0)].map(|it| it.to_array()))
}

/// The sharpest level leaves the backdrop out, so that a mirror can show it at its own resolution.
fn cubes(reflections: &[Reflection], scale: f32) -> Option<BakedTexture> {
    let size = reflections.first()?.radiance.size;
    let last = (size / SMALLEST_LEVEL).ilog2() as usize;
    let mut levels = vec![Vec::new(); last + 1];
    let mut add = |level: usize, texel: Vec4| {
        let texel = (texel.truncate() / scale).max(Vec3::ZERO).extend(texel.w);
        levels[level].extend(texel.to_array().into_iter().flat_map(|it| f16::from_f32(it).to_le_bytes()));
    };
    for reflection in reflections {
        reflection.foreground.iter().for_each(|&texel| add(0, texel));
        let convolver = Convolver::new(&reflection.radiance);
        for level in 1..=last {
            let filtered = convolver.ggx((level as f32 / last as f32).powf(1.5), size >> level);
            filtered.texels.iter().for_each(|texel| add(level, texel.extend(0.0)));
        }
    }
    let (width, faces) = (size as u32, 6 * reflections.len() as u32);
    Some(BakedTexture { format: Format::R16G16B16A16_SFLOAT, width, height: width, faces, levels })
}
