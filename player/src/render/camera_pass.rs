//! What the camera's pass draws, and in what order.

use super::Settings;
use super::cull::{Culler, Visible};
use super::draw_list::{DrawList, Drawn};
use super::pipelines::{Purpose, Variant, Variants};
use super::recorder::Recorder;
use crate::error::Result;
use crate::scene::{PosedScene, View, Views};
use s72_shaders::feature;

/// A depth pre-pass pays where shading is costly and there are at least this many pixels to a triangle.
const PREPASS_PIXELS_PER_TRIANGLE: u64 = 8;

pub struct CameraPass {
    pub variants: Variants,
    pub visible: Visible,
    prepass: DrawList,
    surfaces: DrawList,
    sky: Option<Variant>,
    pub drawn: Drawn,
}

impl CameraPass {
    pub fn new(posed: &PosedScene, view: &View, settings: &Settings) -> Self {
        let tables = posed.tables;
        let variants = Variants::new(tables, settings.tone_map);
        let (draws, visible) = Culler::new(posed, view, settings.cull, settings.lod_error)
            .with_impostors(settings.draws_impostors)
            .everything();
        let surfaces = DrawList::new(tables, variants, &draws, Purpose::Surface);
        let drawn = surfaces.count(tables);
        let pixels = u64::from(view.viewport.extent.width) * u64::from(view.viewport.extent.height);
        let is_costly = surfaces
            .variants()
            .any(|variant| variant.has(feature::SHADOWS | feature::LOCAL_LIGHTS | feature::DISPLACEMENT_MAP));
        let prepass_pays = is_costly && drawn.triangles <= pixels / PREPASS_PIXELS_PER_TRIANGLE;
        let prepass = if prepass_pays {
            DrawList::new(tables, variants, &draws, Purpose::DepthPrepass)
        } else {
            DrawList::default()
        };
        Self { variants, visible, prepass, surfaces, sky: variants.sky(tables), drawn }
    }

    pub fn variants(&self) -> impl Iterator<Item = Variant> {
        self.prepass.variants().chain(self.surfaces.variants()).chain(self.sky)
    }

    pub fn record(&self, recorder: &mut Recorder, Views { drawing, culling }: &Views) -> Result<()> {
        recorder.look(drawing);
        recorder.draw_meshes(&self.prepass.opaque)?;
        recorder.draw_meshes(&self.surfaces.opaque)?;
        self.sky.map_or(Ok(()), |sky| recorder.draw_sky(sky))?;
        recorder.draw_meshes(&self.surfaces.blended)?;
        if drawing != culling {
            recorder.draw_outline(
                drawing,
                culling,
                self.visible.depths[1].max(10.0 * culling.lens.near).min(culling.lens.far),
            )?;
        }
        Ok(())
    }
}
