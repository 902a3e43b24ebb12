//! The shadow atlas. A tile is drawn only when a frame reads it and what it holds is out of date.
//!
//! Tiles outlive a reload, and only those parts of them are drawn again where a caster has come or gone.

use super::damage::Damage;
use super::layout::AtlasLayout;
use super::views::TileView;
use crate::error::Result;
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Usage};
use crate::render::cull::{Culler, Rules};
use crate::render::draw_list::DrawList;
use crate::render::pipelines::{Purpose, Variants};
use crate::render::recorder::Recorder;
use crate::render::slot::Slot;
use crate::render::timing::Pass;
use crate::scene::{Casters, GpuScene, MaterialSets, Needs, PageNeed, PosedScene, Resident, View};
use ash::vk;
use s72_pak::{AlphaMode, Material, Shadow, Tables, optional};
use std::sync::{Arc, Weak};

/// The triangles after which a submission takes no more tiles: some tens of milliseconds on a slow GPU.
/// Windows resets a GPU that spends two seconds on one.
const TRIANGLES_PER_SUBMISSION: u64 = 4_000_000;
/// Filling this many texels costs about as much as one triangle.
const TEXELS_PER_TRIANGLE: u64 = 8;

/// The share of `--lod-error` that a caster may stray by, in texels. More would outgrow the depth bias.
const CASTER_ERROR: f32 = 0.5;

#[derive(Default)]
pub struct ShadowAtlas {
    pub image: Option<Arc<Image>>,
    is_initialized: bool,
    pub layout: AtlasLayout,
    /// The height of the stills that `layout` is for, or `None` if it is the pak's own.
    still_height: Option<u32>,
    /// The scene that the tiles show.
    tables: Weak<Tables>,
    materials: Weak<MaterialSets>,
    casters: Arc<Casters>,
    /// The textures that cut holes in its casters, with the mip levels that they then had.
    cutouts: Vec<Weak<Image>>,
    /// What each tile holds, if it has been drawn.
    held: Vec<Option<Content>>,
}

/// What a tile shows.
struct Content {
    view: View,
    /// Nothing beyond this distance was drawn.
    far: f32,
    /// The time that it shows, if its light or casters move.
    time: Option<f32>,
    /// The pages that its cuts needed, and whether each was resident.
    pages: Vec<(PageNeed, bool)>,
    /// Once the pak has changed, the part that is out of date. `pages` then mean nothing.
    damage: Option<Damage>,
}

impl Content {
    /// Whether it is the same at every time, and as detailed as its view needs.
    fn is_final(&self) -> bool {
        self.time.is_none() && self.pages.iter().all(|&(_, is_resident)| is_resident)
    }
}

/// The texels by which a caster may reach beyond its bounds, through rounding and its level of detail.
fn caster_margin(lod_error: f32) -> f32 {
    2.0 + 2.0 * lod_error
}

pub struct TileDraws {
    tile: usize,
    content: Content,
    /// The texels to draw. There are none if the tile proves to be as it was before a reload.
    pub area: Option<vk::Rect2D>,
    pub list: DrawList,
}

/// Counts the tiles that the next submission to a GPU should take.
fn submission_length(tiles: &[TileDraws], tables: &Tables) -> usize {
    let mut cost = 0;
    let is_full = |tile: &TileDraws| {
        let texels = tile.area.map_or(0, |area| u64::from(area.extent.width) * u64::from(area.extent.height));
        cost += tile.list.opaque_triangles(tables) + texels / TEXELS_PER_TRIANGLE;
        cost >= TRIANGLES_PER_SUBMISSION
    };
    tiles.iter().position(is_full).map_or(tiles.len(), |last| last + 1)
}

