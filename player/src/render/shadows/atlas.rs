//! The shadow atlas. A tile is drawn only when a frame reads it and what it holds is out of date.

use super::views::TileView;
use crate::error::Result;
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Usage};
use crate::render::cull::{Culler, Rules};
use crate::render::draw_list::DrawList;
use crate::render::pipelines::{Purpose, Variants};
use crate::render::recorder::Recorder;
use crate::render::settings::Architecture;
use crate::scene::{GpuScene, MaterialSets, Needs, PageNeed, PosedScene, Resident, View};
use ash::vk;
use s72_pak::{AlphaMode, Shadow, Tables};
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
    /// The pak that the tiles were drawn from, and the textures too if any of them cut holes in a caster.
    tables: Weak<Tables>,
    cutouts: Option<Weak<MaterialSets>>,
    /// For each tile.
    held: Vec<Option<Content>>,
}

/// What a tile shows.
struct Content {
    view: View,
    /// If that matters.
    time: Option<f32>,
    /// The pages that its cuts needed, and whether each was resident.
    pages: Vec<(PageNeed, bool)>,
}

pub struct TileDraws {
    tile: usize,
    content: Content,
    pub list: DrawList,
}

/// Splits off the tiles for the next submission. A software driver has no watchdog, and takes them all.
pub fn next_submission(tiles: &mut Vec<TileDraws>, tables: &Tables, architecture: Architecture) -> Vec<TileDraws> {
    let mut cost = 0;
    let is_full = |tile: &TileDraws| {
        let side = u64::from(tile.content.view.viewport.extent.width);
        cost += tile.list.opaque_triangles(tables) + side * side / TEXELS_PER_TRIANGLE;
        cost >= TRIANGLES_PER_SUBMISSION
    };
    let last = (architecture != Architecture::Software).then(|| tiles.iter().position(is_full)).flatten();
    tiles.drain(..last.map_or(tiles.len(), |last| last + 1)).collect()
}

impl ShadowAtlas {
    /// Forgets the tiles if the scene has changed.
    pub fn use_scene(&mut self, gpu: &Arc<Gpu>, scene: &GpuScene) -> Result<()> {
        let has_same_cutouts = self.cutouts.as_ref().is_none_or(|sets| sets.as_ptr() == Arc::as_ptr(&scene.materials));
        if self.tables.as_ptr() == Arc::as_ptr(&scene.tables) && has_same_cutouts {
            return Ok(());
        }
        let [width, height] = scene.tables.scene.shadow_atlas;
        let shape = (!scene.tables.shadow_tiles.is_empty()).then(|| ImageShape::plain(DEPTH_FORMAT, width, height));
        if self.image.as_ref().map(|image| image.shape) != shape {
            let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT;
            self.image = shape.map(|shape| Image::new(gpu, shape, usage, Memory::Device).map(Arc::new)).transpose()?;
            self.is_initialized = false;
        }
        let has_cutouts = scene.tables.materials.iter().any(|material| material.alpha_mode == AlphaMode::MASK);
        (self.tables, self.cutouts) =
            (Arc::downgrade(&scene.tables), has_cutouts.then(|| Arc::downgrade(&scene.materials)));
        self.held = scene.tables.shadow_tiles.iter().map(|_| None).collect();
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
        for &TileView { shadow, tile, view } in tiles {
            let shadow = &tables.shadows[shadow];
            let time = (shadow.flags & Shadow::CHANGES != 0).then_some(posed.time);
            let is_current = |held: &&Content| {
                (held.view, held.time) == (view, time)
                    && held.pages.iter().all(|&(need, was_resident)| resident.has_page(need.page) == was_resident)
            };
            if let Some(held) = self.held[tile].as_ref().filter(is_current) {
                held.pages.iter().for_each(|&(need, _)| needs.add_page(need));
                continue;
            }
            let mut bounded = view;
            if !view.lens.is_orthographic && shadow.far > shadow.near {
                bounded.lens.far = shadow.far;
            }
            let culler = Culler::new(
                posed,
                Some(resident),
                &bounded,
                Rules { cull: true, lod_error: CASTER_ERROR * lod_error, ..Default::default() },
            );
            let culled = if shadow.flags & Shadow::ALL_CAST != 0 {
                culler.everything()
            } else {
                culler.among(&tables.casters[shadow.casters.range()])
            };
            culled.needs.pages().iter().for_each(|&need| needs.add_page(need));
            let pages = culled.needs.pages().iter().map(|&need| (need, resident.has_page(need.page))).collect();
            let list = DrawList::new(tables, variants, &culled.draws, Purpose::Shadow);
            planned.push(TileDraws { tile, content: Content { view, time, pages }, list });
        }
        planned
    }

    pub fn record(
        &mut self,
        commands: &Commands,
        recorder: &mut Recorder,
        tiles: Vec<TileDraws>,
        architecture: Architecture,
    ) -> Result<()> {
        let Some(image) = self.image.as_ref().filter(|_| !tiles.is_empty() || !self.is_initialized) else {
            return Ok(());
        };
        let mut before = if self.is_initialized { Usage::SAMPLED } else { Usage::NOTHING };
        // A pass for each tile spares a GPU from loading and storing the rest of the atlas. A software driver draws in
        // place, and would only wait for its threads after each pass.
        let tiles_per_pass = if architecture == Architecture::Software { usize::MAX } else { 1 };
        for tiles in tiles.chunks(tiles_per_pass) {
            // Also between tiles, since a pass may rewrite memory outside its area.
            commands.image_barriers(&[before.then(Usage::DEPTH_TARGET, image)]);
            record_pass(commands, recorder, image, tiles)?;
            before = Usage::DEPTH_TARGET;
        }
        commands.image_barriers(&[before.then(Usage::SAMPLED, image)]);
        self.is_initialized = true;
        tiles.into_iter().for_each(|drawn| self.held[drawn.tile] = Some(drawn.content));
        Ok(())
    }
}

/// Clears and draws some tiles, and leaves the others as they are.
fn record_pass(commands: &Commands, recorder: &mut Recorder, atlas: &Image, tiles: &[TileDraws]) -> Result<()> {
    let (area, load) = match tiles {
        [tile] => (tile.content.view.viewport, vk::AttachmentLoadOp::CLEAR),
        _ => (atlas.shape.extent().into(), vk::AttachmentLoadOp::LOAD),
    };
    let depth = vk::RenderingAttachmentInfo::default()
        .image_view(*atlas.view)
        .image_layout(Usage::DEPTH_TARGET.layout)
        .load_op(load);
    commands.render(vk::RenderingInfo::default().render_area(area).depth_attachment(&depth), || {
        if load == vk::AttachmentLoadOp::LOAD {
            let cleared = [vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::DEPTH, ..Default::default() }];
            let rectangles: Vec<_> = tiles
                .iter()
                .map(|tile| vk::ClearRect { rect: tile.content.view.viewport, base_array_layer: 0, layer_count: 1 })
                .collect();
            // SAFETY: the reader checked that the tiles are within the atlas.
            unsafe { commands.gpu.device.cmd_clear_attachments(commands.buffer, &cleared, &rectangles) };
        }
        tiles.iter().try_for_each(|tile| {
            recorder.look_from_light(&tile.content.view);
            recorder.draw_meshes(&tile.list.opaque)
        })
    })
}
