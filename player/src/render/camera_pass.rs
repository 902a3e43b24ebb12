//! What the camera's pass draws, and in what order.

use super::Settings;
use super::cull::{Culled, Culler, Rules, Visible};
use super::draw_list::{DrawList, Drawn};
use super::pipelines::{Purpose, Variant, Variants};
use super::recorder::Recorder;
use crate::error::Result;
use crate::scene::{Needs, PosedScene, Resident, View, Views};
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
    /// Also returns what the view needs. Without `resident`, it is planned as if it had that.
    pub fn new(posed: &PosedScene, resident: Option<&Resident>, view: &View, settings: &Settings) -> (Self, Needs) {
        let tables = posed.tables;
        let variants = Variants::new(tables, settings.tone_map);
        let rules = Rules {
            cull: settings.cull,
            culls_backs: true,
            lod_error: settings.lod_error,
            draws_impostors: settings.draws_impostors && !settings.colors_clusters,
            keeps_clusters_apart: settings.colors_clusters,
        };
        let culled = Culler::new(posed, resident, view, rules).everything();
        let purpose = if settings.colors_clusters { Purpose::ClusterColors } else { Purpose::Surface };
        let surfaces = DrawList::new(tables, variants, &culled.draws, purpose);
        let drawn = surfaces.count(tables, &culled);
        let Culled { draws, visible, mut needs, .. } = culled;
        // A face of a cube is two units wide at distance 1.
        needs.pixels_per_face = view.viewport.extent.height as f32 / view.lens.half_size.y;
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
        (Self { variants, visible, prepass, surfaces, sky: variants.sky(tables), drawn }, needs)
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