impl ShadowAtlas {
    /// Lays the atlas out if the pak or the height of stills has changed, and notes which tiles are out of date.
    pub fn use_scene(
        &mut self,
        gpu: &Arc<Gpu>,
        scene: &GpuScene,
        still_height: Option<u32>,
        lod_error: f32,
    ) -> Result<()> {
        let is_same_pak = self.tables.as_ptr() == Arc::as_ptr(&scene.tables);
        let layout = match still_height {
            _ if is_same_pak && self.still_height == still_height => {
                if self.materials.as_ptr() == Arc::as_ptr(&scene.materials) {
                    return Ok(());
                }
                self.layout.clone()
            }
            Some(height) => AtlasLayout::for_stills(&scene.tables, height),
            None => AtlasLayout::of_pak(&scene.tables),
        };
        let [width, height] = layout.size;
        let shape = (!scene.tables.shadow_tiles.is_empty()).then(|| ImageShape::plain(DEPTH_FORMAT, width, height));
        if self.image.as_ref().map(|image| image.shape) != shape {
            let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT;
            let image = shape.map(|shape| Image::new(gpu, "shadow atlas", shape, usage, Memory::Device));
            self.image = image.transpose()?.map(Arc::new);
            (self.is_initialized, self.held) = (false, Vec::new());
        }
        let masks = scene.tables.materials.iter().filter(|material| material.alpha_mode == AlphaMode::MASK);
        let textures = masks.filter_map(|material| optional(material.maps[Material::ALBEDO_MAP].texture));
        let cutouts: Vec<_> = textures.map(|texture| Arc::downgrade(&scene.resident.textures[texture])).collect();
        let has_same_cutouts = cutouts.iter().map(Weak::as_ptr).eq(self.cutouts.iter().map(Weak::as_ptr));
        if !has_same_cutouts || self.layout != layout {
            self.held.clear();
        }
        self.held.resize_with(scene.tables.shadow_tiles.len(), || None);
        if !is_same_pak {
            let changed: Vec<_> = self.casters.differences(&scene.casters).collect();
            for held in &mut self.held {
                *held = held.take().filter(Content::is_final).map(|content| {
                    let parts =
                        changed.iter().map(|bounds| Damage::of(bounds, &content.view, caster_margin(lod_error)));
                    Content {
                        damage: Some(parts.fold(content.damage.unwrap_or(Damage::NONE), Damage::union)),
                        ..content
                    }
                });
            }
        }
        (self.tables, self.materials) = (Arc::downgrade(&scene.tables), Arc::downgrade(&scene.materials));
        (self.casters, self.layout, self.cutouts) = (scene.casters.clone(), layout, cutouts);
        self.still_height = still_height;
        Ok(())
    }

    /// The draws for those of `tiles` that are out of date. Adds the pages of all of them to `needs`.
    pub fn plan(
        &self,
        (posed, resident): (&PosedScene, &Resident),
        tiles: &[TileView],
        variants: Variants,
        lod_error: f32,
        needs: &mut Needs,
    ) -> Vec<TileDraws> {
        let tables = posed.tables;
        let mut planned = Vec::new();
        for &TileView { shadow, tile, view, is_displaced } in tiles {
            let shadow = &tables.shadows[shadow];
            let time = (shadow.flags & Shadow::CHANGES != 0).then_some(posed.time);
            let is_current = |held: &&Content| {
                held.damage.is_none()
                    && (held.view, held.time) == (view, time)
                    && held.pages.iter().all(|&(need, was_resident)| resident.has_page(need.page) == was_resident)
            };
            if let Some(held) = self.held[tile].as_ref().filter(is_current) {
                held.pages.iter().for_each(|&(need, _)| needs.add_page(need));
                continue;
            }
            let mut bounded = view;
            if !view.lens.is_orthographic && !is_displaced && shadow.far > shadow.near {
                bounded.lens.far = shadow.far;
            }
            let rules = Rules { cull: true, lod_error: CASTER_ERROR * lod_error, ..Default::default() };
            let culler = Culler::new(posed, Some(resident), &bounded, rules);
            let mut culled = if is_displaced || shadow.flags & Shadow::ALL_CAST != 0 {
                culler.everything()
            } else {
                culler.among(&tables.casters[shadow.casters.range()])
            };
            // Urgency is measured in the pak's texels, so that a still's larger map displaces nothing that a real-time frame needs.
            let scale = tables.shadow_tiles[tile].size as f32 / self.layout.places[tile].size as f32;
            let wanted = culled.needs.pages().iter().map(|need| PageNeed { urgency: need.urgency * scale, ..*need });
            let pages =
                wanted.inspect(|&need| needs.add_page(need)).map(|need| (need, resident.has_page(need.page))).collect();
            let content = Content { view, far: bounded.lens.far, time, pages, damage: None };
            let is_alike = |held: &&Content| (held.view, held.far) == (view, content.far) && content.is_final();
            let damage = self.held[tile].as_ref().filter(is_alike).and_then(|held| held.damage);
            if let Some(damage) = damage {
                culled.draws.retain(|draw| {
                    let root = tables.cull_nodes.get(tables.batches[draw.batch as usize].cull_root as usize);
                    // The margin has a further texel, since the damage is rounded out to whole ones.
                    let reach = |bounds| Damage::of(bounds, &view, caster_margin(lod_error) + 1.0);
                    !damage.is_none() && root.is_none_or(|root| !reach(&root.bounds).within(damage).is_none())
                });
            }
            let area = damage.map_or(Some(view.viewport), |damage| damage.area(&view));
            let list = DrawList::new(tables, variants, &culled.draws, Purpose::Shadow);
            planned.push(TileDraws { tile, content, area, list });
        }
        planned
    }

