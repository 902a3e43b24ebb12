//! What the camera's pass draws, and in what order.

use super::cull::{Culled, Culler, Rules, Visible};
use super::draw_list::{DrawList, Drawn};
use super::method::{Method, STILL_MIP_BIAS};
use super::pipelines::{Purpose, Variant, Variants};
use super::recorder::Recorder;
use super::settings::Settings;
use crate::error::Result;
use crate::gpu::Overdraw;
use crate::scene::{Needs, PosedScene, Resident, View, Views};
use s72_shaders::feature;

pub struct CameraPass {
    pub variants: Variants,
    pub visible: Visible,
    prepass: DrawList,
    surfaces: DrawList,
    /// The solid texels of blended surfaces, which hide the other blended surfaces behind them.
    solids: DrawList,
    pub sky: Option<Variant>,
    pub drawn: Drawn,
}

impl CameraPass {
    /// Plans the pass, and returns it with what the view needs. Without `resident`, it is planned as if it had that.
    pub fn new(
        posed: &PosedScene,
        resident: Option<&Resident>,
        view: &View,
        settings: &Settings,
        method: Method,
    ) -> (Self, Needs) {
        let tables = posed.tables;
        let variants = Variants::new(tables, settings.baked(tables), settings.tone_map, method);
        let rules = Rules {
            cull: settings.cull,
            culls_backs: true,
            lod_error: settings.lod_error,
            draws_impostors: settings.draws_impostors && !settings.colors_clusters,
            keeps_clusters_apart: settings.colors_clusters,
        };
        let culled = Culler::new(posed, resident, view, rules).everything();
        let purpose = if settings.colors_clusters { Purpose::ClusterColors } else { Purpose::Surface };
        let mut surfaces = DrawList::new(tables, variants, &culled.draws, purpose);
        let drawn = surfaces.count(tables, &culled);
        let Culled { draws, visible, mut needs, .. } = culled;
        // A face of a cube is two units wide at distance 1.
        needs.pixels_per_face = view.viewport.extent.height as f32 / view.lens.half_size.y;
        if method.sample().is_some() {
            needs.sharpness = (-STILL_MIP_BIAS).exp2();
            needs.samples_sky = !tables.environments.is_empty();
        }
        let pixels = u64::from(view.viewport.extent.width) * u64::from(view.viewport.extent.height);
        let mut prepass = DrawList::default();
        if prepass_pays(settings.profile.overdraw, &surfaces, drawn.triangles, pixels) {
            prepass = DrawList::new(tables, variants, &draws, Purpose::DepthPrepass);
        }
        if settings.profile.overdraw == Overdraw::NearestFirst {
            // After a pre-pass nothing hidden is shaded in any order, so the surfaces stay grouped by state.
            if prepass.opaque.is_empty() { &mut surfaces } else { &mut prepass }.sort_nearest_first();
        } else if settings.profile.overdraw == Overdraw::BackdropsLast && prepass.opaque.is_empty() {
            surfaces.sort_backdrops_last(tables);
        }
        let blended: Vec<_> = surfaces.blended.iter().map(|&(_, draw)| draw).collect();
        let solids = DrawList::new(tables, variants, &blended, Purpose::SolidTexels);
        (Self { variants, visible, prepass, surfaces, solids, sky: variants.sky(tables), drawn }, needs)
    }

    /// Every pipeline that recording it with `views` binds.
    pub fn variants(&self, views: &Views) -> impl Iterator<Item = Variant> {
        let outline = (views.drawing != views.culling).then_some(Variant::OUTLINE);
        let lists = [&self.prepass, &self.surfaces, &self.solids];
        lists.into_iter().flat_map(DrawList::variants).chain(self.sky).chain(outline)
    }

    /// Records the draws, and calls `after_prepass` if there is a depth pre-pass.
    pub fn record(
        &self,
        recorder: &mut Recorder,
        Views { drawing, culling }: &Views,
        after_prepass: impl FnOnce(),
    ) -> Result<()> {
        recorder.look(drawing);
        if !self.prepass.opaque.is_empty() {
            recorder.draw_meshes(c"depth pre-pass", &self.prepass.opaque)?;
            after_prepass();
        }
        recorder.draw_meshes(c"opaque surfaces", &self.surfaces.opaque)?;
        self.sky.map_or(Ok(()), |sky| recorder.draw_sky(sky))?;
        recorder.draw_meshes(c"solid texels of blended surfaces", &self.solids.opaque)?;
        recorder.draw_meshes(c"blended surfaces", &self.surfaces.blended)?;
        if drawing != culling {
            let reach = self.visible.depths[1].max(10.0 * culling.lens.near).min(culling.lens.far);
            recorder.draw_outline(drawing, culling, reach)?;
        }
        Ok(())
    }
}

/// Whether drawing the triangles twice costs less than shading what they hide.
fn prepass_pays(overdraw: Overdraw, surfaces: &DrawList, triangles: u64, pixels: u64) -> bool {
    let shades = |features| surfaces.variants().any(|variant| variant.has(features));
    match overdraw {
        Overdraw::NearestFirst => shades(feature::DIFFUSE | feature::DISPLACEMENT_MAP) && triangles <= 2 * pixels,
        Overdraw::LeftToDevice => false,
        Overdraw::BackdropsLast => {
            shades(feature::BAKED | feature::SHADOWS | feature::LOCAL_LIGHTS | feature::DISPLACEMENT_MAP)
                && triangles <= pixels / 8
        }
    }
}
