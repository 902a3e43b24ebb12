//! The shadow atlas. A tile is drawn only when a frame reads it and what it holds is out of date.

use super::views::TileView;
use crate::error::Result;
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Usage};
use crate::render::cull::Culler;
use crate::render::draw_list::DrawList;
use crate::render::pipelines::{Purpose, Variants};
use crate::render::recorder::Recorder;
use crate::scene::{GpuScene, PosedScene, View};
use ash::vk;
use s72_pak::Shadow;
use std::sync::{Arc, Weak};

#[derive(Default)]
pub struct ShadowAtlas {
    pub image: Option<Arc<Image>>,
    is_initialized: bool,
    /// The scene that the tiles were drawn from.
    scene: Weak<GpuScene>,
    /// For each tile, the view that it holds, and the time if that matters.
    held: Vec<Option<(View, Option<f32>)>>,
}

pub struct TileDraws {
    view: View,
    pub list: DrawList,
}

impl ShadowAtlas {
    /// Forgets the tiles if the scene has changed.
    pub fn use_scene(&mut self, gpu: &Arc<Gpu>, scene: &Arc<GpuScene>) -> Result<()> {
        if self.scene.as_ptr() == Arc::as_ptr(scene) {
            return Ok(());
        }
        let [width, height] = scene.tables.scene.shadow_atlas;
        let shape = (!scene.tables.shadow_tiles.is_empty()).then(|| ImageShape::plain(DEPTH_FORMAT, width, height));
        if self.image.as_ref().map(|image| image.shape) != shape {
            let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT;
            self.image = shape.map(|shape| Image::new(gpu, shape, usage, Memory::Device).map(Arc::new)).transpose()?;
            self.is_initialized = false;
        }
        (self.scene, self.held) = (Arc::downgrade(scene), vec![None; scene.tables.shadow_tiles.len()]);
        Ok(())
    }

    /// The draws for those of `tiles` that are out of date, which must then be recorded.
    pub fn plan(
        &mut self,
        posed: &PosedScene,
        tiles: &[TileView],
        variants: Variants,
        lod_error: f32,
    ) -> Vec<TileDraws> {
        let tables = posed.tables;
        let mut planned = Vec::new();
        for &TileView { shadow, tile, view } in tiles {
            let shadow = &tables.shadows[shadow];
            let wanted = Some((view, (shadow.flags & Shadow::CHANGES != 0).then_some(posed.time)));
            if std::mem::replace(&mut self.held[tile], wanted) == wanted {
                continue;
            }
            let mut bounded = view;
            if !view.lens.is_orthographic && shadow.far > shadow.near {
                bounded.lens.far = shadow.far;
            }
            let culler = Culler::new(posed, &bounded, true, lod_error);
            let (draws, _) = if shadow.flags & Shadow::ALL_CAST != 0 {
                culler.everything()
            } else {
                culler.among(&tables.casters[shadow.casters.range()])
            };
            planned.push(TileDraws { view, list: DrawList::new(tables, variants, &draws, Purpose::Shadow) });
        }
        planned
    }

    pub fn record(&mut self, commands: &Commands, recorder: &mut Recorder, tiles: &[TileDraws]) -> Result<()> {
        let Some(image) = self.image.as_ref().filter(|_| !tiles.is_empty() || !self.is_initialized) else {
            return Ok(());
        };
        let before = if std::mem::replace(&mut self.is_initialized, true) { Usage::SAMPLED } else { Usage::NOTHING };
        let depth =
            vk::RenderingAttachmentInfo::default().image_view(*image.view).image_layout(Usage::DEPTH_TARGET.layout);
        let cleared = [vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::DEPTH, ..Default::default() }];
        let rectangles: Vec<_> = tiles
            .iter()
            .map(|tile| vk::ClearRect { rect: tile.view.viewport, base_array_layer: 0, layer_count: 1 })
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
                    recorder.look(&tile.view);
                    recorder.draw_meshes(&tile.list.opaque)
                })
            },
        )?;
        commands.image_barriers(&[Usage::DEPTH_TARGET.then(Usage::SAMPLED, image)]);
        Ok(())
    }
}