    /// Records the planned tiles in the frame that `slot` has begun. On a GPU they are submitted ahead of the rest.
    pub fn record<'a>(
        &mut self,
        slot: &mut Slot,
        new_recorder: impl Fn(&Slot) -> Recorder<'a>,
        mut tiles: Vec<TileDraws>,
    ) -> Result<()> {
        let splits = slot.commands.gpu.profile.splits_shadow_work;
        if tiles.is_empty() {
            // A new atlas still needs the layout in which it is sampled.
            return self.record_some(&slot.commands, &mut new_recorder(slot), tiles);
        }
        while !tiles.is_empty() {
            let mut recorder = new_recorder(slot);
            let count = if splits { submission_length(&tiles, &recorder.scene.tables) } else { tiles.len() };
            self.record_some(&slot.commands, &mut recorder, tiles.drain(..count).collect())?;
            if tiles.is_empty() {
                slot.timer.end(&slot.commands, Pass::ShadowMaps as usize);
            }
            if splits {
                slot.commands.flush()?;
            }
        }
        Ok(())
    }

    fn record_some(&mut self, commands: &Commands, recorder: &mut Recorder, tiles: Vec<TileDraws>) -> Result<()> {
        let drawn: Vec<_> = tiles.iter().filter_map(|tile| Some((tile.area?, tile))).collect();
        if let Some(image) = self.image.as_ref().filter(|_| !drawn.is_empty() || !self.is_initialized) {
            let mut before = if self.is_initialized { Usage::SAMPLED } else { Usage::NOTHING };
            let tiles_per_pass = if commands.gpu.profile.splits_shadow_work { 1 } else { usize::MAX };
            for tiles in drawn.chunks(tiles_per_pass) {
                // Tiles need a barrier between them too, since a pass may rewrite memory outside its area.
                commands.image_barriers(&[before.then(Usage::DEPTH_TARGET, image)]);
                record_pass(commands, recorder, image, tiles, self.layout.max_bias)?;
                before = Usage::DEPTH_TARGET;
            }
            commands.image_barriers(&[before.then(Usage::SAMPLED, image)]);
            self.is_initialized = true;
        }
        tiles.into_iter().for_each(|drawn| self.held[drawn.tile] = Some(drawn.content));
        Ok(())
    }
}

/// Clears and draws these areas of some tiles, and leaves the rest as it is.
fn record_pass(
    commands: &Commands,
    recorder: &mut Recorder,
    atlas: &Image,
    tiles: &[(vk::Rect2D, &TileDraws)],
    max_bias: f32,
) -> Result<()> {
    let (area, load) = match tiles {
        [(area, _)] => (*area, vk::AttachmentLoadOp::CLEAR),
        _ => (atlas.shape.extent().into(), vk::AttachmentLoadOp::LOAD),
    };
    let depth = Usage::DEPTH_TARGET.attachment(atlas, load);
    commands.render(c"shadow maps", vk::RenderingInfo::default().render_area(area).depth_attachment(&depth), || {
        if load == vk::AttachmentLoadOp::LOAD {
            let cleared = [vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::DEPTH, ..Default::default() }];
            let rectangles: Vec<_> =
                tiles.iter().map(|&(rect, _)| vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 }).collect();
            // SAFETY: the reader checked that the tiles are within the atlas.
            unsafe { commands.gpu.device.cmd_clear_attachments(commands.buffer, &cleared, &rectangles) };
        }
        tiles.iter().try_for_each(|(area, tile)| {
            recorder.look_from_light(&tile.content.view, *area, max_bias);
            recorder.draw_meshes(c"casters of one tile", &tile.list.opaque)
        })
    })
}
