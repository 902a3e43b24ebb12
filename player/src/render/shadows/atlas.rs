//! The shadow atlas. A tile is drawn only when a frame reads it and what it holds is out of date.

use super::views::TileView;
use crate::error::Result;
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Usage};
use crate::render::cull::{Culler, Rules};
use crate::render::draw_list::DrawList;
use crate::render::pipelines::{Purpose, Variants};
use crate::render::recorder::Recorder;
use crate::scene::{GpuScene, MaterialSets, Needs, PageNeed, PosedScene, Resident, View};
use ash::vk;
use s72_pak::{AlphaMode, Shadow, Tables};
use std::sync::{Arc, Weak};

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
            let culler =
                Culler::new(posed, Some(resident), &bounded, Rules { cull: true, lod_error, ..Default::default() });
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

    pub fn record(&mut self, commands: &Commands, recorder: &mut Recorder, tiles: Vec<TileDraws>) -> Result<()> {
        let Some(image) = self.image.as_ref().filter(|_| !tiles.is_empty() || !self.is_initialized) else {
            return Ok(());
        };
        let before = if std::mem::replace(&mut self.is_initialized, true) { Usage::SAMPLED } else { Usage::NOTHING };
        let depth =
            vk::RenderingAttachmentInfo::default().image_view(*image.view).image_layout(Usage::DEPTH_TARGET.layout);
        let cleared = [vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::DEPTH, ..Default::default() }];
        let rectangles: Vec<_> = tiles
            .iter()
            .map(|tile| vk::ClearRect { rect: tile.content.view.viewport, base_array_layer: 0, layer_count: 1 })
            .collect();

        commands.image_barriers(&[before.then(Usage::DEPTH_TARGET, image)]);
        commands.render(
            vk::RenderingInfo::default().render_area(image.shape.extent().into()).depth_attachment(&depth),
            || {
                if !rectangles.is_empty() {
                    // SAFETY: the reader checked that the tiles are within the atlas.
                    unsafe { commands.gpu.device.cmd_clear_attachments(commands.buffer, &cleared, &rectangles) };
                }
                tiles.iter().try_for_each(|tile| {
                    recorder.look(&tile.content.view);
                    recorder.draw_meshes(&tile.list.opaque)
                })
            },
        )?;
        commands.image_barriers(&[Usage::DEPTH_TARGET.then(Usage::SAMPLED, image)]);
        tiles.into_iter().for_each(|drawn| self.held[drawn.tile] = Some(drawn.content));
        Ok(())
    }
}
